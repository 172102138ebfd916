"""A block of agents that run a flow. `ledger.py` has the rule by which it survives any change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..algorithms.base import ALGORITHMS, Flow, Neighbours, Switches
from ..algorithms.tree_newton import make_search
from ..common.linalg import Array, GroupSum, extremes, largest
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..graphs.graph import Graph
from ..problems.local import Allocation
from .aggregation import Aggregation
from .block import CHANGED_AT, FENCED, LIMITED
from .changes import Changes
from .echo import Echo
from .fence import Fence
from .flow_plant import FlowPlant
from .ledger import Balancing, Ledger
from .linked_block import LinkedBlock
from .links import LEAST_AGE, LINK_HEADER
from .liveness import first_sequence_numbers

_BRIEF = 4  # stated round trips, within which the swings from a switch have not died out
_AUDIT = 5  # steps of the waves between two looks at the rounding in the totals
_OVERDUE = 0.5  # of `link_timeout`; a quiet agent has asked for an answer by then
_NEGLIGIBLE = 1e-3  # of the problem's resolution: a debt that would move x by less


class FlowBlock(LinkedBlock):
    sums: Aggregation
    _search: Balancing

    def __init__(
        self, fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
    ) -> None:
        super().__init__(fleet, members, ids, random)
        kind = ALGORITHMS[fleet.algorithm]
        assert issubclass(kind, Flow)
        self._flow = kind(self.problem, fleet.gains)
        self._gap = self.schedule.gap  # the spectral gap by which it steps
        self._flow.first_degree = self.schedule.graph.link_counts[ids, None]
        count, d = self.problem.shape
        state = self._flow.start()
        width = d if kind.uses_totals else 0
        link_width = LINK_HEADER + width + 1  # the totals, and last its `outages`
        # After the status come the robot's point, if there is one, u, and the flow's state.
        self._first_state = self._first + (2 * d if fleet.robots else d)
        self._open_links(self._first_state - self._first + state.shape[1], link_width)
        self._state = self.payload[:, self._first_state :]
        self._x = self._state[:, :d]
        self._diverged: list[int] = []  # the rows whose last step was not finite
        self._sum = GroupSum(self.owner, count)
        self._heard_states = self._links.heard_payload[:, self._first_state :]
        self._ledger = Ledger(self._links, self.owner, (count, d), width)
        if kind.uses_totals and kind.uses_integral:
            self._ledger.remainder -= [member.integral or [0.0] * d for member in members]
        control = self.payload[:, self._first_state - d : self._first_state]
        self.plant = FlowPlant(fleet, members, ids, control, self._flow, self._ledger)
        # Robots follow a point of their own, since the estimate may not be fenced.
        fenced = slice(self._first, self._first + d) if fleet.robots else slice(1, 1 + d)
        self._fence = Fence(self.problem, self._links, self.owner, self.payload, fenced)
        self._search = Balancing(
            make_search(self.problem, fleet), self._ledger, self.problem, self._x
        )
        self.sums = Aggregation(self, self._search)
        self._echo = Echo(fleet, ids, self.owner, self.peer, self._search, self.sums.views)
        self._unmet = np.full(count, kind.balances_gradient)  # it has yet to hear a neighbour
        dates = self.status[:, CHANGED_AT], self.heard_status[:, CHANGED_AT]
        self._changes = Changes(*dates, self.owner, self.claims.fleet)
        self._stalled: Array | None = None  # the agents whose waves repair nothing, if any
        self._age: Array | None = None  # the links' ages, as last seen
        self._link_gaps_for: Neighbours | None = None
        self._unaudited = 0
        self._judged: set[bytes] = set()  # the estimates since the last step of the waves
        self._begin(slice(None), state)
        self._set_throttle()

    def _begin(self, rows: slice, state: Array) -> None:
        self._state[rows] = state[rows]
        self.payload[rows, 0] = first_sequence_numbers(self._random, len(state[rows]))
        self._ledger.borrow(rows, self._flow.first_debt(state)[rows])
        self._search.begin(rows)
        self.estimate[rows] = self._estimate(state)[rows]
        self._fence.begin(rows, self.estimate)
        self._publishes_fenced = self._may_fence_estimates()

    def _may_fence_estimates(self) -> Array:
        """Per agent. The fence must hide no law, so only what sampling adds to one that is known
        to keep to the box."""
        is_shipped = type(self._flow).__module__.startswith("distopt_ros.")
        keeps_to_box = is_shipped and self._flow.keeps_to_box(self.fleet.trip)
        keeps_to_box &= not self.fleet.perturbed
        return self.problem.separable & (keeps_to_box and not self.fleet.allocates)

    def goals(self) -> Array:
        return np.where(np.isnan(super().goals()), np.nan, self._fence.point)

    def restart(self, row: int) -> None:
        super().restart(row)
        self._ledger.restart(row)
        self._flow.restart(row)
        self.sums.restart(row)
        self.plant.restart(row, self._x[row])
        self._changes.restart(row, self.claims.fleet.item(row))
        self._unmet[row] = self._flow.balances_gradient
        self._begin(slice(row, row + 1), self._flow.start())

    def change(self, members: Sequence[Member]) -> None:
        before, rows = self.problem.gradient(self._x), self._new_rows(members)
        super().change(members)
        # In an allocation the step would move an amount, which is what must not move.
        if self._flow.balances_gradient and not self.fleet.allocates:
            self._ledger.borrow(rows, (self.problem.gradient(self._x) - before)[rows])
        self._publishes_fenced = self._may_fence_estimates()

    def move(self, members: Sequence[Member]) -> None:
        self._changes.note(self._new_rows(members), self._time)
        super().move(members)

    def _note_change(self, rows: Array) -> None:
        super()._note_change(rows)
        self._changes.suspect(rows, self._time)

    def _enter(self, links: Graph) -> None:
        before = self._stage_weight
        super()._enter(links)
        self._weight, self._near_key = self._stage_weight, b"none"
        if not self._flow.uses_totals and self._time:
            self._ledger.end(self._links.up & (self._stage_weight != before))

    def _use(self, weight: Array) -> None:
        super()._use(weight)
        self._near_key, schedule = b"none", self.schedule
        # A cap that followed each short turn would pump energy into the links that stay on.
        is_brief = schedule.cycle and schedule.dwell(self._time) < _BRIEF * self.fleet.trip
        self._gap = min(self._gap, schedule.gap) if is_brief else schedule.gap
        if not self._flow.holds_resting:
            self._weight = np.where(weight > 0, weight, self._weight)

    def tick(self, time: float | None, dt: Array) -> None:
        if self.plant.is_perturbed and time is not None:  # always news, like a moving cost
            self._announce(self.plant.perturbed)
        super().tick(time, dt)

    def _step(self, time: float | None, dt: Array) -> None:
        awake = self._update_links(time, dt)
        near = self._neighbours(dt, started=time is not None)
        if any(self._unmet.tolist()):
            self._meet(awake, started=time is not None)
        if time is None:
            return
        self._changes.hear()
        plant = self.plant
        plant.begin_step(self._x)
        state = plant.push(self._flow.step(self._state, near, time, dt[:, None]), time, dt)
        self._move_to(self._estimate(state), plant.measure(state), awake)
        plant.end_step(self._x, dt)
        if self.fleet.perturbed:
            self.claims.unrest = plant.unrest(self.estimate, dt)
        if not self._one_way:  # a wave needs a way back
            self._aggregate(awake, time)
        self._repay(near, dt[:, None])
        self.status[:, LIMITED] = self._flow.limited

    def _repay(self, near: Neighbours, dt: Array) -> None:
        ledger = self._ledger
        if self._stalled is not None:
            # Nothing tells which remainders cancel. They all go, slowly, since most of them do.
            share = -np.expm1(-dt[self._stalled] / self.fleet.link_timeout)
            ledger.disown(self._stalled, share * ledger.remainder[self._stalled])
        if ledger.in_debt:
            curvature = self._search.typical_curvature
            share = self._flow.repayment(ledger.debt, curvature, near, dt)
            ledger.repay(share, _NEGLIGIBLE * self.problem.resolution * curvature)

    def _move_to(self, estimate: Array, state: Array, awake: Array) -> None:
        """An agent that sleeps, or whose step is not finite, stays where it is."""
        moves, self._diverged = awake, []
        if not math.isfinite(np.vdot(estimate, estimate) + np.vdot(state, state)):
            finite = np.isfinite(estimate.sum(axis=1) + state.sum(axis=1))
            moves, self._diverged = awake & finite, np.flatnonzero(~finite).tolist()
        if not all(moves.tolist()):
            estimate = np.where(moves[:, None], estimate, self.estimate)
            state = np.where(moves[:, None], state, self._state)
        self._state[:] = state
        self.estimate[:] = self._confine(estimate, moves)

    def _confine(self, x: Array, moves: Array) -> Array:
        """Moves the fenced points, and returns the estimates to publish."""
        shown = self._publishes_fenced
        if not (self.fleet.robots or any(shown.tolist())):
            return x
        point = self._fence.confine(x, self.claims.optimum)
        if point is not x:
            counts = moves & (shown | bool(self.fleet.robots))
            acts = counts & (largest(point - x) > self.fleet.tolerance)
            self.status[acts, FENCED] = 1.0
            point = np.where(moves[:, None], point, self._fence.point)
            x = np.where(shown[:, None], point, x)
        self._fence.point[:] = point
        return x

    def _meet(self, awake: Array, started: bool) -> None:
        """An agent that joins a running fleet sets out from a neighbour, and so pulls at nobody."""
        self._unmet &= self.claims.members == 0
        (slots,) = (self._links.heard & (self._unmet & awake)[self.owner]).nonzero()
        self._unmet[self.owner[slots]] = False
        if started and len(slots):
            points = np.full(self._x.shape, np.nan)
            # A price is in the state. Any other point is taken as published.
            heard = self._heard_states if self.fleet.allocates else self._links.heard_payload[:, 1:]
            points[self.owner[slots]] = heard[slots, : self.fleet.dimension]
            self._rest_at(points)
            self._changes.note(self.owner[slots], self._time)

    def _answered(self, rows: Array, answers: Array) -> None:
        self.sums.note_repair(rows[self._search.repairs(self._echo.plans[rows])], self._time)
        if len(confirmed := self._changes.count(rows, self.claims.members[rows])):
            self._announce(confirmed)
        self._link_gaps_for = None

    def _rest_at(self, points: Array) -> None:
        """Put agents at rest at the points that are not NaN, by way of their remainders."""
        x = np.where(np.isnan(points), self._x, points)
        gradient = self.problem.gradient(x)
        (rows,) = (np.abs(points + gradient).max(axis=1) < 1e100).nonzero()
        self._x[rows] = x[rows]
        self._ledger.set_balance(rows, gradient[rows])

    def _estimate(self, state: Array) -> Array:
        estimate, problem = self._flow.estimate(state, self._ledger.balance), self.problem
        if self.fleet.failover and isinstance(problem, Allocation):
            share = self.fleet.share_of_demand(self.claims.regulars)[:, None]
            problem.scale_demand(np.where(share > 0, share, 1.0))
            return np.where(share > 0, estimate, problem.idle)
        return estimate

    def _aggregate(self, awake: Array, time: float) -> None:
        claims, due = self.claims, self.sums.due(awake)
        if any(due.tolist()):
            self._step_sums(due, time)
        elif any(claims.settled.tolist()) and (now := self.estimate.tobytes()) not in self._judged:
            self._judged.add(now)  # at rest, rounding takes them to and fro between a few values
            claims.judge()
            self._publish_claims()
        self.sums.send(awake if self.schedule.cycle else due)  # a short turn must not miss them

    def _step_sums(self, due: Array, time: float) -> None:
        sums, claims, unfinished = self.sums, self.claims, self._search.unfinished
        sums.forget(self._broke | ~self._links.up)
        self._follow_waves(due)
        stalled = sums.lack_repair(time)
        self._stalled = stalled if np.count_nonzero(stalled) else None
        claims.expire(time - self._result_at > sums.patience)
        claims.judge()
        self._publish_claims()
        self._judged.clear()
        changing = unfinished | self._moving if self._moves else unfinished
        if not self.throttle:  # which has its own grounds to stay eager
            self._choose_next_step(due, changing, time)
        unfinished[:] = False
        self._audit()

    def _overdue(self) -> Array:
        """A link that flaps would otherwise hold up the waves for most of the time."""
        return self._links.silence > _OVERDUE * self.fleet.link_timeout

    def _choose_next_step(self, due: Array, changing: Array, time: float) -> None:
        self.trigger.count_result(due & (self._result_at == time))
        self.trigger.await_result(due & (self.claims.awaits_result | (self.schedule.cycle > 0)))
        if np.count_nonzero(changing):
            self._announce(changing)

    def _audit(self) -> None:
        """After a spike in a cost, totals stay huge and swallow every small step. Ending their
        links clears them."""
        self._unaudited += 1
        if self._unaudited % _AUDIT == 0 and (rounding := self._ledger.rounding()).any():
            stiffness = np.ones(len(self.ids))
            if not self.fleet.allocates:
                stiffness = extremes(self.problem.curvature(self.estimate))[1]
            stiffness = np.where(stiffness > 0, stiffness, np.inf)[self.owner]
            blunt = self._links.on & (rounding > 0.1 * self.fleet.tolerance * stiffness)
            self._links.end(blunt)
            self._await(blunt)

    def _neighbours(self, dt: Array, started: bool) -> Neighbours:
        links, switching, holds = self._links, self.schedule.cycle > 0, self._flow.holds_resting
        active = links.up if holds else links.acting
        recent = links.recent if switching else links.up
        if (key := active.tobytes() + links.up.tobytes() + recent.tobytes()) != self._near_key:
            self._ledger.follow(links.up, started)
            self._near_key, self._acting = key, np.flatnonzero(active)
            self._near, self._age = self._new_neighbours(self._acting, recent), None
        near, acting = self._near, self._acting
        near.heard = self._heard_states.take(acting, 0)
        if near is not self._link_gaps_for:
            self._link_gaps_for, near.link_gap = near, self._present_gaps(near.gap)[near.owner]
        if links.age is not self._age:
            self._age = links.age
            # A link that acts between its turns has its absences as its delay.
            ages = links.longest_age if holds and switching else links.age
            age = np.maximum(ages.take(acting), LEAST_AGE)[:, None]
            if age.tobytes() != near.age.tobytes():  # or else the flow's caps stay as they are
                near.age = age
        if switching:
            longest, is_away = links.seen_by_agents(len(dt))
            seen = self._agreed_outages().take(acting), longest, is_away & ~self._is_together()
            near.switching = Switches(*(column[:, None] for column in seen))
        return near

    def _agreed_outages(self) -> Array:
        """Both ends of a link must take the same kind of step, or one is shaken by a flow that it
        does not damp. They may count outages unalike, so both go by the higher count."""
        links = self._links
        links.link_payload[:, -1] = own = links.outages
        return np.maximum(own, links.heard_link_payload[:, -1])

    def _present_gaps(self, planned: float) -> Array:
        """Per agent, a column: a guess at the spectral gap of the links that work.

        It goes by the share of the planned graph's loops that are left. A ring that is cut open
        has a quarter of its gap, and a graph with many loops hardly misses one."""
        members = np.maximum(self.claims.members[:, None], 2)
        if self.schedule.cycle:
            return np.full(members.shape, planned)
        planned_loops = len(self.schedule.links.weight) / 2 - self.fleet.size + 1
        share = (self._search.loops + 1) / (max(planned_loops, 0) + 1)
        of_a_path = 1 - np.cos(np.pi / (members - 1))
        return np.minimum(np.maximum(planned * share**2, of_a_path), planned)

    def _new_neighbours(self, acting: Array, recent: Array) -> Neighbours:
        fleet, owner = self.fleet, self.owner[acting]
        return Neighbours(
            owner=owner,
            weight=self._weight[acting, None],
            degree=np.maximum(self._sum(recent[:, None]), 1.0),
            sum=GroupSum(owner, len(self.payload)),
            heard=np.empty(0),
            age=np.empty((0, 1)),
            exchange=partial(self._exchange, acting),
            hold=partial(self._ledger.hold, acting),
            alone=self._sum(self._links.up[:, None]) == 0,
            gap=self._gap,
            first_gap=fleet.opening.gap,
            mean_degree=fleet.opening.mean_degree,
            trip=fleet.trip,
            changed_at=self.status[:, CHANGED_AT, None],
        )

    def _exchange(self, slots: Array, half: Array) -> Array:
        """A link that goes one way has no other end to add the other half."""
        return self._ledger.add(slots, 2 * half if self._one_way else half)

    def troubles(self) -> dict[int, str]:
        text = "its step is not finite; check that its cost is defined there, or lower the gains"
        diverged = dict.fromkeys(self._diverged, text)
        found = (self._flow.troubles(self._state) | diverged | self.plant.troubles).items()
        regulars = self.claims.regulars
        return {row: text for row, text in found if self.fleet.share_of_demand(regulars[row])}

    def extras(self, payload: Array) -> dict[str, Array]:
        price = {"price": payload[:, self._first_state]} if self.fleet.allocates else {}
        status = self.status_in(payload)
        marks = {"limited": status[:, LIMITED], "fenced": status[:, FENCED]}
        control = {"u": payload[:, self._first_state - self.fleet.dimension : self._first_state]}
        return price | control | marks | super().extras(payload)

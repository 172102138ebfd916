"""A block of agents that run a flow. `ledger.py` has the rule by which it survives any change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..algorithms.base import ALGORITHMS, Flow, Neighbours
from ..algorithms.price_search import PRICE
from ..algorithms.search import RADIUS, TRUSTED
from ..algorithms.tree_newton import make_search
from ..common.linalg import Array, GroupSum, extremes
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..graphs.graph import Stage
from ..problems.local import Allocation
from .aggregation import Aggregation
from .block import CHANGED_AT
from .echo import Echo
from .fence import Fence
from .ledger import Balancing, Ledger
from .linked_block import LinkedBlock
from .links import LEAST_AGE, LINK_HEADER
from .liveness import first_sequence_numbers

_AUDIT = 5  # steps of the waves between two looks at the rounding in the totals
_OVERDUE = 4  # stated round trips without an answer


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
        self._flow.first_degree = fleet.shape_of(fleet.stages[0], 0)[0][ids, None]
        count, d = self.problem.shape
        state = self._flow.start()
        width = d if kind.uses_totals else 0
        self._open_links(state.shape[1], LINK_HEADER + width)
        self._state = self.payload[:, self._first :]
        self._x = self._state[:, :d]
        self._diverged: list[int] = []  # the rows whose last step was not finite
        self._sum = GroupSum(self.owner, count)
        self._heard_states = self._links.heard_payload[:, self._first :]
        self._ledger = Ledger(self._links, self.owner, (count, d), width)
        if kind.uses_totals and kind.uses_integral:
            self._ledger.remainder -= [member.integral or [0.0] * d for member in members]
        self._fence = Fence(self.problem, self._links, self.owner)
        # Other flows and costs overshoot by their own law. They are fenced from the first change,
        # or once a link is overdue: the totals that pile up meanwhile overshoot by no law.
        self._overdue = _OVERDUE * fleet.trip
        self._fence.put_up(self.problem.separable & self._flow.keeps_to_box(fleet.trip))
        self._search = Balancing(
            make_search(self.problem, fleet), self._ledger, self.problem, self._x
        )
        self.sums = Aggregation(self, self._search)
        self._echo = Echo(fleet, ids, self.owner, self.peer, self._search, self.sums.views)
        self._unmet = np.full(count, kind.balances_gradient)  # it has yet to hear a neighbour
        self._counted, self._resting_at = self.claims.fleet, np.full((count, d), np.nan)
        self._measured_trip = np.zeros((count, 1))
        self._changed_at = self.status[:, CHANGED_AT]
        self._disturbed_at = np.zeros(count)  # the last change of its own cost or links
        self._rests = False
        self._unaudited, self._changes_heard = 0, b""
        self._judged: set[bytes] = set()  # the estimates since the last step of the waves
        self._begin(slice(None), state)
        self._set_throttle()

    def _begin(self, rows: slice, state: Array) -> None:
        self._state[rows] = state[rows]
        self.payload[rows, 0] = first_sequence_numbers(self._random, len(state[rows]))
        self.estimate[rows] = self._estimate(state)[rows]

    def restart(self, row: int) -> None:
        super().restart(row)
        self._ledger.restart(row)
        self._flow.restart(row)
        self._unmet[row], self._counted[row] = self._flow.balances_gradient, self.claims.fleet[row]
        self._resting_at[row], self._disturbed_at[row], self._changes_heard = np.nan, 0.0, b""
        self._begin(slice(row, row + 1), self._flow.start())

    def change(self, members: Sequence[Member]) -> None:
        before, rows = self.problem.gradient(self._x), self._new_rows(members)
        super().change(members)
        self._date_change(rows, self._time)
        # In an allocation the step would move an amount, which is what must not move.
        if self._flow.balances_gradient and not self.fleet.allocates:
            step = self.problem.gradient(self._x) - before
            self._ledger.remainder += np.where(np.abs(step) < 1e100, step, 0.0)
        self._spare_radio(rows)

    def _spare_radio(self, rows: Array) -> None:
        """Resting at the waves' answer, as after a loss of members, takes far fewer messages."""
        if self.throttle and self._flow.balances_gradient and not self.fleet.allocates:
            self._search.regrouping[rows] = True

    def move(self, members: Sequence[Member]) -> None:
        self.sums.disturbed[self._new_rows(members)] = 1.0
        super().move(members)

    def _note_change(self, rows: Array) -> None:
        super()._note_change(rows)
        self._disturbed_at[rows] = self._time
        self.sums.disturbed[rows] = 1.0
        self._fence.put_up(self.sums.disturbed > 0)

    def _date_change(self, rows: Array, time: Array | float) -> None:
        self._changed_at[rows] = np.maximum(self._changed_at[rows], time)
        self.wake(rows)

    def _hear_of_changes(self) -> None:
        heard = self.heard_status[:, CHANGED_AT]
        if (key := heard.tobytes()) != self._changes_heard:
            self._changes_heard = key
            np.maximum.at(self._changed_at, self.owner, heard)

    def _enter(self, stage: Stage) -> None:
        super()._enter(stage)
        self._weight, self._near_key = self._stage_weight, b"none"
        self._mean_degree = float(np.mean([g.in_degrees().mean() for g in stage.graphs])) or 1.0
        if not self._flow.uses_totals and stage is not self.fleet.stages[0]:
            self._ledger.end(self._links.up)  # their weights may be new

    def _use(self, phases: tuple[int, ...]) -> None:
        super()._use(phases)
        self._near_key = b"none"
        if not self._flow.holds_resting:
            weight = self._phase_weights[list(phases)].max(axis=0)
            self._weight = np.where(weight > 0, weight, self._weight)

    def _step(self, time: float | None, dt: Array) -> None:
        awake = self._update_links(time, dt)
        near = self._neighbours(dt, started=time is not None)
        if any(self._unmet.tolist()):
            self._meet(awake, started=time is not None)
        if time is None:
            return
        self._hear_of_changes()
        state = self._flow.step(self._state, near, time, dt[:, None])
        if near.switching and not near.restless:  # a change of the kind of step jolts an agent
            self._fence.put_up(self._flow.is_hurried(near)[:, 0])
        if self._rests:
            self._rest_at(self._resting_at, state)
        estimate = self._estimate(state)
        if not self.fleet.allocates:
            estimate = self._fence.confine(estimate, self.estimate, self.claims.optimum)
        self._move_to(estimate, state, awake)
        if self.throttle:
            self._spare_radio(self.throttle.hindered & awake)
        self._aggregate(awake, time)

    def _move_to(self, estimate: Array, state: Array, awake: Array) -> None:
        """An agent that sleeps, or whose step is not finite, stays where it is."""
        size = np.vdot(estimate, estimate) + np.vdot(state, state)
        if all(awake.tolist()) and math.isfinite(size):
            self.estimate[:], self._state[:], self._diverged = estimate, state, []
            return
        finite = np.isfinite(estimate.sum(axis=1) + state.sum(axis=1))
        self._diverged = np.flatnonzero(~finite).tolist()
        np.copyto(self.estimate, estimate, where=(awake & finite)[:, None])
        np.copyto(self._state, state, where=(awake & finite)[:, None])

    def _meet(self, awake: Array, started: bool) -> None:
        """An agent that joins a running fleet sets out from a neighbour, and so pulls at nobody."""
        self._unmet &= self.claims.members == 0
        (slots,) = (self._links.heard & (self._unmet & awake)[self.owner]).nonzero()
        self._unmet[self.owner[slots]] = False
        if started and len(slots):
            points = np.full(self._x.shape, np.nan)
            # A price is in the state. Any other point is taken as published, so within the fence.
            heard = self._heard_states if self.fleet.allocates else self._links.heard_payload[:, 1:]
            points[self.owner[slots]] = heard[slots, : self.fleet.dimension]
            self._rest_at(points, self._state)
            self._date_change(self.owner[slots], self._time)

    def _answered(self, rows: Array, answers: Array) -> None:
        """A group that has lost members rests at the waves' answer, until all of it is there."""
        members, plans = self.claims.members[rows], self._echo.plans[rows]
        if self._flow.balances_gradient:
            self._search.regrouping[rows] |= members < self._counted[rows]
        # Only the count tells a member that is missing from a link that is cut.
        recounted = rows[members != self._counted[rows]]
        recounted = recounted[self._disturbed_at[recounted] > self._changed_at[recounted]]
        self._date_change(recounted, self._disturbed_at[recounted])
        self._counted[rows] = members
        is_good = self.claims.is_sharp(rows)
        if self.throttle:  # on a full channel, a wave that confirms an exact answer takes long
            is_exact = (plans[:, TRUSTED] > 0) & (plans[:, RADIUS] <= self.fleet.tolerance / 2)
            is_good |= is_exact & self.throttle.hindered[rows] & (not self.fleet.allocates)
        rests = self._search.regroups(plans) & is_good
        points = plans[:, PRICE, None] if self.fleet.allocates else answers
        self._resting_at[rows] = np.where(rests[:, None], points, np.nan)
        self._rests = not np.isnan(self._resting_at).all()
        if rests.any():
            self._rest_at(self._resting_at, self._state)
            for row in rows[rests].tolist():
                self._flow.restart(row)

    def _rest_at(self, points: Array, state: Array) -> None:
        """Put agents at rest at the points that are not NaN, by way of their remainders."""
        x = np.where(np.isnan(points), self._x, points)
        gradient = self.problem.gradient(x)
        (rows,) = (np.abs(points + gradient).max(axis=1) < 1e100).nonzero()
        state[rows, : x.shape[1]] = x[rows]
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
        self.sums.send(awake if self.stage.cycle else due)  # a short turn must not miss them

    def _step_sums(self, due: Array, time: float) -> None:
        sums, claims, unfinished = self.sums, self.claims, self._search.unfinished
        sums.forget(self._broke | ~self._links.up)
        self._follow_waves(due)
        claims.expire(time - self._result_at > sums.patience)
        claims.judge()
        self._publish_claims()
        self._judged.clear()
        self._search.regrouping &= ~claims.settled
        changing = unfinished | self._moving if self._moves else unfinished
        if not self.throttle:  # which has its own grounds to stay eager
            self._choose_next_step(due, changing, time)
        sums.disturbed[changing], unfinished[:] = 1.0, False
        sums.spread_disturbance(due)
        self._fence.put_up(sums.disturbed > 0)
        self._audit()

    def _choose_next_step(self, due: Array, changing: Array, time: float) -> None:
        self.trigger.count_result(due & (self._result_at == time))
        self.trigger.await_result(due & (self.claims.awaits_result | (self.stage.cycle > 0)))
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
        links, stage, holds = self._links, self.stage, self._flow.holds_resting
        active = links.up if holds else links.acting
        if (key := active.tobytes() + links.up.tobytes()) != self._near_key:
            self._ledger.follow(links.up, started)
            self._near_key, self._acting = key, np.flatnonzero(active)
            self._near, self._age = self._new_neighbours(self._acting), None
        near, acting = self._near, self._acting
        near.heard = self._heard_states.take(acting, 0)
        if links.age is not self._age:
            self._age, least = links.age, LEAST_AGE
            if started and (overdue := links.silence > self._overdue).any():
                self._fence.put_up(np.bincount(self.owner, overdue, len(dt)) > 0)
            if holds and stage.cycle:
                idle = stage.dwell * (self._phase_weights[:, acting] == 0).sum(axis=0)
                least = np.maximum(least, idle / np.maximum(dt[near.owner], 1e-9))
            age = np.maximum(links.age.take(acting), least)[:, None]
            if age.tobytes() != near.age.tobytes():  # or else the flow's caps stay as they are
                near.age = age
        if stage.cycle:
            longest = np.zeros(len(dt))
            np.maximum.at(longest, self.owner, links.trip * links.up)
            np.copyto(self._measured_trip[:, 0], longest * dt, where=dt > 0)
        return near

    def _new_neighbours(self, acting: Array) -> Neighbours:
        stage, owner, working = self.stage, self.owner[acting], self._sum(self._links.up[:, None])
        phase = self._phases[-1] if self._phases else 0
        degrees, gap = self.fleet.shape_of(stage, phase)
        degree = degrees[self.ids, None]
        if self.fleet.network.range and not stage.cycle:  # few of the planned links may work
            degree = np.maximum(working, 1.0)
        return Neighbours(
            owner=owner,
            weight=self._weight[acting, None],
            degree=degree,
            sum=GroupSum(owner, len(self.payload)),
            heard=np.empty(0),
            age=np.empty((0, 1)),
            exchange=partial(self._ledger.add, acting),
            hold=partial(self._ledger.hold, acting),
            switching=stage.cycle > 0,
            restless=self.fleet.is_restless(stage),
            ringing=self.fleet.is_ringing(stage),
            peer_degree=degrees[self.peer[acting], None],
            alone=working == 0,
            gap=gap,
            mean_degree=self._mean_degree,
            trip=self.fleet.trip,
            measured_trip=self._measured_trip,
            changed_at=self.status[:, CHANGED_AT, None],
            cycle=stage.cycle,
            connected_for=stage.dwell if stage.cycle and stage.connected else 0.0,
        )

    def troubles(self) -> dict[int, str]:
        text = "its step is not finite; check that its cost is defined there, or lower the gains"
        diverged = dict.fromkeys(self._diverged, text)
        found = (self._flow.troubles(self._state) | diverged).items()
        regulars = self.claims.regulars
        return {row: text for row, text in found if self.fleet.share_of_demand(regulars[row])}

    def extras(self, payload: Array) -> dict[str, Array]:
        price = {"price": payload[:, self._first]} if self.fleet.allocates else {}
        return price | super().extras(payload)

"""A block of agents that run a flow."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..algorithms.base import ALGORITHMS, Flow, Neighbours, Resting
from ..algorithms.tree_newton import make_search
from ..common.linalg import Array, GroupSum, extremes
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..graphs.graph import Stage
from ..problems.local import Allocation
from .census import Census
from .echo import Echo
from .fence import Fence
from .ledger import Ledger
from .linked_block import LinkedBlock
from .links import LINK_HEADER
from .schedule import OPEN, RETIRE
from .stall import StallWatch

_AUDIT = 25  # steps of the census between two looks at the rounding in the totals
_SPRING_LEAK = 0.9  # per tick: a resting link must not hold the fleet back for long


class FlowBlock(LinkedBlock):
    census: Census

    def __init__(
        self, fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
    ) -> None:
        super().__init__(fleet, members, ids, random)
        kind = ALGORITHMS[fleet.algorithm]
        assert issubclass(kind, Flow)
        self._flow = kind(self.problem, fleet.gains)
        self._flow.first_degree = fleet.stages[0].degrees(fleet.link_timeout)[ids, None]
        count, d = self.problem.shape
        state = self._flow.start()
        self.head = np.zeros((count, 1 + d + state.shape[1]))
        self._state = self.head[:, 1 + d :]
        self._sound = np.ones(count, bool)
        self._sum = GroupSum(self.owner, count)
        self._anchor = state[self.owner, :d]
        width = d if kind.uses_totals else 0
        self._open_links(self.head.shape[1], LINK_HEADER + 2 * width)
        self._heard_states = self._links.heard_head[:, 1 + d :]
        self._ledger = Ledger(self._links, self.owner, count, width)
        spare = np.zeros((count, width))
        if kind.uses_totals and kind.uses_integral:
            spare -= [member.integral or [0.0] * d for member in members]
        self._ledger.open_handover(spare)
        self._stall = StallWatch(count, fleet.tolerance)
        self._fence = None
        if not fleet.allocates:
            always = self._flow.keeps_to_box(fleet.trip)
            self._fence = Fence(self.problem, self._links, self.owner, always)
        self._search = make_search(self.problem, fleet)
        self.census = Census(self, self._search)
        self._echo = Echo(fleet, ids, self.owner, self.peer, self._search, self.census.views)
        self._ticks = np.zeros(count, int)  # since the census last took a step
        self._unaudited = 0
        self._begin(slice(None), state)

    def _begin(self, rows: slice, state: Array) -> None:
        self._state[rows] = state[rows]
        self.head[rows, 0] = self._first_sequence_numbers(len(state[rows]))
        self.estimate[rows] = self._estimate(state)[rows]

    def restart(self, row: int) -> None:
        super().restart(row)
        self.census.forget(self.owner == row)
        self._ledger.restart(row)
        self._flow.restart(row)
        self._begin(slice(row, row + 1), self._flow.start())

    def _note_fault(self, rows: Array) -> None:
        super()._note_fault(rows)
        if self._fence and len(rows):
            self._fence.note_fault(rows, self._time)

    def _enter(self, stage: Stage) -> None:
        super()._enter(stage)
        self._weight, self._near_key = self._stage_weight, b"none"
        degrees = stage.degrees(self.fleet.link_timeout)[:, None]
        self._degree, self._peer_degree = degrees[self.ids], degrees[self.peer]
        self._mean_degree = float(np.mean([g.in_degrees().mean() for g in stage.graphs])) or 1.0
        # Totals cannot be handed over across a split.
        self._links.forget(stage.groups[self.peer] != stage.groups[self.ids[self.owner]])

    def _use(self, phases: tuple[int, ...]) -> None:
        super()._use(phases)
        if not self._flow.holds_resting:
            weight = self._phase_weights[list(phases)].max(axis=0)
            self._weight, self._near_key = np.where(weight > 0, weight, self._weight), b"none"

    def _follow_schedule(self, time: float) -> None:
        before = self.stage
        super()._follow_schedule(time)
        if self.stage is not before and self._schedule.passing and self.stage.splits(before):
            self._ledger.raise_alarm(slice(None), time)
        for step, stage in self._schedule.due(time) if self._schedule.handing_over else ():
            if step == OPEN:
                self._ledger.open_handover()
            elif step == RETIRE:
                unwanted = self._weights(stage.union) + self._stage_weight == 0
                self._ledger.raise_alarm(self.owner[unwanted & self._links.unfinished()], time)
                self._ledger.retire(unwanted)
            else:
                self._ledger.close_handover()
                if self._fence and stage.at:
                    self._fence.note_fault(slice(None), time)

    def tick(self, time: float | None, dt: Array) -> None:
        awake, was_up = dt > 0, self._update_links(time, dt)
        if time is None:
            return
        if self._schedule.handing_over:
            self._watch_handover(was_up, time)
        near = self._neighbours(dt)
        if self._schedule.passing and self._flow.uses_totals:
            share = awake[near.owner, None] / (near.degree[near.owner] * near.age)
            self._ledger.pass_on(self._acting, share)
        state = self._flow.step(self._state, near, time, dt[:, None])
        estimate = self._estimate(state)
        if self._fence:
            self._fence.spread_news(time, self._ledger.sounding)
            estimate = self._fence.confine(estimate, self.estimate, time, self._noticing)
        moved = np.concatenate([estimate, state], axis=1)
        self._sound = np.isfinite(np.add.reduce(moved, axis=1))
        if np.count_nonzero(taken := awake & self._sound) == len(taken):
            self.head[:, 1:] = moved
        else:
            self.head[taken, 1:] = moved[taken]
        self._take_census(awake, dt)

    def _watch_handover(self, was_up: Array, time: float) -> None:
        links, noticing = self._links, self._noticing
        failed = was_up & links.on & ~links.up
        if time > self.stage.at + noticing:
            failed |= np.where(self._stage_weight > 0, ~links.up, links.unfinished())
        self._ledger.raise_alarm(self._stall.stalled(self.claims.error, time, noticing), time)
        alarmed = self._ledger.spread_alarm(failed, time, noticing)
        if alarmed.any():
            links.forget(alarmed & (self._stage_weight == 0))

    def _estimate(self, state: Array) -> Array:
        estimate, problem = self._flow.estimate(state, self._ledger.balance), self.problem
        if self.fleet.failover and isinstance(problem, Allocation):
            share = self.fleet.share_of_demand(self.claims.regulars)[:, None]
            problem.scale_demand(np.where(share > 0, share, 1.0))
            return np.where(share > 0, estimate, problem.idle)
        return estimate

    @property
    def census_is_next(self) -> bool:
        """For a block of one: whether its next tick reads the census."""
        return self._ticks.item() + 1 >= self.census.interval

    def _take_census(self, awake: Array, dt: Array) -> None:
        census, claims = self.census, self.claims
        self._ticks += awake
        due = self._ticks >= census.interval
        distances = claims.distances(self.estimate)
        if np.count_nonzero(due):
            self._ticks[due] = 0
            census.forget(self._broke | ~self._links.up)
            self._follow_waves(due, census.interval * dt, distances)
            self._unaudited += 1
            if self._unaudited % _AUDIT == 0:
                self._renew_blunt_links()
        claimed = claims.settled
        claims.judge(distances)
        if self.stage.cycle:  # a short turn must not miss it
            due = awake
        elif claimed.tobytes() != claims.settled.tobytes():
            due = due | (awake & (claimed > claims.settled))
        census.write(due)

    def _renew_blunt_links(self) -> None:
        """After a spike in a cost, both ends' totals stay huge, and swallow every small step."""
        rounding = self._ledger.rounding()
        if rounding.any():
            stiffness = np.ones(len(self.ids))
            if not self.fleet.allocates:
                stiffness = extremes(self.problem.curvature(self.estimate))[1]
            stiffness = np.where(stiffness > 0, stiffness, np.inf)[self.owner]
            self._links.reset(np.flatnonzero(rounding > 0.1 * self.fleet.tolerance * stiffness))

    def _neighbours(self, dt: Array) -> Neighbours:
        links, stage = self._links, self.stage
        holds = self._flow.holds_resting and stage.cycle
        active = links.up & (self._stage_weight > 0) if holds else links.acting
        key = active.tobytes() + links.up.tobytes()
        if key != self._near_key:
            self._near_key = key
            self._ledger.clear(~links.up)
            self._acting = acting = np.flatnonzero(active)
            owner, count = self.owner[acting], len(self.head)
            if self.fleet.network.range and not stage.cycle:  # few of the planned links may work
                self._degree = np.maximum(self._sum(1.0 * links.up[:, None]), 1.0)
            self._near = Neighbours(
                owner=owner,
                weight=self._weight[acting, None],
                degree=self._degree,
                sum=GroupSum(owner, count),
                heard=np.empty(0),
                age=np.empty(0),
                exchange=partial(self._ledger.add, acting),
                switching=False,
                resting=None,
                peer_degree=self._peer_degree[acting],
                alone=self._sum(links.up[:, None]) == 0,
                gap=stage.gap,
                mean_degree=self._mean_degree,
                trip=self.fleet.trip,
                cycle=0.0,
                connected_for=0.0,
            )
        near, acting = self._near, self._acting
        near.heard = self._heard_states.take(acting, 0)
        age = np.maximum(links.age.take(acting), 2.0)
        if holds:
            idle = stage.dwell * (self._phase_weights[:, acting] == 0).sum(axis=0)
            age = np.maximum(age, idle / np.maximum(dt[near.owner], 1e-9))
        near.age = age[:, None]
        interval = self._schedule.last_interval
        restless = self._schedule.handing_over and interval < stage.handover
        near.cycle = stage.cycle or (interval if restless else 0.0)
        near.switching = near.cycle > 0
        near.connected_for = (stage.dwell if stage.cycle else near.cycle) * stage.connected
        near.resting = self._resting() if stage.cycle and self._flow.uses_resting else None
        return near

    def _resting(self) -> Resting:
        x = self._state[self.owner, : self.fleet.dimension]
        weight = (self._stage_weight * (self._links.up & ~self._links.acting))[:, None]
        offset = (self._anchor - x) * (weight > 0) * _SPRING_LEAK
        self._anchor = x + offset
        return Resting(self._sum(weight), self._sum(weight * offset))

    def troubles(self) -> dict[int, str]:
        text = "its step is not finite; check that its cost is defined there, or lower the gains"
        diverged = {int(row): text for row in np.flatnonzero(~self._sound)}
        found = {**self._flow.troubles(self._state), **diverged}
        idle = self.fleet.share_of_demand(self.claims.regulars) == 0
        return {row: text for row, text in found.items() if not idle[row]}

    def extras(self, head: Array) -> dict[str, Array]:
        return {"price": head[:, 2]} if self.fleet.problem == "allocation" else {}

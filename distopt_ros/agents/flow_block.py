"""A block of agents that run a flow."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..algorithms.base import ALGORITHMS, Flow, Neighbours, Resting
from ..common.linalg import Array, GroupSum
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..graphs.graph import Graph, Stage
from .block import Block
from .fence import Fence
from .ledger import Ledger
from .links import LINK_HEADER, Links
from .schedule import OPEN, RETIRE, Schedule

_SPRING_LEAK = 0.9  # per tick: a resting link must not hold the fleet back for long


class FlowBlock(Block):
    def __init__(
        self, fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
    ) -> None:
        super().__init__(fleet, members, ids, random)
        kind = ALGORITHMS[fleet.algorithm]
        assert issubclass(kind, Flow)
        self._flow = kind(self.problem, fleet.gains)
        count, d = self.problem.shape
        self._flow.first_degree = fleet.stages[0].degrees(fleet.link_timeout)[ids, None]
        state = self._flow.start()
        self.head = np.zeros((count, 1 + d + state.shape[1]))
        self._state = self.head[:, 1 + d :]
        self._sound = np.ones(count, bool)

        width = d if kind.uses_totals else 0
        tail_width = LINK_HEADER + 2 * width
        self._links = Links(len(self.owner), self.head.shape[1], tail_width, fleet.link_timeout)
        self.tail = self._links.tail
        self._ledger = Ledger(self._links, self.owner, count, width)
        spare = np.zeros((count, width))
        if kind.uses_totals and kind.uses_integral:
            spare -= [member.integral or [0.0] * d for member in members]
        self._ledger.open_handover(spare)
        self._begin(slice(None), state)
        self._time = 0.0
        self._fence = None
        if fleet.problem == "consensus":
            self._fence = Fence(self.problem, self._links, self.owner)

        self._schedule = Schedule(fleet.stages, fleet.link_timeout)
        self._anchor = state[self.owner, :d]
        self._sum = GroupSum(self.owner, count)
        self._enter(fleet.stages[0])
        self._links.plan(self._stage_weight > 0, False)  # greet them all before the start
        self.listening, self.listed = self._links.listening, self._links.listed

    def _slots(self) -> tuple[Array, Array]:
        if len(self.ids) > 1:
            return super()._slots()
        peers = np.delete(np.arange(self.fleet.size), self.ids)  # any may be made its neighbour
        return np.zeros(len(peers), int), peers

    def _begin(self, rows: slice, state: Array) -> None:
        self._state[rows] = state[rows]
        self.head[rows, 0] = self._first_sequence_numbers(len(state[rows]))
        self.estimate[rows] = self._flow.estimate(state, self._ledger.balance)[rows]

    def restart(self, row: int) -> None:
        self._links.forget(self.owner == row)
        self._ledger.restart(row)
        self._flow.restart(row)
        self._begin(slice(row, row + 1), self._flow.start())

    def change(self, members: Sequence[Member]) -> None:
        pairs = enumerate(zip(self.problem.members, members, strict=True))
        self._note_fault(np.array([k for k, (old, new) in pairs if old is not new], int))
        super().change(members)

    def _note_fault(self, rows: Array) -> None:
        if self._fence and len(rows):
            self._fence.note_fault(rows, self._time)

    def add_stage(self, stage: Stage) -> None:
        self._schedule.add(stage)

    @property
    def stage(self) -> Stage:
        return self._schedule.stage

    def soon(self, time: float, ahead: float) -> Array:
        """Per slot: whether its link will be switched on within `ahead` seconds."""
        graphs = [stage.graphs[k] for stage, k in self._schedule.upcoming(time, ahead)]
        return sum((self._weights(graph) for graph in graphs), np.zeros(len(self.peer))) > 0

    def _weights(self, graph: Graph) -> Array:
        return graph.weight_of(self.peer, self.ids[self.owner])

    def _enter(self, stage: Stage) -> None:
        self._stage_weight = self._weight = self._weights(stage.union)
        self._phase_weights = np.array([self._weights(graph) for graph in stage.graphs])
        self._phases: tuple[int, ...] = ()
        self._near_key: bytes | None = None
        degrees = stage.degrees(self.fleet.link_timeout)[:, None]
        self._mean_degree = float(np.mean([g.in_degrees().mean() for g in stage.graphs])) or 1.0
        self._degree, self._peer_degree = degrees[self.ids], degrees[self.peer]

    def _use(self, phases: tuple[int, ...]) -> None:
        self._phases, self._near_key = phases, None
        weight = self._phase_weights[list(phases)].max(axis=0)
        if not self._flow.holds_resting:
            self._weight = np.where(weight > 0, weight, self._weight)
        self._links.plan(weight > 0, cycling=self.stage.cycle > 0)

    def receive(self, slots: Array, rows: Array) -> None:
        self._links.receive(slots, rows)

    def tick(self, time: float | None, dt: Array) -> None:
        links = self._links
        if time is not None:
            self._follow_schedule(time)
        awake = dt > 0
        self.head[:, 0] += awake
        was_up = links.up
        links.update(self.head[:, 0][self.owner], dt[self.owner])
        self.listening, self.listed = links.listening, links.listed
        if time is None:
            return
        self._time = time
        if (links.up != was_up).any():
            self._note_fault(self.owner[links.up != was_up])
        if self._schedule.handing_over:
            alarmed = self._ledger.spread_alarm(was_up & links.on & ~links.up)
            if alarmed.any():
                links.forget(alarmed & (self._stage_weight == 0))
        near = self._neighbours(dt)
        if self._schedule.passing and self._flow.uses_totals:
            share = awake[near.owner, None] / (near.degree[near.owner] * near.age)
            self._ledger.pass_on(self._acting, share)
        state = self._flow.step(self._state, near, time, dt[:, None])
        estimate = self._flow.estimate(state, self._ledger.balance)
        if self._fence:
            self._fence.spread_news(time, self._ledger.alarmed)
            noticing = self.fleet.link_timeout + self.stage.cycle
            estimate = self._fence.confine(estimate, self.estimate, time, noticing)
        moved = np.concatenate([estimate, state], axis=1)
        self._sound = np.isfinite(np.add.reduce(moved, axis=1))
        np.copyto(self.head[:, 1:], moved, where=(awake & self._sound)[:, None])

    def _follow_schedule(self, time: float) -> None:
        schedule = self._schedule
        if schedule.advance(time):  # totals cannot be handed over across a split
            self._enter(schedule.stage)
            groups = schedule.stage.groups
            self._links.forget(groups[self.peer] != groups[self.ids[self.owner]])
            self._note_fault(np.arange(len(self.ids)))
        if (phases := schedule.stage.phases(self._time, time)) != self._phases:
            self._use(phases)
        for step, stage in schedule.due(time):
            if step == OPEN:
                self._ledger.open_handover()
            elif step == RETIRE:
                wanted = self._weights(stage.union) + self._stage_weight
                self._ledger.retire(wanted == 0)
            else:
                self._ledger.close_handover()
                self._note_fault(np.arange(len(self.ids) if stage.at else 0))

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
                gap=stage.gap,
                mean_degree=self._mean_degree,
                trip=self.fleet.trip,
                cycle=0.0,
                connected_for=0.0,
            )
        near, acting = self._near, self._acting
        near.heard = links.heard_head.take(acting, 0)[:, 1 + self.fleet.dimension :]
        age = np.maximum(links.age[acting], 2.0)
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

    def unheard(self) -> Array:
        return self._links.on & ~self._links.up

    def troubles(self) -> dict[int, str]:
        text = "its step is not finite; check that its cost is defined there, or lower the gains"
        diverged = {int(row): text for row in np.flatnonzero(~self._sound)}
        return {**self._flow.troubles(self._state), **diverged}

    def extras(self, head: Array) -> dict[str, Array]:
        return {"price": head[:, 2]} if self.fleet.problem == "allocation" else {}

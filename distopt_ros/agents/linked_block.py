"""What flows and `tree_newton` share: links that come and go, by plan and by fault."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..algorithms.search import Search
from ..common.linalg import Array
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..graphs.graph import Graph, Stage
from .block import Block
from .echo import Echo
from .links import HEARS, Links
from .schedule import Schedule


class LinkedBlock(Block):
    _echo: Echo
    _search: Search

    def __init__(
        self, fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
    ) -> None:
        super().__init__(fleet, members, ids, random)
        self._schedule = Schedule(fleet.stages, fleet.link_timeout)
        self._broke = np.zeros(len(self.owner), bool)  # since the waves last looked
        self._regular = np.array(fleet.regular)[self.peer]
        self._out_of_range = np.zeros(len(self.owner), bool)
        # Seconds for which a planned link may still come up, and no sum is complete without it.
        self._grace = np.zeros(len(self.owner))
        self._idle_on: list[bytes] | None = None  # what the waves last saw, if they had no work

    def _open_links(self, head_width: int, tail_width: int) -> None:
        self._links = Links(len(self.owner), head_width, tail_width, self.fleet.link_timeout)
        self.tail = self._links.tail
        self._stage_weight = np.zeros(len(self.owner))
        self._enter(self.stage)
        self._links.plan(self._stage_weight > 0, False)  # greet them all before the start
        self.listening, self.listed = self._links.listening, self._links.listed

    def _slots(self) -> tuple[Array, Array]:
        if len(self.ids) > 1:
            return super()._slots()
        peers = np.delete(np.arange(self.fleet.size), self.ids)  # any may be made its neighbour
        return np.zeros(len(peers), int), peers

    def restart(self, row: int) -> None:
        mine = self.owner == row
        self._links.forget(mine)
        self._await(mine & (self._stage_weight > 0))
        self._echo.restart(row)
        self.claims.restart(row)

    def change(self, members: Sequence[Member]) -> None:
        pairs = enumerate(zip(self._members, members, strict=True))
        self._note_fault(np.array([k for k, (old, new) in pairs if old is not new], int))
        super().change(members)

    def _note_fault(self, rows: Array) -> None:
        self.claims.doubt(rows)

    def add_stage(self, stage: Stage) -> None:
        self._schedule.add(stage)

    @property
    def stage(self) -> Stage:
        return self._schedule.stage

    @property
    def _noticing(self) -> float:
        """The most seconds that a silent link can go unnoticed."""
        return self.fleet.link_timeout + self.stage.cycle

    def soon(self, time: float, ahead: float) -> Array:
        """Per slot: whether its link will be switched on within `ahead` seconds."""
        graphs = [stage.graphs[k] for stage, k in self._schedule.upcoming(time, ahead)]
        coming = np.zeros(len(self.peer), bool)
        for graph in graphs:
            coming |= self._weights(graph) > 0
        return coming

    def _weights(self, graph: Graph) -> Array:
        return graph.weight_of(self.peer, self.ids[self.owner])

    def _await(self, slots: Array) -> None:
        self._grace[slots & self._regular] = self._noticing
        self._idle_on = None

    def _enter(self, stage: Stage) -> None:
        before, self._stage_weight = self._stage_weight, self._weights(stage.union)
        self._await((self._stage_weight > 0) & (before == 0))
        self._phase_weights = np.array([self._weights(graph) for graph in stage.graphs])
        self._phases: tuple[int, ...] = ()

    def _use(self, phases: tuple[int, ...]) -> None:
        self._phases = phases
        self._links.plan(self._phase_weights[list(phases)].max(axis=0) > 0, self.stage.cycle > 0)

    def _follow_schedule(self, time: float) -> None:
        if self._schedule.advance(time):
            self._enter(self.stage)
            self._note_fault(np.arange(len(self.ids)))
        if (phases := self.stage.phases(self._time, time)) != self._phases:
            self._use(phases)

    def receive(self, slots: Array, rows: Array) -> None:
        if self.fleet.network.range:
            heard = ~self._out_of_range[slots]
            slots, rows = slots[heard], rows[heard]
        self._links.receive(slots, rows)

    def receive_one(self, slot: int, row: list[float]) -> None:
        if not self._out_of_range.item(slot):
            self._links.receive_one(slot, row)

    def set_places(self, points: Array) -> None:
        """Every robot's place as a complex number, NaN if unknown. Links out of range end."""
        far = self.fleet.network.beyond(points[self.peer], points[self.ids[self.owner]])
        if len(lost := np.flatnonzero(far & self._links.up)):
            self._note_fault(self.owner[lost])
        self._out_of_range, self._grace[far] = far, 0.0
        self._links.forget(far)

    def leave(self) -> None:
        """Make its next message tell the neighbours that every link is down."""
        self.head[:, 0] += 1
        self.tail[:, HEARS] = 0.0

    def _update_links(self, time: float | None, dt: Array) -> Array:
        """The first part of a tick. Returns which links were up before it."""
        links = self._links
        if time is not None:
            self._follow_schedule(time)
            self._set_time(time)
        sequence, was_up = self.head[:, 0], links.up
        sequence += dt > 0
        links.update(sequence[self.owner], dt[self.owner])
        self.listening, self.listed = links.listening, links.listed
        if time is not None and links.up is not was_up:
            self._broke |= was_up & ~links.up
            if len(changed := self.owner[links.up != was_up]):
                self._note_fault(changed)
        return was_up

    def _follow_waves(self, awake: Array, seconds: Array, spread: Array) -> None:
        """One step of the waves for the agents that are `awake`, `seconds` after their last."""
        echo, links = self._echo, self._links
        seen = (awake, links.up, links.on, self._stage_weight, self._broke, echo.heard, echo.head)
        facts = [array.tobytes() for array in seen] if len(awake) == 1 else None
        if facts and facts == self._idle_on:  # most of the time a wave is elsewhere
            return
        usable = links.up & (self._stage_weight > 0)
        self._grace = np.where(usable, 0.0, self._grace - (seconds * awake)[self.owner])
        echo.may_hurry = self.fleet.dwells_long(self.stage)
        joined = echo.step(awake, usable, self._links.on, self._broke, self.estimate)
        self._broke &= ~awake[self.owner]
        if len(joined):
            self._answered(*self.claims.take(echo, self._search, joined))
        finished, roots = echo.finish(awake, usable, self._links.on, self._grace > 0, spread)
        self.claims.contributed(finished)
        if len(roots):
            self._answered(*self.claims.take(echo, self._search, roots))
        busy = len(joined) or len(finished) or np.count_nonzero(self._grace > 0)
        self._idle_on = None if busy else facts

    def _answered(self, rows: Array, answers: Array) -> None:
        """These agents have just heard the result of a wave in which they took part."""

    def unheard(self) -> Array:
        return self._links.on & ~self._links.up & self._regular & ~self._out_of_range

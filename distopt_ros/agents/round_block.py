"""A block of agents that go in rounds, exactly, over links that lose and delay messages.

An agent moves to its next round in the first tick at which it has heard this round from all its
neighbours. Nothing is acknowledged, since a directed link has no way back. Instead, an agent can
be ahead of a hearer by no more than the hops from that hearer back to it. So it keeps that many
rounds, and each message repeats the newest ones and, in turn, one of the older.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..algorithms.base import ALGORITHMS
from ..algorithms.rounds import Round, RoundMethod, Rows
from ..common import limits
from ..common.linalg import Array, GroupSum
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..graphs.graph import Graph
from ..graphs.schedule import graph_at
from .block import Block
from .liveness import Liveness, first_sequence_numbers

_NEWEST = 3
_KEPT = 100  # graphs whose weights are kept; a random signal has no end of them
_Weights = list[tuple[Array, Array]]


class RoundBlock(Block):
    def __init__(
        self, fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
    ) -> None:
        super().__init__(fleet, members, ids, random)
        kind = ALGORITHMS[fleet.algorithm]
        assert issubclass(kind, RoundMethod)
        self.method = kind(self.problem, fleet, ids)
        self._said = self.method.start().copy()
        (count, width), slots = self._said.shape, len(self.owner)
        self.rounds = np.zeros(count, int)
        self._weights: dict[bytes, tuple[_Weights, _Weights]] = {}
        first, *later = fleet.stages
        self._steady = None if later or first.switches else first.union
        self._sum = GroupSum(self.owner, count)
        self._stopped: dict[int, str] = {}

        is_one_way = Graph.union([stage.union for stage in fleet.stages]).directed
        self._window = fleet.diameter + 1 if is_one_way else 2
        self._copies = min(self._window, _NEWEST + 1)
        self._history = np.zeros((count, self._window, width))
        self._history[:, 0] = self._said
        self._heard = np.zeros((slots, self._window, width))
        self._heard_rounds = np.full((slots, self._window), -1)
        self._peers, self._uptime = Liveness(slots), np.zeros(count)

        self._first_copy = 1 + fleet.dimension
        self.payload = np.zeros((count, self._first_copy + self._copies * (1 + width)))
        self.payload[:, 0] = first_sequence_numbers(random, count)
        self.link_payload = np.zeros((slots, 0))
        self.listening, self.listed = np.ones(slots, bool), np.zeros(slots, bool)
        self._write_messages()

    def restart(self, row: int) -> None:
        self.payload[row, 0] = first_sequence_numbers(self._random, 1)[0]
        self._stopped[row] = "it restarted and cannot rejoin the rounds; restart the whole fleet"

    def receive(self, slots: Array, rows: Array) -> None:
        self._peers.hear(slots, rows[:, 0], self._uptime[self.owner[slots]])
        copies = rows[:, self._first_copy :].reshape(
            len(slots), self._copies, 1 + self._said.shape[1]
        )
        ahead = copies[:, :, 0] - self.rounds[self.owner[slots], None]
        message, copy = np.nonzero((ahead >= 0) & (ahead < self._window))
        numbers = copies[message, copy, 0].astype(int)
        self._heard[slots[message], numbers % self._window] = copies[message, copy, 1:]
        self._heard_rounds[slots[message], numbers % self._window] = numbers

    def _missing(self) -> Array:
        wanted = self.rounds[self.owner]
        return self._heard_rounds[np.arange(len(wanted)), wanted % self._window] != wanted

    def tick(self, time: float | None, dt: Array) -> None:
        self.speaking = dt > 0
        self.payload[:, 0] += self.speaking
        self._uptime += dt
        if time is not None:
            self._set_time(time)
            ready = (dt > 0) & (np.bincount(self.owner, self._missing(), len(dt)) == 0)
            ready[list(self._stopped)] = False
            numbers = self.rounds.copy()
            for number in np.unique(numbers[ready]).tolist():
                chosen = ready & (numbers == number)
                slots = np.flatnonzero(chosen[self.owner])
                rows = slice(None) if chosen.all() else np.flatnonzero(chosen)
                self._advance(number, rows, slots, self._heard[slots, number % self._window])
                self._history[rows, (number + 1) % self._window] = self._said[rows]
        self._write_messages()

    def lockstep(self) -> None:
        """One round of a whole fleet on a perfect network, where no mail needs sorting."""
        if not self._stopped:
            heard = self._said.take(self.peer, axis=0)
            self._advance(int(self.rounds[0]), slice(None), slice(None), heard)
        self.payload[:, self._first_copy] = self.rounds

    def _advance(self, number: int, rows: Rows, slots: Rows, heard: Array) -> None:
        weights, wide = self._weights_in(number)
        owner, add = self.owner, self._sum
        if not isinstance(rows, slice):
            wide = [(on_links[slots], on_self[rows]) for on_links, on_self in wide]
            weights = [(on_links[:, :1], on_self[:, :1]) for on_links, on_self in wide]
            owner = np.searchsorted(rows, self.owner[slots])
            add = GroupSum(owner, len(rows))
        said = self.method.advance(
            Round(number, rows, self._said[rows], heard, owner, add, weights, wide)
        )
        if not np.vdot(said, said) < limits.MAGNITUDE**2:
            sound = np.abs(said).max(axis=1) < limits.MAGNITUDE
            everyone = np.arange(len(self.rounds))[rows]
            for row in everyone[~sound].tolist():
                self._stopped[row] = f"the iteration diverged; {self.method.remedy}"
            rows, said = everyone[sound], said[sound]
        self._said[rows] = said
        self.estimate[rows] = self.method.x[rows]
        self.rounds[rows] += 1

    def _weights_in(self, number: int) -> tuple[_Weights, _Weights]:
        """Round k uses the graph that the schedule has at k ticks, whenever it takes place."""
        graph = self._steady or graph_at(self.fleet.stages, number / self.fleet.rate)
        if graph.key not in self._weights:
            if len(self._weights) > _KEPT:
                self._weights.clear()
            columns = [
                (arcs.weight_of(self.peer, self.ids[self.owner])[:, None], own[self.ids, None])
                for arcs, own in self.method.mixings(graph)
            ]
            ones = np.ones(self._said.shape[1])
            wide = [(links * ones, own * ones) for links, own in columns]
            self._weights[graph.key] = columns, wide
        return self._weights[graph.key]

    def _write_messages(self) -> None:
        if not np.count_nonzero(self.rounds) and not self._stopped:
            self.estimate[:] = self.method.x
        back = np.arange(self._copies)[None].repeat(len(self.payload), axis=0)
        if self._window > self._copies:
            back[:, -1] = _NEWEST + self.payload[:, 0] % (self._window - _NEWEST)
        numbers = np.maximum(self.rounds[:, None] - back, 0)
        said = self._history[np.arange(len(back))[:, None], numbers % self._window]
        copies = np.concatenate([numbers[:, :, None], said], axis=2)
        self.payload[:, self._first_copy :] = copies.reshape(len(back), -1)

    def unheard(self) -> Array:
        return self._peers.silent(self._uptime[self.owner], self.fleet.link_timeout)

    def troubles(self) -> dict[int, str]:
        found = {}
        lost = self.unheard() & self._peers.incarnation.any()
        restarted = self._peers.incarnation > 1
        for slot in np.flatnonzero((lost | restarted) & self._missing()):
            fate = "has restarted" if restarted[slot] else "is silent"
            name, row = self.fleet.names[self.peer[slot]], int(self.owner[slot])
            found[row] = f"stopped: {name} {fate}, and {self.fleet.algorithm} needs every agent"
        return {**found, **self._stopped}

    def remarks(self) -> list[str]:
        return self.method.remarks()

    def extras(self, payload: Array) -> dict[str, Array]:
        return {"round": payload[:, self._first_copy]}

    @property
    def halted(self) -> bool:
        return bool(self._stopped)

"""A graph: who hears whom, and with what weight."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..common.linalg import Array


@dataclass(frozen=True, eq=False)
class Graph:
    """Weighted arcs between agents 0 to size − 1. An undirected link is an arc each way."""

    size: int
    sender: Array
    hearer: Array
    weight: Array

    @classmethod
    def from_arcs(cls, size: int, arcs: Any) -> Graph:
        """From rows of (sender, hearer, weight). Of repeated arcs the first is kept."""
        rows = np.array(arcs, float).reshape(-1, 3)
        rows = rows[np.unique(rows[:, 1] * size + rows[:, 0], return_index=True)[1]]
        return cls(size, rows[:, 0].astype(int), rows[:, 1].astype(int), rows[:, 2])

    @classmethod
    def union(cls, graphs: Sequence[Graph]) -> Graph:
        """An arc has its weight in the first graph that has it."""
        if len(graphs := list(dict.fromkeys(graphs))) == 1:
            return graphs[0]
        return cls.from_arcs(graphs[0].size, np.vstack([graph.arcs for graph in graphs]))

    @property
    def arcs(self) -> Array:
        return np.column_stack([self.sender, self.hearer, self.weight])

    @cached_property
    def key(self) -> bytes:
        """The same for equal graphs, and for no others."""
        return self.arcs.tobytes()

    @cached_property
    def checksum(self) -> int:
        """Of its arcs, whatever their weights."""
        return zlib.crc32(self.sender.tobytes() + self.hearer.tobytes())

    @cached_property
    def connected(self) -> bool:
        """Whether everyone can reach everyone. Each agent keeps the lowest number that is known
        to reach it. This does without SciPy, which no agent loads."""
        for sender, hearer in (self.sender, self.hearer), (self.hearer, self.sender):
            least, before = np.arange(self.size), np.empty(0, int)
            while not np.array_equal(least, before):
                before = least.copy()
                np.minimum.at(least, hearer, before[sender])
                least = least[least]
            if least.any():
                return False
        return True

    @cached_property
    def directed(self) -> bool:
        return not np.array_equal(self.weight_of(self.hearer, self.sender), self.weight)

    def index_of(self, sender: Array, hearer: Array) -> Array:
        """Where each arc stands in this graph, or −1."""
        keys = np.append(self.hearer * self.size + self.sender, self.size**2)
        wanted = hearer * self.size + sender
        found = np.searchsorted(keys, wanted)
        return np.where(keys[found] == wanted, found, -1)

    def weight_of(self, sender: Array, hearer: Array) -> Array:
        return np.append(self.weight, 0.0)[self.index_of(sender, hearer)]

    def keep(self, arcs: Array) -> Graph:
        return Graph(self.size, self.sender[arcs], self.hearer[arcs], self.weight[arcs])

    def reweighted(self, weight: Array) -> Graph:
        return Graph(self.size, self.sender, self.hearer, weight)

    @cached_property
    def link_counts(self) -> Array:
        """Per agent; at least 1."""
        return np.maximum(np.bincount(self.hearer, minlength=self.size), 1.0)

    def in_degrees(self) -> Array:
        return np.bincount(self.hearer, self.weight, self.size)

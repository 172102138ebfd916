"""Graphs, and the stages in which a fleet uses them."""

from __future__ import annotations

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
    def union(cls, graphs: list[Graph] | tuple[Graph, ...]) -> Graph:
        return cls.from_arcs(graphs[0].size, np.vstack([graph.arcs for graph in graphs]))

    @property
    def arcs(self) -> Array:
        return np.column_stack([self.sender, self.hearer, self.weight])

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


@dataclass(frozen=True, eq=False)
class Stage:
    """From time `at`, the fleet cycles through `graphs`, staying `dwell` seconds in each."""

    at: float
    graphs: tuple[Graph, ...]
    dwell: float
    groups: Array  # for each agent, its connected group in the union of the graphs
    gaps: tuple[float, ...]  # λ₂ of the normalised Laplacian: of each graph, or else of the union
    connected: bool  # whether each of the graphs is, by itself
    diameter: int  # the largest in a cycle of such graphs; else 0

    @property
    def gap(self) -> float:
        return min(self.gaps)

    @cached_property
    def union(self) -> Graph:
        return Graph.union(self.graphs)

    @cached_property
    def cycle(self) -> float:
        """Seconds until the graphs repeat; 0 for a single graph."""
        return self.dwell * len(self.graphs) if len(self.graphs) > 1 else 0.0

    def degrees(self, longest_turn: float) -> Array:
        """The most links that each agent has at once. Turns that are drawn out may overlap."""
        graphs = [self.union] if self.dwell < longest_turn else self.graphs
        return np.max([graph.link_counts for graph in graphs], axis=0)

    def phases(self, start: float, end: float) -> tuple[int, ...]:
        """The graphs that have had their turn after `start`, and the one at `end`."""
        if len(self.graphs) == 1:
            return (0,)
        first, last = (int(max(t - self.at, 0.0) / self.dwell + 1e-9) for t in (start, end))
        turns = range(max(min(first + 1, last), last + 1 - len(self.graphs)), last + 1)
        return tuple(turn % len(self.graphs) for turn in turns)

    def phase(self, time: float) -> int:
        if len(self.graphs) == 1:
            return 0
        return int(max(time - self.at, 0.0) / self.dwell + 1e-9) % len(self.graphs)

    def to_plain(self) -> dict[str, Any]:
        graphs = [graph.arcs.tolist() for graph in self.graphs]
        times = {"at": self.at, "dwell": self.dwell, "gaps": self.gaps, "connected": self.connected}
        return {
            **times,
            "graphs": graphs,
            "groups": self.groups.tolist(),
            "diameter": self.diameter,
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Stage:
        groups = np.array(plain["groups"], int)
        graphs = tuple(Graph.from_arcs(len(groups), arcs) for arcs in plain["graphs"])
        mixing = tuple(map(float, plain["gaps"])), bool(plain["connected"])
        diameter = int(plain.get("diameter", len(groups) - 1))
        return cls(float(plain["at"]), graphs, plain["dwell"], groups, *mixing, diameter)

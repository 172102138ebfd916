"""A signal, the time from which it holds, and the figures of it that agents cannot work out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.linalg import Array
from .graph import Graph
from .signals import Signal, Switching


@dataclass(frozen=True, eq=False)
class Stage:
    at: float
    signal: Signal
    groups: Array  # for each agent, its connected group in the union of the graphs
    connected: bool  # whether each of the graphs is, by itself
    gap: float  # λ₂ of the normalised Laplacian: the least of such graphs, or else of the union
    gaps: dict[int, float]  # the same for single graphs that are connected, by their checksums
    cycle: float  # seconds within which a link that goes off has its next turn; 0 if none has
    mean_degree: float  # with the links' weights, over all agents and times

    @classmethod
    def steady(cls, at: float, graph: Graph, groups: Array, gap: float) -> Stage:
        degree = float(graph.in_degrees().mean()) or 1.0
        return cls(at, Switching([graph]), groups, not groups.any(), gap, {}, 0.0, degree)

    @property
    def graphs(self) -> tuple[Graph, ...]:
        return self.signal.graphs

    @property
    def union(self) -> Graph:
        return self.signal.union

    @property
    def directed(self) -> bool:
        return self.signal.directed

    @property
    def switches(self) -> bool:
        return self.cycle > 0 or len(self.graphs) > 1

    @property
    def dwell(self) -> float:
        """The seconds of its shortest turn."""
        return min(turn.end - turn.start for turn in self.signal.sample)

    def to_plain(self) -> dict[str, Any]:
        return {
            **vars(self),
            "signal": self.signal.to_plain(),
            "groups": self.groups.tolist(),
            "gaps": list(self.gaps.items()),
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Stage:
        groups = np.array(plain["groups"], int)
        signal = Signal.from_plain(len(groups), plain["signal"])
        return cls(**{**plain, "signal": signal, "groups": groups, "gaps": dict(plain["gaps"])})

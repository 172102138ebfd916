"""Sums of distances alone. They always have a minimum, and may have many, as the median of an even
number of points has."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.linalg import Array
from ..costs.base import Stack
from ..costs.distance import DistanceStack
from ..costs.newton import ROUNDING
from ..costs.stacking import parts_of

_STRAIGHT = 3e-7  # of the gap, by which centres may lie off a line: slopes go by its square


class Segment(NamedTuple):
    """For the agents `rows`, `point` plus any fraction of `way` from `least` to 1 is optimal."""

    rows: Array
    point: Array
    way: Array
    least: float = 0.0

    def along(self, moves: Array) -> Array:
        """The agents have to agree on one point, so this is the same for all."""
        fraction = moves.mean(axis=0) @ self.way / (self.way @ self.way)
        return np.clip(fraction, self.least, 1) * self.way


class Median:
    """The agents `rows`, of the group `number`. Their own frame lies among the centres, with its
    first axis along them, so that neither map coordinates nor a slanting row costs any digits."""

    def __init__(self, number: int, rows: Array, centres: Array, weights: Array) -> None:
        self.number, self.rows = number, rows
        self._centres, self._weights = centres, weights
        self._origin = self._centres.mean(axis=0)
        ways = self._centres - self._origin
        self._axes = np.linalg.eigh(ways.T @ ways)[1].T[::-1]
        self.local = ways @ self._axes.T

    def in_world(self, x: Array) -> Array:
        return self._origin + x @ self._axes

    def tie(self) -> Segment | None:
        """If the centres lie on a line, with equal weights on the two sides of a gap."""
        order = np.argsort(self.local[:, 0])
        below, off_line = np.cumsum(self._weights[order]), np.abs(self.local[:, 1:]).max(initial=0)
        for k in np.flatnonzero(np.abs(2 * below - below[-1]) <= ROUNDING * below[-1]):
            start, end = np.array(sorted(self._centres[order[k : k + 2]].tolist()))
            if off_line < _STRAIGHT * np.linalg.norm(end - start):
                return Segment(self.rows, start, end - start)
        return None

    def near_tie(self, x: Array, uncertainty: float) -> Segment:
        """Almost on a line, rounding may shift the optimum along it, and no other way."""
        return Segment(self.rows, x, uncertainty * self._axes[0], -1.0)


def medians(costs: Stack, group: Array) -> list[Median]:
    """For each group that has nothing but distances."""
    found = []
    for part, stack in parts_of(costs):
        if isinstance(stack, DistanceStack):
            rows, own = np.arange(len(group))[part], group[part]
            for number in np.setdiff1d(own, np.delete(group, rows)).tolist():
                its = own == number
                found.append(Median(number, rows[its], stack.center[its], stack.weight[its, 0]))
    return found

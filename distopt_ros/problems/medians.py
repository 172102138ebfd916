"""Sums of distances that have many minima, as the median of an even number of points has."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..common.linalg import Array
from ..costs.base import Cost
from ..costs.distance import Distance
from ..costs.newton import ROUNDING

_STRAIGHT = 3e-7  # of the gap, by which centres may lie off a line: slopes go by its square


class Stretch(NamedTuple):
    """From one centre to the next. Every point of it is optimal for the agents `rows`."""

    rows: Array
    start: Array
    way: Array

    def along(self, moves: Array) -> Array:
        """The agents have to agree on one point, so this is the same for all."""
        share = moves.mean(axis=0) @ self.way / (self.way @ self.way)
        return np.clip(share, 0, 1) * self.way


def stretches(costs: Sequence[Cost], group: Array) -> Iterator[Stretch]:
    """Of the groups whose centres lie on a line, with equal weights on the two sides of a gap."""
    distances = {k: cost for k, cost in enumerate(costs) if isinstance(cost, Distance)}
    for number in np.unique(group[list(distances)]):
        rows = np.flatnonzero(group == number)
        if len(rows) < 2 or not distances.keys() >= set(rows.tolist()):
            continue
        centres = np.array([distances[k].center for k in rows])
        ways = centres - centres[0]
        longest = ways[np.abs(ways).max(axis=1).argmax()]
        line = longest / np.copysign(np.linalg.norm(longest), longest[np.abs(longest).argmax()])
        order = np.argsort(ways @ line)
        below = np.cumsum([distances[k].weight for k in rows[order]])
        off_line = np.abs(ways - np.outer(ways @ line, line)).max()
        for k in np.flatnonzero(np.abs(2 * below - below[-1]) <= ROUNDING * below[-1]):
            start, end = centres[order[k : k + 2]]
            if off_line < _STRAIGHT * np.linalg.norm(end - start):
                yield Stretch(rows, start, end - start)

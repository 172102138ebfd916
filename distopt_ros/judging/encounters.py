"""How close the robots of a run came to each other."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..common.linalg import Array


class Encounters:
    def __init__(self, radii: Sequence[float]) -> None:
        self._pairs = np.triu_indices(len(radii), 1)
        self._touching = np.add.outer(radii, radii)[self._pairs]
        self.separation = math.inf  # the least distance between two centres
        self.gap = math.inf  # the least distance between two bodies
        self.closest, self.time = (0, 0), 0.0  # of that gap

    @property
    def touched(self) -> bool:
        return self.gap < -1e-9

    def observe(self, time: float, poses: Array) -> None:
        """A pose of NaN stands for a robot that has not been located."""
        points, (first, second) = poses[:, 0] + 1j * poses[:, 1], self._pairs
        distances = np.abs(points[first] - points[second])
        gaps = distances - self._touching
        self.separation = float(np.fmin.reduce(distances, initial=self.separation))
        if np.fmin.reduce(gaps, initial=math.inf) < self.gap:
            k = np.nanargmin(gaps)
            self.gap, self.closest, self.time = float(gaps[k]), (first[k], second[k]), time

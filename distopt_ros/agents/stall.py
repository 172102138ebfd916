"""Notices an agent that stands still although it knows that its estimate is wrong."""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array

_PATIENCE = 3  # of the times to notice a fault
_STILL = 0.01  # of the error, by which it may change meanwhile


class StallWatch:
    def __init__(self, count: int, tolerance: float) -> None:
        self._tolerance = tolerance
        self._error, self._since = np.full(count, np.nan), np.zeros(count)

    def stalled(self, error: Array, time: float, noticing: float) -> Array:
        """`error` is each agent's own bound, and infinite where it has none."""
        error = np.where((error > self._tolerance) & (error < np.inf), error, np.nan)
        moved = ~(np.abs(error - self._error) <= _STILL * error)
        self._error[moved], self._since[moved] = error[moved], time
        return time - self._since > _PATIENCE * noticing

"""The distance to a point. The sum of such costs is least where the total travel is least."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..common.json_schema import POSITIVE, key, table
from ..common.linalg import Array
from .base import Cost, Stack, StackableCost, register_cost
from .quadratic import CENTER, CenterPath

# The tip of the cone is rounded over so many metres, plus this share of the centre's coordinates.
# Then it has two derivatives, and an optimum on the centre moves by about as much; by many times
# as much if the other costs pull almost as hard as this one holds.
_ROUNDED = 1e-9, 1e-13


@register_cost("distance")
class Distance(StackableCost):
    """w·‖x − c‖."""

    KEYS = table({"center": CENTER, "weight": key(POSITIVE, "w (1).")}, "center")

    def __init__(self, center: Any, weight: float = 1.0) -> None:
        self._path, self.weight = CenterPath(center), weight
        self.center, self.moves = self._path.at(0.0), self._path.moves
        self.dimension = len(self.center)

    def at(self, time: float) -> Cost:
        frozen = copy.copy(self)
        frozen.center, frozen.moves = self._path.at(time), False
        return frozen

    def stack(self, costs: Sequence[Any]) -> Stack:
        return _DistanceStack(costs)


class _DistanceStack(Stack):
    convex = True

    def __init__(self, costs: Sequence[Distance]) -> None:
        self._center = np.array([cost.center for cost in costs])
        self._weight = np.array([[cost.weight] for cost in costs], float)
        self._tip = _ROUNDED[0] + _ROUNDED[1] * np.abs(self._center).max(axis=1, keepdims=True)

    def _length(self, x: Array) -> Array:
        return np.hypot(np.linalg.norm(x - self._center, axis=1, keepdims=True), self._tip)

    def value(self, x: Array) -> Array:
        return (self._weight * self._length(x))[:, 0]

    def gradient(self, x: Array) -> Array:
        return self._weight * (x - self._center) / self._length(x)

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        length = self._length(x)
        way, bend = (x - self._center) / length, self._weight / length
        if x.shape[1] == 1:
            return self._weight * way, bend * (self._tip / length) ** 2
        across = np.eye(x.shape[1]) - way[:, :, None] * way[:, None, :]
        return self._weight * way, bend[:, :, None] * across

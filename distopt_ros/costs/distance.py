"""The distance to a point. The sum of such costs is least where the total travel is least."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..common.json_schema import POSITIVE, key, table
from ..common.linalg import Array, largest
from .base import Cost, Stack, StackableCost, register_cost
from .motion import Motion
from .quadratic import CENTER, CenterPath

# The tip of the cone is rounded over so many metres, plus this share of the centre's coordinates.
# Then it has two derivatives, and an optimum that lies on the centre moves by a few times that.
_ROUNDED = 1e-9, 1e-13
# At a distance r the slope is r / (rⁿ + tipⁿ)^(1/n). With a low n it would take so long to reach 1
# that an optimum which the tip only just holds would move by many tips. With a high one, Newton's
# steps out of the tip, of tip / n, would be lost in rounding and pass for convergence.
_SHARPNESS = 16


@register_cost("distance")
class Distance(StackableCost):
    """w·‖x − c‖."""

    KEYS = table({"center": CENTER, "weight": key(POSITIVE, "w (1).")}, "center")

    def __init__(self, center: Any, weight: float = 1.0) -> None:
        self.path, self.weight = CenterPath(center), weight
        self.center, self.moves = self.path.at(0.0), self.path.moves
        self.dimension = len(self.center)

    def at(self, time: float) -> Cost:
        frozen = copy.copy(self)
        frozen.center, frozen.moves = self.path.at(time), False
        return frozen

    def stack(self, costs: Sequence[Any]) -> Stack:
        motion = None
        if any(cost.moves for cost in costs):
            motion = Motion([cost.path.terms if cost.moves else cost.center for cost in costs])
        weight = np.array([[cost.weight] for cost in costs], float)
        return DistanceStack(np.array([cost.center for cost in costs]), weight, motion)


class DistanceStack(Stack):
    convex = True

    def __init__(self, center: Array, weight: Array, motion: Motion | None = None) -> None:
        self.center, self.weight, self._motion = center, weight, motion
        self.tip = _ROUNDED[0] + _ROUNDED[1] * largest(center)[:, None]

    def at(self, time: float) -> Stack:
        return DistanceStack(self._motion.at(time), self.weight) if self._motion else self

    def _length(self, x: Array) -> Array:
        distance = np.linalg.norm(x - self.center, axis=1, keepdims=True)
        less, more = np.minimum(distance, self.tip), np.maximum(distance, self.tip)
        return more * (1 + (less / more) ** _SHARPNESS) ** (1 / _SHARPNESS)

    def value(self, x: Array) -> Array:
        return (self.weight * self._length(x))[:, 0]

    def gradient(self, x: Array) -> Array:
        return self.weight * (x - self.center) / self._length(x)

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        """Nothing is subtracted from 1, since the rounding would pass for curvature in a tie."""
        length, eye = self._length(x), np.eye(x.shape[1])
        way, bend = (x - self.center) / length, self.weight / length
        along = (self.tip / length) ** _SHARPNESS
        if x.shape[1] == 1:
            return self.weight * way, bend * along
        radial = way * np.linalg.norm(way, axis=1, keepdims=True) ** (_SHARPNESS - 2)
        diagonal = along + (way * radial) @ (1 - eye)
        shape = np.where(eye, diagonal[:, None], -way[:, :, None] * radial[:, None, :])
        return self.weight * way, bend[:, :, None] * shape

"""Quadratic costs."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common import limits
from ..common.errors import ScenarioError, under, unknown
from ..common.json_schema import MATRIX, key, table
from ..common.linalg import Array, apply, compact
from .base import Cost, Stack, StackableCost, register_cost
from .formula import term_of
from .motion import Motion, value_at

LAW = {"type": ["number", "string"]}  # a number, or a formula in t
FROM_POSE = ("pose", "pose - offset")
CENTER = key(
    {"type": ["number", "array", "string"], "items": LAW, "minItems": 1},
    "c: a number or a vector, also of formulas in `t`; `pose` for where the robot starts; or "
    "`pose - offset`, the point for which it need not move.",
)


def _is_word(text: str) -> bool:
    return "pose" in text or (text.isalpha() and text not in ("t", "e", "pi"))


class CenterPath:
    """A `center`, whose coordinates may be formulas in t."""

    def __init__(self, center: Any) -> None:
        laws = list(center) if np.ndim(center) else [center]
        check_dimension(len(laws))
        if isinstance(center, str) and _is_word(center):
            raise ScenarioError(unknown("value", center, FROM_POSE), ("center",))
        with under("center"):
            self.terms = list(map(term_of, laws))
        self.moves = any(map(callable, self.terms))

    def at(self, time: float) -> Array:
        return np.array([value_at(term, time) for term in self.terms])


class QuadraticForm(StackableCost):
    """level + slope·(x − origin) + ½(x − origin)ᵀ curvature (x − origin)."""

    def __init__(self, curvature: Array, origin: Array, slope: Array, level: float) -> None:
        self.dimension = len(origin)
        self.curvature, self.origin, self.slope, self.level = curvature, origin, slope, level

    def kind(self) -> Hashable:
        return QuadraticForm

    def stack(self, costs: Sequence[Any]) -> Stack:
        curvature, origin, slope, level = (
            np.array([getattr(cost, name) for cost in costs])
            for name in ("curvature", "origin", "slope", "level")
        )
        motion = None
        if any(cost.moves for cost in costs):
            motion = Motion([cost.path.terms if cost.moves else cost.origin for cost in costs])
        return QuadraticStack(compact(curvature), origin, slope, level, motion)


@dataclass(eq=False)
class QuadraticStack(Stack):
    curvature: Array
    origin: Array
    slope: Array
    level: Array
    motion: Motion | None = None  # of the origins

    def at(self, time: float) -> Stack:
        if self.motion is None:
            return self
        return QuadraticStack(self.curvature, self.motion.at(time), self.slope, self.level)

    def value(self, x: Array) -> Array:
        mean_slope = (self.slope + self.gradient(x)) / 2
        return self.level + (mean_slope * (x - self.origin)).sum(axis=1)

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        return self.slope + apply(self.curvature, x - self.origin), self.curvature


@register_cost("quadratic")
class Quadratic(QuadraticForm):
    """½(x − c)ᵀW(x − c)."""

    KEYS = table(
        {
            "center": CENTER,
            "weight": key(MATRIX, "W: a number, a diagonal or a matrix (1)."),
        },
        "center",
    )

    def __init__(self, center: Any, weight: Any = 1.0) -> None:
        self.path = CenterPath(center)
        origin, self.moves = self.path.at(0.0), self.path.moves
        matrix = symmetric_matrix(weight, len(origin), "weight")
        super().__init__(matrix, origin, np.zeros(len(origin)), 0.0)

    def at(self, time: float) -> Cost:
        return QuadraticForm(self.curvature, self.path.at(time), self.slope, 0.0)


def check_dimension(dimension: int) -> None:
    if dimension > limits.DIMENSION:
        raise ScenarioError(f"dimension {dimension} is beyond the limit of {limits.DIMENSION}")


def symmetric_matrix(value: Any, size: int, key: str) -> Array:
    """A number, a diagonal or a list of rows, as a matrix."""
    given = np.array(value, dtype=object)
    nested = any(isinstance(entry, list) for entry in given.flat)
    if nested or given.shape not in ((), (size,), (size, size)):
        cause = f"expected a number, {size} numbers or a {size}x{size} matrix, for dimension {size}"
        raise ScenarioError(cause, (key,))
    matrix = given.astype(float)
    if matrix.ndim < 2:
        return matrix * np.eye(size)
    if np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
        raise ScenarioError("expected a symmetric matrix", (key,))
    return (matrix + matrix.T) / 2


def positive_definite(value: object, size: int, key: str) -> Array:
    """A gain given as a number, a diagonal or a matrix, as a stack of one operator."""
    matrix = symmetric_matrix(value, size, key)
    if np.linalg.eigvalsh(matrix)[0] <= 0:
        raise ScenarioError("expected a positive number or a positive definite matrix", (key,))
    return compact(matrix[None])

"""A convex cost of straight pieces, as a generator's offer has it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..common.errors import ScenarioError
from ..common.json_schema import NUMBER, key, row, table
from ..common.linalg import Array
from .base import Stack, StackableCost, register_cost
from .rounded_points import convex_slopes


@register_cost("piecewise")
class Piecewise(StackableCost):
    dimension = 1
    KEYS = table(
        {
            "points": key(
                row(row(NUMBER, 2), 2, 1000),
                "`[[amount, cost], ...]`, convex. The first and last amounts are limits too.",
            )
        },
        "points",
    )

    def __init__(self, points: list[list[float]]) -> None:
        self.amounts, self.values = np.array(points, float).T
        if (back := np.diff(self.amounts) <= 0).any():
            raise ScenarioError("expected rising amounts", ("points", int(back.argmax()) + 1))
        slopes, self.straightened = convex_slopes(self.amounts, self.values)
        # Offers at one price must tie, whatever the rounding in their points.
        self.slopes = np.maximum.accumulate([float(f"{slope:.12g}") for slope in slopes])

    def stack(self, costs: Sequence[Any]) -> Stack:
        return PiecewiseStack(costs)


class PiecewiseStack(Stack):
    convex = True

    def __init__(self, costs: Sequence[Piecewise]) -> None:
        most = max(len(cost.slopes) for cost in costs)

        def padded(rows: list[Array], length: int) -> Array:
            return np.array([np.pad(each, (0, length - len(each)), "edge") for each in rows])

        amounts = padded([cost.amounts for cost in costs], most + 1)
        self._starts, self._lengths = amounts[:, :-1], np.diff(amounts)
        self._slopes = padded([cost.slopes for cost in costs], most)
        self._first = np.array([cost.values[0] for cost in costs])

    def value(self, x: Array) -> Array:
        return self._first + (self._slopes * np.clip(x - self._starts, 0, self._lengths)).sum(
            axis=1
        )

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        piece = np.maximum((self._starts <= x).sum(axis=1, keepdims=True) - 1, 0)
        return np.take_along_axis(self._slopes, piece, axis=1), np.zeros(x.shape)

    def amounts(self, price: Array, penalty: Array, wanted: Array) -> Array:
        """As `Supply.amounts`. Each piece fills up by itself."""
        free = np.where(price > self._slopes, np.inf, -np.inf)
        reach = np.where(penalty > 0, wanted + (price - self._slopes) / penalty, free)
        filled = np.clip(reach - self._starts, 0, self._lengths)
        return self._starts[:, :1] + filled.sum(axis=1, keepdims=True)

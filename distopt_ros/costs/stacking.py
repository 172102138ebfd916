"""The costs of a block of agents, evaluated together."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from ..common.linalg import Array, dense
from .base import Cost, Stack, StackableCost, UserStack
from .quadratic import QuadraticStack


def stacks_by_kind(costs: Sequence[Cost]) -> list[tuple[Array, Stack]]:
    """Each stack with the rows of its costs."""
    kinds: dict[Hashable, list[int]] = {}
    for k, cost in enumerate(costs):
        kinds.setdefault(cost.kind() if isinstance(cost, StackableCost) else None, []).append(k)
    parts = []
    for rows in kinds.values():
        alike = [costs[k] for k in rows]
        stack = alike[0].stack(alike) if isinstance(alike[0], StackableCost) else UserStack(alike)
        parts.append((np.array(rows), stack))
    return parts


def stack_costs(costs: Sequence[Cost]) -> Stack:
    parts = stacks_by_kind(costs)
    return parts[0][1] if len(parts) == 1 else _MixedStack(parts)


def is_quadratic(stack: Stack) -> bool:
    return isinstance(stack, QuadraticStack)


class _MixedStack(Stack):
    def __init__(self, parts: list[tuple[Array, Stack]]) -> None:
        self._parts = parts
        self.convex = all(stack.convex for _, stack in parts)

    def value(self, x: Array) -> Array:
        values = np.empty(len(x))
        for rows, stack in self._parts:
            values[rows] = stack.value(x[rows])
        return values

    def gradient(self, x: Array) -> Array:
        gradients = np.empty(x.shape)
        for rows, stack in self._parts:
            gradients[rows] = stack.gradient(x[rows])
        return gradients

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        gradients, hessians = np.empty(x.shape), np.empty((*x.shape, x.shape[1]))
        for rows, stack in self._parts:
            gradients[rows], hessian = stack.derivatives(x[rows])
            hessians[rows] = dense(hessian)
        return gradients, hessians[:, 0] if x.shape[1] == 1 else hessians

"""The costs of a block of agents, evaluated together."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np

from ..common.linalg import Array, compact, dense
from .base import Cost, Stack, StackableCost, UserStack
from .quadratic import QuadraticStack

Parts = Sequence[tuple[Array | slice, Stack]]  # each stack with the rows of its costs


def stack_costs(costs: Sequence[Cost]) -> Stack:
    kinds: dict[Hashable, list[int]] = {}
    for k, cost in enumerate(costs):
        kinds.setdefault(cost.kind() if isinstance(cost, StackableCost) else None, []).append(k)
    parts = []
    for rows in kinds.values():
        alike = [costs[k] for k in rows]
        stack = alike[0].stack(alike) if isinstance(alike[0], StackableCost) else UserStack(alike)
        parts.append((np.array(rows), stack))
    return joined(parts)


def parts_of(stack: Stack) -> Parts:
    """Each has costs of one kind."""
    return stack.parts if isinstance(stack, _MixedStack) else [(slice(None), stack)]


def is_quadratic(stack: Stack) -> bool:
    return isinstance(stack, QuadraticStack)


def joined(parts: Parts) -> Stack:
    return parts[0][1] if len(parts) == 1 else _MixedStack(parts)


def _with_quadratics_merged(parts: Parts) -> Parts:
    quadratics = [(rows, stack) for rows, stack in parts if isinstance(stack, QuadraticStack)]
    if len(quadratics) < 2:
        return parts
    fields = [(rows, dense(q.curvature), q.origin, q.slope, q.level) for rows, q in quadratics]
    merged = [np.concatenate(field) for field in zip(*fields, strict=True)]
    rows, curvature, origin, slope, level = (field[merged[0].argsort()] for field in merged)
    others = [part for part in parts if not is_quadratic(part[1])]
    return [(rows, QuadraticStack(compact(curvature), origin, slope, level)), *others]


class _MixedStack(Stack):
    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.convex = all(stack.convex for _, stack in parts)

    def at(self, time: float) -> Stack:
        """A formula that moves may be a quadratic at each time."""
        parts = [(rows, stack.at(time)) for rows, stack in self.parts]
        if all(new is old for (_, new), (_, old) in zip(parts, self.parts, strict=True)):
            return self
        return joined(_with_quadratics_merged(parts))

    def value(self, x: Array) -> Array:
        values = np.empty(len(x))
        for rows, stack in self.parts:
            values[rows] = stack.value(x[rows])
        return values

    def gradient(self, x: Array) -> Array:
        gradients = np.empty(x.shape)
        for rows, stack in self.parts:
            gradients[rows] = stack.gradient(x[rows])
        return gradients

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        gradients, hessians = np.empty(x.shape), np.empty((*x.shape, x.shape[1]))
        for rows, stack in self.parts:
            gradients[rows], hessian = stack.derivatives(x[rows])
            hessians[rows] = dense(hessian)
        return gradients, hessians[:, 0] if x.shape[1] == 1 else hessians

"""What a cost is."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import numpy as np

from ..common.json_schema import Schema
from ..common.linalg import Array, dense
from ..common.registry import Registry


class Cost(ABC):
    """A convex, twice differentiable function of a vector of `dimension` numbers.

    The constructor gets the keys of the scenario's `cost` mapping, all but `type`.
    """

    dimension: int
    KEYS: ClassVar[Schema | None] = None  # JSON Schema of those keys; None accepts any

    @abstractmethod
    def value(self, x: Array) -> float: ...

    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    @abstractmethod
    def hessian(self, x: Array) -> Array: ...


class Stack(ABC):
    """Costs of one kind, evaluated together with one row of `x` each."""

    convex = False  # known to be convex, so that it need not be probed

    @abstractmethod
    def value(self, x: Array) -> Array: ...

    @abstractmethod
    def derivatives(self, x: Array) -> tuple[Array, Array]:
        """Gradients and Hessians."""

    def gradient(self, x: Array) -> Array:
        return self.derivatives(x)[0]

    def at(self, time: float) -> Stack:
        """What it is at that time. If none of its costs moves, that is the stack itself."""
        return self


class StackableCost(Cost):
    """A built-in cost. Its mathematics is written once, for a stack."""

    moves = False  # whether it depends on the time

    def at(self, time: float) -> Cost:
        """What a cost that `moves` is at that time."""
        return self

    def kind(self) -> Hashable:
        """Equal for the costs that can share a stack."""
        return type(self)

    @abstractmethod
    def stack(self, costs: Sequence[Any]) -> Stack: ...

    def value(self, x: Array) -> float:
        return float(self.stack([self]).value(np.array([x], float))[0])

    def gradient(self, x: Array) -> Array:
        return self.stack([self]).gradient(np.array([x], float))[0]

    def hessian(self, x: Array) -> Array:
        return dense(self.stack([self]).derivatives(np.array([x], float))[1])[0]


class UserStack(Stack):
    """Users' costs, called one by one."""

    def __init__(self, costs: Sequence[Cost]) -> None:
        self._costs = costs

    def _each(self, method: str, x: Array, *shape: int) -> Array:
        rows = np.empty((len(x), *shape))
        for k, cost in enumerate(self._costs):
            try:
                rows[k] = np.reshape(getattr(cost, method)(x[k].copy()), shape)
            except (ArithmeticError, ValueError):  # outside its domain, as `math.log` says it
                rows[k] = np.nan
        return rows

    def value(self, x: Array) -> Array:
        return self._each("value", x)

    def gradient(self, x: Array) -> Array:
        return self._each("gradient", x, x.shape[1])

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        hessians = self._each("hessian", x, x.shape[1], x.shape[1])
        return self.gradient(x), hessians[:, 0] if x.shape[1] == 1 else hessians


COSTS: Registry[Cost] = Registry("cost")
register_cost = COSTS.register

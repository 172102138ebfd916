"""What a search over exact sums is: a root asks, every agent contributes, and the root decides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..common.linalg import Array

# The first columns of every plan.
TRUSTED = 0  # 1 if its answer is worth acting on
RADIUS = 1  # how far that answer may be from the optimum
UNKNOWN = 1e120  # stands for infinity, which no message may carry


class Group(NamedTuple):
    """Who took part in a wave."""

    members: int
    regulars: int  # the members that are not on standby
    budget: Array | None = None  # what they have of a cap


def first_number(random: np.random.Generator) -> float:
    """For a root that numbers its plans, so that they differ from any other root's."""
    return float(random.integers(2**40, 2**52))


def triangle(size: int) -> tuple[Array, Array]:
    """A symmetric matrix travels as `numbers = matrix[half]`, and is `numbers[whole]` again."""
    half = np.tri(size, dtype=bool)
    places = half.cumsum().reshape(size, size) - 1
    return half, np.where(half, places, places.T)


class Sway:
    """Agents add their terms up to half a wave apart. So motions that cancel in the optimum shift
    its estimate all the same, by up to half of the sum of their sizes from wave to wave."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._before = np.zeros(shape)

    def of(self, rows: Array, change: Array) -> Array:
        """Each one's part, by the `change` of its term. A single change is no motion."""
        before, self._before[rows] = self._before[rows], np.fmin(np.abs(change), 1e100)
        return np.minimum(before, self._before[rows]) / 2


class Search(ABC):
    """A *plan* is a row of numbers that the root sends to all: a question, and its latest answer.

    Arrays have a row for each agent of the block, unless `rows` picks some.
    """

    plan_width: int
    sums_width: int
    peaks = 0  # the last columns of the sums, of which the largest is taken instead

    @abstractmethod
    def first_plan(self, row: int, estimate: Array, last: Array) -> Array:
        """For an agent that becomes a root. `last` is the plan that it had, or zeros."""

    @abstractmethod
    def contribute(self, plans: Array, rows: Array) -> Array:
        """The terms that the agents `rows` add to the sums."""

    @abstractmethod
    def decide(self, row: int, plan: Array, sums: Array, group: Group) -> Array:
        """A root's next plan."""

    @abstractmethod
    def answers(self, plans: Array, rows: Array) -> Array:
        """The estimates of the agents `rows`, which have contributed to the plan before."""

    def restart(self, row: int) -> None:  # noqa: B027
        """Make an agent forget everything."""

    def concludes(self, plans: Array) -> Array:
        """Whether each ends a piece of work that a change of the group would have undone."""
        return np.ones(len(plans), bool)

    def prices(self, plans: Array) -> Array:
        """Of an allocation, with a row for each plan."""
        return plans[:, :0]

    def trouble(self, plan: Array) -> str:
        """Why the group has no optimum, if the plan says so."""
        return ""

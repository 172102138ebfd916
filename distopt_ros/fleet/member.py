"""What only one agent knows: its own part of the problem, and its own events."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..common.linalg import Array
from ..costs.base import Cost, StackableCost
from ..costs.build import Spec, build_cost, uses_pose
from ..costs.expression import Expression, Whereabouts
from ..costs.formula import Formula, parse_constraint
from ..costs.piecewise import Piecewise
from .laws import Amount, Law, amount_at

DEATHS = "kill", "leave", "start"  # the events that end a life


@dataclass(frozen=True)
class Member:
    """One agent's private part of the problem."""

    name: str
    spec: Spec
    rate: float
    start: list[float] | None = None
    integral: list[float] | None = None
    demand: Amount = 0.0  # under a cap: the whole cap, as this agent knows it
    demand_law: Law | None = None  # if the demand moves
    limits: Sequence[Any] = (-math.inf, math.inf)  # or such a pair for each coordinate
    constraints: list[str] = field(default_factory=list)
    time: float = 0.0  # at which its constraints are taken
    pose: list[float] | None = None
    offset: list[float] | None = None
    goto: list[float | str] | None = None  # of an order, which takes the place of its own cost
    stiffness: float = 1.0  # the weight then, unless its own cost is quadratic
    disturbance: list[float | str] | None = None  # for each coordinate, or one for all
    noise: float = 0.0  # the standard deviation with which its x is measured

    @property
    def perturbed(self) -> bool:
        return bool(self.noise or any(self.disturbance or ()))

    @cached_property
    def cost(self) -> Cost:
        spec, point = self.spec, self.pose
        if self.goto:
            plain = {"type": "quadratic", "weight": self.stiffness}
            weighted = spec if spec["type"] == "quadratic" else plain
            spec = {**weighted, "center": self.goto}
        elif point and self.offset and spec.get("center") == "pose - offset":
            point = [point[0] - self.offset[0], point[1] - self.offset[1]]
        pairs = np.reshape(self.limits, (-1, 2))
        return build_cost(spec, point, Whereabouts(self.start, pairs.min(), pairs.max()))

    @cached_property
    def terms(self) -> tuple[Any, Any]:
        """What its cost consists of, and what its limits and constraints do, for comparing."""
        cost = self.cost
        names = "curvature", "origin", "slope", "center"
        numbers: list[Any] = [getattr(cost, name, None) for name in names]
        numbers.append(cost.formula.constants if isinstance(cost, Expression) else None)
        built_in = isinstance(cost, StackableCost)
        moving = [np.ravel(each).tolist() for each in numbers] if built_in else None
        levels = [formula.constants_at(self.time) for formula, _ in self.conditions]
        return (self.spec, moving), (self.box.tolist(), self.constraints, levels)

    @cached_property
    def box(self) -> Array:
        """The lowest and the highest that each coordinate may be."""
        pairs = self.limits if np.ndim(self.limits) == 2 else [self.bounds] * self.cost.dimension
        return np.array(pairs, float).T

    @cached_property
    def conditions(self) -> list[tuple[Formula, bool]]:
        """Its constraints, as `parse_constraint` gives them. A plain x is each coordinate."""
        return [
            (formula.of_coordinate(k) if k else formula, equal)
            for text in self.constraints
            for formula, equal in parse_constraint(text)
            for k in range(self.cost.dimension if formula.is_plain else 1)
        ]

    @property
    def bounds(self) -> tuple[float, float]:
        """Its one pair of limits, and those of a `piecewise` cost."""
        (low, high), cost = self.limits, self.cost
        if isinstance(cost, Piecewise):
            return max(low, float(cost.amounts[0])), min(high, float(cost.amounts[-1]))
        return low, high

    @cached_property
    def moves(self) -> bool:
        if self.demand_law or any(formula.laws for formula, _ in self.conditions):
            return True
        return isinstance(self.cost, StackableCost) and self.cost.moves

    def at(self, time: float) -> Member:
        """As it is at that time, and without its laws."""
        if not self.moves:
            return self
        demand = amount_at(self.demand_law or self.demand, time)
        member, cost = replace(self, demand=demand, demand_law=None, time=time), self.cost
        vars(member).update(moves=False, conditions=self.conditions)
        vars(member)["cost"] = (
            cost.at(time) if isinstance(cost, StackableCost) and cost.moves else cost
        )
        return member

    def ready(self, changes: dict[str, Any]) -> dict[str, Any]:
        """The changes with their cost built, so that a tick need not read or parse anything."""
        if "spec" not in changes or uses_pose(changes["spec"]):
            return changes
        bare = {name: new for name, new in changes.items() if name != "cost"}
        return {**bare, "cost": self.changed({**bare, "goto": None}).cost}

    def changed(self, changes: dict[str, Any]) -> Member:
        """`changes` may have the `cost` of a new `spec` too, if that has been built already."""
        member = replace(self, **{name: new for name, new in changes.items() if name != "cost"})
        if "cost" in changes and not member.goto:
            vars(member)["cost"] = changes["cost"]
        elif changes.keys().isdisjoint(("spec", "pose", "goto")) and "cost" in vars(self):
            vars(member)["cost"] = self.cost
        return member


@dataclass(frozen=True)
class Event:
    """Something that happens to one agent.

    `kind` is kill, leave, start, pause, resume, cut or restore (it stops or starts hearing
    `other`), or change (with `changes` to its Member).
    """

    at: float
    kind: str
    agent: int
    other: int = -1
    changes: dict[str, Any] = field(default_factory=dict)

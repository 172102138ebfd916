"""What only one agent knows: its own part of the problem, and its own events."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ..costs.base import Cost
from ..costs.build import Spec, build_cost


@dataclass(frozen=True)
class Member:
    """One agent's private part of the problem."""

    name: str
    spec: Spec
    rate: float
    start: list[float] | None = None
    integral: list[float] | None = None
    demand: float = 0.0
    limits: tuple[float, float] = (-math.inf, math.inf)
    pose: list[float] | None = None
    offset: list[float] | None = None

    @cached_property
    def cost(self) -> Cost:
        return build_cost(self.spec, self.pose)

    def changed(self, changes: dict[str, Any]) -> Member:
        member = replace(self, **changes)
        if "spec" not in changes and "pose" not in changes and "cost" in vars(self):
            vars(member)["cost"] = self.cost
        return member


@dataclass(frozen=True)
class Event:
    """Something that happens to one agent.

    `kind` is kill, start, pause, resume, cut or restore (it stops or starts hearing `other`),
    or change (with `changes` to its Member).
    """

    at: float
    kind: str
    agent: int
    other: int = -1
    changes: dict[str, Any] = field(default_factory=dict)

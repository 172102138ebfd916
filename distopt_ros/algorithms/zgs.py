"""The sampled form that all zero-gradient-sum flows share.

    ∇²fᵢ(xᵢ) ẋᵢ = Σⱼ aᵢⱼ φ(xⱼ − xᵢ),    xᵢ(0) = argmin fᵢ

The right-hand side is integrated per link, and xᵢ is where ∇fᵢ equals the links' balance.
docs/architecture.md explains the cap and the damping.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from ..common import linalg
from ..common.json_schema import MATRIX, key
from ..common.linalg import Array
from ..costs.quadratic import positive_definite
from ..problems.local import Problem
from .base import Flow, Gains, Neighbours
from .sampling import describe_pace
from .step_cap import StepCap

if TYPE_CHECKING:
    from ..problems.survey import Survey

METRIC = key(MATRIX, "The costs' typical Hessian. It shapes the cap on a step, not the flow.")


class ZgsFlow(Flow):
    """State: x, then the agent's softness and stiffness, two scalars that set its links' caps."""

    strongly_convex = balances_gradient = True
    OPTIONAL = ("metric", "deadline")

    def __init__(self, problem: Problem, gains: Gains) -> None:
        super().__init__(problem, gains)
        metric = gains.get("metric")
        metric = None if metric is None else positive_definite(metric, self.dimension, "metric")
        self._cap = StepCap(problem, metric)

    @abstractmethod
    def coupling(self, gap: Array) -> Array:
        """φ, element by element, for positive gaps. It is continued as an odd function."""

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        metric = survey.metric
        return given if metric is None else {"metric": metric, **given}

    @classmethod
    def pace(cls, gains: Gains, survey: Survey) -> str | None:
        return describe_pace(survey, gains.get("metric"), cls(survey.problem, gains).coupling)

    def keeps_to_box(self, trip: float) -> bool:
        return True

    def is_hurried(self, near: Neighbours) -> Array:
        """A subclass with a step of its own may never ask the cap."""
        return near.sum(np.broadcast_to(self._cap.hurried, near.weight.shape)) > 0

    def start(self) -> Array:
        x = self.problem.start()
        x = self.problem.solve(np.zeros(x.shape), x)
        return np.concatenate([x, self._cap.start(x, self.first_degree)], axis=1)

    def step(self, state: Array, near: Neighbours, time: float, dt: Array) -> Array:
        d = self.dimension
        x, mine, theirs = state[:, :d], state.take(near.owner, 0), near.heard
        gap = theirs[:, :d] - mine[:, :d]
        size = np.maximum(np.abs(gap), linalg.TINY)
        wanted = self.coupling(size) / size * (near.half_weight * dt.take(near.owner, 0))
        most, damping = self._cap.of_links(mine[:, d:], theirs[:, d:], near)
        conductance = self._cap.conductance(wanted, most)
        flow = linalg.apply(conductance, gap)
        balance = near.exchange(flow)
        if damping is None:
            x = self.problem.solve(balance, x)
        else:
            stiffness = near.sum(linalg.scale(conductance, damping.stiffness))
            x = self.problem.solve(balance + near.sum(damping.pull * flow), x, stiffness)
            if damping.implicit is not None:
                excess = linalg.scale(conductance, damping.implicit)
                near.exchange(linalg.apply(excess, mine[:, :d] - x.take(near.owner, 0)))
        moved = state.copy()
        moved[:, :d], moved[:, d:] = x, self._cap.next(x, state[:, d:], near)
        return moved

    def estimate(self, state: Array, balance: Array) -> Array:
        return self.problem.estimate(state[:, : self.dimension], balance)

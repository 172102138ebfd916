"""The sampled form that all zero-gradient-sum flows share.

    ∇²fᵢ(xᵢ) ẋᵢ = Σⱼ aᵢⱼ φ(xⱼ − xᵢ),    xᵢ(0) = argmin fᵢ

The right-hand side is integrated per link, and xᵢ is where ∇fᵢ equals the links' balance.
docs/architecture.md explains the cap and the damping.

The gradients have to sum to zero. What a `start`, a new cost or a lost member adds to that sum is a
debt dᵢ, which each agent repays through φ, as if over one more link:

    ḋᵢ = −2λ₂ φ(dᵢ/κ),    κ the group's typical curvature

For λ₂ it takes the planned graph's spectral gap times its mean degree.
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

# The weight of the link over which a debt is repaid, over λ₂. The flow's slowest disagreement then
# outlasts the debt, and so sets the pace.
_DEBT_WEIGHT = 2.0
_DEBT_CAP = 2.0  # the same at the cap: e-folds in a round trip, over √(spectral gap)
_LAW = 0.9  # of the flow that the law asks for, below which a step counts as limited


def starting_points(problem: Problem) -> Array:
    """Each agent's `start`, or else its own minimiser."""
    x = problem.start()
    return np.where(_has_start(problem), x, problem.solve(np.zeros(x.shape), x))


def gradients_at_starts(problem: Problem, x: Array) -> Array:
    return np.where(_has_start(problem), problem.gradient(x), 0.0)


def _has_start(problem: Problem) -> Array:
    return np.array([[member.start is not None] for member in problem.members])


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

    def start(self) -> Array:
        x = starting_points(self.problem)
        return np.concatenate([x, self._cap.start(x, self.first_degree)], axis=1)

    def first_debt(self, state: Array) -> Array:
        return gradients_at_starts(self.problem, state[:, : self.dimension])

    def repayment(self, debt: Array, curvature: Array, near: Neighbours, dt: Array) -> Array:
        """All coordinates go alike, or a soft direction would be thrown far out."""
        gap = np.maximum(np.abs(debt).max(axis=1, keepdims=True) / curvature, linalg.TINY)
        pull = (self.coupling(gap + 0 * debt) / gap).min(axis=1, keepdims=True)
        wanted = _DEBT_WEIGHT * near.gap * near.mean_degree * pull / curvature
        most = _DEBT_CAP * near.gap**0.5 / near.trip
        self.limited |= ((_LAW * wanted > most) & (gap > self.problem.resolution))[:, 0]
        return -np.expm1(-wanted.clip(0.0, most) * dt)

    def step(self, state: Array, near: Neighbours, time: float, dt: Array) -> Array:
        d = self.dimension
        x, mine, theirs = state[:, :d], state.take(near.owner, 0), near.heard
        gap = theirs[:, :d] - mine[:, :d]
        size = np.maximum(np.abs(gap), linalg.TINY)
        wanted = self.coupling(size) / size * (near.half_weight * dt.take(near.owner, 0))
        most, damping = self._cap.of_links(mine[:, d:], theirs[:, d:], near)
        conductance = self._cap.conductance(wanted, most)
        flow = linalg.apply(conductance, gap)
        self.limited = near.sum(_LAW * wanted * np.abs(gap) - np.abs(flow)).sum(axis=1) > 0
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

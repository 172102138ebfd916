"""The sampled form that all zero-gradient-sum flows share.

    ∇²fᵢ(xᵢ) ẋᵢ = Σⱼ aᵢⱼ φ(xⱼ − xᵢ),    xᵢ(0) = argmin fᵢ

The right-hand side is integrated per link, and xᵢ is where ∇fᵢ equals the links' balance.
docs/architecture.md explains the cap and the damping.
"""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from ..common import linalg
from ..common.json_schema import MATRIX, key
from ..common.linalg import Array
from ..costs.quadratic import positive_definite
from ..problems.local import Problem
from ..problems.survey import Survey
from .base import Flow, Gains, Neighbours

METRIC = key(MATRIX, "The costs' typical Hessian. It shapes the cap on a step, not the flow.")


class ZgsFlow(Flow):
    """State: x, then the agent's softness and stiffness, two scalars that set its links' caps."""

    strongly_convex = True
    OPTIONAL = ("metric", "deadline")

    def __init__(self, problem: Problem, gains: Gains) -> None:
        super().__init__(problem, gains)
        self._metric = self._inverse = self._whiten = None
        if "metric" in gains:
            self._metric = positive_definite(gains["metric"], self.dimension, "metric")
            self._inverse = np.linalg.inv(linalg.dense(self._metric))
            self._whiten = linalg.whitener(self._metric)
        self._known: tuple[object, Array, Array] | None = None

    @abstractmethod
    def coupling(self, gap: Array) -> Array:
        """φ, element by element, for positive gaps. It is continued as an odd function."""

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        metric = survey.metric
        return given if metric is None else {"metric": metric, **given}

    def start(self) -> Array:
        x = self.problem.start()
        x = self.problem.solve(np.zeros(x.shape), x)
        lowest, highest = self._curvatures(x)
        return np.concatenate([x, 1 / lowest, highest], axis=1)

    def step(self, state: Array, near: Neighbours, time: float, dt: Array) -> Array:
        d = self.dimension
        x, mine, theirs = state[:, :d], state.take(near.owner, 0), near.heard
        gap = theirs[:, :d] - mine[:, :d]

        # An explicit step is stable up to the conductance `safe`. Next to much stiffer costs that
        # is slow, so there a link may conduct more and the excess is stepped implicitly.
        # Switching would pump energy into that, and so does without.
        safe = 1 / (mine[:, d : d + 1] + theirs[:, d : d + 1])
        stiffer = np.maximum(mine[:, d + 1 :], theirs[:, d + 1 :])
        most = safe if near.switching else np.maximum(safe, 0.2 * stiffer)

        size = np.maximum(np.abs(gap), linalg.TINY)
        wanted = self.coupling(size) / size * (0.5 * near.weight * dt.take(near.owner, 0))
        conductance = self._capped(wanted, most / near.age)
        flow = linalg.apply(conductance, gap)
        balance = near.exchange(flow)

        if np.count_nonzero(most > safe):
            damping = (1 - safe / most) * near.age
            stiffness = near.sum(linalg.scale(conductance, damping * (1 + near.age / 2)))
            moved = self.problem.solve(balance + near.sum(damping * flow), x, stiffness)
        else:
            moved = self.problem.solve(balance, x)

        lowest, highest = self._curvatures(moved)
        softness = near.degree / lowest
        if not self.problem.quadratic:  # it may return to where its cost is flatter
            softness = np.maximum(softness, 0.9 * state[:, d : d + 1])
        nearby = near.sum(theirs[:, d + 1 :]) * 0.8
        return np.concatenate([moved, softness, np.maximum(highest, nearby) / near.degree], axis=1)

    def estimate(self, state: Array, balance: Array) -> Array:
        return self.problem.estimate(state[:, : self.dimension], balance)

    def _capped(self, wanted: Array, cap: Array) -> Array:
        if self._metric is None or self._inverse is None:
            return np.minimum(wanted, cap)
        if self._metric.ndim == 2:
            return np.minimum(wanted, cap * self._metric)
        # Matrices have no minimum. Two conductances in series stay below both.
        resistance = 1 / np.maximum(wanted, linalg.TINY)
        return np.linalg.inv(linalg.add(resistance, self._inverse / cap[:, :, None]))

    def _curvatures(self, x: Array) -> tuple[Array, Array]:
        """Columns of each cost's lowest and highest curvature, relative to the metric."""
        problem = self.problem
        if not (problem.quadratic and self._known and self._known[0] is problem.costs):
            hessian = problem.curvature(x)
            if self._whiten is not None:
                hessian = self._whiten.T @ linalg.dense(hessian) @ self._whiten
            lowest, highest = linalg.extremes(hessian)
            lowest = np.maximum(lowest, 1e-16 * highest + 1e-100)
            self._known = problem.costs, lowest[:, None], highest[:, None]
        return self._known[1:]

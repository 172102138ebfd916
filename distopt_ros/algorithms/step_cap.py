"""The cap on a ZGS flow's step: the most that a link may conduct in one tick."""

from __future__ import annotations

import numpy as np

from ..common import linalg
from ..common.linalg import Array
from ..problems.local import Problem
from .base import Neighbours

# Next to much stiffer costs an explicit step is slow, so a link may conduct this share of the
# stiffer end's curvature. More would ring; the damping takes up the excess.
_IMPLICIT_SHARE = 0.2
_SOFTNESS_MEMORY = 0.9  # per tick: an agent may return to where its cost is flatter
_STIFFNESS_REACH = 0.8  # per hop; below 1, so that news of a stiff agent that has gone dies away


class StepCap:
    """Each agent publishes its softness (degree over lowest curvature) and its stiffness."""

    def __init__(self, problem: Problem, metric: Array | None) -> None:
        self._problem, self._metric = problem, metric
        self._inverse = None if metric is None else np.linalg.inv(linalg.dense(metric))
        self._whiten = None if metric is None else linalg.whitener(metric)
        self._known: tuple[object, Array, Array] | None = None

    def start(self, x: Array) -> Array:
        lowest, highest = self._curvatures(x)
        return np.concatenate([1 / lowest, highest], axis=1)

    def limits(self, mine: Array, theirs: Array, near: Neighbours) -> tuple[Array, Array]:
        """Per link: up to where an explicit step is stable, and the most that it may conduct.
        Switching would pump energy into an implicit step, and so does without."""
        safe = 1 / (mine[:, :1] + theirs[:, :1])
        stiffer = np.maximum(mine[:, 1:], theirs[:, 1:])
        return safe, safe if near.switching else np.maximum(safe, _IMPLICIT_SHARE * stiffer)

    def conductance(self, wanted: Array, cap: Array) -> Array:
        if self._metric is None or self._inverse is None:
            return np.minimum(wanted, cap)
        if self._metric.ndim == 2:
            return np.minimum(wanted, cap * self._metric)
        # Matrices have no minimum. Two conductances in series stay below both.
        resistance = 1 / np.maximum(wanted, linalg.TINY)
        return np.linalg.inv(linalg.add(resistance, self._inverse / cap[:, :, None]))

    def next(self, x: Array, before: Array, theirs: Array, near: Neighbours) -> Array:
        lowest, highest = self._curvatures(x)
        softness = near.degree / lowest
        if not self._problem.quadratic:
            softness = np.maximum(softness, _SOFTNESS_MEMORY * before[:, :1])
        nearby = near.sum(theirs[:, 1:]) * _STIFFNESS_REACH
        return np.concatenate([softness, np.maximum(highest, nearby) / near.degree], axis=1)

    def _curvatures(self, x: Array) -> tuple[Array, Array]:
        """Columns of each cost's lowest and highest curvature, relative to the metric."""
        problem = self._problem
        if not (problem.quadratic and self._known and self._known[0] is problem.costs):
            hessian = problem.curvature(x)
            if self._whiten is not None:
                hessian = self._whiten.T @ linalg.dense(hessian) @ self._whiten
            lowest, highest = linalg.extremes(hessian)
            lowest = np.maximum(lowest, 1e-16 * highest + 1e-100)
            self._known = problem.costs, lowest[:, None], highest[:, None]
        return self._known[1:]

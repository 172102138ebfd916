"""The cap on a ZGS flow's step: the most that a link may conduct in one round trip."""

from __future__ import annotations

import numpy as np

from ..common import linalg
from ..common.linalg import Array
from ..problems.local import Problem
from .base import Neighbours
from .damping import Damping, damping, is_hurried

# An explicit step spreads a disagreement by diffusion, in D² ticks. A link that conducts more, with
# the excess damped, carries it as a wave, in D ticks. The slowest wave is critically damped at a
# conductance proportional to 1/√(spectral gap); this factor was the quickest on rings and paths.
_WAVE = 0.4
_NONE = np.array(False)
_SOFTNESS_MEMORY = 0.9  # per tick: an agent may return to where its cost is flatter
_STIFFNESS_REACH = 0.8  # per hop; below 1, so that a stiff agent that has gone is forgotten


def link_limits(mine: Array, theirs: Array, gap: Array | float | None) -> tuple[Array, Array]:
    """Per link: up to where an explicit step is stable, and the most that it may conduct.

    Switching would pump energy into waves, so a `gap` of None allows none. Then the softer end
    conducts the excess alone, up to what its neighbour can bear."""
    safe = 1 / (mine[:, :1] + theirs[:, :1])
    if gap is None:
        return safe, np.maximum(safe, 0.5 / theirs[:, :1])
    stiffer = np.maximum(mine[:, 1:], theirs[:, 1:])
    return safe, np.maximum(safe, _WAVE / np.sqrt(gap) * stiffer)


def stiffness(highest: Array, neighbours_sum: Array, degree: Array) -> Array:
    """Per link of an agent. A soft agent between stiff ones has to pass on their flows."""
    return np.maximum(highest, _STIFFNESS_REACH * neighbours_sum) / degree


class StepCap:
    """Each agent publishes its softness (degree over lowest curvature) and its stiffness."""

    def __init__(self, problem: Problem, metric: Array | None) -> None:
        self._problem, self._metric = problem, metric
        self._inverse = None if metric is None else np.linalg.inv(linalg.dense(metric))
        self._whiten = None if metric is None else linalg.whitener(metric)
        self._known: tuple[object, Array, Array] | None = None
        # With quadratic costs all of this stays the same from tick to tick.
        self._heard_in: tuple[object, ...] = ()
        self._age: Array | None = None
        self._hurried = b""
        self._limits: tuple[Array, Damping | None]
        self._next: tuple[Array, Array] | None = None  # with the curvature that it rests on

    def start(self, x: Array, degree: Array) -> Array:
        lowest, highest = self.curvatures(x)
        return np.concatenate([degree / lowest, highest / degree], axis=1)

    def of_links(
        self, mine: Array, theirs: Array, near: Neighbours
    ) -> tuple[Array, Damping | None]:
        """The most that each link may conduct in a tick, and the damping that this needs."""
        heard = mine.tobytes(), theirs.tobytes(), near.link_gap.tobytes(), near.sum
        if heard != self._heard_in:
            self._safe, self._most = link_limits(mine, theirs, near.link_gap)
            self._heard_in, self._theirs = heard, near.sum(theirs[:, 1:])
            self._next = self._age = None
        safe, most = self._safe, self._most
        hurried = is_hurried(near.switching.outages, most / safe) if near.switching else _NONE
        if near.age is self._age and hurried.tobytes() == self._hurried:
            return self._limits
        self._hurried = hurried.tobytes()
        if np.count_nonzero(hurried):
            most = np.where(hurried, link_limits(mine, theirs, None)[1], most)
        is_damped = np.count_nonzero(most > safe)
        damped = damping(1 - safe / most, near.age, hurried) if is_damped else None
        self._age, self._limits = near.age, (most / near.age, damped)
        return self._limits

    def conductance(self, wanted: Array, cap: Array) -> Array:
        if self._metric is None or self._inverse is None:
            return np.minimum(wanted, cap)
        if self._metric.ndim == 2:
            return np.minimum(wanted, cap * self._metric)
        # Matrices have no minimum. Two conductances in series stay below both.
        resistance = 1 / np.maximum(wanted, linalg.TINY)
        return np.linalg.inv(linalg.add(resistance, self._inverse / cap[:, :, None]))

    def next(self, x: Array, before: Array, near: Neighbours) -> Array:
        """What each agent publishes after the step for which `of_links` was last asked."""
        lowest, highest = self.curvatures(x)
        if self._next and self._next[1] is lowest:
            return self._next[0]
        softness = near.degree / lowest
        if not self._problem.quadratic:
            softness = np.maximum(softness, _SOFTNESS_MEMORY * before[:, :1])
        both = np.concatenate([softness, stiffness(highest, self._theirs, near.degree)], axis=1)
        self._next = both, lowest
        return both

    def curvatures(self, x: Array) -> tuple[Array, Array]:
        """Columns of each cost's lowest and highest curvature, relative to the metric."""
        problem = self._problem
        if not (problem.quadratic and self._known and self._known[0] is problem.curvature_key):
            hessian = problem.curvature(x)
            if self._whiten is not None:
                hessian = self._whiten.T @ linalg.dense(hessian) @ self._whiten
            lowest, highest = linalg.extremes(hessian)
            lowest = np.maximum(lowest, 1e-16 * highest + 1e-100)
            self._known = problem.curvature_key, lowest[:, None], highest[:, None]
        return self._known[1:]

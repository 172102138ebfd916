"""Newton's method on the sum of the costs, with a line search that rides on the same wave.

A plan names a probe, at which the agents sum their gradients and Hessians, and a line, along which
they sum their slopes at several step lengths. If the slopes show that the probe was a good step,
the next one is a Newton step from there. Otherwise the next wave looks closer at the line.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common import linalg
from ..common.linalg import Array
from ..costs.newton import scaled_step
from ..problems.local import Problem
from .search import RADIUS, TRUSTED, UNKNOWN, Group, Search

_LINE, _VECTORS = 2, 3  # columns of a plan: the kind of line; then its start, direction and probe
_NO_LINE, _WIDE, _CLOSE = range(3)
_STEPS = np.array(
    [
        np.zeros(16),
        [0, 1e-9, 1e-6, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 0.6, 1, 2.5, 5, 16, 256, 65536],
        np.linspace(0, 1, 16),
    ]
)
_CURVED, _OUTSIDE, _SLOPES = range(3)  # columns of the sums; the first two count agents
_FLATTENED = 0.2  # of the slope at the start of a step may be left at its end
_CHASE = 2.5  # a step that falls short by less than this factor is good: the optimum may be moving
_CLOSER_LOOKS = 3  # at one line, after which the best point found is taken
_CONTRACTION = 0.75  # steps that shrink by this leave at most three times their length to go
_SAFETY = 4.0  # the radius, in lengths of the last step


@dataclass
class _Memory:
    """What a root knows beyond its plan."""

    last_step: float = 0.0  # the length of the Newton step that led to the probe
    first_slope: float = 0.0  # per unit of length, where the line search began
    looks: int = 0


class NewtonSearch(Search):
    def __init__(self, problem: Problem) -> None:
        self._problem, self._dimension = problem, problem.shape[1]
        d, self._upper = self._dimension, np.triu_indices(self._dimension)
        self.plan_width = _VECTORS + 3 * d
        self._vectors = _SLOPES + _STEPS.shape[1]  # gradient, its terms' sizes, points inside
        self.sums_width = self._vectors + 3 * d + len(self._upper[0])
        self._memories: dict[int, _Memory] = {}

    def first_plan(self, row: int, estimate: Array) -> Array:
        self._memories[row] = _Memory()
        return _plan(_NO_LINE, estimate, 0 * estimate, estimate)

    def _split(self, plans: Array) -> tuple[Array, Array, Array]:
        d, vectors = self._dimension, plans[..., _VECTORS:]
        return vectors[..., :d], vectors[..., d : 2 * d], vectors[..., 2 * d :]

    def contribute(self, plans: Array, rows: Array) -> Array:
        problem, d = self._problem, self._dimension
        start, direction, probe = self._split(plans)
        gradient, hessian = problem.costs.derivatives(probe)
        gradient, hessian = gradient[rows], linalg.dense(hessian[rows])
        sums = np.zeros((len(rows), self.sums_width))
        vectors = sums[:, self._vectors :]
        vectors[:, :d], vectors[:, d : 2 * d] = gradient, np.abs(gradient)
        vectors[:, 3 * d :] = hessian[:, self._upper[0], self._upper[1]]
        if (outside := ~(np.abs(vectors).max(axis=1) < UNKNOWN)).any():
            vectors[outside], sums[:, _OUTSIDE] = 0.0, outside
            vectors[outside, 2 * d : 3 * d] = problem.inside[rows[outside]]
        sums[:, _CURVED] = problem.curved[rows]
        kinds = plans[:, _LINE].astype(int).clip(0, _CLOSE)
        if kinds[rows].any():
            slopes = np.empty((len(plans), _STEPS.shape[1]))
            for k, step in enumerate(_STEPS[kinds].T):
                there = problem.costs.gradient(start + step[:, None] * direction)
                slopes[:, k] = (there * direction).sum(axis=1)
            slopes = np.where(np.abs(slopes) < 1e-10 * UNKNOWN, slopes, UNKNOWN)
            sums[:, _SLOPES : self._vectors] = slopes[rows]
        return sums

    def decide(self, row: int, plan: Array, sums: Array, group: Group) -> Array:
        d, memory = self._dimension, self._memories[row]
        start, direction, probe = self._split(plan)
        vectors, slopes = sums[self._vectors :], sums[_SLOPES : self._vectors]
        kind, inside = int(plan[_LINE]), not sums[_OUTSIDE]
        defined = slopes < UNKNOWN / 2
        if kind and defined.any():
            length = float(np.linalg.norm(direction))
            if kind == _WIDE or not memory.looks:
                memory.first_slope, memory.looks = slopes[defined.argmax()] / length, 0
            left = abs(float(vectors[:d] @ direction)) / length
            stale = memory.first_slope >= 0  # the costs have moved since the line was chosen
            enough = stale or left <= -_FLATTENED * memory.first_slope
            if kind == _WIDE and not stale:  # each slope bounds the rise on the way to it
                steps = _STEPS[kind]
                enough &= bool((slopes[1:] * np.diff(steps))[steps[1:] <= 1].sum() < 0)
                enough |= bool(slopes[steps == 1] <= 0 <= slopes[steps == _CHASE])
            if not (inside and (enough or memory.looks >= _CLOSER_LOOKS)):
                memory.looks, memory.last_step = memory.looks + 1, 0.0
                return _closer(start, direction, _STEPS[kind], slopes)
        if not inside:  # head for where those agents' costs are defined
            way = vectors[2 * d : 3 * d] / sums[_OUTSIDE] - probe
            memory.looks = 0
            return _plan(_CLOSE if way.any() else _NO_LINE, probe, way, probe + way / 2)
        return self._newton_plan(memory, probe, vectors, quadratic=not sums[_CURVED])

    def _newton_plan(self, memory: _Memory, x: Array, vectors: Array, quadratic: bool) -> Array:
        d, hessian = self._dimension, np.empty((self._dimension, self._dimension))
        hessian[self._upper] = hessian.T[self._upper] = vectors[3 * d :]
        (step,), (blur,) = scaled_step(
            hessian[None], vectors[None, :d], vectors[None, d : 2 * d], x[None]
        )
        length, sharp = float(np.abs(step).max()), np.isfinite(blur).all()
        if not (quadratic and sharp):  # a flat cost would send the step to infinity
            step *= min(1.0, 1e3 * (1 + np.abs(x).max()) / (length + linalg.TINY))
        done = bool((np.abs(step) <= blur).all())
        converging = done or quadratic or length <= _CONTRACTION * memory.last_step
        steady = length <= _CHASE * memory.last_step
        memory.last_step, memory.looks = length, 0
        if not np.abs(x + step).max() < 1e100:
            return _plan(_NO_LINE, x, 0 * x, x)
        plan = _plan(_NO_LINE if done or (quadratic and sharp) else _WIDE, x, step, x + step)
        plan[TRUSTED] = (converging or steady) and sharp
        if converging and sharp:
            plan[RADIUS] = min(_SAFETY * length, UNKNOWN)
        return plan

    def answers(self, plans: Array, rows: Array) -> Array:
        """A probe that is not trusted may be far out; the start of its line is not."""
        start, _, probe = self._split(plans[rows])
        return np.where(plans[rows, TRUSTED, None] > 0, probe, start)


def _plan(line: int, start: Array, direction: Array, probe: Array) -> Array:
    return np.concatenate([[0.0, UNKNOWN, line], start, direction, probe])


def _closer(start: Array, direction: Array, steps: Array, slopes: Array) -> Array:
    """The plan for the part of a line on which the slope changes its sign."""
    defined = slopes < UNKNOWN / 2
    falling = np.flatnonzero(slopes < 0)
    low = falling[-1] if len(falling) else defined.argmax()
    if not len(falling) or low == len(steps) - 1:
        point = start + steps[low] * direction
        return _plan(_NO_LINE, point, 0 * point, point)
    share = slopes[low] / (slopes[low] - slopes[low + 1]) if defined[low + 1] else 0.0
    point, way = start + steps[low] * direction, (steps[low + 1] - steps[low]) * direction
    return _plan(_CLOSE, point, way, point + share * way)

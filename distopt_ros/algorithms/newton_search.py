"""Newton's method on the sum of the costs, with a line search that rides on the same wave.

A plan names a probe, at which the agents sum their gradients and Hessians, and a line, along which
they sum their slopes at several step lengths. If the slopes show that the probe was a good step,
the next one is a Newton step from there. Otherwise the next wave looks closer at the line.

Agents publish the start of the line, which no step has left uphill. They publish the probe itself
only if it is *trusted*: the costs are quadratic, or the steps shrink, or they follow a motion.
So is a short step that may be mere rounding.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common import linalg
from ..common.linalg import Array
from ..costs.base import Stack
from ..costs.newton import ROUNDING, scaled_step
from ..problems.local import Problem
from .search import RADIUS, TRUSTED, UNKNOWN, Group, Search, Sway, triangle

_LINE, _VECTORS = 2, 3  # columns of a plan: the kind of line; then its start, direction and probe
_NO_LINE, _WIDE, _CLOSE = range(3)
# No gap in a wide line is so large that the closer looks could end further off than they began.
_STEPS = np.array(
    [
        np.zeros(16),
        [0, 1e-9, 1e-7, 1e-5, 1e-3, 0.01, 0.03, 0.1, 0.3, 0.6, 1, 2.5, 5, 16, 256, 32768],
        np.linspace(0, 1, 16),
    ]
)
_CURVED, _OUTSIDE, _SLOPES = range(3)  # columns of the sums; the first two count agents
_DROWNS = 2.0**200  # an agent outside its domain sends a point inside, which drowns out any sway
_FLATTENED = 0.2  # of the slope at the start of a step may be left at its end
_CHASE = 2.5  # a step that falls short by less than this factor is good: the optimum may be moving
_CLOSER_LOOKS = 3  # at one line, after which a probe is taken unless it may be uphill
_MOST_LOOKS = 5  # after which any is, since from a non-smooth point all may be
_CONTRACTION = 0.75  # steps that shrink by this leave at most three times their length to go
_SAFETY = 4.0  # the radius, in lengths of the last step
_FINE = 25.0  # times the problem's resolution: a step so short leaves the claims room
_DOUBTFUL_STEPS = 6  # Newton steps that are still not that short are rounding indeed
_REACH = 30.0  # times the last move, beyond which no step goes: a flat cost would send it anywhere
_ASTRAY = 1e6  # times the size of x; a curvature that lets rounding step further is none


class _Line(NamedTuple):
    kind: int
    start: Array
    direction: Array
    slopes: Array  # of the sum along `direction`, at each of `steps`; huge outside the domain

    @property
    def steps(self) -> Array:
        return _STEPS[self.kind]

    @property
    def defined(self) -> Array:
        return self.slopes < UNKNOWN / 2


class _Probe(NamedTuple):
    x: Array
    gradient: Array
    sizes: Array  # the sum of the sizes of the gradient's terms
    hessian: Array
    quadratic: bool


@dataclass
class _Memory:
    """What a root knows beyond its plan."""

    last_step: float = 0.0  # the length of the Newton step that led to the probe, if one did
    origin: Array | None = None  # where the last Newton step began
    slope: float = 0.0  # per unit of length, there
    looks: int = 0  # closer ones, since then
    moving: bool = False  # whether the costs changed between two waves, when it last could tell
    doubtful: int = 0  # steps in a row that were taken although they might have been rounding


class NewtonSearch(Search):
    def __init__(self, problem: Problem) -> None:
        self._problem, d = problem, problem.shape[1]
        self._dimension, (self._half, self._whole) = d, triangle(d)
        self.plan_width = _VECTORS + 3 * d
        # From there on: the gradient, its terms' sizes, and the sway or else points inside.
        self._vectors = _SLOPES + _STEPS.shape[1]
        self.sums_width = self._vectors + 3 * d + int(self._half.sum())
        self._sway, self._costs = Sway(problem.shape), [problem.costs] * problem.shape[0]
        self._memories: dict[int, _Memory] = {}

    def first_plan(self, row: int, estimate: Array, last: Array) -> Array:
        self._memories[row] = _Memory()
        return _plan_at(estimate)

    def _split(self, vectors: Array) -> tuple[Array, Array, Array]:
        d = self._dimension
        return vectors[..., :d], vectors[..., d : 2 * d], vectors[..., 2 * d : 3 * d]

    def contribute(self, plans: Array, rows: Array) -> Array:
        problem, d = self._problem, self._dimension
        start, direction, probe = map(np.ascontiguousarray, self._split(plans[:, _VECTORS:]))
        gradient, hessian = problem.costs.derivatives(probe)
        gradient, hessian = gradient[rows], linalg.dense(hessian[rows])
        sums = np.zeros((len(rows), self.sums_width))
        vectors = sums[:, self._vectors :]
        vectors[:, :d], vectors[:, d : 2 * d] = gradient, np.abs(gradient)
        vectors[:, 2 * d : 3 * d] = self._sway.of(rows, self._changes(rows, probe, gradient))
        vectors[:, 3 * d :] = hessian[:, self._half]
        if (outside := ~(np.abs(vectors).max(axis=1) < UNKNOWN)).any():
            vectors[outside], sums[:, _OUTSIDE] = 0.0, outside
            vectors[outside, 2 * d : 3 * d] = _DROWNS * problem.inside[rows[outside]]
        sums[:, _CURVED] = problem.curved[rows]
        if plans[rows, _LINE].any():
            kinds = plans[:, _LINE].astype(int).clip(0, _CLOSE)
            points = start + _STEPS[kinds].T[:, :, None] * direction
            slopes = (np.array(list(map(problem.costs.gradient, points))) * direction).sum(axis=2).T
            slopes = np.where(np.abs(slopes) < 1e-10 * UNKNOWN, slopes, UNKNOWN)
            sums[:, _SLOPES : self._vectors] = slopes[rows]
        return sums

    def _changes(self, rows: Array, probe: Array, gradient: Array) -> Array:
        """Of the gradients at the probe, from the costs that these agents last contributed."""
        costs, changes = self._problem.costs, np.zeros(gradient.shape)
        earlier: dict[Stack, list[int]] = {}
        for k, row in enumerate(rows.tolist()):
            if (last := self._costs[row]) is not costs:
                earlier.setdefault(last, []).append(k)
                self._costs[row] = costs
        for last, places in earlier.items():
            changes[places] = gradient[places] - last.gradient(probe)[rows[places]]
        return np.nan_to_num(changes) if earlier else changes

    def decide(self, row: int, plan: Array, sums: Array, group: Group) -> Array:
        memory, vectors, outside = self._memories[row], sums[self._vectors :], sums[_OUTSIDE]
        start, direction, x = self._split(plan[_VECTORS:])
        gradient, sizes, sway = self._split(vectors)
        line = _Line(int(plan[_LINE]), start, direction, sums[_SLOPES : self._vectors])

        if line.kind and line.defined.any():
            _note_slope(memory, line)
            if outside or not _is_good_step(memory, line, x, gradient):
                memory.looks, memory.last_step = memory.looks + 1, 0.0
                return _closer_look(line)
        if outside:  # head for where those agents' costs are defined
            memory.looks, way = 0, sway / _DROWNS / outside - x
            return _plan(_CLOSE, x, way, x + way / 2) if way.any() else _plan_at(x)
        hessian = vectors[3 * self._dimension :][self._whole]
        probe = _Probe(x, gradient, sizes, hessian, not sums[_CURVED])
        plan = _newton_step(memory, probe, _FINE * self._problem.resolution)
        if sway.any():  # it makes the answer as uncertain as so much rounding would
            zero = 0 * x[None]
            _, uncertainty = scaled_step(hessian[None], zero, sway[None] / ROUNDING, zero)
            plan[RADIUS] = min(plan[RADIUS] + np.nan_to_num(uncertainty, posinf=0.0).max(), UNKNOWN)
        return plan

    def answers(self, plans: Array, rows: Array) -> Array:
        start, _, probe = self._split(plans[rows, _VECTORS:])
        return np.where(plans[rows, TRUSTED, None] > 0, probe, start)


def _plan(line: int, start: Array, direction: Array, probe: Array) -> Array:
    return np.concatenate([[0.0, UNKNOWN, line], start, direction, probe])


def _plan_at(x: Array) -> Array:
    return _plan(_NO_LINE, x, 0 * x, x)


def _note_slope(memory: _Memory, line: _Line) -> None:
    """At the start of a new line. If it is not what the last wave found, the costs have moved.
    So they have if a closer look finds no turn: a non-smooth point that moves away keeps its
    slope."""
    if line.kind == _WIDE or not memory.looks:
        slope = line.slopes[line.defined.argmax()] / np.linalg.norm(line.direction)
        memory.moving = bool(abs(slope - memory.slope) > 1e-3 * abs(slope))
        memory.slope, memory.looks = slope, 0
    elif line.slopes[-1] < 0 or line.slopes[0] > 0:
        memory.moving = True


def _is_good_step(memory: _Memory, line: _Line, probe: Array, gradient: Array) -> bool:
    """`gradient` is the one at the probe."""
    steps, slopes, length = line.steps, line.slopes, np.linalg.norm(line.direction)
    if line.kind == _WIDE and slopes[steps == 1] <= 0 <= slopes[steps == _CHASE]:
        return True
    left, taken = gradient @ line.direction, np.linalg.norm(probe - line.start) / length
    on_the_way = np.where(steps < taken, np.where(line.defined, slopes, 0.0), left)
    rise = on_the_way[1:] @ np.diff(np.minimum(steps, taken))  # each slope bounds that before it
    if memory.looks >= _CLOSER_LOOKS:
        return bool(rise <= 0 or memory.moving or memory.looks >= _MOST_LOOKS)
    return bool(abs(left) / length <= _FLATTENED * abs(memory.slope) and rise <= 0)


def _closer_look(line: _Line) -> Array:
    """The plan for the part of a line on which the slope changes its sign."""
    steps, slopes, falling = line.steps, line.slopes, np.flatnonzero(line.slopes < 0)
    low = falling[-1] if len(falling) else line.defined.argmax()
    point = line.start + steps[low] * line.direction
    if not len(falling) or low == len(steps) - 1:
        return _plan_at(point)
    fraction = slopes[low] / (slopes[low] - slopes[low + 1]) if line.defined[low + 1] else 0.0
    way = (steps[low + 1] - steps[low]) * line.direction
    return _plan(_CLOSE, point, way, point + fraction * way)


def _newton_step(memory: _Memory, probe: _Probe, fine: float) -> Array:
    """The bound on rounding is generous. So a few steps within it are taken, down to `fine`."""
    x, before = probe.x, memory.last_step
    curved = probe.hessian.diagonal() * _ASTRAY * (1 + np.abs(x).max()) >= ROUNDING * probe.sizes
    hessian = probe.hessian * np.outer(curved, curved)
    moved = 0.0 if memory.origin is None else float(np.abs(x - memory.origin).max())
    if memory.looks and memory.moving and moved:
        # Every step would head into a non-smooth point that moves.
        hessian = hessian + np.abs(probe.gradient).max() / moved * np.eye(len(x))
    (step,), (uncertainty,) = scaled_step(
        hessian[None], probe.gradient[None], probe.sizes[None], x[None]
    )
    length, sharp = float(np.abs(step).max()), bool(np.isfinite(uncertainty).all())
    memory.last_step, memory.origin, memory.looks = 0.0, x.copy(), 0
    if probe.quadratic and sharp:
        rounding = min(_SAFETY * length, float(uncertainty.max()))
        return _trusted(_plan(_NO_LINE, x, step, x + step), rounding)
    may_be_rounding = bool((np.abs(step) <= uncertainty).all())
    is_worth_a_try = sharp and length > fine and memory.doubtful < _DOUBTFUL_STEPS
    if may_be_rounding and not is_worth_a_try:
        return _trusted(_plan_at(x), _SAFETY * length)  # a minimum, perhaps one of many
    memory.doubtful = memory.doubtful + 1 if may_be_rounding else 0

    reach = _REACH * (moved or 1 + float(np.abs(x).max()))
    step *= min(1.0, reach / (length + linalg.TINY))
    if not (step.any() and np.abs(x + step).max() < 1e100):
        return _plan_at(x)
    memory.last_step = min(length, reach)
    memory.slope = float(probe.gradient @ step / np.linalg.norm(step))
    plan = _plan(_WIDE, x, step, x + step)
    shrinks = sharp and length <= (_CHASE if memory.moving else _CONTRACTION) * before
    if shrinks or (may_be_rounding and length <= _REACH * fine):
        return _trusted(plan, _SAFETY * length)
    return plan


def _trusted(plan: Array, radius: float) -> Array:
    plan[TRUSTED], plan[RADIUS] = 1.0, min(radius, UNKNOWN)
    return plan

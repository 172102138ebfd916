"""One agent's cost, limits and constraints, as smooth functions of a point.

The point is x, then a variable for each non-smooth term, and under a cap the part of it that this
agent leaves unused. Each constraint, limits included, is a function that must be at most 0. The
straight ones come first, and the very first are the equalities.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.errors import ScenarioError
from ..common.linalg import Array
from ..costs.base import Cost
from ..costs.formula import Template
from ..costs.lifting import Lifting, Piece, affine, nonsmooth_template, value_of, with_numbers
from ..fleet.member import Member

GUESSES = 1.0, -1.0, 0.5, 1e1, -1e1, 1e2, -1e2, 1e3, -1e3, 1e6, 1e-2  # of a point in a domain


class Values(NamedTuple):
    gradient: Array  # of the cost
    hessian: Array  # of the cost, plus the constraints' times their multipliers
    constraints: Array
    jacobian: Array
    curvature: float  # the cost's typical one

    @property
    def defined(self) -> bool:
        return all(np.abs(part).max(initial=0.0) < 1e90 for part in self)


class Program:
    def __init__(self, member: Member, cost: Cost | None, capped: bool = False) -> None:
        """`member` is without laws. Without a `cost` it is a matter of meeting the constraints."""
        self.box = member.box
        self.dimension = d = member.cost.dimension
        self.conditions = [(with_numbers(f, member.time), equal) for f, equal in member.conditions]
        self.lifting = lifting = Lifting(d)
        nonsmooth = nonsmooth_template(cost) if cost else None
        objective = nonsmooth and lifting.smooth(nonsmooth)
        constraints = [(lifting.smooth(template), equal) for template, equal in self.conditions]
        # Each smooth template, with the variable of a non-smooth term that it binds, if any.
        self.lifted = [(each, -1) for each in (objective, *(g for g, _ in constraints)) if each]
        self.lifted += lifting.constraints
        constraints += [(template, False) for template, _ in lifting.constraints]
        self.width = lifting.width + (d if capped else 0)
        self.coupling = np.eye(d, self.width) + np.eye(d, self.width, lifting.width)
        self._smooth_cost = Piece(cost, range(d)) if cost and not nonsmooth else None
        self.start = self._start(member, [nonsmooth] if nonsmooth else [])
        point = self.complete(self.start, 1.0)
        self.cost = Piece.of(objective, point) if objective else self._smooth_cost
        lines = [(affine(template, self.width), template, equal) for template, equal in constraints]
        if any(equal and line is None for line, _, equal in lines):
            raise ScenarioError("an equality has to be straight, as x1 + 2*x2 == 3 is")
        self.curved = [Piece.of(template, point) for line, template, _ in lines if line is None]
        bound = [-1] * len(self.conditions) + [own for _, own in lifting.constraints]
        self._binds = [own for own, (line, _, _) in zip(bound, lines, strict=True) if line is None]
        self._lay_out([(line, equal) for line, _, equal in lines if line is not None])
        self.is_quadratic = not self.curved and (not self.cost or self.cost.quadratic)

    def _lay_out(self, lines: list[tuple[Array, bool]]) -> None:
        eye = np.eye(self.width + 1)
        for k, (low, high) in enumerate(self.box.T.tolist()):
            if high < np.inf:
                lines.append((eye[k] - high * eye[-1], low == high))
            if -np.inf < low != high:
                lines.append((low * eye[-1] - eye[k], False))
        lines += [(-eye[k], False) for k in range(self.lifting.width, self.width)]
        lines.sort(key=lambda each: not each[1])
        table = np.reshape([line for line, _ in lines], (len(lines), self.width + 1))
        lengths = np.linalg.norm(table[:, :-1], axis=1, keepdims=True)
        table /= np.where(lengths > 0, lengths, 1.0)
        self.normals, self.levels = table[:, :-1], table[:, -1]
        self.equalities = sum(equal for _, equal in lines)
        self.count = len(lines) + len(self.curved)
        self.is_inequality = np.arange(self.count) >= self.equalities

    def _start(self, member: Member, costs: list[Template]) -> Array:
        """A point within the limits at which everything is defined, if one is found."""
        templates, smooth = [*costs, *(each for each, _ in self.conditions)], self._smooth_cost
        known = [getattr(member.cost, name, None) for name in ("inside", "origin", "center")]
        known.insert(0, member.start)
        guesses = [np.zeros(self.dimension) + x for x in (*known, 0.0, *GUESSES) if x is not None]
        for margin in (0.0, 1e-2):
            for guess in guesses:
                x = well_within(guess, self.box, margin * (1 + np.abs(guess).max()))
                parts = [value_of(each, x) for each in templates]
                parts += smooth.derivatives(x) if smooth else ()
                if all(np.isfinite(part).all() for part in parts):
                    return x
        return np.clip(guesses[0], *self.box)

    def complete(self, x: Array, margin: float) -> Array:
        unused = np.full(self.width - self.lifting.width, margin)
        return np.concatenate([self.lifting.complete(x, margin), unused])

    def at(self, point: Array, multipliers: Array) -> Values:
        gradient, hessian = np.zeros(self.width), np.zeros((self.width, self.width))
        if cost := self.cost:
            gradient[cost.columns], hessian[cost.square] = cost.derivatives(point)
        typical = float(np.sort(hessian.diagonal()[: self.dimension])[self.dimension // 2])
        constraints, jacobian = self.normals @ point + self.levels, self.normals
        if self.curved:
            constraints = np.append(constraints, [piece.value(point) for piece in self.curved])
            jacobian = np.vstack([jacobian, np.zeros((len(self.curved), self.width))])
            for k, piece in enumerate(self.curved, len(self.normals)):
                jacobian[k, piece.columns], curvature = piece.derivatives(point)
                hessian[piece.square] += multipliers[k] * curvature
        return Values(gradient, hessian, constraints, jacobian, typical)

    def slopes(self, point: Array, values: Values) -> Array:
        """By how much each constraint typically changes per unit of length, also at its minimum."""
        slopes = np.linalg.norm(values.jacobian, axis=1)
        for k, piece in enumerate(self.curved, len(self.normals)):
            curvature = np.abs(piece.derivatives(point)[1]).max()
            slopes[k] = max(slopes[k], np.sqrt(curvature * abs(values.constraints[k])))
        return np.where(slopes > 0, slopes, 1.0)

    @cached_property
    def of_norms(self) -> Array:
        """Per constraint: whether it is one of the two that bind the variable of a norm."""
        norms = self.lifting.norms
        single = np.count_nonzero(self.normals, axis=1) == 1
        positive = single & (self.normals[:, norms] < 0).any(axis=1)
        curved = np.isin(self._binds, norms)
        return np.append(positive, curved) > 0

    @cached_property
    def bounds_only(self) -> Array:
        """Per constraint: whether it limits one variable, or binds that of a non-smooth term."""
        single = np.count_nonzero(self.normals, axis=1) == 1
        straight = single | self.normals[:, self.dimension :].any(axis=1)
        curved = [piece.columns.max() >= self.dimension for piece in self.curved]
        return np.append(straight, curved) > 0


def well_within(x: Array, box: Array, margin: float) -> Array:
    """The nearest point that is `margin` inside a box, or a quarter of its width."""
    low, high = box
    inset = np.clip((high - low) / 4, 0.0, margin)
    return np.clip(x, low + inset, high - inset)

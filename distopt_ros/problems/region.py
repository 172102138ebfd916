"""The points that one agent's limits and constraints allow."""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from ..costs.lifting import affine, value_of
from ..costs.newton import ROUNDING
from ..fleet.member import Member
from .interior_central import Solve
from .interior_records import Verdict
from .program import Program

_THIN = 1e-10  # by which a point may miss a constraint, so that a region needs no width
_FRACTIONS = np.linspace(0, 1, 65)


class Region:
    _anchor: Array

    def __init__(self, member: Member, last: Region | None = None) -> None:
        self._program = program = Program(member, None)
        d, equalities = program.dimension, program.equalities
        plain = ~program.normals[:, d:].any(axis=1)
        self._normals, self._levels = program.normals[plain, :d], program.levels[plain]
        self._onto = np.linalg.pinv(self._normals[:equalities]), slice(equalities)
        self._bent = [each for each, _ in program.conditions if affine(each, d) is None]
        self._anchor = last._anchor if last and last._anchor.shape == (d,) else np.full(d, np.nan)
        self._is_anchored, self._is_empty = not program.conditions, False

    @property
    def is_empty(self) -> bool:
        self._find_anchor()
        return self._is_empty

    def _find_anchor(self) -> None:
        """A point well inside. Without a cost, that is where the interior-point method ends."""
        if self._is_anchored:
            return
        self._is_anchored, self._anchor = True, self._on_equalities(self._anchor)
        if not (self._excesses(self._anchor[:, None])[self._onto[1].stop :] < 0).all():
            self._anchor = self._anchor * np.nan
        if np.isnan(self._anchor).any():
            solve = Solve([self._program], None, _THIN)
            self._anchor, self._is_empty = solve.shared.copy(), solve.verdict != Verdict.SOLVED

    def _on_equalities(self, x: Array) -> Array:
        inverse, rows = self._onto
        return x - inverse @ (self._normals[rows] @ x + self._levels[rows])

    def _excesses(self, points: Array) -> Array:
        """For a point in each column."""
        straight = self._normals @ points + self._levels[:, None]
        straight[self._onto[1]] = np.abs(straight[self._onto[1]])
        straight -= ROUNDING * np.abs(self._normals) @ np.abs(points)
        return np.vstack([straight, *(value_of(each, points) for each in self._bent)])

    def _allows(self, points: Array) -> Array:
        return np.logical_and.reduce(self._excesses(points) <= _THIN)

    def allows(self, x: Array) -> bool:
        return bool(self._allows(x[:, None]).item())

    def entered(self, x: Array) -> Array:
        """`x` if it is allowed, and else an allowed point on the way from there to the inside."""
        box = self._program.box
        x = np.clip(x, *box)
        if not self._program.conditions or self.allows(x) or self.is_empty:
            return x
        inside, outside = self._anchor, self._on_equalities(x)
        for _ in range(9):
            points = inside[:, None] + (outside - inside)[:, None] * _FRACTIONS
            allowed = self._allows(points)
            if allowed[-1]:
                return np.clip(outside, *box)
            first_beyond = int(np.argmin(allowed[1:])) + 1
            inside, outside = points[:, first_beyond - 1], points[:, first_beyond]
        return np.clip(inside, *box)

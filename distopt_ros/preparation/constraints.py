"""Refuses an agent's cost and constraints, unless the interior-point method can take them."""

from __future__ import annotations

import numpy as np

from ..common.errors import ScenarioError, under
from ..common.linalg import Array
from ..costs import convexity
from ..costs.formula import parse_constraint
from ..costs.lifting import Piece
from ..fleet.member import Member
from ..problems.program import Program
from ..problems.region import Region

_RADII = 1e-2, 1.0, 1e2  # at which the variables of non-smooth terms are looked at


def check_program(member: Member) -> None:
    """`member` is without laws. Errors have keys below the agent's entry."""
    size = member.cost.dimension
    if member.box.shape[1] != size:
        cause = f"has {member.box.shape[1]} pairs, but the cost has dimension {size}"
        raise ScenarioError(cause, ("limits",))
    if (member.box[0] > member.box[1]).any():
        raise ScenarioError("lie outside the `points` of the cost", ("limits",))
    with under("cost"):
        _check_pieces(Program(member.changed({"constraints": []}), member.cost), "the cost")
    for k, text in enumerate(member.constraints):
        with under("constraints", k):
            if (used := max(formula.dimension for formula, _ in parse_constraint(text))) > size:
                raise ScenarioError(f"uses x{used}, but the cost has dimension {size}")
            alone = member.changed({"constraints": [text]})
            _check_pieces(Program(alone, None), "the set that it allows")
    if Region(member).is_empty:
        cause = f"the limits and constraints of {member.name} allow no point"
        raise ScenarioError(cause, ("constraints",))


def _check_pieces(program: Program, what: str) -> None:
    d, start = program.dimension, program.complete(program.start, 1e-3)
    if not program.at(start, np.zeros(program.count)).defined:
        cause = "is not finite at any point tried; give the agent a `start` at which it is"
        raise ScenarioError(f"{what} {cause}")
    ways = [radius * way for radius in _RADII for way in convexity.directions(d)]
    around = [np.clip(program.start + way, *program.box) for way in ways if program.width > d]
    points = np.array([start, *(program.complete(x, 1e-3) for x in around)])
    low = np.append(program.box[0], np.nanmin(points[:, d:], axis=0))
    high = np.append(program.box[1], np.full(program.width - d, np.inf))
    if _falls_with_a_nonsmooth_term(program, points):
        raise ScenarioError(
            f"{what} is not convex as it is written: it has to rise with each `abs` and `max` of "
            "x, and to fall with each `min`"
        )
    for piece in filter(None, [program.cost, *program.curved]):
        at = piece.columns
        for _, finding in convexity.not_convex(piece.stack, start[None, at], low[at], high[at]):
            is_plain = piece is program.cost and np.array_equal(at, np.arange(d))
            raise ScenarioError(
                f"{what} {finding if is_plain else 'is not convex as it is written'}"
            )


def _falls_with_a_nonsmooth_term(program: Program, points: Array) -> bool:
    if program.width == program.dimension:
        return False
    for template, own in program.lifted:
        piece = Piece.of(template, points[0])
        others = (piece.columns >= program.dimension) & (piece.columns != own)
        for point in points if others.any() else ():
            slopes = piece.derivatives(point)[0]
            if (slopes[others] < -1e-12 * np.abs(slopes).max()).any():
                return True
    return False

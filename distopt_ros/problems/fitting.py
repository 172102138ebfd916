"""Amounts that the agents' limits and constraints allow, under a bound on each coordinate."""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from .local import Bounded


def fit_under(
    problem: Bounded, chosen: Array, aim: Array, bound: Array, last: Array, rounding: Array
) -> Array:
    """For each `chosen` agent, an allowed point near its `aim`, which is one, or 0 if none is
    found. It is at most `bound`. The others keep their `last` amounts.

    Only a negative bound may be missed: the agent's limits no longer let it supply so much."""
    found = np.where(chosen[:, None], np.minimum(aim, bound), last)
    if len(rows := (chosen & (aim - found > rounding).any(axis=1)).nonzero()[0]):
        for k in rows[~problem.allows(rows, found[rows], rounding[rows])].tolist():
            found[k] = _on_a_line(problem, k, aim[k], bound[k], last[k], rounding[k])
    return found


def _on_a_line(
    problem: Bounded, row: int, aim: Array, bound: Array, last: Array, rounding: Array
) -> Array:
    """To clip each coordinate may break a constraint. But the allowed points are convex, so all are
    allowed on a line to the aim from the `last` amount, or from a low point."""
    starts = [last] if problem.allows(row, last, rounding) else []
    starts.append(problem.entered(row, np.minimum(aim, 0.0)))
    for start in starts:
        point = _furthest(start, aim, bound + rounding)
        if point is not None:
            return np.minimum(point, bound)
    if (bound < 0).any():
        point = problem.entered(row, np.minimum(aim, bound))
        if (point <= np.maximum(bound, 0.0)).all():
            return point
    return np.zeros(len(aim))


def _furthest(start: Array, end: Array, bound: Array) -> Array | None:
    """The last point from `start` to `end` that is at most `bound`, if there is any."""
    way, room = end - start, bound - start
    rises, falls = way > 0, way < 0
    latest = np.min(room[rises] / way[rises], initial=1.0)
    earliest = np.max(room[falls] / way[falls], initial=0.0)
    if earliest > latest or (room[way == 0] < 0).any():
        return None
    return start + latest * way

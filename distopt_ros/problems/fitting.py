"""An amount that one agent's limits and constraints allow, under a bound on each coordinate."""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from .local import Bounded


def fit_under(
    problem: Bounded, row: int, aim: Array, bound: Array, last: Array, rounding: Array
) -> Array:
    """An allowed point near `aim`, which is one, or 0 if none is found. It is at most `bound`.

    To clip each coordinate may break a constraint. But the allowed points are convex, so all are
    allowed on a line to the aim from the `last` amount, or from a low point.

    Only a negative bound may be missed: the agent's limits no longer let it supply so much."""
    clipped = np.minimum(aim, bound)
    if (aim - clipped <= rounding).all() or problem.allows(row, clipped, rounding):
        return clipped
    starts = [last] if problem.allows(row, last, rounding) else []
    starts.append(problem.entered(row, np.minimum(aim, 0.0)))
    for start in starts:
        point = _furthest(start, aim, bound + rounding)
        if point is not None:
            return np.minimum(point, bound)
    if (bound < 0).any():
        point = problem.entered(row, clipped)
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

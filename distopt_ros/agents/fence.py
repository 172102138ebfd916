"""Keeps the published estimates calm while a flow recovers from a fault.

When a link's total is dropped, or a cost changes, a flow's own variable can swing far out. Robots
must not follow that. So after a fault an agent keeps each coordinate of its estimate
between its own minimiser, its last estimate and its neighbours' estimates. No estimate can then
leave the box that holds the minimisers and the earlier estimates. The flow itself is not touched.

A cost that couples the coordinates may put the optimum outside that box. So the fence of an agent
with such a cost opens once its variable has come to rest, and the others follow its estimate.
"""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from ..problems.local import Problem
from .links import ALARM, Links

_DURATION = 60  # of the times to notice a fault, after which a coupled cost is let go
_REST = 2  # of those times, for which a variable must keep still
_STILL = 0.01  # of its distance from the fence, by which it may move meanwhile


class Fence:
    def __init__(self, problem: Problem, links: Links, owner: Array, always: bool) -> None:
        """If `always`, an agent with a separable cost does not wait for a fault."""
        self._problem, self._links, self._owner = problem, links, owner
        count, self._dimension = problem.shape
        self._fault_at = np.zeros(count)  # on the fleet's clock; 0 for never
        self._resting_at, self._resting_since = np.zeros(problem.shape), np.zeros(count)
        self._always, self._knows_of_fault = always, False

    def note_fault(self, rows: Array | slice, time: float) -> None:
        self._fault_at[rows], self._knows_of_fault = max(time, 1e-9), True

    def spread_news(self, time: float, sounding: Array) -> None:
        """A link that carries no alarm carries minus the time of the latest fault in its place."""
        links = self._links
        heard = links.heard_tail[:, ALARM]
        if not (self._knows_of_fault or np.count_nonzero(heard)):
            return
        news = np.where(heard > 0, time, np.minimum(-heard, time)) * links.up
        np.maximum.at(self._fault_at, self._owner, news)
        self._knows_of_fault = True
        links.tail[:, ALARM] = np.where(sounding, 1.0, -self._fault_at)[self._owner]

    def confine(self, x: Array, before: Array, time: float, noticing: float) -> Array:
        """`noticing` is the most seconds that a fault can go unnoticed."""
        if not (self._always or self._knows_of_fault):
            return x
        moving = np.abs(x - before) > self._problem.resolution
        if not np.count_nonzero(moving):
            return x
        own, links = self._problem.minimisers, self._links
        low, high = np.minimum(own, before), np.maximum(own, before)  # NaN without a minimiser
        (slots,) = links.up.nonzero()
        theirs = links.heard_head[slots, 1 : 1 + self._dimension]
        np.minimum.at(low, self._owner[slots], theirs)
        np.maximum.at(high, self._owner[slots], theirs)
        inside = np.fmin(np.fmax(x, low), high)
        outside = np.abs(x - inside).max(axis=1)
        moved = np.abs(x - self._resting_at).max(axis=1) >= _STILL * outside
        self._resting_at[moved], self._resting_since[moved] = x[moved], time
        rested = time - np.maximum(self._resting_since, self._fault_at) > _REST * noticing
        rested |= time > self._fault_at + _DURATION * noticing
        calm = self._fault_at == 0
        free = np.where(self._problem.separable, calm & (not self._always), calm | rested)
        return np.where((free | ~moving.any(axis=1))[:, None], x, inside)

"""Keeps the published estimates from following a flow's overshoot, which robots would drive.

An agent keeps each coordinate within a box round its own minimiser and the estimates that it has
had or heard. So no estimate leaves the box of all minimisers and starts. The flow itself is not
touched. A cost that couples the coordinates may put the optimum outside that box, so its agent
also makes room round the optimum that the waves have found.
"""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from ..problems.local import Problem
from .links import Links

_ROOM = 0.1  # of the way from its own minimiser, by which such an agent may pass the optimum


class Fence:
    def __init__(self, problem: Problem, links: Links, owner: Array) -> None:
        self._problem, self._links, self._owner = problem, links, owner
        self._low, self._high = np.full(problem.shape, -np.inf), np.full(problem.shape, np.inf)
        self._stands = np.zeros(problem.shape[0], bool)

    def put_up(self, rows: Array) -> None:
        new = rows & ~self._stands
        self._low[new], self._high[new], self._stands[new] = np.inf, -np.inf, True

    def confine(self, x: Array, before: Array, optimum: Array) -> Array:
        low, high, problem = self._low, self._high, self._problem
        if np.minimum(np.maximum(x, low), high).tobytes() == x.tobytes():
            return x
        own = np.where(np.isnan(problem.minimisers), x, problem.minimisers)
        room = _ROOM * np.abs(optimum - own).max(axis=1, keepdims=True)
        room[problem.separable] = np.nan
        low[:] = np.fmin.reduce([low, own, before, optimum - room])
        high[:] = np.fmax.reduce([high, own, before, optimum + room])
        (slots,) = self._links.up.nonzero()
        theirs = self._links.heard_payload[slots, 1 : 1 + x.shape[1]]
        np.minimum.at(low, self._owner[slots], theirs)
        np.maximum.at(high, self._owner[slots], theirs)
        return np.minimum(np.maximum(x, low), high)

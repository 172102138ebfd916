"""The fence: a clamp that keeps robots from following a wild estimate.

An agent's *fenced point* is its flow's x, with each coordinate kept within a box round its own
minimiser, its start, and the fenced points that it has had or heard. So no fenced point leaves the
box of all minimisers and starts. The flow itself is not touched. The box also takes in the optimum
that the waves have found, since all agents may have to move there together. A cost that couples the
coordinates, or has no minimiser, may put that outside the box, and its agent makes room round it.
"""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array, largest
from ..problems.local import Problem
from .links import Links

_ROOM = 0.1  # of the way from its own minimiser, by which such an agent may pass the optimum


class Fence:
    def __init__(
        self, problem: Problem, links: Links, owner: Array, payload: Array, columns: slice
    ) -> None:
        """The fenced points travel in those `columns` of the `payload`."""
        self._problem, self._links, d = problem, links, problem.shape[1]
        self._places = d * owner[:, None] + np.arange(d)  # per slot: of its agent's coordinates
        self.point, self._theirs = payload[:, columns], links.heard_payload[:, columns]
        self._start, self._low, self._high = np.zeros((3, *problem.shape))

    def begin(self, rows: slice, x: Array) -> None:
        self.point[rows] = self._start[rows] = self._low[rows] = self._high[rows] = x[rows]

    def confine(self, x: Array, optimum: Array) -> Array:
        """The next fenced points; `x` itself if it lies within the boxes."""
        low, high, problem = self._low, self._high, self._problem
        if np.minimum(np.maximum(x, low), high).tobytes() == x.tobytes():
            return x
        has_minimiser = ~np.isnan(problem.minimisers[:, :1])
        own = np.where(has_minimiser, problem.minimisers, self._start)
        room = _ROOM * largest(optimum - own)[:, None]
        room[problem.separable & has_minimiser[:, 0]] = 0.0
        low[:] = np.fmin.reduce([low, own, self.point, optimum - room])
        high[:] = np.fmax.reduce([high, own, self.point, optimum + room])
        (slots,) = self._links.heard.nonzero()
        places, theirs = self._places.take(slots, 0).ravel(), self._theirs.take(slots, 0).ravel()
        np.minimum.at(low.ravel(), places, theirs)  # several times as fast as with rows
        np.maximum.at(high.ravel(), places, theirs)
        return np.minimum(np.maximum(x, low), high)

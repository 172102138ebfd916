"""The point round which robots take their places. It moves only for a better one."""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from .block import Block
from .linked_block import LinkedBlock


class Goal:
    """A flow's estimate strays while it recovers from a fault, even if the optimum has not moved.
    So an estimate becomes the goal only if it is nearer to the optimum that the agents have found
    by their own sums."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self.points = np.full(block.estimate.shape, np.nan)
        self._since = np.full(len(self.points), np.nan)

    def restart(self, row: int) -> None:
        self.points[row] = self._since[row] = np.nan

    def update(self, time: float) -> Array:
        block, optimum = self._block, self._block.claims.optimum
        if not isinstance(block, LinkedBlock):
            return block.estimate
        self._since = np.fmin(self._since, time)
        # Where the first sums take long, as in a slow cycle of graphs, the estimate has to do.
        overdue = time - self._since > 2 * block.fleet.link_timeout
        new, old = (np.linalg.norm(x - optimum, axis=1) for x in (block.estimate, self.points))
        better = np.where(np.isnan(new), overdue, ~(old <= new))
        self.points[better] = block.estimate[better]
        return self.points

    def incomplete(self) -> Array:
        """Per agent: whether a member of the fleet is missing, as far as it knows."""
        return self._block.claims.members < self._block.claims.fleet

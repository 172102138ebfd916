"""What agents know of their group, and whether their estimates are final."""

from __future__ import annotations

import numpy as np

from ..algorithms.search import RADIUS, TRUSTED, UNKNOWN, Search
from ..common.linalg import Array
from ..fleet.settings import Fleet
from .echo import MEMBERS, REGULARS, SPREAD, VOUCHED, Echo


class Claims:
    """Arrays have a row for each agent of a block. An algorithm without waves claims nothing."""

    def __init__(self, fleet: Fleet, count: int) -> None:
        self._tolerance, self._expected = fleet.tolerance, sum(fleet.regular)
        self.settled = np.zeros(count, bool)
        self.error = np.full(count, np.inf)  # a bound on the distance from the group's optimum
        self.members = np.zeros(count, int)  # 0 until they have been counted
        self.regulars = np.zeros(count, int)
        self.optimum = np.full((count, fleet.dimension), np.nan)  # the latest that was trusted
        self._radius = np.full(count, np.inf)
        self._spread = np.full(count, np.inf)
        self._outdated = np.zeros(count, bool)  # something has changed since it last contributed

    @property
    def fleet(self) -> Array:
        """How many members there should be: all but those on standby that have not joined."""
        return self._expected + self.members - self.regulars

    def restart(self, row: int) -> None:
        self.doubt(np.array([row]))
        self.members[row] = self.regulars[row] = 0
        self.optimum[row] = np.nan

    def doubt(self, rows: Array) -> None:
        self._radius[rows] = self.error[rows] = np.inf
        self.settled[rows], self._outdated[rows] = False, True

    def contributed(self, rows: Array) -> None:
        self._outdated[rows] = False

    def take(self, echo: Echo, search: Search, rows: Array) -> tuple[Array, Array]:
        """From agents that are in a new wave. Returns those that got an answer, and the answers."""
        self._radius[rows] = np.inf
        rows = rows[echo.head[rows, VOUCHED] > 0]
        head, plans, answers = echo.head[rows], echo.plans[rows], search.answers(echo.plans, rows)
        self.members[rows], self.regulars[rows] = head[:, MEMBERS], head[:, REGULARS]
        trusted = plans[:, TRUSTED] > 0
        self.optimum[rows[trusted]] = answers[trusted]
        holds = trusted & ~self._outdated[rows] & (plans[:, RADIUS] < UNKNOWN)
        self._radius[rows] = np.where(holds, plans[:, RADIUS], np.inf)
        self._spread[rows] = head[:, SPREAD]
        return rows, answers

    def distances(self, estimate: Array) -> Array:
        return np.fmin(np.maximum.reduce(np.abs(estimate - self.optimum), axis=1), UNKNOWN)

    def judge(self, distances: Array) -> None:
        """An estimate that merely swings through the optimum must not count, so all the group's
        estimates have to be there."""
        self.error = distances + self._radius
        self.settled = np.maximum(self.error, self._spread) <= self._tolerance

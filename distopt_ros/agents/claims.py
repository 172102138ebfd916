"""What agents know of their group, and whether their estimates are final."""

from __future__ import annotations

import numpy as np

from ..algorithms.search import RADIUS, TRUSTED, UNKNOWN
from ..common.linalg import Array, largest
from ..fleet.settings import Fleet
from .echo import COUNT, HASTY, REGULARS, SPREAD, VOUCHED, Echo

_STILL = 0.01  # of the tolerance, by which the answers of an optimum that does not move may differ
_SWITCH = 3  # waves that one switch of graphs may spoil
_AGAIN = 1.25  # cycles within which the same graph has had its next turn
_WATCH = 1.0  # seconds over which the speed of a control law's x is taken
_AHEAD = 10.0  # seconds for which it is taken to move on


class Claims:
    """Arrays have a row for each agent of a block. An algorithm without waves claims nothing.

    An answer is old when it arrives. So the optimum is taken to go on as it went from the answer
    before, and to be uncertain by that step."""

    def __init__(self, fleet: Fleet, count: int) -> None:
        self._tolerance, self._expected = fleet.tolerance, sum(fleet.regular)
        self.settled = np.zeros(count, bool)
        self._estimate, self._time = np.zeros((count, fleet.dimension)), 0.0
        self.members = np.zeros(count, int)  # 0 until they have been counted
        self.regulars = np.zeros(count, int)
        self.optimum = np.full((count, fleet.dimension), np.nan)  # the latest trusted answer
        self._velocity, self._moves = np.zeros((count, fleet.dimension)), False
        self._asked_at, self.answered_for = np.zeros(count), np.zeros(count)  # times
        self._period = np.zeros(count)  # seconds between the last two answers
        self._radius, self._spread = np.full(count, np.inf), np.full(count, np.inf)
        self.unrest: Array | float = 0.0  # by which disturbances and noise may yet move an estimate
        self.missed = np.zeros(count, int)  # waves since the last result
        self._false_alarm_at = np.full(count, -np.inf)  # when many were missed, but no member
        self._outdated = np.zeros(count, bool)  # something has changed since it last contributed

    @property
    def fleet(self) -> Array:
        """How many members there should be: all but those on standby that have not joined."""
        return self._expected + self.members - self.regulars

    @property
    def distances(self) -> Array:
        """From each estimate to where the optimum is taken to be."""
        away = self._estimate - self.optimum
        if self._moves:
            away -= self._velocity * (self._time - self.answered_for)[:, None]
        return np.fmin(largest(away) + self.unrest, UNKNOWN)

    @property
    def error(self) -> Array:
        """A bound on each estimate's distance from its group's optimum."""
        if not self._moves:
            return self.distances + self._radius
        overdue = np.maximum(self._time - self.answered_for - self._period, 0.0)
        return self.distances + self._radius + overdue * largest(self._velocity)

    @property
    def awaits_result(self) -> Array:
        """Whether the next wave will tell it of a change, of a motion, or that it is done."""
        all_but_settled = (self.error <= self._tolerance) & ~self.settled
        return np.isinf(self._radius) | (largest(self._velocity) != 0) | all_but_settled

    def standings(self) -> list[tuple[int, int, float]]:
        """For each agent's robot: `members`, `fleet`, and how far the estimate may yet move."""
        off = np.where(np.isfinite(self._radius), self.distances, np.inf)
        off[self.settled | (self.members == 0)] = 0.0  # a method in rounds counts nothing
        return list(zip(self.members.tolist(), self.fleet.tolist(), off.tolist(), strict=True))

    def is_sharp(self, rows: Array) -> Array:
        """Whether their latest answer is well within the tolerance."""
        return self._radius[rows] <= self._tolerance / 2

    def restart(self, row: int) -> None:
        self.doubt(np.array([row]))
        self.members[row] = self.regulars[row] = 0
        self.optimum[row], self._velocity[row] = np.nan, 0.0

    def doubt(self, rows: Array) -> None:
        self._radius[rows], self.settled[rows], self._outdated[rows] = np.inf, False, True

    def expire(self, stale: Array) -> None:
        """Without waves, a change elsewhere in the group would go unnoticed."""
        self._radius[stale] = np.inf

    def contributed(self, rows: Array) -> None:
        self._outdated[rows], self._asked_at[rows] = False, self._time

    def miss(self, echo: Echo, rows: Array, cycle: float) -> None:
        """They are in a new wave, with no result of the last. A switch spoils hasty ones, but not
        many in a row: then a member is missing, which may have links that are switched off. Or one
        graph has fallen apart, and spoils them in every `cycle`."""
        rows = rows[echo.payload[rows, VOUCHED] == 0]
        self.missed[rows] += 1
        is_new = self._time > self._false_alarm_at[rows] + _AGAIN * cycle
        is_alarm = is_new & (self.missed[rows] > _SWITCH)
        self._radius[rows[(echo.payload[rows, HASTY] == 0) | is_alarm | (not cycle)]] = np.inf

    def take(self, echo: Echo, rows: Array, answers: Array) -> None:
        payload, plans = echo.payload[rows], echo.plans[rows]
        if np.count_nonzero(many := self.missed[rows] > _SWITCH):
            self._false_alarm_at[rows[many & (self.members[rows] == payload[:, COUNT])]] = (
                self._time
            )
        self.members[rows], self.regulars[rows] = payload[:, COUNT], payload[:, REGULARS]
        self._radius[rows], self._spread[rows], self.missed[rows] = np.inf, payload[:, SPREAD], 0
        if not (trusted := plans[:, TRUSTED] > 0).all():
            rows, plans, answers = rows[trusted], plans[trusted], answers[trusted]
        step, asked_at = answers - self.optimum[rows], self._asked_at[rows]
        length = np.abs(step).max(axis=1)
        self._period[rows] = seconds = np.maximum(asked_at - self.answered_for[rows], 1e-9)
        moves = length > _STILL * self._tolerance
        self._velocity[rows] = np.where(moves[:, None], step / seconds[:, None], 0.0)
        self.optimum[rows], self.answered_for[rows] = answers, asked_at
        self._moves = bool(np.count_nonzero(self._velocity))
        radius = plans[:, RADIUS] + length
        self._radius[rows] = np.where((radius < UNKNOWN) & ~self._outdated[rows], radius, np.inf)

    def follow(self, estimate: Array, time: float) -> None:
        self._estimate, self._time = estimate, time

    def judge(self) -> None:
        """An estimate that merely swings through the optimum must not count, so all the group's
        estimates have to be there."""
        self.settled = np.maximum(self.error, self._spread) <= self._tolerance


class LawClaims(Claims):
    """A control law knows no optimum, so its robot has arrived once its x has stood still."""

    def __init__(self, fleet: Fleet, count: int) -> None:
        super().__init__(fleet, count)
        self._speed = np.full(count, np.inf)  # the mean over the last whole watch
        self._way, self._seconds = np.zeros((count, fleet.dimension)), np.zeros(count)  # since then

    def note_step(self, velocity: Array, dt: Array) -> None:
        self._way += dt[:, None] * velocity
        self._seconds += dt
        if np.count_nonzero(over := self._seconds >= _WATCH):
            self._speed[over] = np.linalg.norm(self._way[over], axis=1) / self._seconds[over]
            self._way[over] = self._seconds[over] = 0.0

    def standings(self) -> list[tuple[int, int, float]]:
        ways = _AHEAD * np.maximum(self._speed, np.linalg.norm(self._way, axis=1) / _WATCH)
        pairs = zip(self.fleet.tolist(), ways.tolist(), strict=True)
        return [(0, size, way) for size, way in pairs]

    def restart(self, row: int) -> None:
        super().restart(row)
        self._speed[row], self._way[row], self._seconds[row] = np.inf, 0.0, 0.0

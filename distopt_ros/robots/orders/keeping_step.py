"""Lets robots drive straight to places that have been shared out.

Such ways keep clear of each other if all robots keep step, that is, have the same share of their
way left (Turpin, Michael and Kumar, "CAPT", 2014). Strict step would be slow, and only its order
matters: of two robots whose ways come close, one passes there first. The other may run ahead of
the step too, as long as it keeps off the stretch that the first has to drive to catch up.
"""

from __future__ import annotations

import math

import numpy as np

from ...fleet.settings import Fleet, Robot
from ..driving.driver import Fix
from ..geometry import passing, unit
from ..locating.peers import Mate

_LOOKS = np.arange(0.0, 1.3, 0.04)  # metres ahead, at the default speed
_ROOMY = 0.15  # metres beyond the margin, at which robots pass each other without slowing
_TIGHT = 0.05  # likewise, at which they still get past, should the first have to stop
_LEAD = 1.5  # seconds by which a robot that drives is taken to be further on
_PATIENCE = 3.0  # seconds for which the fleet may get no closer, before each finds its own way
_HEADWAY = 0.12  # metres, by all robots together
_SHARES = np.linspace(0.0, 1.0, 25)


class Step:
    """One robot's way from `start`."""

    def __init__(self, fleet: Fleet, index: int, start: complex) -> None:
        assert fleet.robots
        self._robots, self._robot, self.start = fleet.robots, fleet.robots[index], start
        self._slowness = max(1.0, Robot.max_speed / self._robot.max_speed)
        self._goes_after: dict[int, bool] = {}
        self._to_go, self._changed_at = math.inf, 0.0

    def is_stuck(self, now: float, distance: float, mates: list[Mate]) -> bool:
        """The fleet's way to go also rises at first, as news of it comes in."""
        to_go = distance + sum(mate.duty.lag for mate in mates)
        if not abs(to_go - self._to_go) < _HEADWAY:
            self._to_go, self._changed_at = to_go, now
        return now - self._changed_at > _PATIENCE * self._slowness

    def _follows(self, place: complex, mate: Mate) -> bool:
        """Whether it would come closer to that robot by running ahead than by falling behind."""
        if mate.number not in self._goes_after:
            mine, theirs = place - self.start, mate.duty.place - mate.duty.start
            ahead = passing(self.start + _SHARES * mine, mate.duty.start, theirs, _SHARES).min()
            behind = passing(mate.duty.start + _SHARES * theirs, self.start, mine, _SHARES).min()
            is_close = ahead < 2 * (self._robot.radius + self._robots[mate.number].radius) + _ROOMY
            self._goes_after[mate.number] = bool(is_close and ahead < behind)
        return self._goes_after[mate.number]

    def free_run(self, fix: Fix, place: complex, mates: list[Mate]) -> float:
        """How far it may go straight on."""
        robot, here = self._robot, fix.pose.point
        driving = (m for m in mates if m.duty.keeps_step and m.duty.lag and not m.report.fixed)
        first = [mate for mate in driving if self._follows(place, mate)]
        looks = _LOOKS * max(1.0, 2 * robot.max_speed)
        looks = looks[looks < abs(place - here) + looks[1]]
        if not first or len(looks) < 2:
            return math.inf
        now = np.array([mate.report.pose.point for mate in first])
        places = np.array([mate.duty.place for mate in first])
        lead = np.minimum(_LEAD * np.array([m.report.speed for m in first]), np.abs(places - now))
        soon = now + lead * np.exp(1j * np.angle(places - now))
        lengths = np.abs(places - [mate.duty.start for mate in first])
        left = np.maximum(abs(place - here) - looks, 0.0) / max(abs(place - self.start), 1e-9)
        points = (here + looks * unit(place - here))[:, None]
        least = np.array([self._robots[m.number].radius + m.report.uncertainty for m in first])
        least += robot.radius + robot.margin + fix.uncertainty
        blocked = np.zeros(len(looks) - 1, bool)
        for starts, room in ((soon, _ROOMY), (now, _TIGHT)):
            shares = np.maximum(1 - left[:, None] * lengths / (np.abs(places - starts) + 1e-9), 0.0)
            gaps = passing(points, starts, places - starts, shares)
            closes_in = (gaps[1:] < gaps[:-1]) & (shares[1:] > 0)
            blocked |= (closes_in & (gaps[1:] < least + room)).any(axis=1)
        return float(looks[blocked.argmax()]) if blocked.any() else math.inf

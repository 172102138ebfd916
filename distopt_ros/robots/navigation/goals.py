"""Decides when a navigation stack gets a new goal. Each goal makes it plan afresh, so few do."""

from __future__ import annotations

import cmath
import math

from ...fleet.settings import Robot
from ..driving.driver import Fix
from ..geometry import Pose, unit

_STEADY = 0.5  # seconds for which a place must keep still before it is sent
_RESTLESS = 3.0  # seconds after which a place that keeps moving is sent all the same
_REPEAT = 10.0  # seconds, doubled each time, until a robot that does not set off is told again
NOT_THERE = 0.3  # metres; Nav2 stops within 0.25 m by default
_STEP = 0.1, 0.6  # metres between two readings that are motion: less is noise, and more a jump


def cancelled_after(robot: Robot) -> float:
    """Seconds without a word from its agent, after which a watchdog cancels a robot's goal."""
    return 2 * robot.command_timeout


class Goals:
    def __init__(self, robot: Robot) -> None:
        self._tolerance = robot.goal_tolerance
        self._sent: Pose | None = None
        self._longest_gap, self._asked_at = cancelled_after(robot) / 2, 0.0
        self.ignored = False  # the robot stands far from a goal that it was sent long ago
        self._place = self._stood_at = complex(math.inf)
        self._steady_since = self._stood_since = 0.0
        self._differs_since, self._patience = math.inf, _REPEAT

    def next(self, now: float, place: complex, here: Pose) -> Pose | None:
        """The goal to send now, if any. It faces the way that the robot travels."""
        if now > self._asked_at + self._longest_gap:  # a watchdog may have cancelled it
            self.withdraw()
        self._asked_at = now
        if abs(place - self._place) > self._tolerance / 10:
            self._place, self._steady_since = place, now
        if abs(here.point - self._stood_at) > NOT_THERE / 3:
            self._stood_at, self._stood_since, self.ignored = here.point, now, False
        if self._sent and abs(place - self._sent.point) <= self._tolerance:
            self._differs_since = math.inf
            away = abs(place - here.point) > NOT_THERE + self._tolerance
            if not (away and now - self._stood_since > self._patience):
                return None
            self.ignored = True
            self._patience *= 2  # a stack that was not active yet has dropped the goal
        else:
            self._differs_since = min(self._differs_since, now)
            if now - self._steady_since < _STEADY and now - self._differs_since < _RESTLESS:
                return None
            self._patience = _REPEAT
        way = place - here.point
        yaw = cmath.phase(way) if abs(way) > NOT_THERE else here.yaw
        self._sent, self._differs_since, self._stood_since = Pose(place, yaw), math.inf, now
        return self._sent

    def withdraw(self) -> None:
        """Forget the goal, so that it is sent again."""
        self._sent, self.ignored = None, False


class Track:
    """Tells how far a robot that something else drives is ahead of its last reading."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._point, self._velocity = complex(math.inf), 0j
        self._stepped_at = self._step_time = 0.0

    def follow(self, now: float, point: complex) -> None:
        step = point - self._point
        if abs(step) > _STEP[0]:
            self._step_time = now - self._stepped_at
            self._velocity = step / self._step_time if abs(step) < _STEP[1] else 0j
            self._point, self._stepped_at = point, now

    def _stands(self, time: float) -> bool:
        return time - self._stepped_at > 2 * self._step_time

    def set_off(self, now: float) -> None:
        """It has been sent a goal. The time for which it has stood is no part of its next step."""
        if self._stands(now):
            self._stepped_at, self._velocity = now, 0j

    def lead(self, now: float, fix: Fix) -> complex:
        """From `fix` to where it can stand if it is told to now. Zero if it stands already."""
        robot, since_step = self._robot, fix.time - self._stepped_at
        if self._stands(fix.time):
            return 0j
        age = min(since_step, self._step_time) if fix.sparse else now - fix.time
        speed = min(abs(self._velocity), robot.max_speed)
        braking = speed**2 / (2 * robot.max_acceleration)
        return (speed * (age + robot.latency) + braking) * unit(self._velocity)

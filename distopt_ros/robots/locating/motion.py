"""The stopping zone of a robot that something else drives, judged by how it has been moving."""

from __future__ import annotations

import cmath
from collections import deque

from ...fleet.settings import Robot
from ..driving.driver import Fix
from ..driving.stopping import Zone, stopping_distance
from .report import Report

_WINDOW = 0.5  # seconds over which its velocity is measured
LAG = _WINDOW / 2  # by which that measure is old
_STILL = 0.01  # metres of motion in that time that are put down to noise
_SPREAD = 0.5  # radians by which it may swerve


class Motion:
    def __init__(self) -> None:
        self._track: deque[tuple[float, complex]] = deque()

    def report(self, robot: Robot, now: float, fix: Fix) -> Report:
        track, point = self._track, fix.pose.point
        track.append((now, point))
        while len(track) > 2 and now - track[1][0] > _WINDOW:
            track.popleft()
        moved, seconds = point - track[0][1], max(now - track[0][0], _WINDOW / 2)
        speed = min(abs(moved) / seconds, robot.max_speed)
        if abs(moved) < _STILL + 2 * fix.uncertainty:
            return Report(fix.pose, Zone(point), fix.uncertainty)
        most = min(speed + robot.max_acceleration * LAG, robot.max_speed)  # by now
        length = most * robot.latency + stopping_distance(robot, most)
        return Report(
            fix.pose, Zone(point, cmath.phase(moved), _SPREAD, length), fix.uncertainty, speed
        )

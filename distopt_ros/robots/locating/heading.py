"""Checks a robot's reported heading against the way that it really goes.

A motion-capture body may have been defined askew, and nothing shows that before the robot moves.
So the reported steps are summed in the robot's own frame, and compared with the commands. The
angle between the two sums is the error of the heading. Until it is known, a robot may go any way.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

from ...fleet.settings import Robot
from ..driving.command_log import CommandLog
from ..driving.driver import HEADING_ERROR
from ..geometry import direction, wrapped
from .pose_filter import PoseFilter, Reading

_WRONG = 0.2  # radians; a smaller error only widens the stopping zone
_RESOLUTION = 0.005  # metres by which even a step between two clean poses may be off
_OFF_CENTRE = 0.025  # metres by which the tracked point may miss the one on which the robot turns
_RESTED = 3.0  # seconds without a command, after which a change of pose is drift
_UNREFUTED = 5.0  # seconds after which one wrong leg is enough; there may be no room for another
_CONTRARY = 0.5  # radians of turning against the commands
_STEEP = 0.3  # the share of its way that no robot climbs


@dataclass(slots=True)
class _Leg:
    """A stretch of driving. Ways are in the robot's own frame."""

    time: float
    point: complex
    yaw: float
    uncertainty: float  # at its start
    height: float  # likewise
    way: complex = 0j
    swerve: float = 0.0  # radians that it has turned on that way
    turn: float = 0.0  # and in all
    # What was commanded, for a base that takes all of its `latency`, and for one that takes none.
    slow_way: complex = 0j
    quick_way: complex = 0j
    slow_turn: float = 0.0
    quick_turn: float = 0.0


class _Suspicion(NamedTuple):
    """A leg that went the wrong way."""

    time: float
    angle: float
    doubt: float  # radians by which that may be off


class HeadingCheck:
    def __init__(self, robot: Robot, log: CommandLog) -> None:
        self._robot, self._log = robot, log
        self.restart()

    def restart(self, error: float = math.pi) -> None:
        self.error = error  # the most by which the heading may be off
        self.found: float | None = None  # by how much the robot drives to the left of its heading
        self.is_mirrored = False  # its poses turn against its commands
        self.climbs = False  # its poses rise or fall with its commands
        self._suspect: _Suspicion | None = None
        self._leg: _Leg | None = None

    def interrupt(self) -> None:
        """The poses so far do not lead up to the next."""
        self._leg = self._suspect = None

    def watch(self, now: float, smooth: PoseFilter, reading: Reading) -> None:
        if self.error <= HEADING_ERROR:
            return
        if self._suspect and now > self._suspect.time + _UNREFUTED:
            self.found = self._suspect.angle
        leg, point, uncertainty = self._leg, smooth.pose.point, smooth.uncertainty
        has_rested = self._log.still_since < now - _RESTED
        if leg is None or has_rested or now > leg.time + self._robot.odom_timeout:
            self._leg = _Leg(now, point, reading.pose.yaw, uncertainty, reading.height)
            return
        self._extend(leg, now, point, reading.pose.yaw)
        turns = leg.slow_turn, leg.quick_turn, -leg.turn
        self.is_mirrored = min(turns) > _CONTRARY or max(turns) < -_CONTRARY
        climb, noise = abs(reading.height - leg.height), 6 * smooth.position_noise.sigma
        least = _STEEP * abs(leg.slow_way) + noise + _RESOLUTION
        self.climbs = least < climb < abs(leg.quick_way) + noise
        if leg.slow_way or leg.quick_way:
            self._judge(now, leg, _RESOLUTION + 1.5 * math.hypot(leg.uncertainty, uncertainty))
        else:  # it only turns
            leg.way, leg.swerve, leg.uncertainty = 0j, 0.0, uncertainty

    def _extend(self, leg: _Leg, now: float, point: complex, yaw: float) -> None:
        turn, lag = wrapped(yaw - leg.yaw), self._robot.latency
        leg.way += (point - leg.point) * direction(-leg.yaw - turn / 2)
        leg.swerve, leg.turn = leg.swerve + turn, leg.turn + turn
        slow, quick = self._log.total(leg.time - lag, now - lag), self._log.total(leg.time, now)
        leg.slow_way, leg.slow_turn = leg.slow_way + slow.point, leg.slow_turn + slow.yaw
        leg.quick_way, leg.quick_turn = leg.quick_way + quick.point, leg.quick_turn + quick.yaw
        leg.time, leg.point, leg.yaw = now, point, yaw

    def _judge(self, now: float, leg: _Leg, noise: float) -> None:
        """A localiser's correction spoils one leg, but a wrong heading shows in the next too."""
        length = min(abs(leg.way), max(abs(leg.slow_way), abs(leg.quick_way)))
        angle = cmath.phase(leg.way * (leg.slow_way + leg.quick_way).conjugate())
        by_lag = _between(leg.slow_way, leg.quick_way)
        at_most = abs(angle) + by_lag + _subtended(noise, length)
        self.error, suspect = min(self.error, at_most), self._suspect
        doubt = by_lag + _subtended(noise + _OFF_CENTRE * abs(leg.swerve), length)
        if abs(angle) - doubt > _WRONG:
            if suspect and abs(wrapped(angle - suspect.angle)) < doubt + suspect.doubt:
                self.found = angle
            self._suspect, self._leg = _Suspicion(now, angle, doubt), None
        elif suspect and at_most < abs(suspect.angle):
            self._suspect = None


def _between(a: complex, b: complex) -> float:
    return abs(cmath.phase(a / b)) if a and b else 0.0


def _subtended(metres: float, length: float) -> float:
    """The angle by which an error of so many `metres` may turn a way of that `length`."""
    return math.asin(metres / length) if metres < length else math.pi

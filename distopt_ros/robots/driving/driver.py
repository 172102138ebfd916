"""Turns a wish to go somewhere into a command that is within the limits and safe."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

from ...fleet.settings import Robot
from ..geometry import STOP, Command, Pose, unit
from .command_log import CommandLog, Stretch
from .models import MODELS
from .stopping import Surroundings, Zone, room_for, room_within, speed_to_stop, stopping_distance

CONTROL_RATE = 25.0  # commands per second, or the agent's rate if that is lower

HEADING_ERROR = 0.05  # radians by which even a confirmed heading may be off

_RESERVE = 0.95  # of the accelerations is used, so that commands which arrive unevenly still fit
_APPROACH_TIME = 0.25  # seconds: the time constant of the last centimetres
_KEEPING_TIME = 1.2  # likewise, for a place that travels
_GENTLE = 0.8  # of the deceleration is planned for arriving; the rest is for corrections
# Between sparse poses the robot goes by its commands, whose delay is not known. The error that
# this leaves grows with speed, so it turns and arrives slowly.
_SPARSE_TURN_RATE = 0.6  # rad/s
_SPARSE_APPROACH_TIME = 2.0  # seconds


class Fix(NamedTuple):
    """Where a robot was found to be."""

    pose: Pose
    time: float
    uncertainty: float = 0.0  # metres by which it may be off
    sparse: bool = False  # whether its source speaks only now and then
    heading_error: float = 0.0  # radians by which it may be off, as far as its motion has shown


class Way(NamedTuple):
    direction: complex
    distance: float  # to where the robot is to stand
    drift: complex = 0j  # the velocity of that point
    pace: float = math.inf  # the most m/s


class Driver:
    def __init__(self, robot: Robot, interval: float) -> None:
        """It is asked for a command every `interval` seconds."""
        self._robot = replace(
            robot,
            max_acceleration=_RESERVE * robot.max_acceleration,
            max_turn_acceleration=_RESERVE * robot.max_turn_acceleration,
            command_timeout=max(robot.command_timeout, interval),
        )
        self._model = MODELS[robot.model](self._robot, interval)
        self._interval = interval
        self._stopping = False
        self._way = 0.0  # metres that it has commanded
        self._cleared = -math.inf, Zone(0j)  # when a command last passed the check, and its zone
        self.log = CommandLog(self._robot.command_timeout + interval / 2)

    def stop(self, now: float) -> Command:
        """Order a stop. The log gets what the slowest base makes of that."""
        braked = self._ramp(STOP, self._elapsed(now))
        self.log.add(now, braked)
        self._stopping = braked != STOP
        return STOP

    def drive(self, now: float, fix: Fix, way: Way | None, around: Surroundings) -> Command:
        """The next command along `way`; with None, towards standing still."""
        if self._stopping or self.log.has_lapsed(now):
            return self.stop(now)
        elapsed = self._elapsed(now)
        command = self._safe(now, fix, way, around, elapsed) if way else None
        if command is None:
            command = self._ramp(STOP, elapsed)
        self.log.add(now, command)
        self._way += abs(command.velocity) * elapsed
        return command

    def turn(self, now: float, wish: Command) -> Command:
        """Brake, and then turn on the spot, which a disc may always do."""
        if self._stopping or self.log.last.velocity:
            return self.stop(now)
        self.log.add(now, self._ramp(wish, min(self._elapsed(now), 1.5 * self._interval)))
        return self.log.last

    def zone(self, now: float, fix: Fix) -> Zone:
        """The stopping zone after the latest command."""
        if self.log.still_since <= fix.time - self._robot.latency:
            return Zone(fix.pose.point, fix.pose.yaw, HEADING_ERROR)
        if now == self._cleared[0]:
            return _widened(self._cleared[1], fix)
        return _widened(self._zone(fix, self._pending(now, fix), self.log.last), fix)

    def way_at(self, speed: float, fix: Fix) -> float:
        """The distance to go at which it keeps up this speed."""
        robot = self._robot
        speed = min(speed, robot.max_speed)
        braking = speed / (2 * _GENTLE * robot.max_acceleration)
        return speed * (robot.latency + self._approach_time(fix) + braking)

    def _approach_time(self, fix: Fix) -> float:
        return max(_SPARSE_APPROACH_TIME if fix.sparse else _APPROACH_TIME, 1.5 * self._interval)

    def _elapsed(self, now: float) -> float:
        before = self.log.added_at
        return self._interval if before is None else now - before

    def _ramp(self, target: Command, seconds: float) -> Command:
        robot = self._robot
        if target == self.log.last:
            return target
        return self.log.last.towards(
            target, robot.max_acceleration * seconds, robot.max_turn_acceleration * seconds
        )

    def _pending(self, now: float, fix: Fix) -> Stretch:
        """The commands that the pose may not show yet."""
        return self.log.stretch(fix.time - self._robot.latency, now)

    def _zone(self, fix: Fix, pending: Stretch, command: Command) -> Zone:
        right, left = self._model.courses(pending, command)
        length = pending.way + stopping_distance(self._robot, abs(command.velocity))
        course, spread = fix.pose.yaw + (left + right) / 2, (left - right) / 2 + HEADING_ERROR
        return Zone(fix.pose.point, course, spread, length)

    def _safe(
        self, now: float, fix: Fix, way: Way, around: Surroundings, elapsed: float
    ) -> Command | None:
        """A step towards the wish, or else one towards a slower wish, if its zone is clear."""
        robot, pending = self._robot, self._pending(now, fix)
        wish = self._wish(fix, way, pending)
        for _ in range(2):
            command = self._ramp(wish, min(elapsed, 1.5 * self._interval))
            if not command.velocity:  # a disc may always turn on the spot
                return command
            zone = self._zone(fix, pending, command)
            room = self._room(zone, fix, around)
            if zone.length <= room + 1e-9:
                self._cleared = now, zone
                return command
            speed = speed_to_stop(room - pending.way, robot.command_timeout, robot.max_acceleration)
            wish = Command(min(speed, abs(wish.velocity)) * unit(wish.velocity), wish.turn)
        return None

    def _room(self, zone: Zone, fix: Fix, around: Surroundings) -> float:
        """The greatest length, up to its own, that the zone may have."""
        radius, margin = self._robot.radius + fix.uncertainty, self._robot.margin
        obstacles = [*around.within(zone.length + radius + margin), *around.walls]
        room = room_for(zone, radius, margin, obstacles)
        if fix.heading_error > HEADING_ERROR:
            # Only motion confirms a heading, so a robot that starts close to another may use part
            # of the margin for that. It never gives up more than half of the gap that it had.
            bodies = (replace(other, margin=0.0) for other in obstacles)
            kept = min(self._way, margin / 2)
            room = min(room, room_for(_widened(zone, fix), radius, kept, bodies))
        if tethers := around.tethers:
            room = min(room, room_within(zone, tethers))
        return room

    def _wish(self, fix: Fix, way: Way, pending: Stretch) -> Command:
        robot, committed, settle = self._robot, pending.way, self._approach_time(fix)
        if way.drift:  # most of what it is committed to only keeps up with the place
            settle, committed = max(settle, _KEEPING_TIME, 3 * robot.latency), 0.0
        speed = speed_to_stop(way.distance - committed, settle, _GENTLE * robot.max_acceleration)
        velocity = way.drift + min(speed, way.pace, robot.max_speed) * way.direction
        speed = min(abs(velocity), way.pace, robot.max_speed * (1 - 1e-12))  # in spite of rounding
        bearing = cmath.phase(velocity or way.direction) - fix.pose.yaw
        wish = self._model.wish(bearing, speed, pending, self.log.last)
        if fix.sparse:
            return Command(
                wish.velocity, min(max(wish.turn, -_SPARSE_TURN_RATE), _SPARSE_TURN_RATE)
            )
        return wish


def _widened(zone: Zone, fix: Fix) -> Zone:
    """For every heading that the robot may really have."""
    if fix.heading_error <= HEADING_ERROR:
        return zone
    return zone._replace(spread=min(zone.spread + fix.heading_error - HEADING_ERROR, math.pi))

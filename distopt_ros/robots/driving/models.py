"""How each kind of robot gets going in a given direction, and which ways its commands may lead."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod

from ...fleet.settings import Robot
from ..geometry import Command, direction, wrapped
from .command_log import Stretch
from .stopping import speed_to_stop

_STEERING_TIME = 0.25  # seconds: the time constant of the last part of a turn
_TYPICAL_LAG = 0.7  # of `latency`; steering neither dawdles on a quick base nor rings on a slow one


class Model(ABC):
    slides: bool  # whether it can move sideways

    def __init__(self, robot: Robot, interval: float) -> None:
        self._robot, self._interval = robot, interval

    @abstractmethod
    def wish(self, bearing: float, speed: float, pending: Stretch, last: Command) -> Command:
        """The command for going towards `bearing`, seen from the robot, at up to `speed`."""

    @abstractmethod
    def courses(self, pending: Stretch, command: Command) -> tuple[float, float]:
        """The range of directions, seen from the robot, in which it may move until it stands."""


class Unicycle(Model):
    """Drives forward and turns."""

    slides = False

    def wish(self, bearing: float, speed: float, pending: Stretch, last: Command) -> Command:
        robot = self._robot
        error = wrapped(bearing - _TYPICAL_LAG * (pending.left - pending.right))
        if abs(error) > 0.9 * math.pi and error * last.turn < 0:  # finish turning round one way
            error -= math.copysign(math.tau, error)
        settle = max(_STEERING_TIME, 1.5 * self._interval)
        turn = min(
            speed_to_stop(abs(error), settle, robot.max_turn_acceleration),
            robot.max_turn_rate,
            robot.max_acceleration / max(abs(last.velocity), 1e-9),  # the wheels' sideways grip
        )
        return Command(speed * max(math.cos(error), 0.0) ** 3 + 0j, math.copysign(turn, error))

    def courses(self, pending: Stretch, command: Command) -> tuple[float, float]:
        robot = self._robot
        coasting = robot.command_timeout + abs(command.turn) / (2 * robot.max_turn_acceleration)
        if (turn := command.turn * coasting) < 0:
            return turn - pending.right, pending.left
        return -pending.right, turn + pending.left


class Holonomic(Model):
    """Slides in any direction, and never turns."""

    slides = True

    def wish(self, bearing: float, speed: float, pending: Stretch, last: Command) -> Command:
        return Command(speed * direction(bearing))

    def courses(self, pending: Stretch, command: Command) -> tuple[float, float]:
        moves = [each.velocity for each in (command, *pending.commands) if each.velocity]
        if not moves:
            return 0.0, 0.0
        aside = [cmath.phase(move / moves[0]) for move in moves]
        return cmath.phase(moves[0]) + min(aside), cmath.phase(moves[0]) + max(aside)


MODELS: dict[str, type[Model]] = {"unicycle": Unicycle, "holonomic": Holonomic}

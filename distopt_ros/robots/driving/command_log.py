"""The commands that a robot was given lately. They tell what it has done and may still do."""

from __future__ import annotations

import cmath
import math
from collections import deque
from typing import NamedTuple

from ..geometry import ORIGIN, STOP, Command, Pose

_KEPT = 1000  # changes of the command: 40 s of driving


class Stretch(NamedTuple):
    """What was commanded between two times."""

    commands: list[Command]  # the latest first
    way: float
    right: float  # radians of turning
    left: float


class CommandLog:
    def __init__(self, timeout: float = math.inf) -> None:
        self._timeout = timeout
        self.added_at: float | None = None
        self._entries: deque[tuple[float, Command]] = deque([(-math.inf, STOP)], maxlen=_KEPT)
        self.last = STOP
        self.still_since = -math.inf  # from when every command has been to stand

    def has_lapsed(self, now: float) -> bool:
        """Whether the base has had no command for so long that it has begun to stop by itself."""
        return self.added_at is not None and now - self.added_at > self._timeout

    def add(self, now: float, command: Command) -> None:
        self.added_at = now
        if command != self.last:
            self._entries.append((now, command))
            self.last, self.still_since = command, now if command == STOP else math.inf

    def _between(self, start: float, end: float) -> list[tuple[float, Command]]:
        """Each command in force between two times, with its seconds there; the latest first."""
        found = []
        for time, command in reversed(self._entries):
            if time <= start:
                found.append((max(end - start, 0.0), command))
                break
            if time < end:
                found.append((end - time, command))
                end = time
        return found

    def stretch(self, start: float, end: float) -> Stretch:
        commands, way, right, left = [], 0.0, 0.0, 0.0
        for seconds, command in self._between(start, end):
            commands.append(command)
            way += seconds * abs(command.velocity)
            if (turn := seconds * command.turn) < 0:
                right -= turn
            else:
                left += turn
        return Stretch(commands, way, right, left)

    def total(self, start: float, end: float) -> Pose:
        """The way and the turn of the commands between two times, summed in the robot's frame."""
        way, turn = 0j, 0.0
        for seconds, command in self._between(start, end):
            way, turn = way + seconds * command.velocity, turn + seconds * command.turn
        return Pose(way, turn)

    def travel(self, start: float, end: float) -> Pose:
        """Where the commands between two times take a robot from the origin."""
        if start >= self.still_since:
            return ORIGIN
        point, yaw = 0j, 0.0
        for seconds, command in self._between(start, end):
            way, turn = command.travel(seconds)
            point, yaw = way + point * cmath.rect(1.0, turn), turn + yaw
        return Pose(point, yaw)

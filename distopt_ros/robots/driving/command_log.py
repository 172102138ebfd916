"""The commands that a robot was given lately. They tell what it has done and may still do."""

from __future__ import annotations

import math
from collections import deque

from ..geometry import ORIGIN, STOP, Command, Pose

_KEPT = 1000  # changes of the command: 40 s of driving


class CommandLog:
    def __init__(self) -> None:
        self._entries: deque[tuple[float, Command]] = deque([(-math.inf, STOP)], maxlen=_KEPT)

    @property
    def last(self) -> Command:
        return self._entries[-1][1]

    def add(self, now: float, command: Command) -> None:
        if command != self.last:
            self._entries.append((now, command))

    def between(self, start: float, end: float) -> list[tuple[float, Command]]:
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

    def travel(self, start: float, end: float) -> Pose:
        """Where the commands between two times take a robot from the origin."""
        pose = ORIGIN
        for seconds, command in self.between(start, end):
            if command != STOP:
                pose = command.travel(seconds).then(pose)
        return pose

"""Robots' control steps as a monitor hears them, until their moments are recorded."""

from __future__ import annotations

import math
from collections import deque

from ..common.errors import printable
from ..common.linalg import Array
from ..core.steering import COLUMNS, Steering


class SteeringLog:
    def __init__(self, count: int) -> None:
        self._steering = Steering(count)
        self._pending: list[deque[tuple[float, list[float], str]]] = [
            deque(maxlen=1000) for _ in range(count)
        ]

    def hear(self, robot: int, numbers: list[float], stands: str) -> None:
        """The `numbers` are the fleet's time and a row of `Steering`. Any others are ignored."""
        if len(numbers) == 1 + len(COLUMNS) and math.isfinite(numbers[0]):
            self._pending[robot].append((numbers[0], numbers[1:], printable(stands)))

    def extras(self, time: float) -> dict[str, Array]:
        for robot, queue in enumerate(self._pending):
            while queue and queue[0][0] <= time:
                self._steering.set(robot, *queue.popleft()[1:])
        return self._steering.extras()

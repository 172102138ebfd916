"""What each robot's last control step came to, for the trace."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..common.linalg import Array
from ..robots.geometry import STOP, Command
from ..robots.navigation.navigator import State
from ..robots.pilot import Pilot

COLUMNS = "place_x", "place_y", "command_x", "command_y", "command_turn"
_NOWHERE = complex(math.nan, math.nan)


class Steering:
    """A row for each robot: its place in the world, its command in its own frame, and why it
    `stands`, which is empty while it is told to move."""

    def __init__(self, count: int) -> None:
        self.numbers = np.full((count, len(COLUMNS)), math.nan)
        self.stands = np.full(count, "", object)

    def note(self, row: int, pilot: Pilot, command: Command) -> None:
        place, (velocity, turn) = _NOWHERE if pilot.place is None else pilot.place, command
        numbers = place.real, place.imag, velocity.real, velocity.imag, turn
        self.set(row, numbers, _why_it_stands(pilot) if command == STOP else "")

    def set(self, row: int, numbers: Sequence[float], stands: str) -> None:
        self.numbers[row], self.stands[row] = numbers, stands

    def extras(self) -> dict[str, Array]:
        return {**dict(zip(COLUMNS, self.numbers.T, strict=True)), "stands": self.stands}


def _why_it_stands(pilot: Pilot) -> str:
    if cause := pilot.reason or pilot.obstruction:
        return cause
    if pilot.place is None:
        return "it has no place yet"
    if pilot.robot.drive == "goal":
        return ""  # a navigation stack commands it
    if pilot.navigator.parked and pilot.is_in_place:
        return "it is at its place"
    if pilot.navigator.state in (State.WAITING, State.YIELDING):
        return "it gives way to another robot"
    return "it waits until it can move safely"

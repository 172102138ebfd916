"""How far a robot can trust its pose, and what it tells a user who has to step in."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from ..geometry import Pose
from .pose_filter import CORRECTION

Z_UP = "make the z axis of its poses point up"


class State(Enum):
    WAITING = auto()  # for the first readings
    FOLLOWING = auto()  # `odometry: first`: whatever it reads is its `pose`, until the fleet starts
    GUESSING = auto()  # the first reading could mean several things
    SURE = auto()
    JUMPED = auto()  # it is where it was, or where its readings now say
    LOST = auto()  # it may be anywhere
    DOUBTING = auto()  # for any other cause


class Belief(NamedTuple):
    state: State = State.WAITING
    transform: Pose | None = None  # the likeliest pose of the odometry's frame in the world
    rivals: tuple[Pose, ...] = ()  # other transforms that may be the right one
    in_world: bool = False  # whether the readings are world poses
    cause: str = ""  # of its doubt, up to the last piece of advice
    by_release: bool = False  # whether a release ends the doubt; an `initialpose` always does

    @property
    def doubt(self) -> str:
        if not self.cause:
            return ""
        if self.by_release:
            return f"{self.cause} release it with `distopt release`"
        return f"{self.cause} publish its true pose on `initialpose`"

    def in_doubt(self, state: State, cause: str, by_release: bool = False) -> Belief:
        """The first cause stands, unless the robot now turns out to be lost."""
        is_open = self.state is State.SURE
        is_worse = state is State.LOST and self.state not in (State.WAITING, State.LOST)
        if not (is_open or is_worse):
            return self
        return self._replace(state=state, cause=cause, by_release=by_release)

    def lost(self, cause: str) -> Belief:
        return self.in_doubt(State.LOST, f"{cause}, so it may be anywhere;")


def is_new_source(source: int, before: int) -> bool:
    return bool(source and before) and source != before


def is_at_zero(reading: Pose) -> bool:
    """Odometry begins there, though often with the heading of a compass or a gyroscope."""
    return abs(reading.point) <= CORRECTION[0]

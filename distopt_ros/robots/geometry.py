"""Poses and velocity commands in the plane. Points and directions are complex numbers."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.linalg import Array

WORLD_FRAMES = ("world", "map")


def wrapped(angle: float) -> float:
    """The same angle, from −π to π."""
    return math.remainder(angle, math.tau)


def direction(angle: float) -> complex:
    return cmath.rect(1.0, angle)


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1 + 0j


def passing(
    points: Array, starts: Array | complex, ways: Array | complex, shares: Array | float
) -> Array:
    """From points to the first so many shares of straight ways."""
    seen = (points - starts) * np.exp(-1j * np.angle(ways))
    return np.abs(seen - np.minimum(np.maximum(seen.real, 0.0), shares * np.abs(ways)))


def distances_to(points: Array, starts: Array, ends: Array) -> Array:
    """From each point to each straight line between a start and its end."""
    return passing(points[:, None], starts, ends - starts, 1.0)


class Pose(NamedTuple):
    point: complex = 0j
    yaw: float = 0.0

    @classmethod
    def of(cls, numbers: Sequence[float]) -> Pose:
        x, y, yaw = numbers
        return cls(complex(x, y), yaw)

    def numbers(self) -> list[float]:
        return [self.point.real, self.point.imag, self.yaw]

    def then(self, inner: Pose) -> Pose:
        """`inner`, which is given in this pose's frame, in the frame that this pose is given in."""
        point, yaw = self
        return Pose(point + inner.point * cmath.rect(1.0, yaw), yaw + inner.yaw)

    def inverse(self) -> Pose:
        return Pose(-self.point * direction(-self.yaw), -self.yaw)

    def near(self, other: Pose, metres: float, radians: float) -> bool:
        is_near = abs(self.point - other.point) <= metres
        return is_near and abs(wrapped(self.yaw - other.yaw)) <= radians

    def __str__(self) -> str:
        return f"[{self.point.real:.2f}, {self.point.imag:.2f}, {wrapped(self.yaw):.2f}]"


ORIGIN = Pose()


class Command(NamedTuple):
    velocity: complex = 0j  # forward + i·leftward, in m/s
    turn: float = 0.0  # rad/s

    def travel(self, seconds: float) -> Pose:
        """Where it takes a robot from the origin."""
        half = self.turn * seconds / 2
        chord = self.velocity * seconds * (math.sin(half) / half if half else 1.0)
        return Pose(chord * direction(half), 2 * half)

    def towards(self, target: Command, speed_step: float, turn_step: float) -> Command:
        """As close to `target` as changes of at most these sizes come."""
        change, turn = target.velocity - self.velocity, target.turn - self.turn
        velocity = target.velocity
        if abs(change) > speed_step:
            velocity = self.velocity + speed_step * unit(change)
        if abs(turn) <= turn_step:
            return Command(velocity, target.turn)
        return Command(velocity, self.turn + math.copysign(turn_step, turn))


STOP = Command()

"""Moves a formation's frame towards its target at an order's `speed`.

Every robot moves a frame of its own, and slows it by the largest lag of any robot. They stay
together because each takes over any frame that has come further than its own. One whose route
leads elsewhere than those frames go looks for a route again, from where they are.
"""

from __future__ import annotations

import math

import numpy as np

from ..geometry import Pose, unit, wrapped
from ..navigation.formation import Frame

_KEEPING_UP, _STRAGGLING = 0.06, 0.2  # metres of lag at which it begins to slow, and stands
_SPEEDING_UP, _SLOWING = 0.1, 0.2  # m/s², gentle enough for a unicycle that has to turn first
_ROUNDING = 0.04  # metres from a corner at which it turns, and of setback that ends its route
_DISBANDED = 1e9  # metres on the odometer, which the others take over as they would any frame


class Convoy:
    def __init__(self, start: Pose, speed: float, reach: float) -> None:
        """No place goes faster than `speed`. The furthest is `reach` from the frame's point."""
        self.pose, self.speed, self._reach = start, speed, reach
        self.odometer = 0.0
        self._corners: list[complex] = []  # of its way round obstacles
        self.has_caught_up = False
        self._allowed = 0.0
        self._set_back = 0.0  # metres of its route, by the frames that it has taken over

    def hear(self, odometer: float, pose: Pose, target: complex) -> None:
        if odometer <= self.odometer:
            return
        if not self.has_caught_up:
            ahead = self._corners[0] if self._corners else target
            self._set_back += max(abs(ahead - pose.point) - abs(ahead - self.pose.point), 0.0)
        self.odometer, self.pose = odometer, pose

    @property
    def is_off_route(self) -> bool:
        return self._set_back > _ROUNDING

    def follow(self, route: list[complex]) -> None:
        """Without a route it disbands, and each robot takes its own way."""
        self._corners, self._set_back = route[:-1], 0.0
        if not route:
            self.odometer = _DISBANDED

    @property
    def is_disbanded(self) -> bool:
        return self.odometer >= _DISBANDED

    def advance(self, seconds: float, target: Frame, lag: float) -> Frame:
        if self.is_disbanded:
            self.pose, self.has_caught_up = target.pose, True
            return target
        share = min(max((_STRAGGLING - lag) / (_STRAGGLING - _KEEPING_UP), 0.0), 1.0)
        self._allowed = min(
            max(share * self.speed, self._allowed - 2 * _SLOWING * seconds),
            self._allowed + _SPEEDING_UP * seconds,
        )
        way = target.pose.point - target.velocity * seconds - self.pose.point
        turn = wrapped(target.pose.yaw - target.spin * seconds - self.pose.yaw)
        while self._corners and abs(self._corners[0] - self.pose.point) < _ROUNDING:
            del self._corners[0]
        if self._corners:
            legs = np.diff([self.pose.point, *self._corners, target.pose.point])
            way, target = unit(complex(legs[0])) * np.abs(legs).sum(), Frame(target.pose)
        length = abs(way) + self._reach * abs(turn)
        closing = min(math.sqrt(2 * _SLOWING / length), 1 / seconds) if length else 0.0  # 1/s
        velocity, spin = target.velocity + closing * way, target.spin + closing * turn
        fastest = abs(velocity) + self._reach * abs(spin)
        self.has_caught_up = fastest <= self._allowed + 1e-9 and length < _SLOWING * seconds
        if self.has_caught_up:
            self.pose = target.pose
            self.odometer += fastest * seconds
            return target
        scale = min(self._allowed / fastest, 1.0) if fastest else 0.0
        velocity, spin = scale * velocity, scale * spin
        self.pose = Pose(self.pose.point + velocity * seconds, self.pose.yaw + spin * seconds)
        self.odometer += scale * fastest * seconds
        return Frame(self.pose, velocity, spin)

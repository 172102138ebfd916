"""What a robot has to heed: the other robots, the walls, and the links that the fleet needs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..fleet.settings import Robot, Room
from .driving.driver import Fix
from .driving.stopping import Obstacle, Tether
from .geometry import Pose
from .locating.peers import Peers
from .locating.report import Report
from .locating.tethers import Tethers
from .navigation.room import walls_of

_NEAREST = 64  # robots that each one takes into account
_LOOK_AT_WALLS = 0.5  # seconds


@dataclass(slots=True)
class Around:
    """At one moment. Its parts are worked out on first use, since most steps need few."""

    now: float
    fix: Fix
    last: Report | None  # the robot's own
    peers: Peers
    links: Tethers | None
    walls: list[Obstacle]
    _robots: list[Obstacle] | None = None
    _tethers: list[Tether] | None = None

    @property
    def is_asked(self) -> bool:
        return self.peers.shows_lane()

    @property
    def robots(self) -> list[Obstacle]:
        if self._robots is None:
            found = self.peers.obstacles(self.now)
            if len(found) > _NEAREST:
                found.sort(key=lambda other: abs(other.zone.apex - self.fix.pose.point))
            self._robots = found[:_NEAREST]
        return self._robots

    def within(self, metres: float) -> list[Obstacle]:
        return self._robots or self.peers.obstacles(self.now, self.fix.pose.point, metres)

    @property
    def tethers(self) -> list[Tether]:
        if not (self.links and self.last):
            return []
        if self._tethers is None:
            zone, place = self.last.zone._replace(apex=self.fix.pose.point), self.last.duty.place
            self._tethers = self.links.needed(
                self.now, self.peers, zone, self.fix.uncertainty, place
            )
        return self._tethers


class Trespass:
    """It is looked into only now and then: a robot does not get there by its own driving."""

    def __init__(self, room: Room | None, robot: Robot) -> None:
        self._room, self._radius = room, robot.radius
        self._looks_at = -math.inf
        self._found: Pose | None = None

    def found_at(self, now: float, fix: Fix) -> Pose | None:
        """Where the robot was first seen to trespass, if it still does."""
        if self._room and now >= self._looks_at:
            walls, point = walls_of(self._room), np.array([fix.pose.point])
            radius = self._radius - (0.0 if self._found else 1.5 * fix.uncertainty + 1e-9)
            is_clear = walls and walls.have_room(point, radius).item()
            self._found = None if is_clear else self._found or fix.pose
            self._looks_at = now + _LOOK_AT_WALLS
        return self._found

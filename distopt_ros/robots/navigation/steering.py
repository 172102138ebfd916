"""A robot's route round what stands, and the direction in which it passes what moves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...fleet.settings import Robot
from ..driving.driver import Fix
from ..driving.stopping import Obstacle, Surroundings
from ..driving.walls import Walls
from ..geometry import direction, unit
from .formation import Place
from .routes import Disc, Shadow, find_route, free_direction, is_clear, is_open, wall_shadow

BERTH, BERTH_MOVING = 0.03, 0.12  # metres wider than the margin at which it passes
_HAIR = 0.015  # likewise, where it is hemmed in: along the very margin it could not move
_FORESIGHT = 2.5  # seconds at top speed for which a direction must be free
_LEAD = 0.5  # seconds by which a moving robot is taken to be further on
_NUDGE = 0.5  # of the clearance that a lane keeps from standing robots, if it can
_SIDEWAYS = 0.2  # cosine of the widest swerve where there is little room; else it waits


class View(NamedTuple):
    """One moment of one robot."""

    now: float
    fix: Fix
    place: Place
    around: Surroundings

    @property
    def here(self) -> complex:
        return self.fix.pose.point


def length_of(start: complex, route: Sequence[complex]) -> float:
    return sum([abs(b - a) for a, b in pairwise([start, *route])])


class Steering:
    def __init__(self, robot: Robot, walls: Walls | None) -> None:
        self._robot, self.walls = robot, walls
        self.off_walls = robot.radius + robot.margin + BERTH / 2
        self.size = max(1.0, robot.radius / Robot.radius)  # the factor on lengths that suit that

    def clearance(self, view: View, other: Obstacle) -> float:
        return other.clearance(self._robot.radius, self._robot.margin) + view.fix.uncertainty

    def is_open(self, start: complex, end: complex) -> bool:
        """Whether no wall is in the way."""
        walls = self.walls
        return walls is None or is_open(start, np.array([end]), walls, self.off_walls).item()

    def _disc(self, view: View, other: Obstacle) -> Disc:
        centre, radius = other.zone.apex, self.clearance(view, other)
        if other.fixed:  # it may be anywhere in its zone
            half = other.zone.length / 2
            centre += half * direction(other.zone.course)
            return centre, radius + half * (1 + min(other.zone.spread, 1.0)) + BERTH
        if other.standing:
            return centre, radius + BERTH
        return centre + _LEAD * (other.velocity - view.place.drift), radius + BERTH_MOVING

    def _discs(self, view: View, others: Sequence[Obstacle]) -> list[Disc]:
        """What to steer round. No disc covers the place."""
        discs = (self._disc(view, other) for other in others)
        return [(c, min(radius, 0.99 * abs(c - view.place.point))) for c, radius in discs]

    def route(self, view: View, standing: Sequence[Obstacle], share: float = 1.0) -> list[complex]:
        """It keeps that `share` of its distance from the `standing`. Empty if there is none."""
        here = view.here
        discs = self._discs(view, [other for other in view.around.robots if other.fixed])
        discs += [(centre, share * radius) for centre, radius in self._discs(view, standing)]
        discs = [(centre, min(radius, 0.999 * abs(centre - here))) for centre, radius in discs]
        return find_route(here, view.place.point, discs, self.walls, self.off_walls)

    def lane_route(self, view: View, standing: Sequence[Obstacle], detour: float) -> list[complex]:
        """Round standing robots, else between them, else over them: as far as that takes no more
        than a part of a `detour`."""
        direct = self.route(view, [])
        for share, part in ((1.0, 0.5), (_NUDGE, 1.0)) if direct and standing else ():
            route = self.route(view, standing, share)
            if route and length_of(view.here, route) < length_of(view.here, direct) + part * detour:
                return route
        return direct

    def direction(self, view: View, route: list[complex], has_lane: bool) -> complex:
        """Along the route, from which it takes the corners that are behind it."""
        here, robot = view.here, self._robot
        ahead = _FORESIGHT * min(robot.max_speed, view.place.pace) + 2 * robot.radius
        near = [
            other
            for other in view.around.robots
            if abs(other.zone.apex - here) < ahead + 2 * other.radius + other.zone.length
        ]
        discs = self._discs(view, [o for o in near if o.fixed or o.standing or not has_lane])
        route[-1] = view.place.point
        while len(route) > 1 and (corner := abs(route[0] - here)) < ahead:
            may_cut = (corner < 2 * robot.radius or not has_lane) and is_clear(
                here, route[1], discs
            )
            if corner >= robot.radius / 2 and not (may_cut and self.is_open(here, route[1])):
                break
            del route[0]
        wanted, ahead = unit(route[0] - here), min(ahead, abs(route[0] - here))
        if not has_lane:
            taken = self._shadows(view, min(ahead, 4 * robot.radius))
            way = free_direction(wanted, ahead, [(c - here, r) for c, r in discs], taken)
            if way and not (taken and (way / wanted).real < _SIDEWAYS):
                return way
        # Hemmed in, or in its own lane: any short way that keeps the bare margin will do.
        discs = [(o.zone.apex - here, self.clearance(view, o) + _HAIR) for o in near]
        ahead = min(ahead, robot.radius)
        taken = self._shadows(view, ahead)
        way = free_direction(wanted, ahead, discs, taken) or wanted
        return wanted if (has_lane or taken) and (way / wanted).real < _SIDEWAYS else way

    def _shadows(self, view: View, ahead: float) -> list[Shadow]:
        """The directions in which it would meet a wall, or stretch a link, within `ahead`."""
        shadows = []
        for wall in view.around.walls:
            start = wall.zone.apex - view.here
            end = start + wall.zone.length * direction(wall.zone.course)
            shadows.append(wall_shadow(start, end, self.clearance(view, wall), ahead))
        for other, reach, _ in view.around.tethers:
            away = view.here - other.zone.apex
            room = max(reach**2 - abs(away) ** 2, 0.0) - ahead**2
            if (cosine := room / (2 * ahead * abs(away) + 1e-9)) < 1:
                shadows.append((away, math.acos(max(cosine, -0.5)) + 0.1))
        return [shadow for shadow in shadows if shadow]

    def drift(self, view: View, is_in_place: bool) -> complex:
        """It goes with its place, unless that would take it into what does not."""
        here, drift = view.here, view.place.drift
        end = here + drift * _FORESIGHT + self._robot.radius * unit(drift)
        fixed = [self._disc(view, other) for other in view.around.robots if other.fixed]
        is_free = is_clear(here, end, fixed) and (is_in_place or self.is_open(here, end))
        return drift if is_free else 0j

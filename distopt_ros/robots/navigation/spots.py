"""Finds a spot that is out of the way."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...common.linalg import Array
from ..driving.walls import Walls
from ..geometry import distances_to, unit
from .routes import Disc, is_open, is_visible

_RINGS = np.array([0.04, 0.08, 0.14, 0.22, 0.32, 0.45, 0.6, 0.8, 1.1, 1.5, 2.0])  # metres
_STEPS = (_RINGS[:, None] * np.exp(2j * np.pi * (np.arange(20) + 0.25) / 20)).ravel()
# What counts against a spot, for each metre, beside the way there.
_IN_THE_WAY, _AGAINST_A_ROBOT, _FROM_THE_GOAL = 20.0, 3.0, 0.3
_HABIT = 0.15  # metres by which a new spot must be better than the one that has been chosen
# Within so many metres of its clearance from another, the driver takes no step that merely grazes
# that one, as the heading may be off. So this share of a step has to lead away.
_PRESSED, _AWAY = 0.01, 0.07


class Strip(NamedTuple):
    """What lies within `width` of a line. Behind the start of the line is outside."""

    corners: Sequence[complex]
    width: float

    def intrusion(self, points: Array) -> Array:
        corners = self.corners
        if len(corners) == 1:
            return np.maximum(self.width - np.abs(points - corners[0]), 0.0)
        starts, ends = np.array(list(pairwise(corners))).T
        distances = distances_to(points, starts, ends)
        distances[((points - corners[0]) / unit(corners[1] - corners[0])).real < 0, 0] = np.inf
        return np.maximum(self.width - distances.min(axis=1), 0.0)

    def covers(self, point: complex) -> bool:
        """For a line of two corners or more. An array of one point takes ten times as long."""
        for k, (start, end) in enumerate(pairwise(self.corners)):
            seen = (point - start) / unit(end - start)
            along = min(seen.real, abs(end - start)) if seen.real > 0 else 0.0
            if abs(seen - along) < self.width and (k or seen.real >= 0):
                return True
        return False


class Beyond(NamedTuple):
    """What lies further than `reach` from a point."""

    point: complex
    reach: float

    def intrusion(self, points: Array) -> Array:
        return np.maximum(np.abs(points - self.point) - self.reach, 0.0)

    def covers(self, point: complex) -> bool:
        return abs(point - self.point) > self.reach


class Hemming(NamedTuple):
    """What the way to a spot must not pass, and what it should not."""

    walls: Walls | None
    clearance: float  # from those
    solid: Sequence[Disc] = ()
    yielding: Sequence[Disc] = ()


def spot_aside(
    here: complex,
    areas: Sequence[Strip | Beyond],
    hemming: Hemming,
    goal: complex,
    chosen: complex,
    scale: float,
) -> complex:
    """A near spot, straight ahead of `here`, that is clear of the areas or as clear as can be.
    The first area matters most."""
    spots = np.concatenate([[here, chosen], here + scale * _STEPS])
    cost = np.abs(spots - here) + _FROM_THE_GOAL * np.abs(spots - goal)
    cost[1] -= _HABIT
    for k, area in enumerate(areas):
        cost += _IN_THE_WAY * area.intrusion(spots) / min(1 + k / 2, 3)
    if hemming.yielding:
        centres, radii = map(np.array, zip(*hemming.yielding, strict=True))
        passing = distances_to(centres, np.array([here]), spots).T
        allowed = np.minimum(radii, np.abs(centres - here))
        cost += _AGAINST_A_ROBOT * np.maximum(allowed - passing, 0.0).sum(axis=1)
    if hemming.solid:
        centres, radii = map(np.array, zip(*hemming.solid, strict=True))
        for centre in centres[np.abs(centres - here) < radii + _PRESSED]:
            steps = (spots - here) / unit(centre - here)
            cost[steps.real > -_AWAY * np.abs(steps)] = np.inf
        radii = np.minimum(radii, 0.999 * np.abs(centres - here))
        cost[~is_visible(here, spots, centres, radii)] = np.inf
    if walls := hemming.walls:
        room = walls.clearance(spots)
        cramped = room < min(hemming.clearance, room[0])
        cost[cramped | ~is_open(here, spots, walls, hemming.clearance)] = np.inf
    return complex(spots[cost.argmin()])

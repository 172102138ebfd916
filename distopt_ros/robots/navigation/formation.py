"""The robots' places round the agreed point: a formation for those with offsets, else a crowd."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...fleet.order import Order
from ...fleet.settings import Fleet, Robot
from ..driving.stopping import speed_to_stop
from ..geometry import Pose, direction

IN_PLACE = 0.1  # metres
_CATCHING_UP = 0.8  # of a robot's top speed is for its formation; the rest is to keep its place
_UNEVEN = 0.03  # metres by which two robots that travel together come closer than their places
_NEWS_AGE = 0.15  # seconds by which a neighbour's zone has grown when it is heard


class Frame(NamedTuple):
    """Where a formation is, and how it moves."""

    pose: Pose
    velocity: complex = 0j
    spin: float = 0.0  # rad/s

    def point(self, offset: complex) -> complex:
        return self.pose.point + offset * direction(self.pose.yaw)

    def drift(self, offset: complex) -> complex:
        return self.velocity + 1j * self.spin * offset * direction(self.pose.yaw)


class Place(NamedTuple):
    """Where one robot belongs."""

    point: complex
    drift: complex = 0j  # the velocity of that point
    crowd: float = 0.0  # the radius of the crowd round it, for a robot without an offset
    pace: float = math.inf  # the most m/s at which to go there
    run: float | None = None  # metres that it may go straight on, while it keeps step with others


def own_offsets(fleet: Fleet) -> dict[int, complex]:
    return {k: complex(*xy) for k, xy in enumerate(fleet.offsets) if xy is not None}


def crowd_radius(fleet: Fleet) -> float:
    """How far from the point a closely packed crowd of all the robots reaches."""
    assert fleet.robots
    margin = max(robot.margin for robot in fleet.robots)
    spacing = math.sqrt(np.mean([(2 * robot.radius + margin) ** 2 for robot in fleet.robots]))
    return spacing * (0.6 * math.sqrt(fleet.size) + 0.3)


def allowed_distance(robot: Robot, crowd: float) -> float:
    """How far from its place a robot may end, in the verdict on a run."""
    if crowd:
        return 1.5 * crowd
    # The localiser of a robot with a navigation stack may be silent for as far again.
    tolerance = robot.goal_tolerance * (2 if robot.drive == "goal" else 1)
    return max(IN_PLACE, tolerance + IN_PLACE / 2)


def has_arrived(
    robot: Robot, place: Place, distance: float, parked: bool, uncertainty: float
) -> bool:
    """A robot's own word. One that has `parked` is allowed what would not set it off again."""
    if place.crowd:
        return distance <= 1.5 * place.crowd + (IN_PLACE + 2 * uncertainty if parked else 0.0)
    tolerance = robot.goal_tolerance
    if place.drift:
        return distance <= max(tolerance, IN_PLACE)
    slack = tolerance if robot.drive == "goal" else 0.0  # see `Goals.next`
    return distance <= tolerance + (max(slack, 2 * uncertainty) if parked else 0.0)


def highest_speed(fleet: Fleet, order: Order, offsets: Sequence[complex]) -> float:
    """At which robots on the order's places keep their stopping zones clear of each other."""
    assert fleet.robots
    robots, places = fleet.robots, np.array(offsets, complex)
    if order.shape is None:
        placed = [robots[k] for k in own_offsets(fleet)]
        radii, margins = [r.radius for r in placed], [r.margin for r in placed]
        needed = np.add.outer(radii, radii) + np.maximum.outer(margins, margins)
    else:  # any robot may take any place
        needed = max(2 * robot.radius + robot.margin for robot in robots)
    spare = np.abs(places[:, None] - places) - needed
    room = spare[np.triu_indices(len(places), 1)].min(initial=1e9) - _UNEVEN
    return min(
        min(
            speed_to_stop(room, r.latency + r.command_timeout + _NEWS_AGE, r.max_acceleration),
            _CATCHING_UP * r.max_speed,
        )
        for r in robots
    )

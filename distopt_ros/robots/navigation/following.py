"""Under `robots.feedback`: the place that makes a robot drive at the velocity of its flow."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...fleet.settings import Robot
from ..driving.stopping import Obstacle
from ..geometry import unit
from .steering import BERTH


def round_robots(robot: Robot, point: complex, way: complex, others: Sequence[Obstacle]) -> complex:
    """A flow knows nothing of bodies, and leads through them. A point on a robot that can move is
    put beyond it, along `way`, so that the two pass each other. One on a robot that is fixed is put
    beside it: if that lies on the place itself, passing it would never end."""
    for other in sorted(others, key=lambda other: (other.zone.apex / way).real):
        centre, room = other.zone.apex, other.clearance(robot.radius, robot.margin)
        if abs(point - centre) >= room:
            continue
        seen, room = (point - centre) / way, room + 2 * BERTH
        if other.fixed:
            point = centre + room * unit(point - centre)
        else:
            point = centre + way * complex(math.sqrt(room**2 - seen.imag**2), seen.imag)
    return point

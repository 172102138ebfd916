"""A formation as the robots have agreed on it, and how it sets out as a convoy."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from ...common.linalg import Array
from ...fleet.order import Order
from ...fleet.settings import Fleet
from ..geometry import Pose, direction, wrapped
from ..navigation.formation import IN_PLACE, highest_speed, own_offsets
from ..navigation.room import fitted, walls_of, where_it_fits
from ..navigation.routes import find_route
from .convoy import Convoy

_FORMED = 0.2  # metres from their places, in the mean, within which robots show a heading
_SLOWEST = 0.01  # m/s
_SKIN = 0.02  # metres that a convoy's route keeps from where the formation would not fit
_METRE, _RADIAN = 10, 20  # looks at a convoy's way, for each of these


class Layout(NamedTuple):
    order: Order
    offsets: dict[int, complex]  # by robot
    size: int  # of its shape, with the empty places


def own_layout(fleet: Fleet, order: Order) -> Layout:
    return Layout(order, own_offsets(fleet), 0)


def form_up(fleet: Fleet, layout: Layout, points: dict[int, complex], heading: float) -> Convoy:
    """A convoy starts where the robots are nearest to their places."""
    assert layout.order.speed
    placed = [k for k in points if k in layout.offsets] or list(points)
    offsets = np.array([layout.offsets.get(k, 0j) for k in placed])
    start = _best_fit(np.array([points[k] for k in placed]), offsets, heading)
    if fleet.room:
        boundary = where_it_fits(fleet, layout.order, layout.size, [start.yaw])
        start = start._replace(point=fitted(boundary, start.point))
    places = list(layout.offsets.values())
    speed = min(layout.order.speed, highest_speed(fleet, layout.order, places))
    return Convoy(start, max(speed, _SLOWEST), reach=max(map(abs, places), default=0.0))


def _best_fit(points: Array, offsets: Array, heading: float) -> Pose:
    """It has that `heading`, unless the robots stand in formation."""
    middle, centre = points.mean(), offsets.mean()
    turn = complex(np.vdot(offsets - centre, points - middle))
    misses = np.abs(points - middle - direction(cmath.phase(turn)) * (offsets - centre))
    if abs(turn) > _FORMED**2 and misses.mean() < _FORMED:
        heading = cmath.phase(turn)
    return Pose(complex(middle - direction(heading) * centre), heading)


def convoy_route(fleet: Fleet, layout: Layout, start: Pose, end: Pose) -> list[complex]:
    """Straight if it can, else round the obstacles with room to turn anywhere on the way. Empty if
    there is no such route."""
    assert fleet.robots
    walls, way, turn = walls_of(fleet.room), end.point - start.point, wrapped(end.yaw - start.yaw)
    looks = min(int(_METRE * abs(way) + _RADIAN * abs(turn)) + 2, 500)
    shares = np.linspace(0.0, 1.0, looks)[:, None]
    offsets = np.array(list(layout.offsets.values()) or [0j])
    swept = start.point + shares * way + offsets * np.exp(1j * (start.yaw + shares * turn))
    clearance = max(robot.radius + robot.margin for robot in fleet.robots)
    if walls is None or all(walls.have_room(places, clearance).all() for places in swept):
        return [end.point]
    headings = np.linspace(start.yaw, start.yaw + turn, int(_RADIAN * abs(turn)) + 1).tolist()
    if not (boundary := where_it_fits(fleet, layout.order, layout.size, headings)):
        return []
    first, last = (boundary.inside(point, _SKIN) for point in (start.point, end.point))
    if max(abs(first - start.point), abs(last - end.point)) > IN_PLACE:
        return []
    return find_route(first, last, [], boundary, _SKIN)

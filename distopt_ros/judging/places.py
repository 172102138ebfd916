"""Where the robots belong, by the order and the true optimum, whatever they have agreed on."""

from __future__ import annotations

import cmath
import math
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np

from ..common.linalg import Array
from ..fleet.order import Order
from ..fleet.settings import Fleet
from ..robots.geometry import direction
from ..robots.locating.report import Report
from ..robots.navigation.assignment import SPARE, share_out
from ..robots.navigation.formation import allowed_distance, crowd_radius, own_offsets
from ..robots.navigation.room import fitted, walls_of, where_it_fits
from ..robots.navigation.shapes import shape_of
from ..robots.orders.sharing import Bodies, open_places, sizes_of

_DOUBT = 0.03  # metres by which the robots may misjudge where one stands that takes no part


class Moment(NamedTuple):
    """Points are complex numbers, one for each robot. NaN stands for what is not known."""

    time: float
    order: Order
    agreed: Array
    robots: Array
    running: Array


class Places(NamedTuple):
    points: Array  # each robot's place; its own position, if the shape has none for it
    distances: Array
    astray: list[int]  # the running robots that are neither at their places nor in the crowd
    formation: Array  # all places, also those that are nobody's
    blocked: int  # how many of them are not free, for a robot that takes no part
    shift: complex  # by which the formation is moved from the agreed point, so that it fits
    spare: tuple[int, ...] = ()  # the running robots for which a shape has no place


def judge_places(fleet: Fleet, moment: Moment) -> Places:
    """A built-in shape has further places only if a robot that takes no part may block some. Each
    may also have blocked one when the robots shared the places out, and have moved on since; but
    a shape that travels is shared out without regard to them. One that turns had other places
    blocked then, so any size may have been the best."""
    if moment.order.shape is None:
        return _own_places(fleet, moment)
    count = int(moment.running.sum())
    sizes = sizes_of(fleet, moment.order, max(count, 1), fleet.size - count)
    larger = (_shared_out(fleet, moment, size) for size in sizes)
    found = []
    for places in larger:
        found.append(places)
        if len(open_places(fleet, places.formation, _bodies(fleet, moment))) >= count:
            break
    roomy = [places for places in found if len(places.formation) - places.blocked >= count]
    best = min(roomy or found, key=lambda places: np.nansum(places.distances**2))
    if not best.astray or moment.order.travels:
        return best
    grown = takewhile(lambda places: len(places.formation) <= fleet.size, larger)
    others = chain(found, larger) if moment.order.turns else grown
    return next((places for places in others if not places.astray), best)


def places_by_aims(fleet: Fleet, moment: Moment, reports: dict[int, Report]) -> Places:
    """A robot may be passing over another's place. So a shape is shared out by where each says
    that it is heading, which in a convoy is told from the convoy's frame."""
    places = judge_places(fleet, moment)
    if moment.order.shape is None or not (reports and len(places.formation)):
        return places
    aims, turn = moment.robots.copy(), direction(moment.order.heading_at(moment.time))
    centres = _centres(fleet, moment, len(places.formation))
    for k, report in reports.items():
        if (duty := report.duty).at_work and moment.running[k]:
            aims[k] = duty.place
            if duty.odometer:
                offset = (duty.place - duty.frame.point) / direction(duty.frame.yaw)
                aims[k] = centres[k] + turn * offset
    aimed = judge_places(fleet, moment._replace(robots=aims))
    points = np.where(np.isin(np.arange(fleet.size), aimed.spare), moment.robots, aimed.points)
    distances, astray = _misses(fleet, moment, points)
    return aimed._replace(points=points, distances=distances, astray=astray)


def errors_of_robots(
    fleet: Fleet, estimate: Array, optimum: Array, poses: Array, retired: Array
) -> Array:
    """Under `feedback`, a column: each robot's distance from the optimum plus its offset. One that
    is off the floor, or whose agent is not heard, counts by its estimate."""
    is_absent = retired[:, None] | np.isnan(estimate)
    x = np.where(is_absent, estimate, poses[:, :2] - np.array(fleet.offsets))
    return np.linalg.norm(x - optimum, axis=1, keepdims=True)


def _allowed(fleet: Fleet) -> Array:
    """How far each robot may be from its place in a shape."""
    return np.array([allowed_distance(robot, 0.0) for robot in fleet.robots or ()])


def _misses(fleet: Fleet, moment: Moment, points: Array) -> tuple[Array, list[int]]:
    """Each robot's distance from its point, and the running ones for which that is too far."""
    distances = np.abs(points - moment.robots)
    return distances, np.flatnonzero(moment.running & ~(distances <= _allowed(fleet))).tolist()


def _bodies(fleet: Fleet, moment: Moment) -> Bodies:
    assert fleet.robots
    idle = np.flatnonzero(~moment.running & np.isfinite(moment.robots))
    return [(moment.robots[k], fleet.robots[k].radius + _DOUBT) for k in idle]


def _centres(fleet: Fleet, moment: Moment, size: int) -> Array:
    """The agreed points, moved to where the formation fits. Groups that are cut off may differ."""
    if fleet.room is None:
        return moment.agreed
    boundary, points = where_it_fits(fleet, moment.order, size), moment.agreed.tolist()
    moved = {point: fitted(boundary, point) for point in set(points) if cmath.isfinite(point)}
    return np.array([moved.get(point, point) for point in points])


def _largest_shift(moment: Moment, centres: Array) -> complex:
    shifts = np.nan_to_num(centres - moment.agreed)[moment.running].tolist()
    return complex(max(shifts, key=abs, default=0j))


def _own_places(fleet: Fleet, moment: Moment) -> Places:
    assert fleet.robots
    offsets, centres = own_offsets(fleet), _centres(fleet, moment, 0)
    turn = direction(moment.order.heading_at(moment.time))
    points = centres + turn * np.array([offsets.get(k, 0j) for k in range(fleet.size)])
    has_offset = np.array([k in offsets for k in range(fleet.size)])
    crowds = np.where(has_offset, 0.0, crowd_radius(fleet))
    allowed = np.array(list(map(allowed_distance, fleet.robots, crowds)))
    distances = np.abs(points - moment.robots)
    is_there = distances <= allowed
    if walls := walls_of(fleet.room):  # a crowd does not reach through a wall
        for k in np.flatnonzero(is_there & ~has_offset):
            is_there[k] = not walls.separate(moment.robots[k], points[k])
    astray = np.flatnonzero(moment.running & ~is_there).tolist()
    formation = points[has_offset & moment.running & np.isfinite(points)]
    return Places(points, distances, astray, formation, 0, _largest_shift(moment, centres))


def _shared_out(fleet: Fleet, moment: Moment, size: int) -> Places:
    """Robots for which no place is left belong where they are, provided that some have one."""
    assert fleet.robots
    time, order, _, robots, running = moment
    shape = direction(order.heading_at(time)) * shape_of(fleet, order, size)
    centres = _centres(fleet, moment, size)
    known = running & np.isfinite(centres + shape[0])
    rows = np.flatnonzero(known & np.isfinite(robots))
    formation = centres[known.argmax()] + shape if known.any() else shape[:0]
    points, blocked, spare = np.full(fleet.size, complex(math.nan)), 0, []
    if len(rows):
        seen = robots[rows] - centres[rows]
        is_on = np.abs(seen[:, None] - shape) <= _allowed(fleet)[rows, None]
        is_open = np.asarray(is_on.any(axis=0))
        is_open[open_places(fleet, formation, _bodies(fleet, moment))] = True
        free, blocked = shape[is_open], int((~is_open).sum())
        if len(free):
            for k, place in zip(rows, share_out(seen, free, ~is_on[:, is_open]), strict=True):
                points[k] = robots[k] if place == SPARE else centres[k] + free[place]
                if place == SPARE:
                    spare.append(int(k))
        else:
            points[rows] = centres[rows] + shape[np.abs(seen[:, None] - shape).argmin(axis=1)]
    distances, astray = _misses(fleet, moment, points)
    shift = _largest_shift(moment, centres)
    return Places(points, distances, astray, formation, blocked, shift, tuple(spare))

"""Shares out a shape's places among the robots.

The first robot in the file that is at work makes an assignment, and the newest one spreads. A robot
takes its place only once all that it hears have that assignment, and gives it up when one shows a
newer, so no two aim for one place.

A new one is made for a new order, when a robot has died, joined or been retired, and when the
formation has come to rest where bodies block other places than before. Nothing else changes it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...common import limits
from ...common.gossip import Shared
from ...common.linalg import Array
from ...fleet.order import Order
from ...fleet.settings import Fleet
from ..geometry import Pose, direction
from ..navigation.assignment import SPARE, share_out
from ..navigation.room import are_apart, fitted, where_it_fits
from ..navigation.shapes import is_built_in, shape_of
from .book import OrderBook

Bodies = Sequence[tuple[complex, float]]  # of robots that take no part: centres and radii
_BLOCKS = 4  # places that one body may block


class Assignment(NamedTuple):
    order: int  # its key
    serial: int  # higher for a later assignment, and never the same for two authors
    size: int  # of the shape
    places: dict[int, int]  # by robot; SPARE for one that has none

    def to_plain(self) -> list[Any]:
        return [self.order, self.serial, self.size, list(self.places.items())]

    @classmethod
    def of(cls, plain: list[Any], fleet: Fleet, order: Order) -> Assignment:
        """Raises ValueError or TypeError if it is unsound."""
        key, serial, size, pairs = plain
        assignment = cls(
            int(key), int(serial), int(size), {int(k): int(place) for k, place in pairs}
        )
        robots_exist = all(0 <= k < fleet.size for k in assignment.places)
        if not (order.shape and robots_exist and 0 < size <= limits.PLACES):
            raise ValueError("not an assignment")
        size = len(shape_of(fleet, order, assignment.size))
        if not all(SPARE <= place < size for place in assignment.places.values()):
            raise ValueError("no such place")
        return assignment


class Assignments(Shared):
    """The newest assignment for the order that holds."""

    def __init__(self, fleet: Fleet, book: OrderBook) -> None:
        self._fleet, self._book = fleet, book
        self.newest: Assignment | None = None

    @property
    def current(self) -> Assignment | None:
        assignment = self.newest
        return assignment if assignment and assignment.order == self._book.order.key else None

    @property
    def version(self) -> tuple[float, ...]:
        return assignment[:2] if (assignment := self.current) else ()

    def to_plain(self) -> Any:
        return (assignment := self.current) and assignment.to_plain()

    def merge(self, sender: int, plain: Any) -> None:
        if plain and plain[0] == self._book.order.key:
            assignment = Assignment.of(plain, self._fleet, self._book.order)
            if assignment[:2] > self.version:
                self.newest = assignment


def next_serial(assignment: Assignment | None, author: int) -> int:
    version = assignment.serial // limits.ROBOTS if assignment else 0
    return (version + 1) * limits.ROBOTS + author


def open_places(fleet: Fleet, places: Array, bodies: Bodies) -> Array:
    """The numbers of those that any robot could take, beside the `bodies`."""
    assert fleet.robots
    reach = max(robot.radius + robot.margin for robot in fleet.robots)
    is_open = np.ones(len(places), bool)
    for centre, radius in bodies:
        is_open &= np.abs(places - centre) > radius + reach
    return np.flatnonzero(is_open)


def covering(
    fleet: Fleet,
    order: Order,
    assignment: Assignment,
    frame: Pose,
    bodies: dict[int, tuple[complex, float]],
) -> int | None:
    """A robot whose body lies on a place that the order needs. A built-in shape needs one for each
    robot at work. Any other needs all of its places, or one for each robot on the floor."""
    if not bodies:
        return None
    places = frame.point + direction(frame.yaw) * shape_of(fleet, order, assignment.size)
    robots = len(assignment.places) + (0 if is_built_in(fleet, order) else len(bodies))
    if len(open_places(fleet, places, list(bodies.values()))) >= min(robots, len(places)):
        return None
    return min(bodies, key=lambda k: np.abs(places - bodies[k][0]).min())


def sizes_of(fleet: Fleet, order: Order, robots: int, bodies: int) -> Iterator[int]:
    """A built-in shape may grow by the places that bodies block, as long as it fits the room."""
    yield robots
    for size in range(robots + 1, robots + 1 + _BLOCKS * bodies):
        if not is_built_in(fleet, order) or (fleet.room and not where_it_fits(fleet, order, size)):
            return
        yield size


def share(
    fleet: Fleet,
    order: Order,
    frame: Pose,
    robots: dict[int, complex],
    bodies: Bodies,
    kept: Assignment | None = None,
) -> tuple[int, dict[int, int]]:
    """An assignment's size and places. The size is the least that has an open place for each robot.
    Those of a `kept` assignment stay, if they are open and as many as could be had."""
    tried = []
    for size in sizes_of(fleet, order, len(robots), len(bodies)):
        point = (
            fitted(where_it_fits(fleet, order, size), frame.point) if fleet.room else frame.point
        )
        places = point + direction(frame.yaw) * shape_of(fleet, order, size)
        tried.append((places, free := open_places(fleet, places, bodies)))
        if len(free) >= len(robots):
            break
    places, free = max(tried, key=lambda each: len(each[1]))
    if kept and (kept.size, kept.places.keys()) == (len(places), robots.keys()):
        held = set(kept.places.values()) - {SPARE}
        if held <= set(free.tolist()) and len(held) == min(len(robots), len(free)):
            return kept.size, kept.places
    points, apart = np.array(list(robots.values())), None
    if fleet.room and fleet.robots:
        clearance = max(robot.radius + robot.margin for robot in fleet.robots)
        apart = are_apart(fleet.room, clearance, points, places[free])
    chosen = share_out(points, places[free], apart)
    taken = [SPARE if place == SPARE else int(free[place]) for place in chosen]
    return len(places), dict(zip(robots, taken, strict=True))

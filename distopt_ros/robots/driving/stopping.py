"""Stopping zones, on which all of collision avoidance rests.

A robot's stopping zone is a sector that holds every point which its centre can still reach, if its
agent sends nothing but braking from now on, or nothing at all. A robot takes only commands that
keep its zone clear of all other zones, and otherwise brakes, which stays within the earlier zone.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ...fleet.settings import Robot
from ..geometry import direction, unit, wrapped

_ABEAM = math.pi / 2 - 1e-9


class Limits(Protocol):
    @property
    def max_speed(self) -> float: ...

    @property
    def max_acceleration(self) -> float: ...


class Zone(NamedTuple):
    apex: complex
    course: float = 0.0  # the direction of its middle
    spread: float = 0.0  # radians to either side
    length: float = 0.0

    def cosine(self, axis: complex) -> float:
        """How far the zone reaches along an `axis`, for each metre of its length."""
        aside = abs(math.remainder(cmath.phase(axis) - self.course, math.tau)) - self.spread
        if aside <= 0:
            return 1.0
        return 0.0 if aside >= _ABEAM else math.cos(aside)

    def flanks(self) -> tuple[complex, complex]:
        """The outward normals of its two straight sides."""
        turn = self.spread + math.pi / 2
        return direction(self.course + turn), direction(self.course - turn)


class Lane(NamedTuple):
    """The way ahead that a robot asks the others to clear. The first three fields rank it."""

    ticket: int
    depth: int  # 0 for the robot that has drawn the ticket, and one more for each that gives way
    robot: int
    corners: tuple[complex, ...]


@dataclass(slots=True, eq=False)
class Obstacle:
    """Another robot, as far as it is known."""

    zone: Zone
    radius: float  # its own, and whatever is uncertain about its zone
    margin: float
    velocity: complex = 0j
    standing: bool = True  # it has not got anywhere lately
    parked: bool = False
    fixed: bool = True  # it will not make way: it is held, unsure of its pose, or has no agent
    lane: Lane | None = None

    def clearance(self, radius: float, margin: float) -> float:
        """The distance to keep between its centre and that of a robot of this size."""
        return self.radius + radius + (margin if margin > self.margin else self.margin)


class Tether(NamedTuple):
    """A robot from which this one must not get further than `reach`, wherever both may stop."""

    other: Obstacle
    reach: float
    is_final: bool  # the link is needed for good, and is too short for the two places


class Surroundings(Protocol):
    """What a robot has to heed just now."""

    @property
    def robots(self) -> Sequence[Obstacle]: ...

    def within(self, metres: float) -> Sequence[Obstacle]:
        """Of those, at least all whose zone, radius and margin come so close to its centre."""

    @property
    def walls(self) -> Sequence[Obstacle]: ...

    @property
    def tethers(self) -> Sequence[Tether]: ...

    @property
    def is_asked(self) -> bool:
        """Whether any robot shows a lane."""


def room_within(zone: Zone, tethers: Iterable[Tether]) -> float:
    """The greatest length, up to its own, at which `zone` stretches none of them too far."""
    room = zone.length
    for other, reach, _ in tethers:
        apex, course, spread, length = other.zone
        away = min(max(wrapped(cmath.phase(apex - zone.apex) - course), -spread), spread)
        for point in {
            apex,
            *(apex + length * direction(course + a) for a in (-spread, away, spread)),
        }:
            offset = zone.apex - point
            aside = max(abs(wrapped(cmath.phase(offset) - zone.course)) - zone.spread, 0.0)
            outward = abs(offset) * math.cos(aside)
            # A robot that is too far away already may still come closer.
            slack = max(max(reach, 0.0) ** 2 - abs(offset) ** 2, 0.0)
            room = min(room, math.sqrt(outward**2 + slack) - outward)
    return room


def stopping_distance(robot: Robot, speed: float) -> float:
    """From the moment of a command: the base may keep it until it times out, and then brakes."""
    return speed * (robot.command_timeout + speed / (2 * robot.max_acceleration))


def speed_to_stop(distance: float, seconds: float, deceleration: float) -> float:
    """The speed that covers `distance` if it is kept for `seconds`, and then braked away."""
    if distance <= 0:
        return 0.0
    return deceleration * (math.sqrt(seconds**2 + 2 * distance / deceleration) - seconds)


def growth(robot: Limits, speed: float, seconds: float) -> float:
    """How far a zone can spread in `seconds`: by the way driven, and by the longer braking."""
    acceleration, top = robot.max_acceleration, speed + robot.max_acceleration * seconds
    if top > robot.max_speed:
        top = speed if speed > robot.max_speed else robot.max_speed
    # Speeding up costs (top − speed)²/2a of the way, and adds (top² − speed²)/2a of braking.
    return top * seconds + speed * (top - speed) / acceleration


def room_for(zone: Zone, radius: float, margin: float, others: Iterable[Obstacle]) -> float:
    """The greatest length, up to its own, at which `zone` is clear of the others' zones."""
    here, room = zone.apex, zone.length
    for other in others:
        theirs, clearance = other.zone, other.clearance(radius, margin)
        offset = theirs.apex - here
        gap = abs(offset) - clearance - theirs.length
        # Most robots are too far away to matter, or are not ahead.
        if gap < room and gap < room * zone.cosine(offset):
            room = _room_beside(zone, theirs, clearance, room)
    return room


def _room_beside(mine: Zone, theirs: Zone, clearance: float, most: float) -> float:
    """Two convex shapes are apart if any one axis shows it."""
    offset, tried = theirs.apex - mine.apex, []
    for axis in _axes(mine, theirs, clearance):
        gap = (offset / axis).real - clearance - theirs.length * theirs.cosine(-axis)
        cosine = mine.cosine(axis)
        if gap >= most * cosine:
            return most
        tried.append((gap, cosine))
    # A robot that is too close already may still move away.
    shortfall, room = min(max(tried)[0], 0.0), 0.0
    for gap, cosine in tried:
        if gap >= shortfall:
            room = max(room, (gap - shortfall) / cosine if cosine else math.inf)
    if shortfall and theirs.spread:  # but a way out along a flank may lead into the body itself
        return _room_beside(mine, Zone(theirs.apex), clearance, min(room, most))
    return min(room, most)


def _axes(mine: Zone, theirs: Zone, clearance: float) -> Iterator[complex]:
    """Those that are most likely to part two zones."""
    offset, along = theirs.apex - mine.apex, direction(theirs.course)
    yield unit(offset)
    yield from mine.flanks()
    nearest = offset + along * min(max(-(offset / along).real, 0.0), theirs.length)
    yield unit(nearest)
    if theirs.length:
        yield from (-flank for flank in theirs.flanks())
    aside = wrapped(cmath.phase(nearest) - mine.course)
    edge = direction(mine.course + min(max(aside, -mine.spread), mine.spread))
    miss = (nearest / edge).imag / clearance
    if abs(miss) < 1:  # the normal where the side nearest to them would touch
        yield edge * complex(math.sqrt(1 - miss * miss), miss)

"""What is to be expected of each formation of a scenario: its speed, its fit and the ways to it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..common.linalg import Array
from ..costs.build import uses_pose
from ..fleet.order import Order
from ..fleet.settings import Fleet
from ..judging.ground_truth import GroundTruth
from ..judging.places import Moment, Places, judge_places
from ..preparation.orders import formations, offsets_of
from ..preparation.prepared import Prepared
from ..robots.geometry import direction
from ..robots.navigation.formation import IN_PLACE, highest_speed
from ..robots.navigation.room import walls_of
from ..robots.navigation.routes import find_route
from ..robots.navigation.steering import BERTH
from ..robots.orders.aim import WORTH_SAYING

_LOOKS = (np.arange(24) + 0.61803) / 24  # shares of the time that an order holds, clear of events
_MOMENT = 1e-4  # seconds over which a speed is taken
_STILL = 1e-3  # m/s


class Outlook(NamedTuple):
    """Of the time for which one order holds, or none."""

    order: Order
    at: float
    unplaced: int  # robots less places of a shape
    speed: float  # the most that is asked of any place
    highest_speed: float | None  # that its spacing allows; None if there are no places
    shift: complex  # the most by which it is moved, so that it fits
    unreachable: dict[str, complex]  # places, by robot

    def to_plain(self) -> dict[str, Any]:
        return {
            "number": self.order.number,
            "at": self.at,
            "terms": self.order.terms,
            "spare_robots": max(self.unplaced, 0),
            "empty_places": max(-self.unplaced, 0),
            "asked_speed": self.speed,
            "highest_speed": self.highest_speed,
            "shift": [self.shift.real, self.shift.imag],
            "unreachable": list(self.unreachable),
            "message": self.describe(),
        }

    def describe(self) -> str:
        """Empty if there is no order, and nothing to say."""
        parts = [f"at {self.at:g} s, {self.order.describe()}"] if self.order.number else []
        if self.unplaced > 0:
            parts.append(f"{self.unplaced} robot(s) have no place")
        elif self.unplaced < 0:
            parts.append(f"{-self.unplaced} place(s) stay empty")
        if self.speed and self.highest_speed is not None:
            parts.append(f"the formation can keep its shape at up to {self.highest_speed:.2g} m/s")
        return "; ".join(parts)

    def warnings(self) -> list[str]:
        which = f"the formation at {self.at:g} s" if self.order.number else "the formation"
        found = []
        if self.highest_speed is not None and self.speed > self.highest_speed + _STILL:
            result = "it goes no faster" if self.order.speed else "it may break up"
            if self.unplaced < 0:
                result = "that holds if the closest places are taken"
            found.append(
                f"{which} is asked to move at {self.speed:.2g} m/s, and its spacing and the "
                f"robots' `max_speed` allow {self.highest_speed:.2g} m/s; {result}"
            )
        if abs(self.shift) > WORTH_SAYING:
            found.append(
                f"{which} does not fit at the agreed point, and will be moved by "
                f"{abs(self.shift):.2f} m, {_pair(self.shift)}"
            )
        if self.unreachable:
            (name, place), *others = self.unreachable.items()
            more = f" (and so for {len(others)} more)" if others else ""
            found.append(f"in {which}, no route takes {name} to its place at {_pair(place)}{more}")
        return found


def _pair(point: complex) -> str:
    return f"[{round(point.real, 2) + 0.0:g}, {round(point.imag, 2) + 0.0:g}]"


def outlooks(prepared: Prepared) -> list[Outlook]:
    """There are none without robots, or on a machine that lacks some agent's data."""
    fleet = prepared.fleet
    if not (fleet.robots and prepared.survey):
        return []
    world, found = GroundTruth(prepared), []
    robots = np.array([complex(*pose[:2]) if pose else math.nan for pose in fleet.poses], complex)
    for order, start, end in formations(fleet):
        offsets, speed = offsets_of(fleet, order), order.speed or 0.0
        seen: list[Places] = []
        for moment, later in _looks(world, order, start, end, robots):
            speed = max(speed, _fastest(offsets, moment, later))
            if fleet.room and (order.goto or not awaits_poses(prepared)):
                seen.append(judge_places(fleet, moment))
        places = seen[-1].points if seen else robots
        unreachable = _unreachable(fleet, robots, np.where(world.running, places, math.nan))
        found.append(
            Outlook(
                order,
                start,
                unplaced=0 if order.shape is None else sum(fleet.regular) - len(offsets),
                speed=speed if speed > _STILL else 0.0,
                highest_speed=highest_speed(fleet, order, offsets) if offsets else None,
                shift=max((each.shift for each in seen), key=abs, default=0j),
                unreachable={fleet.names[k]: complex(places[k]) for k in unreachable},
            )
        )
        moves_on = world.running & np.isfinite(places)
        moves_on[unreachable] = False
        robots = np.where(moves_on, places, robots)
    return found


def awaits_poses(prepared: Prepared) -> bool:
    """Whether the optimum depends on a pose that only the robot can tell."""
    pairs = zip(prepared.members, prepared.fleet.poses, strict=True)
    return any(uses_pose(member.spec) and pose is None for member, pose in pairs)


def _looks(
    world: GroundTruth, order: Order, start: float, end: float, robots: Array
) -> Iterator[tuple[Moment, Moment]]:
    """Some moments from `start` to `end`, each with one just after it."""

    def moment(time: float) -> Moment:
        world.advance(time)
        return Moment(time, order, world.reference.estimate @ [1, 1j], robots, world.running)

    for time in (start + (end - start) * _LOOKS).tolist():
        yield moment(time), moment(time + _MOMENT)


def _fastest(offsets: list[complex], moment: Moment, later: Moment) -> float:
    """The speed of the fastest place between two moments."""
    first, second = (
        each.agreed[:, None] + direction(each.order.heading_at(each.time)) * np.array(offsets)
        for each in (moment, later)
    )
    ways = np.abs(second - first)[moment.running]
    return float(np.fmax.reduce(ways, axis=None, initial=0.0)) / _MOMENT


def _unreachable(fleet: Fleet, robots: Array, places: Array) -> list[int]:
    """A robot that starts in a forbidden spot has a warning of its own."""
    if not (fleet.robots and (walls := walls_of(fleet.room))):
        return []
    found = []
    for k in np.flatnonzero(np.isfinite(robots + places)).tolist():
        robot, start, place = fleet.robots[k], complex(robots[k]), complex(places[k])
        is_free = walls.have_room(robots[k : k + 1], robot.radius).item()
        clearance = robot.radius + robot.margin + BERTH / 2  # as the robot plans
        if is_free and not find_route(start, place, [], walls, clearance):
            found.append(k)
    return found


def _needless_move(prepared: Prepared) -> list[str]:
    """Robots that stand in formation, which `center: pose` moves by the mean of their offsets."""
    fleet, survey = prepared.fleet, prepared.survey
    rows, (first, _, _) = np.flatnonzero(fleet.regular).tolist(), formations(fleet)[0]
    by_pose = all(prepared.members[k].spec.get("center") == "pose" for k in rows)
    if not (survey and by_pose) or first.goto or first.shape or first.heading:
        return []
    pairs = [(fleet.poses[k], fleet.offsets[k]) for k in rows]
    stand = np.array([complex(*at[:2]) - complex(*xy) for at, xy in pairs if at and xy])
    if len(stand) < len(rows):
        return []
    move = abs(complex(*survey.first_reference.x[rows[0]]) - stand.mean())
    if not move > max(IN_PLACE, 2 * np.abs(stand - stand.mean()).max()):
        return []
    return [
        f"the robots start in formation, yet `center: pose` moves them all by {move:.2f} m; with "
        "`center: pose - offset` they stay where they are"
    ]


def formation_warnings(prepared: Prepared, known: list[Outlook] | None = None) -> list[str]:
    """`known` are its outlooks, if they have been worked out already."""
    if not prepared.fleet.robots:
        return []
    warnings = [text for each in known or outlooks(prepared) for text in each.warnings()]
    return _needless_move(prepared) + warnings

"""Decides which way a robot goes, and when it has arrived. Safety is not its job.

It plans a route round the robots that stand, and passes those that move on the right. If parked
robots lock it out of its place, it asks for room. The whole formation then opens, until every robot
is at its opened place, and closes again.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from ...fleet.settings import Robot
from ..driving.driver import Fix, Way
from ..driving.stopping import Obstacle
from ..geometry import direction, unit
from .formation import Formation
from .routes import Disc, find_route, free_direction, is_clear

_BERTH_STANDING, _BERTH_MOVING = 0.03, 0.12  # metres wider than the margin at which it passes
_FORESIGHT = 2.5  # seconds at top speed for which a direction must be free
_LEAD = 0.5  # seconds by which a moving robot is taken to be further on
_REPLAN = 1.0  # seconds
_PROGRESS = 0.03  # metres that count as getting somewhere
_STANDING = 1.5  # seconds without progress after which others plan round a robot
_LOCKED_OUT = 1.5  # seconds without a route after which it asks for room
_STUCK = 8.0  # likewise, without getting closer, at the default speed
_MOST_REQUESTS = 4  # for one place: room does not help against robots that cannot move
_OPEN_PATIENCE = 90.0  # seconds for which one robot keeps the formation open, at the default speed
_AT_OPENED_PLACE = 0.08  # metres
_CROWD_PATIENCE = 8.0  # seconds after which a crowd counts as growing, by
_CROWD_GROWTH = 0.03  # m/s
_GAP_IN_CROWD = 0.15  # metres that must come free before a robot in the crowd moves up


class Progress:
    """Tells for how long a distance has not fallen."""

    def __init__(self) -> None:
        self.reset(0.0)

    def reset(self, now: float) -> None:
        self._least, self._since = math.inf, now

    def stalled_for(self, now: float, distance: float) -> float:
        if distance < self._least - _PROGRESS:
            self._least, self._since = distance, now
        return now - self._since


class Navigator:
    def __init__(self, robot: Robot, formation: Formation, index: int) -> None:
        self._robot, self._formation, self._index = robot, formation, index
        self._offset = formation.offsets[index]
        self._pace = max(1.0, Robot.max_speed / robot.max_speed, 4 * robot.radius / 0.6)
        self.parked = self.standing = self.wants_room = self.blocked = False
        self.distance = math.nan  # to its place
        self._goal = self._place = self._stood_at = complex(math.inf)
        self._stood_since = self._open_since = self._planned_at = -math.inf
        self._locked_since = self._near_since = math.inf
        self._route: list[complex] = []
        self._progress = Progress()
        self._requests = 0
        self._is_open = self._circles = False

    def place(self, agreed: complex) -> complex:
        return agreed + (self._offset or 0j)

    def rest(self, now: float) -> None:
        """In place of `way`, while the robot may not move."""
        self.wants_room, self.standing = False, True
        self._locked_since = self._near_since = math.inf
        self._progress.reset(now)

    def way(
        self, now: float, fix: Fix, agreed: complex, others: Sequence[Obstacle], room_wanted: bool
    ) -> Way | None:
        """None for standing still. `room_wanted` is whether any other robot asks for room."""
        way = self._way(now, fix, agreed, others, room_wanted)
        self.blocked = way is None and not self.parked
        return way

    def _way(
        self, now: float, fix: Fix, agreed: complex, others: Sequence[Obstacle], room_wanted: bool
    ) -> Way | None:
        here, place = fix.pose.point, self.place(agreed)
        self.distance = abs(place - here)
        if abs(here - self._stood_at) > _PROGRESS + fix.blur:
            self._stood_at, self._stood_since = here, now
        self.standing = self.parked or now - self._stood_since > _STANDING
        if abs(place - self._place) > self._robot.radius:
            self._place, self._requests = place, 0
        if self._offset is None:
            return self._gather(now, fix, agreed, others)

        goal = self._goal_in_formation(now, here, agreed, others, room_wanted)
        if abs(goal - self._goal) > _PROGRESS:
            self._goal, self._planned_at = goal, -math.inf
            self._progress.reset(now)
        distance = abs(goal - here)
        stalled = self._progress.stalled_for(now, distance)
        if self._parks(distance, fix.blur, stalled):
            self._progress.reset(now)
            return None
        if self._is_taken(goal, others):
            if distance < 4 * self._robot.radius + 2 * self._robot.margin + 2 * _BERTH_MOVING:
                self.standing = True
                return None
        elif now - self._locked_since > _LOCKED_OUT or (
            stalled > _STUCK * self._pace and self._is_beside_parked(here, others)
        ):
            if self._requests < _MOST_REQUESTS and not self._is_open:
                self._requests += 1
                self.wants_room, self._locked_since = True, math.inf
            elif not self._is_open and distance < self._robot.radius:
                return None  # as near as the others let it
        # Two robots that stand on each other's places must go round each other.
        squatters = [other for other in others if self._squats(other, goal)]
        self._circles = bool(squatters) and (self._circles or stalled > _STANDING)
        return self._way_to(now, fix, goal, others)

    def _squats(self, other: Obstacle, goal: complex) -> bool:
        """Whether a robot that is on its way elsewhere stands on `goal`."""
        depth = self._clearance(other) - abs(other.zone.apex - goal)
        return depth > self._robot.goal_tolerance and not (other.parked or other.fixed)

    def _parks(self, distance: float, blur: float, stalled: float) -> bool:
        """It aims well within the tolerance, and sets off again only when clearly outside."""
        tolerance = self._robot.goal_tolerance
        if self.parked:
            self.parked = distance < tolerance + 2 * blur
        else:
            hindered = stalled > 2 * _STANDING and distance < tolerance
            self.parked = hindered or distance < max(tolerance / 4, min(blur, tolerance) / 2)
        return self.parked

    def _goal_in_formation(
        self, now: float, here: complex, agreed: complex, others: Sequence[Obstacle], wanted: bool
    ) -> complex:
        """Its place, or its opened place while any robot has not reached its own."""
        was_open, self._is_open = self._is_open, wanted or self.wants_room
        if not self._is_open:
            return self.place(agreed)
        goal = agreed + self._formation.opened[self._index]
        if not was_open:
            self._open_since, self.wants_room = now, True
        there = abs(goal - here) < _AT_OPENED_PLACE + self._robot.goal_tolerance
        if there or self._is_taken(goal, others, parked=False):
            self.wants_room = False
        if now - self._open_since > _OPEN_PATIENCE * self._pace:
            self.wants_room = False
        return goal

    def _clearance(self, other: Obstacle) -> float:
        return other.clearance(self._robot.radius, self._robot.margin)

    def _is_taken(self, goal: complex, others: Sequence[Obstacle], parked: bool = True) -> bool:
        """Whether a robot that is not going to leave stands on `goal`."""
        slack = self._robot.goal_tolerance
        return any(
            abs(other.zone.apex - goal) < self._clearance(other) - slack * (1 if other.fixed else 3)
            for other in others
            if other.fixed or (parked and other.parked)
        )

    def _is_beside_parked(self, here: complex, others: Sequence[Obstacle]) -> bool:
        return any(
            other.parked and abs(other.zone.apex - here) < 2 * self._clearance(other)
            for other in others
        )

    def _gather(
        self, now: float, fix: Fix, point: complex, others: Sequence[Obstacle]
    ) -> Way | None:
        """Outside the crowd it goes round the others. Inside, it goes straight up to them."""
        here, distance, crowd = fix.pose.point, self.distance, self._formation.crowd_radius
        self._near_since = min(self._near_since, now) if distance < 3 * crowd else math.inf
        late = max(now - self._near_since - _CROWD_PATIENCE * self._pace, 0.0)
        crowd = min(crowd + _CROWD_GROWTH * late, 1.4 * crowd)
        if distance > crowd + (_PROGRESS + 2 * fix.blur) * self.parked:
            self.parked = False
            return self._way_to(now, fix, point, others)
        way, free = unit(point - here), distance
        for other in others:
            seen = (other.zone.apex - here) / way
            clearance = self._clearance(other) + fix.blur
            if seen.real > 0 and abs(seen.imag) < clearance + _BERTH_STANDING:
                free = min(free, seen.real - math.sqrt(max(clearance**2 - seen.imag**2, 0.0)))
        self.parked = free < (_GAP_IN_CROWD if self.parked else _PROGRESS)
        return None if self.parked else Way(way, free)

    def _discs(self, fix: Fix, goal: complex, others: Iterable[Obstacle]) -> list[Disc]:
        """What to steer round. No disc covers the goal."""
        discs = []
        for other in others:
            centre, radius = other.zone.apex, self._clearance(other) + fix.blur
            if other.fixed:  # it may be anywhere in its zone
                half = other.zone.length / 2
                centre += half * direction(other.zone.course)
                radius += half * (1 + min(other.zone.spread, 1.0)) + _BERTH_STANDING
            elif other.standing:
                radius += _BERTH_STANDING
            else:
                centre, radius = centre + _LEAD * other.velocity, radius + _BERTH_MOVING
            discs.append((centre, min(radius, 0.99 * abs(centre - goal))))
        return discs

    def _plan(self, now: float, fix: Fix, goal: complex, others: Sequence[Obstacle]) -> None:
        here = fix.pose.point

        def route_round(chosen: Iterable[Obstacle]) -> list[complex] | None:
            discs = [(c, min(r, 0.999 * abs(c - here))) for c, r in self._discs(fix, goal, chosen)]
            return find_route(here, goal, discs)

        staying = [other for other in others if other.parked or other.fixed]
        standing = [other for other in others if other.standing or other.parked or other.fixed]
        route = route_round(standing)
        if route is None and len(staying) < len(standing):
            route = route_round(staying)
        if route is None and self._offset is not None:
            route = route_round(other for other in staying if other.fixed)
            self._locked_since = min(self._locked_since, now) if route else math.inf
            route = [] if not self._is_open else route
        else:
            self._locked_since, route = math.inf, route or [goal]
        self._route, self._planned_at = route or [], now

    def _way_to(
        self, now: float, fix: Fix, goal: complex, others: Sequence[Obstacle]
    ) -> Way | None:
        here, robot = fix.pose.point, self._robot
        if now - self._planned_at > _REPLAN:
            self._plan(now, fix, goal, others)
        route = self._route
        if not route:
            return None
        route[-1] = goal
        ahead = _FORESIGHT * robot.max_speed + 2 * robot.radius
        near = [o for o in others if abs(o.zone.apex - here) < ahead + 2 * o.radius + o.zone.length]
        discs = self._discs(fix, goal, near)
        while len(route) > 1 and (
            abs(route[0] - here) < robot.radius
            or (abs(route[0] - here) < ahead and is_clear(here, route[1], discs))
        ):
            del route[0]
        wanted, ahead = unit(route[0] - here), min(ahead, abs(route[0] - here))
        if self._circles:
            squatters = (other for other in near if self._squats(other, goal))
            discs += [(o.zone.apex, self._clearance(o) + _BERTH_STANDING) for o in squatters]
        discs = [(centre - here, radius) for centre, radius in discs]
        way = free_direction(wanted, ahead, discs)
        if way is None:  # hemmed in: settle for any short way that keeps the bare margin
            discs = [(other.zone.apex - here, self._clearance(other)) for other in near]
            way = free_direction(wanted, min(ahead, robot.radius), discs) or wanted
        return Way(way, abs(goal - here))

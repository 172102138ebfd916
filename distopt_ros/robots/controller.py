"""Navigator and driver together: all that a robot needs once it knows where everyone is."""

from __future__ import annotations

import math

from ..fleet.settings import Robot
from .driving.driver import Driver, Fix, Way
from .driving.stopping import Obstacle, Surroundings, stopping_distance
from .driving.walls import NearWalls, Walls
from .geometry import Command, unit
from .locating.report import Report
from .navigation.following import round_robots
from .navigation.formation import Place
from .navigation.navigator import Navigator
from .navigation.steering import View

_STILL = 1.0  # seconds without a wish to move, after which it promises not to
# It keeps a way for so many seconds or metres. Each command is checked for safety all the same.
_RETHINK, _RETHINK_AFTER = 0.24, 0.05
_NONE_CHOSEN: tuple[float, complex, Way | None] = -math.inf, 0j, None  # when, where, and which


class Controller:
    def __init__(self, robot: Robot, index: int, interval: float, walls: Walls | None) -> None:
        self.navigator = Navigator(robot, index, walls)
        ahead = robot.max_speed * robot.latency + stopping_distance(robot, robot.max_speed)
        self._near = walls and NearWalls(walls, 2 * (ahead + robot.radius + robot.margin))
        self.driver = Driver(robot, interval)
        self._robot, self._interval, self._walls = robot, interval, walls
        self._stopped, self._wished_at = True, -math.inf  # when it last wanted to move
        self._chosen = _NONE_CHOSEN

    def walls_near(self, here: complex) -> list[Obstacle]:
        return self._near.of(here) if self._near else []

    def lead(self, place: Place, velocity: complex, fix: Fix, around: Surroundings) -> Place:
        """For a place that a flow moves: the point for which the robot makes, to keep up."""
        ahead = self.driver.way_at(abs(velocity), fix)
        point = place.point + ahead * unit(velocity)
        if ahead > self._robot.goal_tolerance:
            near = around.within(abs(point - fix.pose.point) + 2 * self._robot.radius)
            point = round_robots(self._robot, point, unit(velocity), near)
            if self._walls and around.walls:  # there would be no route to a point in a wall
                point = self._walls.inside(point, self._robot.radius + self._robot.margin)
        return place._replace(point=point)

    def steer(
        self,
        now: float,
        fix: Fix,
        place: Place | None,
        around: Surroundings,
        is_bound: bool = False,
    ) -> Command:
        """Without a `place` it brakes, and awaits one. While it `is_bound` it only turns."""
        self._stopped = False
        if place is None:
            self.navigator.await_place(now)
            self._wished_at, self._chosen = now, _NONE_CHOSEN
            return self.driver.drive(now, fix, None, around)
        if way := self._way(now, fix, place, around):
            self._wished_at = now
            way = way._replace(distance=0.0, drift=0j) if is_bound else way
        return self.driver.drive(now, fix, way, around)

    def _way(self, now: float, fix: Fix, place: Place, around: Surroundings) -> Way | None:
        """What is left of the one that the navigator has last chosen."""
        here, (since, start, way) = fix.pose.point, self._chosen
        if now > since + _RETHINK - self._interval / 2 or abs(here - start) > _RETHINK_AFTER:
            way = self.navigator.way(View(now, fix, place, around))
            self._chosen = now, here, way
            return way
        if way is None:
            return None
        gone = ((here - start - way.drift * (now - since)) / way.direction).real
        return Way(way.direction, way.distance - gone, way.drift, way.pace)

    def stop(self, now: float) -> Command:
        self._rest(now)
        return self.driver.stop(now)

    def turn(self, now: float, wish: Command) -> Command:
        self._rest(now)
        return self.driver.turn(now, wish)

    def _rest(self, now: float) -> None:
        self._stopped, self._chosen = True, _NONE_CHOSEN
        self.navigator.rest(now)

    def report(self, now: float, fix: Fix) -> Report:
        navigator, zone = self.navigator, self.driver.zone(now, fix)
        return Report(
            fix.pose,
            zone,
            fix.uncertainty,
            abs(self.driver.log.last.velocity),
            self._interval,
            standing=navigator.standing,
            parked=navigator.parked and navigator.standing and not self._stopped,
            fixed=self._stopped,
            still=now > self._wished_at + _STILL and not zone.length,
            lane=navigator.lane,
        )

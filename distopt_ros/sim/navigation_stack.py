"""Stands in for Nav2 on robots with `drive: goal`. It sees robots and walls, as a lidar would."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..fleet.settings import Fleet
from ..robots.controller import Controller
from ..robots.driving.driver import CONTROL_RATE, Fix
from ..robots.driving.stopping import Obstacle
from ..robots.locating.motion import Motion
from ..robots.locating.report import Report
from ..robots.navigation.formation import Place
from ..robots.navigation.room import walls_of
from .bodies import Base


class _Seen(NamedTuple):
    robots: list[Obstacle]
    walls: list[Obstacle]
    is_asked: bool
    tethers: tuple[()] = ()

    def within(self, metres: float) -> list[Obstacle]:
        return self.robots


class NavigationStack:
    """`goals` holds each robot's goal. Taking one out cancels it."""

    def __init__(self, fleet: Fleet, bases: Sequence[Base], period: float) -> None:
        """It is stepped every `period` seconds."""
        assert fleet.robots
        self._robots, self._bases = fleet.robots, bases
        self._interval, self._due = max(1 / CONTROL_RATE, period), 0.0
        self._helms = {
            k: Controller(robot, k, self._interval, walls_of(fleet.room))
            for k, robot in enumerate(fleet.robots)
            if robot.drive == "goal"
        }
        self._motions = {k: Motion() for k in range(fleet.size) if k not in self._helms}
        self._reports = [Report.at(base.pose) for base in bases]
        self.goals: dict[int, complex] = {}

    def step(self, now: float) -> None:
        if not self._helms or now < self._due - 1e-9:
            return
        self._due = max(self._due + self._interval, now)
        for k, motion in self._motions.items():
            self._reports[k] = motion.report(self._robots[k], now, Fix(self._bases[k].pose, now))
        seen = zip(self._reports, self._robots, strict=True)
        obstacles = [report.obstacles(robot, 0.0, self._interval)[0] for report, robot in seen]
        asking = {k for k, report in enumerate(self._reports) if report.lane}
        for k, controller in self._helms.items():
            fix = Fix(self._bases[k].pose, now)
            if k in self.goals:
                others = obstacles[:k] + obstacles[k + 1 :]
                around = _Seen(others, controller.walls_near(fix.pose.point), bool(asking - {k}))
                command = controller.steer(now, fix, Place(self.goals[k]), around)
            else:
                command = controller.stop(now)
            self._bases[k].command(command)
            self._reports[k] = controller.report(now, fix)

    def has_parked(self, robot: int) -> bool:
        return self._reports[robot].parked

"""Steers simulated robots, which know their own and each other's true poses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..fleet.settings import Fleet
from ..robots.driving.driver import Fix
from ..robots.geometry import STOP
from ..robots.helm import NEAREST, Helm
from ..robots.locating.beacon import Report
from ..robots.locating.motion import Motion
from ..robots.navigation.formation import Formation
from .bodies import Body


class Traffic:
    def __init__(self, fleet: Fleet, bodies: Sequence[Body], intervals: Sequence[float]) -> None:
        """Each robot is given a command every so many seconds as `intervals` says."""
        assert fleet.robots
        self._robots, self._bodies, self._intervals = fleet.robots, bodies, intervals
        self._formation = Formation(fleet)
        self._helms = [self._new_helm(k) for k in range(fleet.size)]
        self._motions = [Motion() for _ in bodies]
        self._reports = [Report.still(body.pose) for body in bodies]
        self._reported_at = [0.0] * fleet.size
        self._coasting: set[int] = set()

    def _new_helm(self, robot: int) -> Helm:
        return Helm(self._robots[robot], self._formation, robot, self._intervals[robot])

    def restart(self, robot: int) -> None:
        self._helms[robot] = self._new_helm(robot)
        self._coasting.add(robot)

    def abandon(self, now: float, robot: int) -> None:
        """In place of `steer`, for a robot that has no agent. It stays within its last zone."""
        body, last = self._bodies[robot], self._reports[robot]
        self._coasting.add(robot)
        self._reports[robot] = (
            Report.still(body.pose) if body.is_still else Report(last.pose, last.zone)
        )
        self._reported_at[robot] = now

    def hold(self, now: float, robot: int) -> None:
        """In place of `steer`, for a robot whose agent tells it to stand."""
        helm, body = self._helms[robot], self._bodies[robot]
        body.command(helm.stop(now))
        self._reports[robot], self._reported_at[robot] = helm.report(now, Fix(body.pose, now)), now

    def navigate(self, now: float, goals: Mapping[int, complex]) -> None:
        """Steer some robots to their `goals`, among others that something else drives."""
        for k in range(len(self._bodies)):
            if k not in goals:
                fix = Fix(self._bodies[k].pose, now)
                self._reports[k] = self._motions[k].report(self._robots[k], now, fix)
                self._reported_at[k] = now
        offsets = self._formation.offsets
        self.steer(now, {k: goal - (offsets[k] or 0j) for k, goal in goals.items()})

    def steer(self, now: float, agreed: Mapping[int, complex]) -> None:
        """Command the robots named, each towards its place round the point that it is given."""
        room_wanted = [report.wants_room for report in self._reports]
        obstacles = [
            report.obstacles(robot, now - time, np.inf)[0]
            for report, robot, time in zip(
                self._reports, self._robots, self._reported_at, strict=True
            )
        ]
        points = np.array([body.pose.point for body in self._bodies])
        for k, point in agreed.items():
            if k in self._coasting and not self._bodies[k].is_still:
                self._bodies[k].command(STOP)
                self.abandon(now, k)
                continue
            self._coasting.discard(k)
            if len(points) > NEAREST + 1:
                near = np.argpartition(np.abs(points - points[k]), NEAREST)[: NEAREST + 1]
                others = [obstacles[j] for j in near.tolist() if j != k]
            else:
                others = obstacles[:k] + obstacles[k + 1 :]
            helm, fix = self._helms[k], Fix(self._bodies[k].pose, now)
            wanted = room_wanted.count(True) > room_wanted[k]
            self._bodies[k].command(helm.steer(now, fix, point, others, wanted))
            self._reports[k], self._reported_at[k] = helm.report(now, fix), now

    @property
    def at_rest(self) -> bool:
        """Whether every robot stands, and all that are steered have parked."""
        parked = all(report.parked or report.fixed for report in self._reports)
        return parked and all(body.is_still for body in self._bodies)

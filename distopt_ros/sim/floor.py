"""The robots of a simulation: their bases, and the commands that their agents give them."""

from __future__ import annotations

import numpy as np

from ..agents import Block
from ..agents.goal import Goal
from ..common.linalg import Array
from ..judging.verdict import Hold
from ..robots.driving.driver import CONTROL_RATE
from ..robots.navigation.navigator import Progress
from ..robots.pilot import MISSING_MEMBER
from ..scenario.loading import Scenario, starting_poses
from .bodies import Body
from .traffic import Traffic


class Floor:
    def __init__(self, block: Block, scenario: Scenario, rate: float) -> None:
        """It is stepped `rate` times a second."""
        fleet, self._goal = block.fleet, Goal(block)
        assert fleet.robots
        self._careful = np.array([robot.on_loss == "hold" for robot in fleet.robots])
        starts = zip(fleet.robots, starting_poses(scenario), strict=True)
        self._bodies = [Body(robot, pose, robot.latency) for robot, pose in starts]
        self._intervals = np.array([1 / min(CONTROL_RATE, m.rate) for m in scenario.members])
        self._due, self._dt = np.zeros(fleet.size), 1 / rate
        self.traffic = Traffic(fleet, self._bodies, self._intervals.tolist())
        self.poses = np.array([body.pose.numbers() for body in self._bodies])
        self.progress = Progress()
        held = any(robot.start_held for robot in fleet.robots)
        self.remarks = ["`start_held`: the simulation has released its robots at the start"] * held

    def holds(self, running: Array) -> dict[int, Hold]:
        waiting = np.flatnonzero(running & self._careful & self._goal.incomplete())
        return dict.fromkeys(waiting.tolist(), Hold(MISSING_MEMBER, sure=True))

    def restart(self, robot: int) -> None:
        self.traffic.restart(robot)
        self._goal.restart(robot)

    def step(self, time: float, running: Array) -> None:
        for body in self._bodies:
            body.move(self._dt)
        self.poses = np.array([body.pose.numbers() for body in self._bodies])
        due = self._due <= time + 1e-9
        if due.any():
            self._due[due] = np.maximum(self._due + self._intervals, time)[due]
            estimates = self._goal.update(time)
            steered = running & np.isfinite(estimates).all(axis=1)
            steered &= ~(self._careful & self._goal.incomplete())
            for k in np.flatnonzero(due & ~steered).tolist():
                (self.traffic.hold if running[k] else self.traffic.abandon)(time, k)
            chosen = np.flatnonzero(due & steered).tolist()
            self.traffic.steer(time, {k: complex(*estimates[k]) for k in chosen})

"""An agent's control of its robot: readings and beacons in, a command and beacons out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..common.every import Every
from ..fleet.settings import Fleet
from ..graphs.graph import Graph
from ..robots.driving.driver import CONTROL_RATE
from ..robots.geometry import STOP, Command
from ..robots.locating.beacon import Beacon
from ..robots.locating.listener import Heard, Listener
from ..robots.locating.pose_filter import Reading
from ..robots.orders.follower import Group
from ..robots.pilot import Pilot

_LATER = 0.01  # seconds by which a last beacon counts as newer than the one before


class Output(NamedTuple):
    """Of one control step."""

    command: Command
    beacon: Beacon  # for anyone
    copies: list[tuple[int, Beacon]]  # for the robots to which one is due


class RobotControl:
    """A control step is `sense` and then `drive`. Times count from the agent's start."""

    def __init__(self, fleet: Fleet, number: int, rate: float, incarnation: float) -> None:
        interval = 1 / min(CONTROL_RATE, rate)
        self.pilot = Pilot(fleet, number, interval, incarnation)
        self.incarnation = incarnation
        self.book, self.listener = self.pilot.follower.book, Listener(self.pilot.peers)
        self.is_due = Every(interval).due  # whether it is time for a control step
        self.fault = ""  # why whatever carries its commands is unfit to move the robot
        self.agreed = 0j  # the point of its last step
        self._now, self._offset = 0.0, complex(*fleet.offsets[number] or ())

    def sense(self, now: float, readings: Sequence[Reading | None], heard: Heard) -> None:
        self._now = now
        for reading in readings:
            self.pilot.read(now, reading)
        self.listener.hear(now, heard)

    def drive(
        self, group: Group, agreed: complex | None, graph: Graph | None, fault: str
    ) -> Output:
        """`agreed` is None unless the agent runs. A `fault` of the agent's holds the robot."""
        pilot = self.pilot
        pilot.group, pilot.fault = group, fault or self.fault
        if agreed is not None:
            self.agreed = agreed
        if pilot.tethers and graph:
            pilot.tethers.use(graph)
        return self._output(pilot.step(self._now, agreed), self._now)

    def leave(self, now: float) -> Output | None:
        """Its last word, if the others know where it is."""
        self.pilot.leave()
        return self._output(STOP, now + _LATER) if self.pilot.report else None

    def _output(self, command: Command, now: float) -> Output:
        beacon = self.pilot.beacon(now)
        return Output(command, beacon, self.pilot.post(now, beacon))

    def measurement(self) -> tuple[complex, bool]:
        """Its likeliest position less its offset, or NaN; and whether the fleet can go by that. The
        fleet does not wait for a robot that is off the floor."""
        pilot, report = self.pilot, self.pilot.report
        if pilot.is_retired or report is None or report.lost:
            return complex(math.nan, math.nan), pilot.is_retired
        return report.pose.point - self._offset, report.sure and pilot.locator.is_fresh(self._now)

    def first_pose(self) -> tuple[list[float], bool] | None:
        """Where the robot most likely stood at the fleet's start, and whether that is sure."""
        report, origin = self.pilot.report, self.pilot.origin
        return ((origin or report.pose).numbers(), origin is not None) if report else None

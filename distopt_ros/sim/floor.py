"""The robots of a simulation: their bases, and what a node's topics and files are to an agent."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..common.linalg import Array
from ..core.agents import Agents
from ..core.robot import Output, RobotControl
from ..judging.verdict import Hold
from ..robots.geometry import STOP
from ..robots.locating.listener import Heard
from ..robots.locating.memory import RECENT, Stored, StoredHold
from ..robots.locating.pose_filter import Reading
from ..robots.locating.report import Report
from ..robots.navigation.goals import Goals, cancelled_after
from ..robots.navigation.navigator import Progress
from ..robots.pilot import LOOKING_ROUND, Pilot
from ..scenario.loading import Scenario, starting_poses
from .air import Air
from .bodies import Base, Body
from .navigation_stack import NavigationStack


class _Odometry:
    """A subscription to a base's poses. A sparse source's last word is latched."""

    def __init__(self, base: Base) -> None:
        self._base, last = base, base.reading
        self._taken = last.stamp if last and not last.sparse else -math.inf

    def read(self) -> list[Reading]:
        reading = self._base.reading
        if reading is None or reading.stamp == self._taken:
            return []
        self._taken = reading.stamp
        return [reading]


class _Process:
    """In place of the node of one incarnation. Its clock starts when it is `born`."""

    def __init__(self, control: RobotControl, born: float, base: Base) -> None:
        self.control, self.pilot, self.born = control, control.pilot, born
        self.odometry, self.goals = _Odometry(base), Goals(control.pilot.robot)
        self.others: dict[int, _Odometry] = {}  # of robots whose agents are silent


class Floor:
    """`poses` has each base's true [x, y, yaw]."""

    def __init__(
        self,
        agents: Agents,
        scenario: Scenario,
        rate: float,
        bases: Sequence[Base] | None,
        air: Air,
    ) -> None:
        """It is stepped `rate` times a second."""
        self._fleet = fleet = agents.fleet
        assert fleet.robots
        if bases is None:
            starts = zip(fleet.robots, starting_poses(scenario), strict=True)
            bases = [Body(robot, pose, robot.latency) for robot, pose in starts]
        elif len(bases) != fleet.size:
            raise ValueError(f"expected a base for each of {fleet.size} robots; got {len(bases)}")
        self.bases, self._agents, self._air = bases, agents, air
        self._rate, self._ticks = rate, 0
        self._stack = NavigationStack(fleet, bases, 1 / rate)
        # What would be on disk, and since when.
        self._stored: dict[int, tuple[Report, dict[str, Any], float]] = {}
        self._stored_holds: dict[int, StoredHold | None] = {}
        self._processes: dict[int, _Process] = {}
        for robot in range(fleet.size):
            self.begin(robot)
        self._stepped_at = [0.0] * fleet.size
        self.progress = Progress()
        self.remarks = []
        if any(robot.start_held for robot in fleet.robots):
            self.remarks.append("`start_held`: the simulation has released its robots at the start")
        self._warm_up()

    @property
    def pilots(self) -> list[Pilot | None]:
        """None for a robot whose agent is dead."""
        living = self._processes
        return [living[k].pilot if k in living else None for k in range(self._fleet.size)]

    @property
    def retired(self) -> Array:
        """Whether each robot is off the floor, for any pilot."""
        found = np.zeros(self._fleet.size, bool)
        for process in self._processes.values():
            if process.pilot.peers.retirements.robots:
                found[list(process.pilot.peers.retirements.robots)] = True
        return found

    def clock(self, robot: int) -> float:
        """The time on the clock of a living pilot."""
        return self._now - self._processes[robot].born

    @property
    def _now(self) -> float:
        return self._ticks / self._rate

    def _warm_up(self) -> None:
        """Before the fleet's clock starts, the robots find out where they and the others are."""
        while self._now < LOOKING_ROUND or (
            self._now < self._fleet.start_timeout
            and not all(process.pilot.report for process in self._processes.values())
        ):
            self.step()

    def begin(self, robot: int) -> None:
        """Its agent has just started."""
        control = self._agents.each[robot].robot
        assert control
        if hold := self._stored_holds.get(robot):
            control.pilot.holds.restore(hold)
        if robot in self._stored:
            report, notes, since = self._stored[robot]
            stored = Stored(report, self._now - since < RECENT, notes)
            control.pilot.remember(stored, "delete its stored pose")
        control.pilot.holds.awaits_start = False  # a release would also undo a stored hold
        self._air.take(robot)
        self._processes[robot] = _Process(control, self._now, self.bases[robot])

    def leave(self, robot: int) -> None:
        """Its agent stops it, as the last thing that it does."""
        process = self._processes[robot]
        if output := process.control.leave(self.clock(robot)):
            self._announce(output)
        if process.pilot.robot.drive == "goal":
            self._stack.goals.pop(robot, None)
        else:
            self.bases[robot].command(STOP)

    def end(self, robot: int) -> None:
        process = self._processes.pop(robot, None)
        if process:
            self._stored_holds[robot] = process.pilot.holds.to_store
        if process and (report := process.pilot.report) and report.transform:
            self._stored[robot] = report, process.pilot.notes(), self._now

    def step(self) -> None:
        self._ticks += 1
        now, dt = self._now, 1 / self._rate
        for base in self.bases:
            base.move(dt)
        self.poses = np.array([base.pose.numbers() for base in self.bases])
        self._air.deliver(self._agents.time or 0.0)
        for k, process in self._processes.items():
            if process.control.is_due(now - process.born):
                self._sense(k, process)
        for k, output in self._agents.drive().items():
            self._carry_out(k, output)
        self._cancel_for_the_silent(now)
        self._stack.step(now)

    def _cancel_for_the_silent(self, now: float) -> None:
        assert self._fleet.robots
        for k in list(self._stack.goals):
            robot = self._fleet.robots[k]
            if robot.watchdog and now > self._stepped_at[k] + cancelled_after(robot):
                del self._stack.goals[k]

    def _sense(self, robot: int, process: _Process) -> None:
        silent, others = process.control.listener.silent, process.others
        if silent or others:
            others = process.others = {k: others.get(k) or _Odometry(self.bases[k]) for k in silent}
        odometry = [(k, each) for k in others for each in others[k].read()] if others else ()
        heard = Heard(self._air.take(robot), odometry)
        self._agents.sense(robot, self.clock(robot), process.odometry.read(), heard)

    def _carry_out(self, robot: int, output: Output) -> None:
        process, self._stepped_at[robot] = self._processes[robot], self._now
        if process.pilot.robot.drive == "goal":
            self._send_goal(robot, process)
        else:
            self.bases[robot].command(output.command)
        self._announce(output)

    def _announce(self, output: Output) -> None:
        for hearer, beacon in output.copies:
            if hearer in self._processes:
                self._air.send(self._agents.time, hearer, beacon)

    def _send_goal(self, robot: int, process: _Process) -> None:
        pilot = process.pilot
        if pilot.reason:
            process.goals.withdraw()
            self._stack.goals.pop(robot, None)
        elif pilot.place is None or pilot.report is None:
            return
        elif goal := process.goals.next(self.clock(robot), pilot.place, pilot.report.pose):
            self._stack.goals[robot] = goal.point

    def holds(self, running: Array) -> dict[int, Hold]:
        return {
            k: Hold(
                pilot.reason or pilot.obstruction,
                bool(pilot.report and pilot.report.sure),
                not pilot.reason,
            )
            for k, pilot in enumerate(self.pilots)
            if pilot and (pilot.reason or pilot.obstruction) and running[k]
        }

    @property
    def at_rest(self) -> bool:
        """Whether every base stands, and every pilot that is at work has parked or is held."""
        at_work = (k for k in self._processes if self._agents.script.roles[k] == "on")
        return all(map(self._is_done, at_work)) and all(base.is_still for base in self.bases)

    def _is_done(self, robot: int) -> bool:
        pilot = self._processes[robot].pilot
        if pilot.report is None:
            return False
        if pilot.reason:
            return True
        if pilot.follower.is_under_way:
            return False
        if pilot.robot.drive == "goal":
            return pilot.is_in_place and self._stack.has_parked(robot)
        return pilot.report.parked

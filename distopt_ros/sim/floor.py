"""The robots of a simulation: their bases, and each agent's pilot, driven as its node drives it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..agents import Block
from ..common.linalg import Array
from ..fleet.member import Event
from ..judging.verdict import Hold
from ..robots.driving.driver import CONTROL_RATE
from ..robots.geometry import STOP
from ..robots.locating.listener import Listener
from ..robots.locating.memory import RECENT, Stored, StoredHold
from ..robots.locating.pose_filter import Reading
from ..robots.locating.report import Report
from ..robots.navigation.goals import Goals, cancelled_after
from ..robots.navigation.navigator import Progress
from ..robots.orders.follower import Group
from ..robots.pilot import LOOKING_ROUND, Pilot
from ..scenario.loading import Scenario, starting_poses
from .air import Air
from .bodies import Base, Body
from .channel import SharedChannel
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

    def close(self) -> None:
        """It holds nothing that has to be given back."""


class _Life:
    """One run of an agent. Its clock starts when it is `born`."""

    def __init__(self, pilot: Pilot, born: float, base: Base, listener: Listener) -> None:
        self.pilot, self.born, self.listener = pilot, born, listener
        self.odometry, self.goals = _Odometry(base), Goals(pilot.robot)
        self.paused = False
        self.due = born


class Floor:
    """`poses` has each base's true [x, y, yaw]."""

    def __init__(
        self,
        block: Block,
        scenario: Scenario,
        rate: float,
        bases: Sequence[Base] | None,
        channel: SharedChannel,
    ) -> None:
        """It is stepped `rate` times a second."""
        self._fleet = fleet = block.fleet
        assert fleet.robots
        if bases is None:
            starts = zip(fleet.robots, starting_poses(scenario), strict=True)
            bases = [Body(robot, pose, robot.latency) for robot, pose in starts]
        elif len(bases) != fleet.size:
            raise ValueError(f"expected a base for each of {fleet.size} robots; got {len(bases)}")
        self.bases, self._block = bases, block
        self._rate, self._ticks = rate, 0
        self._intervals = [1 / min(CONTROL_RATE, member.rate) for member in scenario.members]
        self._stack = NavigationStack(fleet, bases, 1 / rate)
        self._air = Air(fleet, channel)
        self._stored: dict[
            int, tuple[Report, dict[str, Any], float]
        ] = {}  # on disk, and since when
        self._stored_holds: dict[int, StoredHold | None] = {}
        self._standby = {k for k in range(fleet.size) if not fleet.regular[k]}
        self._lives = {k: self._new_life(k) for k in range(fleet.size)}
        self._stepped_at = [0.0] * fleet.size
        self.progress = Progress()
        self.remarks = []
        if any(robot.start_held for robot in fleet.robots):
            self.remarks.append("`start_held`: the simulation has released its robots at the start")
        self._warm_up()

    @property
    def pilots(self) -> list[Pilot | None]:
        """None for a robot whose agent is dead."""
        lives = self._lives
        return [lives[k].pilot if k in lives else None for k in range(self._fleet.size)]

    @property
    def retired(self) -> Array:
        """Whether each robot is off the floor, for any pilot."""
        found = np.zeros(self._fleet.size, bool)
        for life in self._lives.values():
            if life.pilot.peers.retirements.robots:
                found[list(life.pilot.peers.retirements.robots)] = True
        return found

    def clock(self, robot: int) -> float:
        """The time on the clock of a living pilot."""
        return self._now - self._lives[robot].born

    @property
    def _now(self) -> float:
        return self._ticks / self._rate

    def _new_life(self, robot: int) -> _Life:
        pilot = Pilot(self._fleet, robot, self._intervals[robot])
        if robot in self._stored:
            report, notes, since = self._stored[robot]
            stored = Stored(report, self._now - since < RECENT, notes)
            pilot.remember(stored, "delete its stored pose")
        if hold := self._stored_holds.get(robot):
            pilot.holds.restore(hold)
        pilot.holds.awaits_start = False  # a release would also undo a stored hold
        self._air.take(robot)
        beacons = partial(self._air.take, robot)
        listener = Listener(pilot.peers, beacons, lambda k: _Odometry(self.bases[k]))
        return _Life(pilot, self._now, self.bases[robot], listener)

    def _warm_up(self) -> None:
        """Before the fleet's clock starts, the robots find out where they and the others are."""
        nobody = np.zeros(self._fleet.size, bool)
        while self._now < LOOKING_ROUND or (
            self._now < self._fleet.start_timeout
            and not all(life.pilot.report for life in self._lives.values())
        ):
            self.step(nobody, None)

    def apply(self, event: Event, time: float) -> None:
        robot, kind = event.agent, event.kind
        if kind == "leave" and robot in self._lives and not self._lives[robot].paused:
            self._leave(robot, time)
        if kind in ("kill", "leave"):
            self._kill(robot)
        elif kind == "start":
            joins = robot in self._standby and robot in self._lives  # which needs no new process
            if not joins:
                self._kill(robot)
                self._lives[robot] = self._new_life(robot)
            self._standby.discard(robot)
            self._lives[robot].paused = False
        elif kind in ("pause", "resume") and robot in self._lives:
            self._lives[robot].paused = kind == "pause"

    def _leave(self, robot: int, time: float) -> None:
        pilot = self._lives[robot].pilot
        pilot.leave()
        if pilot.report:  # half a step on, so that this beacon is newer than the last
            self._announce(pilot, self.clock(robot) + 0.5 / self._rate, time)
        if pilot.robot.drive == "goal":
            self._stack.goals.pop(robot, None)
        else:
            self.bases[robot].command(STOP)

    def _kill(self, robot: int) -> None:
        life = self._lives.pop(robot, None)
        if life:
            self._stored_holds[robot] = life.pilot.holds.to_store
        if life and (report := life.pilot.report) and report.transform:
            self._stored[robot] = report, life.pilot.notes(), self._now

    def step(self, running: Array, time: float | None) -> None:
        """`time` is the fleet's, once it has started."""
        self._ticks += 1
        now, dt = self._now, 1 / self._rate
        for base in self.bases:
            base.move(dt)
        self.poses = np.array([base.pose.numbers() for base in self.bases])
        due = [k for k, life in self._lives.items() if life.due <= now + 1e-9]
        self._air.deliver(time or 0.0)
        for k in due:
            self._sense(k, now)
        if due:
            self._drive(due, running, time)
        self._cancel_for_the_silent(now)
        self._stack.step(now)

    def _cancel_for_the_silent(self, now: float) -> None:
        assert self._fleet.robots
        for k in list(self._stack.goals):
            robot = self._fleet.robots[k]
            if robot.watchdog and now > self._stepped_at[k] + cancelled_after(robot):
                del self._stack.goals[k]

    def _sense(self, robot: int, now: float) -> None:
        life = self._lives[robot]
        pilot, uptime, interval = life.pilot, now - life.born, self._intervals[robot]
        life.due = max(life.due + interval, now + interval / 2)
        for reading in life.odometry.read():
            pilot.read(uptime, reading)
        life.listener.read(uptime)

    def _drive(self, robots: list[int], running: Array, time: float | None) -> None:
        points, joined = self._block.goals().tolist(), running.tolist()
        standings = self._block.claims.standings()
        for k in robots:
            life = self._lives[k]
            if life.paused:
                continue
            pilot, uptime, self._stepped_at[k] = life.pilot, self.clock(k), self._now
            pilot.group = Group(time, *standings[k]) if joined[k] else Group(time)
            command = pilot.step(uptime, complex(*points[k]) if joined[k] else None)
            if pilot.robot.drive == "goal":
                self._send_goal(k, life, uptime)
            else:
                self.bases[k].command(command)
            self._announce(pilot, uptime, time)

    def _announce(self, pilot: Pilot, uptime: float, time: float | None) -> None:
        for hearer, beacon in pilot.post(uptime, pilot.beacon(uptime)):
            if hearer in self._lives:
                self._air.send(time, hearer, beacon)

    def _send_goal(self, robot: int, life: _Life, uptime: float) -> None:
        pilot = life.pilot
        if pilot.reason:
            life.goals.withdraw()
            self._stack.goals.pop(robot, None)
        elif pilot.place is None or pilot.report is None:
            return
        elif goal := life.goals.next(uptime, pilot.place, pilot.report.pose):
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
        at_work = (k for k, life in self._lives.items() if not (life.paused or k in self._standby))
        return all(map(self._is_done, at_work)) and all(base.is_still for base in self.bases)

    def _is_done(self, robot: int) -> bool:
        pilot = self._lives[robot].pilot
        if pilot.report is None:
            return False
        if pilot.reason:
            return True
        if pilot.follower.is_under_way:
            return False
        if pilot.robot.drive == "goal":
            return pilot.is_in_place and self._stack.has_parked(robot)
        return pilot.report.parked

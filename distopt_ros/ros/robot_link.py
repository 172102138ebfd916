"""An agent's tie to its robot: `odom` in, `cmd_vel` out, and zero whenever in doubt."""

from __future__ import annotations

import time

import numpy as np

from ..arrays import Array
from ..fleet import Fleet, Member
from ..robots.bodies import NEAREST
from ..robots.driver import BARRIER, CONTROL_RATE, Driver
from .commands import command_type, write_command
from .loop_node import Every, LoopNode
from .odometry import Odometers

_STOP = (0.0, 0.0, 0.0)


class RobotLink:
    def __init__(self, node: LoopNode, fleet: Fleet, member: Member, index: int) -> None:
        assert fleet.robots
        self._node, self._fleet, self._robots, self._index = node, fleet, fleet.robots, index
        self._stamped = bool(
            node.fixed_parameter(
                "cmd_vel_stamped", fleet.robots.cmd_vel_stamped, "Send TwistStamped."
            )
        )
        self._publisher = node.create_publisher(command_type(self._stamped), "cmd_vel", 1)
        self._odometers = Odometers(node, fleet, own=index)
        self._driver = Driver(fleet.robots, [member], fleet.size)
        self._interval = max(1 / CONTROL_RATE, node.period)
        self._control, self._survey = Every(self._interval), Every(0.25)
        self._nearby: list[int] = []
        self._due = False

    def sense(self) -> None:
        """Read the odometry of the robots close by at the control rate, and the rest less often."""
        now, odometers, robots = self._node.uptime, self._odometers, self._robots
        self._due = self._control.due(now)
        if self._due and self._survey.due(now):
            odometers.read(range(self._fleet.size))
            distances = np.hypot(*(odometers.poses - odometers.poses[self._index])[:, :2].T)
            reach = 2.1 * robots.spacing + robots.max_speed * (2 + 1 / BARRIER)
            order = np.argsort(distances)[: NEAREST + 1].tolist()
            self._nearby = [k for k in order if k != self._index and distances[k] < reach]
        elif self._due:
            odometers.read([self._index, *self._nearby])

    def pose(self) -> list[float] | None:
        """Where the robot is, if its odometry is fresh."""
        age = self._node.uptime - self._odometers.heard_at[self._index]
        return (
            self._odometers.poses[self._index].tolist() if age < self._robots.odom_timeout else None
        )

    def drive(self, agreed: Array | None) -> None:
        if not self._due:
            return
        command, pose = _STOP, self.pose()
        if pose and agreed is not None:
            others = self._odometers.poses[None, self._nearby, :2]
            wanted = self._driver.command(np.array([pose]), agreed, others, self._interval)[0]
            command = wanted.tolist() if np.isfinite(wanted).all() else _STOP
        self._publisher.publish(write_command(self._node, self._stamped, command))

    def halt(self) -> None:
        for _ in range(3):
            self._publisher.publish(write_command(self._node, self._stamped, _STOP))
            time.sleep(0.02)

    def warnings(self) -> list[str]:
        stale = self._node.uptime - self._odometers.heard_at > self._robots.odom_timeout + 0.25
        unseen = [name for name, old in zip(self._fleet.names, stale, strict=True) if old]
        unheeded = self._publisher.get_subscription_count() == 0
        kind = command_type(self._stamped).__name__
        return [
            ""
            if self.pose()
            else "the robot is held: its odometry is missing, stale or not finite",
            f"no fresh odometry from {', '.join(unseen)}" if unseen else "",
            f"nothing subscribes to cmd_vel as {kind}; see cmd_vel_stamped" if unheeded else "",
        ]

"""The built-in simulator: a kinematic robot base for each agent, `cmd_vel` in and `odom` out."""

from __future__ import annotations

import math

import numpy as np
from nav_msgs.msg import Odometry

from ..fleet import Fleet
from ..robots.bodies import Bodies
from .commands import command_type, read_command
from .loop_node import LoopNode, best_effort, take


def command_timeout(fleet: Fleet) -> float:
    """Seconds without a command after which a base stops."""
    return max(0.3, 2.5 / fleet.rate)


class SimulatorNode(LoopNode):
    """Like a real base, each counts its odometry from where it starts, and has a watchdog."""

    def __init__(self) -> None:
        super().__init__("simulator")
        self._fleet = fleet = Fleet.from_plain(self.read_config()["fleet"])
        assert fleet.robots
        self._robots = fleet.robots
        in_world = fleet.robots.odometry == "world"
        self._bodies = Bodies(fleet.robots, np.array(fleet.poses) * in_world)
        self._commanded_at = np.zeros(fleet.size)
        kind = command_type(fleet.robots.cmd_vel_stamped)
        self._inputs, self._outputs = [], []
        for name in fleet.ros_names:
            self._inputs.append(
                self.polled_subscription(kind, self.topic_of(name, "cmd_vel"), best_effort(1))
            )
            message = Odometry(child_frame_id=f"{name}/base_link")
            message.header.frame_id = "world" if in_world else f"{name}/odom"
            self._outputs.append(
                (self.create_publisher(Odometry, self.topic_of(name, "odom"), 1), message)
            )

    def tick(self, elapsed: float) -> None:
        bodies, robots = self._bodies, self._robots
        bodies.move(min(elapsed, 5 * self.period))
        most = np.array([robots.max_speed, robots.max_speed, robots.max_turn_rate])
        for k, subscription in enumerate(self._inputs):
            if message := take(subscription):
                bodies.commands[k] = np.clip(np.nan_to_num(read_command(message)), -most, most)
                self._commanded_at[k] = self.uptime
        bodies.commands[self.uptime - self._commanded_at > command_timeout(self._fleet)] = 0.0

        stamp = self.get_clock().now().to_msg()
        states = np.hstack([bodies.poses, bodies.commands]).tolist()
        for (publisher, message), (x, y, yaw, *command) in zip(self._outputs, states, strict=True):
            pose, twist = message.pose.pose, message.twist.twist
            message.header.stamp = stamp
            pose.position.x, pose.position.y = x, y
            pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
            twist.linear.x, twist.linear.y, twist.angular.z = command
            publisher.publish(message)


def create(_arguments: list[str]) -> list[LoopNode]:
    return [SimulatorNode()]

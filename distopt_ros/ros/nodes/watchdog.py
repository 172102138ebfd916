"""Stops robots whose agent has died, for bases that keep their last command, as TurtleBot3 does."""

from __future__ import annotations

import time

from ...fleet.settings import Fleet
from ...robots.geometry import STOP
from ..robot_io.commands import command_type, write_command
from ..runtime.loop_node import LoopNode, best_effort, take
from .standalone import read_config

_SHARE = 0.6  # of `command_timeout` is waited; the rest is for this node's own delay


class WatchdogNode(LoopNode):
    period = 0.04

    def __init__(self) -> None:
        super().__init__("watchdog")
        config = read_config(self, "watchdog")
        fleet = Fleet.from_plain(config["fleet"])
        assert fleet.robots
        self._robots = [fleet.robots[k] for k in config["robots"]]
        self._inputs, self._outputs = [], []
        for k, robot in zip(config["robots"], self._robots, strict=True):
            kind = command_type(robot.cmd_vel_stamped)
            topic = self.topic_of(fleet.ros_names[k], robot.cmd_vel_topic)
            self._inputs.append(self.polled_subscription(kind, topic, best_effort(1)))
            self._outputs.append(self.create_publisher(kind, topic, 1))
        self._commanded_at = [0.0] * len(self._robots)

    def tick(self, elapsed: float) -> None:
        for k, robot in enumerate(self._robots):
            if take(self._inputs[k]):
                self._commanded_at[k] = self.uptime
            elif self.uptime - self._commanded_at[k] > _SHARE * robot.command_timeout:
                self._stop(k)

    def _stop(self, k: int) -> None:
        self._outputs[k].publish(write_command(self._robots[k].cmd_vel_stamped, STOP))

    def close(self) -> int:
        """It may be ending because the last agent has just died."""
        for _ in range(3):
            for k in range(len(self._robots)):
                self._stop(k)
            time.sleep(0.02)
        return 0


def create(_arguments: list[str]) -> list[LoopNode]:
    return [WatchdogNode()]

"""Stops robots whose agent has died, for bases that keep their last command, as Gazebo's do."""

from __future__ import annotations

from ..fleet import Fleet
from .commands import command_type, write_command
from .loop_node import LoopNode, best_effort, take
from .simulator_node import command_timeout


class WatchdogNode(LoopNode):
    period = 0.05

    def __init__(self) -> None:
        super().__init__("watchdog")
        fleet = Fleet.from_plain(self.read_config()["fleet"])
        assert fleet.robots
        self._stamped, self._timeout = fleet.robots.cmd_vel_stamped, command_timeout(fleet)
        kind = command_type(self._stamped)
        topics = [self.topic_of(name, "cmd_vel") for name in fleet.ros_names]
        self._inputs = [self.polled_subscription(kind, topic, best_effort(1)) for topic in topics]
        self._outputs = [self.create_publisher(kind, topic, 1) for topic in topics]
        self._commanded_at = [0.0] * fleet.size

    def tick(self, elapsed: float) -> None:
        for k, subscription in enumerate(self._inputs):
            if take(subscription):
                self._commanded_at[k] = self.uptime
            elif self.uptime - self._commanded_at[k] > self._timeout:
                self._outputs[k].publish(write_command(self, self._stamped, (0.0, 0.0, 0.0)))


def create(_arguments: list[str]) -> list[LoopNode]:
    return [WatchdogNode()]

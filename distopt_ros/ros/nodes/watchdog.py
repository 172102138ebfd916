"""Stops robots whose agent has died: a base that keeps its last command, as TurtleBot3 does, and a
navigation stack, which keeps its last goal."""

from __future__ import annotations

import time

from std_msgs.msg import Float64MultiArray

from ...fleet.settings import Fleet, Robot
from ...robots.geometry import STOP
from ...robots.navigation.goals import cancelled_after
from ..robot_io.canceller import ANSWERS, SERVICE, Canceller
from ..robot_io.commands import command_type, write_command
from ..runtime.loop_node import LoopNode, best_effort, take
from .standalone import read_config

_SHARE = 0.6  # of `command_timeout` is waited; the rest is for this node's own delay


class _BaseWatch:
    def __init__(self, node: LoopNode, name: str, robot: Robot) -> None:
        kind, topic = command_type(robot.cmd_vel_stamped), node.topic_of(name, robot.cmd_vel_topic)
        self._input = node.polled_subscription(kind, topic, best_effort(1))
        self._output = node.create_publisher(kind, topic, 1)
        self._robot, self._commanded_at = robot, 0.0

    def look(self, now: float) -> None:
        if take(self._input):
            self._commanded_at = now
        elif now - self._commanded_at > _SHARE * self._robot.command_timeout:
            self.stop()

    def stop(self) -> None:
        self._output.publish(write_command(self._robot.cmd_vel_stamped, STOP))


class _StackWatch:
    """It cancels for a few seconds after the last beacon, so that the user's own goals stay."""

    def __init__(self, node: LoopNode, name: str, robot: Robot) -> None:
        topic = node.topic_of(name, "beacon")
        self._input = node.polled_subscription(Float64MultiArray, topic, best_effort(1))
        self._canceller = Canceller(node, node.topic_of(name, SERVICE))
        self._canceller.owed = 0  # the agent may be there, and not yet discovered
        self._patience, self._heard_at = cancelled_after(robot), 0.0

    def look(self, now: float) -> None:
        if take(self._input, raw=True):
            self._heard_at, self._canceller.owed = now, ANSWERS
        elif now - self._heard_at > self._patience:
            self._canceller.repeat(now)

    def stop(self) -> None:
        if self._canceller.owed and self._canceller.is_offered():
            self._canceller.ask()


class WatchdogNode(LoopNode):
    period = 0.04

    def __init__(self) -> None:
        super().__init__("watchdog")
        config = read_config(self, "watchdog")
        fleet = Fleet.from_plain(config["fleet"])
        assert fleet.robots
        self._watches: list[_BaseWatch | _StackWatch] = []
        for k in config["robots"]:
            kind = _StackWatch if fleet.robots[k].drive == "goal" else _BaseWatch
            self._watches.append(kind(self, fleet.ros_names[k], fleet.robots[k]))

    def tick(self, elapsed: float) -> None:
        for watch in self._watches:
            watch.look(self.uptime)

    def close(self) -> int:
        """It may be ending because the last agent has just died."""
        for _ in range(3):
            for watch in self._watches:
                watch.stop()
            time.sleep(0.02)
        return 0


def create(_arguments: list[str]) -> list[LoopNode]:
    return [WatchdogNode()]

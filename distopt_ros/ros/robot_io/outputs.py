"""Moves a robot by velocity commands."""

from __future__ import annotations

import time

from ...core.robot import RobotControl
from ...robots.geometry import Command
from ..runtime.loop_node import LoopNode
from .commander import Commander
from .guard import Guard


class VelocityOutput:
    def __init__(self, node: LoopNode, control: RobotControl) -> None:
        self._node, pilot = node, control.pilot
        default = pilot.robot.cmd_vel_stamped
        stamped = bool(node.fixed_parameter("cmd_vel_stamped", default, "Send TwistStamped."))
        self._commander = Commander(node, pilot.robot.cmd_vel_topic, stamped)
        self._guard = Guard(node, control, self._commander)

    def send(self, now: float, command: Command) -> None:
        self._guard.renew(may_move=any(command))
        self._commander.send(command)

    def halt(self) -> None:
        for _ in range(3):
            self._commander.ask()
            time.sleep(0.02)

    def warning(self) -> str:
        kind, topic = self._commander.kind, self._commander.target
        for each in self._node.get_subscriptions_info_by_topic(topic):
            if each.topic_type.endswith(f"/{kind}") and not each.node_name.startswith("watchdog"):
                return ""
        return f"nothing subscribes to {topic} as {kind}; see cmd_vel_stamped and cmd_vel_topic"

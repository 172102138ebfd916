"""Publishes a base's velocity commands, and stops it with zeros."""

from __future__ import annotations

from ...robots.geometry import STOP, Command
from ..runtime.loop_node import LoopNode
from .commands import command_type, write_command

_ZEROS = 50  # that end a motion: two seconds' worth, after which the topic is free for others


class Commander:
    def __init__(self, node: LoopNode, topic: str, stamped: bool, own_listeners: int = 0) -> None:
        self._publisher = node.create_publisher(command_type(stamped), topic, 1)
        self._stamped, self._own_listeners = stamped, own_listeners
        self.kind: str = command_type(stamped).__name__
        self.target: str = self._publisher.topic_name
        self.owed = 0

    def listeners(self) -> int:
        return self._publisher.get_subscription_count() - self._own_listeners

    def arm(self) -> None:
        self.owed = _ZEROS

    def send(self, command: Command) -> None:
        self._publisher.publish(write_command(self._stamped, command))
        if any(command):
            self.arm()
        elif self.owed and self.listeners() > 0:
            self.owed -= 1

    def repeat(self, now: float) -> None:
        if self.owed:
            self.ask()

    def ask(self) -> None:
        self.send(STOP)

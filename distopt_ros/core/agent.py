"""What one incarnation of an agent has beside its row of the block's arrays."""

from __future__ import annotations

from collections import deque
from functools import cached_property
from random import Random
from typing import Any

from ..fleet.member import Member
from ..fleet.order import Order
from ..fleet.settings import Fleet
from .operating import Operating
from .port import Port
from .robot import RobotControl
from .settings import Settings
from .states import State

_NO_ORDER = Order()


class Agent:
    def __init__(self, fleet: Fleet, number: int, member: Member, random: Random) -> None:
        self._fleet, self.number, self.member = fleet, number, member
        self.state: State = "locating"
        self.since = 0.0  # the uptime at which it entered that
        self.has_left = False  # whether its messages are farewells
        self.revision = 0  # counts the changes of its problem or order, but for steps of a motion
        self.port: Port | None = None  # once it has encoded or decoded a message
        self.order = _NO_ORDER  # that its cost follows
        self.robot: RobotControl | None = None
        if fleet.robots:
            self.robot = RobotControl(fleet, number, member.rate, float(random.getrandbits(48)))
        self.seeks_pose = False  # whether its cost needs a pose, of which it is not yet sure

    @cached_property
    def settings(self) -> Settings:
        return Settings(self._fleet, self.member)

    @cached_property
    def operating(self) -> Operating:
        assert self.robot
        return Operating(self.robot.pilot, self.robot.incarnation)

    def change(self, changes: dict[str, Any]) -> None:
        self.member, self.revision = self.member.changed(changes), self.revision + 1

    def take_changes(self, time: float | None, log: deque[str]) -> bool:
        """Those of its settings, and of its own robot's order. Returns whether there were any."""
        before = self.member
        if changes := self.settings.pending:
            self.settings.pending = {}
            self.change(changes)
            log.append("its cost, demand or limits have changed")
        if self.robot and self.state != "dead":
            if time is not None:
                self.robot.book.follow(time)
            self._follow(self.robot.book.order, log)
        return self.member is not before

    def _follow(self, order: Order, log: deque[str]) -> None:
        before, self.order = self.order, order
        if order.key != before.key:
            self.revision += 1
            log.append(f"order {order.number}: {order.describe()}")
        if order.goto != before.goto:
            self.change({"goto": order.goto})

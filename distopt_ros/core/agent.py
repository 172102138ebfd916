"""What one incarnation of an agent has beside its row of the block's arrays."""

from __future__ import annotations

from typing import Any

from ..costs.build import uses_pose
from ..fleet.member import Member
from ..fleet.order import Order
from ..fleet.settings import Fleet
from .port import Port
from .robot import RobotControl
from .settings import Settings
from .states import State


class Agent:
    def __init__(self, fleet: Fleet, number: int, member: Member, incarnation: float) -> None:
        self.number, self.member = number, member
        self.state: State = "locating"
        self.since = 0.0  # the uptime at which it entered that
        self.has_left = False  # whether its messages are farewells
        self.settings = Settings(fleet, member)
        self.revision = 0  # counts the changes of its problem or order, but for steps of a motion
        self.port: Port | None = None  # once it has encoded or decoded a message
        self.robot = RobotControl(fleet, number, member.rate, incarnation) if fleet.robots else None
        self.order = Order()  # that its cost follows
        self.has_pose = False  # whether it is sure where its robot stood at the start

    @property
    def seeks_pose(self) -> bool:
        return self.robot is not None and not self.has_pose and uses_pose(self.member.spec)

    def change(self, changes: dict[str, Any]) -> None:
        self.member, self.revision = self.member.changed(changes), self.revision + 1

"""The topics `center` and `demand`, which move an agent's problem at up to the control rate."""

from __future__ import annotations

import math
from typing import Any

from std_msgs.msg import Float64, Float64MultiArray

from ...common import limits
from ...fleet.member import Member
from ...fleet.settings import Fleet
from ..runtime.loop_node import LoopNode, best_effort, take
from .float_arrays import pack, unpack

CENTER, DEMAND = range(2)  # in a message on `moves`, after the fleet's time
_REPORTED = 5.0  # seconds for which a bad message shows in the diagnostics


class Targets:
    """What it takes is repeated on `moves` with the fleet's time, so that the monitor can judge."""

    def __init__(self, node: LoopNode, fleet: Fleet) -> None:
        self._node, self._fleet = node, fleet
        self._center = node.polled_subscription(Float64MultiArray, "center", best_effort(1))
        self._demand = node.polled_subscription(Float64, "demand", best_effort(1))
        self._moves = node.create_publisher(Float64MultiArray, "moves", best_effort(10))
        self._complaint, self._complained_at = "", -math.inf
        self.ignored = 0
        self.in_use = False  # until a first message it is enough to look now and then

    def take(self, member: Member, time: float) -> dict[str, Any]:
        """The changes to `member`."""
        changes: dict[str, Any] = {}
        if raw := take(self._center, raw=True):
            changes |= self._checked(member, time, CENTER, unpack(raw))
        if message := take(self._demand):
            changes |= self._checked(member, time, DEMAND, [message.data])
        return changes

    def _checked(
        self, member: Member, time: float, kind: int, values: list[float]
    ) -> dict[str, Any]:
        name = "demand" if kind == DEMAND else "center"
        try:
            changes = moved(self._fleet, member, kind, values)
        except ValueError as cause:
            topic = self._node.resolve_topic_name(name)
            self._complaint = f"a message on {topic} is ignored: {cause}"
            self._complained_at, self.ignored = self._node.uptime, self.ignored + 1
            self._node.log_change(topic, self._complaint, warn=True)
            return {}
        self.in_use = True
        if all(getattr(member, key) == value for key, value in changes.items()):
            return {}
        self._node.log_change(name, f"it follows the `{name}` topic")
        self._moves.publish(pack([time, kind, *values]))
        return changes

    def warning(self) -> str:
        return self._complaint if self._node.uptime - self._complained_at < _REPORTED else ""


def step_size(member: Member, changes: dict[str, Any]) -> float:
    """How far the changes of `moved` take its centre or demand; infinite from a formula or pose."""
    if "demand" in changes:
        return math.inf if member.demand_law else abs(changes["demand"] - member.demand)
    before = member.spec["center"]
    pairs = zip(
        before if isinstance(before, list) else [before], changes["spec"]["center"], strict=False
    )
    return max(math.inf if isinstance(old, str) else abs(new - old) for old, new in pairs)


def moved(fleet: Fleet, member: Member, kind: float, values: list[float]) -> dict[str, Any]:
    """The changes that a new centre or demand makes. Raises ValueError if it is unsound."""
    if kind == DEMAND and not fleet.allocates:
        raise ValueError("this is no allocation")
    if kind == DEMAND and fleet.capped:
        raise ValueError("this fleet has a `cap`; set the parameter of that name")
    if kind != DEMAND and "center" not in member.spec:
        raise ValueError(f"a cost of type {member.spec['type']} has no `center`")
    if len(values) != fleet.dimension:
        raise ValueError(f"it has {len(values)} numbers; expected {fleet.dimension}")
    most = limits.FURTHEST if fleet.robots else limits.MAGNITUDE
    if not math.hypot(*values) <= most:
        raise ValueError(f"it is not finite, or beyond {most:g}")
    if kind == DEMAND:
        return {"demand": values[0], "demand_law": None}
    return {"spec": {**member.spec, "center": values}}

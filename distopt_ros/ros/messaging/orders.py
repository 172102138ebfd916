"""Orders that reach an agent while it runs.

They are parsed and checked on the executor's thread, and queued for the next tick. The modules
that do so are imported only then.
"""

from __future__ import annotations

import json
from collections import deque
from collections.abc import Callable
from time import time_ns
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.subscription import Subscription
from std_msgs.msg import String

from ...common.errors import ScenarioError, brief
from ...fleet.order import Order
from ...fleet.settings import Fleet
from ...robots.geometry import WORLD_FRAMES
from ..runtime.loop_node import LoopNode
from ..runtime.realtime import without_collection
from .order_text import check_length
from .poses import read_pose

UNNAMED = "\x00"  # begins the name of a message without an `id`


def _with_info(callback: Callable[[Any, Any], None]) -> Callable[..., None]:
    """Humble does not tell a callback when a message was sent."""
    if hasattr(Subscription, "CallbackType"):
        return callback
    return lambda message: callback(message, {"source_timestamp": time_ns()})


class Orders:
    def __init__(self, node: LoopNode, fleet: Fleet, index: int) -> None:
        self._node, self._fleet = node, fleet
        self._frames = (
            ("", *WORLD_FRAMES, fleet.robots[index].goal_frame.strip("/")) if fleet.robots else ()
        )
        self.inbox: deque[tuple[dict[str, Any], str]] = deque(maxlen=100)  # changes, and names
        self.current, self.time = Order(), 0.0  # as of the last tick
        self.refused, self.has_refused = "", False  # the last refusal, and whether it is news
        for topic in (f"{node.fleet_namespace}/order", "order"):
            node.create_subscription(String, topic, _with_info(self._on_order), 10)
        topic = f"{node.fleet_namespace}/fleet_goal"
        node.create_subscription(PoseStamped, topic, _with_info(self._on_goal), 10)

    def _on_order(self, message: String, info: Any) -> None:
        name = ""
        try:
            check_length(message.data)
            with without_collection():
                from ...preparation.orders import read_message

                data, name = read_message(message.data)
                self._take(data, name, info)
        except ScenarioError as error:
            self._refuse(name, str(error))

    def _on_goal(self, message: PoseStamped, info: Any) -> None:
        pose, frame = read_pose(message), message.header.frame_id.strip("/")
        try:
            if pose is None:
                raise ScenarioError("it is not a finite pose")
            if self._frames and frame not in self._frames:
                raise ScenarioError(f"its frame is {brief(frame)}; expected `map` or `world`")
            with without_collection():
                self._take({"goto": pose.numbers()[:2], "heading": pose.yaw}, "", info)
        except ScenarioError as error:
            self._refuse("", str(error))

    def _take(self, data: object, name: str, info: Any) -> None:
        from ...preparation.orders import checked_order

        current = self.current
        for changes, _ in self.inbox.copy():
            current = current.then(changes, self.time)
        changes = checked_order(self._fleet, current, data, self.time)
        self.inbox.append((changes, name or f"{UNNAMED}{info['source_timestamp']}"))

    def discard_named(self) -> None:
        """Whoever gives an `id` waits for a confirmation, and goes by its absence."""
        for each in self.inbox.copy():
            if not each[1].startswith(UNNAMED):
                self.inbox.remove(each)
                self._node.log_change("orders", f"order {each[1]} is ignored in a pause", warn=True)

    def _refuse(self, name: str, cause: str) -> None:
        self.refused = json.dumps({"id": name, "cause": cause})
        self.has_refused = True
        self._node.log(f"the order is refused: {cause}", error=True)

"""Finds the robots in the fleet's namespace that send this one no beacons of its own.

Their scenario is another, or their release an earlier one. They are heard on their `beacon`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection

from std_msgs.msg import Float64MultiArray

from ...common.every import Every
from ..runtime.loop_node import LoopNode, best_effort
from ..runtime.tap import Taps

_TYPE = "std_msgs/msg/Float64MultiArray"
_SETTLING_IN = 5.0  # seconds after the start in which it looks more often


def beacon_for(name: str) -> str:
    """The topic, in a robot's namespace, of its beacons for the robot of that name."""
    return f"beacon/to_{name}"


class Lookout:
    """Listing the ROS graph is slow, so the executor's thread does it."""

    def __init__(self, node: LoopNode, own: str, fellows: Callable[[], Collection[str]]) -> None:
        """`fellows` are the robots of its file, apart from any that has shown another scenario."""
        self._fellows = fellows
        self._node, self._own = node, own
        self._pattern = re.compile(re.escape(node.fleet_namespace) + "/([^/]+)/beacon")
        self._often, self._seldom = Every(0.25), Every(1.0)
        self._wanted: set[str] = set()
        self._taps = Taps[str](node, self._topic_of, Float64MultiArray, best_effort(1))

    def _topic_of(self, name: str) -> str:
        return self._node.topic_of(name, "beacon")

    def read(self) -> list[tuple[str, bytes]]:
        """Their newest beacons, with the robots' names."""
        node = self._node
        looks = self._often if node.uptime < _SETTLING_IN else self._seldom
        if looks.due(node.uptime) and node.executor:
            node.executor.create_task(self._look)
        self._taps.listen_to(self._wanted)
        return self._taps.read()

    def _look(self) -> None:
        node, fellows, wanted = self._node, self._fellows(), set()
        for topic, types in node.get_topic_names_and_types():
            match = self._pattern.fullmatch(topic)
            if not match or match[1] == self._own or types != [_TYPE]:
                continue
            for_this_robot = node.topic_of(match[1], beacon_for(self._own))
            is_served = match[1] in fellows and node.count_publishers(for_this_robot)
            if node.count_publishers(topic) and not is_served:
                wanted.add(match[1])
        self._wanted = wanted

"""Subscribes to agents' `state` topics."""

from __future__ import annotations

from std_msgs.msg import Float64MultiArray

from ...core.checker import Arrival
from ...fleet.settings import Fleet
from ..runtime.loop_node import LoopNode, best_effort
from ..runtime.tap import Taps
from .float_arrays import unpack_with_text


class StateReader:
    def __init__(self, node: LoopNode, fleet: Fleet, depth: int) -> None:
        def topic_of(agent: int) -> str:
            return node.topic_of(fleet.ros_names[agent], "state")

        self._taps = Taps(node, topic_of, Float64MultiArray, best_effort(depth))
        self.listen_to = self._taps.listen_to

    def read(self) -> list[Arrival]:
        return [(agent, unpack_with_text(raw)) for agent, raw in self._taps.read()]

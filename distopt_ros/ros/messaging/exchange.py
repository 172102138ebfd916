"""Carries one agent's block over ROS: `state`, in and out."""

from __future__ import annotations

from time import sleep

from std_msgs.msg import Float64MultiArray

from ...agents import Block, LinkedBlock
from ...agents.block import LIFE
from ...agents.linked_block import DISCOVERY
from ...agents.script import Impairment
from ...agents.timebase import TimeBase
from ...agents.wire import FAREWELLS, LEAVING, Wire
from ..runtime.loop_node import LoopNode, best_effort
from .float_arrays import pack
from .state_reader import StateReader


class Exchange:
    """What comes in suffers the faults of the scenario's `network`."""

    def __init__(self, node: LoopNode, block: Block, timebase: TimeBase, born: float) -> None:
        self._node, self._timebase = node, timebase
        seed = f"{block.fleet.seed} {block.ids.item()} {born}"
        self._impairment = Impairment(block.fleet.network, seed)
        self.reader = StateReader(node, block, depth=8)
        publisher = node.create_publisher(Float64MultiArray, "state", best_effort(1))
        self._publish = publisher.handle.publish_raw
        self.attach(block)

    def attach(self, block: Block) -> None:
        self._block = block
        self._wire = self.reader.wire = Wire(block)

    def subscribe(self) -> None:
        """To the present neighbours and the coming ones, and to no others."""
        block, fleet, timebase = self._block, self._block.fleet, self._timebase
        wanted = block.listening
        if isinstance(block, LinkedBlock) and timebase.time is not None:
            wanted = block.soon(timebase.time, DISCOVERY)
        elif isinstance(block, LinkedBlock) and timebase.waited > fleet.link_timeout:
            # The fleet may be running already, in a later graph.
            wanted = block.soon(0.0, fleet.stages[-1].at)
        self.reader.listen_to(block.peer[wanted].tolist())

    def hear(self, deaf_to: set[int]) -> None:
        node, fleet = self._node, self._block.fleet
        arrived = self._impairment.apply(self.reader.read(), node.uptime, node.period)
        late = node.into_tick()
        for message in arrived:
            if (sender := message.sender) in deaf_to:
                continue
            self._wire.deliver(message)
            if message.readiness == LEAVING:
                name = fleet.names[sender]
                node.log_change(f"left {name} {message.head[0] // LIFE}", f"{name} has left")
            self._timebase.hear(
                sender, message.time, message.readiness, late, fleet.regular[sender]
            )

    def speak(self) -> int:
        """Returns the bytes sent."""
        return self._send(self._timebase.standing) if self._block.speaking.item() else 0

    def _send(self, readiness: float) -> int:
        numbers, text = self._wire.encode(self._timebase.time, readiness)
        self._publish(pack(numbers, text))
        return 8 * len(numbers)

    def say_farewell(self) -> None:
        if isinstance(self._block, LinkedBlock):
            for _ in range(FAREWELLS):
                self._block.leave(0)
                self._send(LEAVING)
                sleep(0.005)

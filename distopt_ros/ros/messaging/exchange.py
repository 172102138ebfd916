"""Carries one agent's block over ROS: its neighbours' `state` in, and its own out."""

from __future__ import annotations

from time import sleep

from std_msgs.msg import Float64MultiArray

from ...agents import Block, FlowBlock, LinkedBlock
from ...agents.block import LIFE, is_newer
from ...agents.script import Impairment
from ...agents.timebase import TimeBase
from ...agents.wire import LEAVING, Message, Wire
from ..runtime.loop_node import LoopNode, best_effort
from .census_link import CensusLink
from .float_arrays import pack
from .state_reader import StateReader

LEAD = 0.4  # seconds before a link is switched on at which to subscribe, for discovery's sake
_FAREWELLS = 4  # last messages that tell the neighbours not to wait for it


class Exchange:
    def __init__(self, node: LoopNode, block: Block, timebase: TimeBase, born: float) -> None:
        self._node, self._timebase, self._index = node, timebase, block.ids.item()
        self._fleet = fleet = block.fleet
        self._impairment = Impairment(fleet.network, f"{fleet.seed} {self._index} {born}")
        self.reader = StateReader(node, fleet, Wire(block), depth=8)
        self._census = CensusLink(node, block) if isinstance(block, FlowBlock) else None
        self._state = node.create_publisher(Float64MultiArray, "state", best_effort(1))
        self.attach(block)

    def attach(self, block: Block) -> None:
        self._block = block
        self._wire = self.reader.wire = Wire(block)
        self._slot_of = {peer: slot for slot, peer in enumerate(block.peer.tolist())}
        if self._census and isinstance(block, FlowBlock):
            self._census.attach(block)

    def subscribe(self) -> None:
        """To the present neighbours and the coming ones, and to no others."""
        block, fleet, timebase = self._block, self._fleet, self._timebase
        wanted = block.listening
        if isinstance(block, LinkedBlock) and timebase.time is not None:
            wanted = wanted | block.soon(timebase.time, LEAD)
        elif isinstance(block, LinkedBlock) and timebase.waited > fleet.link_timeout:
            # The fleet may be running already, in a later graph.
            wanted = wanted | block.soon(0.0, fleet.stages[-1].at)
        peers = block.peer[wanted].tolist()
        self.reader.listen_to(peers)
        if self._census:
            self._census.reader.listen_to(peers)

    def hear(self, deaf_to: set[int]) -> None:
        """Hand the block the newest message of each neighbour."""
        node, fleet = self._node, self._fleet
        newest: dict[int, Message] = {}
        arrived, late = self.reader.read(), node.into_tick()
        for message in self._impairment.apply(arrived, node.uptime, node.period):
            sender, time, readiness, head, _ = message
            if sender in deaf_to:
                continue
            if readiness == LEAVING:
                name = fleet.names[sender]
                node.log_change(f"left {name} {head[0] // LIFE}", f"{name} has left")
            self._timebase.hear(sender, time, readiness, late, fleet.regular[sender])
            if sender not in newest or is_newer(head[0], newest[sender].head[0]):
                newest[sender] = message
        for peer, message in newest.items():
            self._block.receive_one(self._slot_of[peer], self._wire.row_for(message, self._index))
        if self._census:
            self._census.hear(deaf_to)

    def speak(self) -> int:
        """Returns the bytes sent."""
        time = self._timebase.time
        numbers = self._wire.encode(self._block, time, self._timebase.readiness)
        self._state.handle.publish_raw(pack(numbers))
        return 8 * len(numbers) + (self._census.speak(time) if self._census else 0)

    def say_farewell(self) -> None:
        if isinstance(self._block, LinkedBlock):
            for _ in range(_FAREWELLS):
                self._block.leave()
                numbers = self._wire.encode(self._block, self._timebase.time, LEAVING)
                self._state.publish(pack(numbers))
                sleep(0.005)

"""Carries one agent's block over ROS: `state`, and any `census`, in and out."""

from __future__ import annotations

from time import sleep

from std_msgs.msg import Float64MultiArray

from ...agents import Block, FlowBlock, LinkedBlock, census_of, pace_of, state_of
from ...agents.block import LIFE, Channel
from ...agents.linked_block import DISCOVERY
from ...agents.script import Impairment
from ...agents.timebase import TimeBase
from ...agents.wire import FAREWELLS, LEAVING, Message, Wire
from ..runtime.loop_node import LoopNode, best_effort
from .float_arrays import pack
from .state_reader import StateReader


class _Topic:
    """One kind of message. What comes in suffers the faults of the scenario's `network`."""

    def __init__(self, node: LoopNode, channel: Channel, name: str, depth: int, seed: str) -> None:
        self._node, self._index = node, channel.ids.item()
        self._impairment = Impairment(channel.fleet.network, seed)
        self.reader = StateReader(node, channel, depth, name)
        publisher = node.create_publisher(Float64MultiArray, name, best_effort(1))
        self._publish = publisher.handle.publish_raw
        self.attach(channel)

    def attach(self, channel: Channel) -> None:
        self._channel = channel
        self._wire = self.reader.wire = Wire(channel)
        self._slot_of = {peer: slot for slot, peer in enumerate(channel.peer.tolist())}

    def read(self, deaf_to: set[int]) -> list[Message]:
        """Hands the channel what has arrived, of which it keeps each neighbour's newest."""
        due = self._impairment.apply(self.reader.read(), self._node.uptime, self._node.period)
        if deaf_to:
            due = [each for each in due if each.sender not in deaf_to]
        for message in due:
            row = self._wire.row_for(message, self._index)
            self._channel.receive_one(self._slot_of[message.sender], row)
        return due

    def send(self, time: float | None, readiness: float) -> int:
        """Returns the bytes sent."""
        numbers = self._wire.encode(self._channel, time, readiness)
        self._publish(pack(numbers))
        return 8 * len(numbers)


class Exchange:
    def __init__(self, node: LoopNode, block: Block, timebase: TimeBase, born: float) -> None:
        self._node, self._block, self._timebase = node, block, timebase
        seed = f"{block.fleet.seed} {block.ids.item()}"
        self._state = _Topic(node, state_of(block), "state", depth=8, seed=f"{seed} {born}")
        self.reader = self._state.reader
        self._sums = census_of(block)
        if self._sums:
            self._census = _Topic(node, self._sums, "census", depth=1, seed=f"census {seed}")

    def attach(self, block: Block) -> None:
        self._block, self._sums = block, census_of(block)
        self._state.attach(state_of(block))
        if self._sums:
            self._census.attach(self._sums)

    def subscribe(self) -> None:
        """To the present neighbours and the coming ones, and to no others."""
        block, fleet, timebase = self._block, self._block.fleet, self._timebase
        wanted = block.listening
        if isinstance(block, LinkedBlock) and timebase.time is not None:
            wanted = block.soon(timebase.time, DISCOVERY)
        elif isinstance(block, LinkedBlock) and timebase.waited > fleet.link_timeout:
            # The fleet may be running already, in a later graph.
            wanted = block.soon(0.0, fleet.stages[-1].at)
        peers = block.peer[wanted].tolist()
        self.reader.listen_to(peers)
        if self._sums:
            self._census.reader.listen_to(peers)

    def hear(self, deaf_to: set[int]) -> None:
        node, block, fleet = self._node, self._block, self._block.fleet
        arrived, late = self._state.read(deaf_to), node.into_tick()
        for sender, time, readiness, head, _ in arrived:
            if readiness == LEAVING:
                name = fleet.names[sender]
                node.log_change(f"left {name} {head[0] // LIFE}", f"{name} has left")
            self._timebase.hear(sender, time, readiness, late, fleet.regular[sender])
        if (
            self._sums
            and isinstance(block, FlowBlock)
            and (self._sums.is_read_next or block.stage.cycle)
        ):
            self._census.read(deaf_to)

    def speak(self) -> int:
        """Returns the bytes sent."""
        block, time = self._block, self._timebase.time
        if (pace := pace_of(block)) and not pace.speaking.item():
            return 0
        sent = self._state.send(time, self._timebase.standing)
        if self._sums and self._sums.speaking.item():
            sent += self._census.send(time, 0)
        return sent

    def say_farewell(self) -> None:
        if isinstance(self._block, LinkedBlock):
            for _ in range(FAREWELLS):
                self._block.leave(0)
                self._state.send(self._timebase.time, LEAVING)
                sleep(0.005)

"""Subscribes to agents' `state` topics and lets only sound messages through."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from std_msgs.msg import Float64MultiArray

from ...agents.block import LIFE, Block
from ...agents.wire import DROP_REASONS, BadMessageError, Message, Wire
from ..runtime.loop_node import LoopNode, best_effort
from .float_arrays import unpack_with_text


class StateReader:
    def __init__(self, node: LoopNode, block: Block, depth: int) -> None:
        self._node, self._fleet, self._depth = node, block.fleet, depth
        self.wire = Wire(block)
        self._subscriptions: dict[int, tuple[Any, Any]] = {}  # each with its way to take a message
        self.dropped = dict.fromkeys(DROP_REASONS, 0)
        self._lives: dict[int, tuple[float, float]] = {}  # newest sequence number; the life before
        self._refused: dict[int, tuple[str, float]] = {}
        self._twins: dict[int, float] = {}

    def listen_to(self, agents: Iterable[int]) -> None:
        wanted, node = set(agents), self._node
        for agent in self._subscriptions.keys() - wanted:
            node.destroy_subscription(self._subscriptions.pop(agent)[0])
        for agent in wanted - self._subscriptions.keys():
            topic = node.topic_of(self._fleet.ros_names[agent], "state")
            new = node.polled_subscription(Float64MultiArray, topic, best_effort(self._depth))
            self._subscriptions[agent] = new, new.handle.take_message

    def read(self) -> list[Message]:
        messages = []
        for agent, (_, take) in self._subscriptions.items():
            for _ in range(self._depth):
                if (taken := take(Float64MultiArray, True)) is None:
                    break
                try:
                    messages.append(self.wire.decode(unpack_with_text(taken[0]), agent))
                except BadMessageError as reason:
                    self.dropped[str(reason)] += 1
                    self._refused[agent] = str(reason), self._node.uptime
                else:
                    self._watch_life(agent, messages[-1].head[0])
        return messages

    def _watch_life(self, agent: int, sequence: float) -> None:
        """A restart replaces one life by another. With twins, the earlier one comes back."""
        current, before = self._lives.get(agent, (sequence, 0.0))
        if abs(sequence - current) > LIFE:
            if abs(sequence - before) < LIFE:
                self._twins[agent] = self._node.uptime
            before = current
        self._lives[agent] = sequence, before

    def refusals(self) -> dict[int, str]:
        """Why an agent's messages were dropped just now; empty once that is over."""
        recently = self._node.uptime - 5 * self._fleet.link_timeout
        return {agent: why if at > recently else "" for agent, (why, at) in self._refused.items()}

    def twins(self) -> list[int]:
        """Names under which two agents have spoken just now."""
        recently = self._node.uptime - self._fleet.link_timeout
        return [agent for agent, seen in self._twins.items() if seen > recently]

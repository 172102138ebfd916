"""A radio that carries each `state` as a node would send it, with the faults of the other."""

from __future__ import annotations

import numpy as np

from ..agents.wire import Packet
from ..common.linalg import Array
from ..core.agents import Agents
from .channel import SharedChannel
from .radio import Radio


class EncodedRadio(Radio):
    def __init__(self, agents: Agents, rate: float, channel: SharedChannel) -> None:
        super().__init__(agents.block, rate, agents.random, channel)
        self._agents = agents
        self._packets: dict[tuple[int, int], Packet] = {}  # by place in the queue, and sender

    def _keep(self, now: int, speaking: Array) -> None:
        for sender in np.flatnonzero(speaking).tolist():
            numbers, text = self._agents.encode(sender)
            self._packets[now, sender] = list(map(float, numbers)), text

    def _hand_over(self, slots: Array, sent: Array) -> None:
        block = self._agents.block
        ends = zip(block.owner[slots].tolist(), block.peer[slots].tolist(), strict=True)
        for (hearer, sender), now in zip(ends, sent.tolist(), strict=True):
            self._agents.hear(hearer, [(sender, self._packets[now, sender])], 0.0)

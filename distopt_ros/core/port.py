"""One agent's `state` messages, in and out, as numbers and a text."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..agents import Block
from ..agents.wire import VERSION, Message, Packet, Wire
from ..common.gossip import Gossip
from ..fleet.settings import Network
from .checker import Arrival, Checker
from .impairment import Impairment
from .settings import Settings

OTHER_VERSION = (
    f"runs another release, whose `state` is not of version {VERSION}; "
    "give every machine the same release"
)


class Port:
    """All times are on one steady clock."""

    def __init__(self, block: Block, row: int, settings: Settings, seed: str) -> None:
        self._fleet = fleet = block.fleet
        self._row, self._number = row, block.ids.item(row)
        self.checker, self._impairment = Checker(fleet), Impairment(seed)
        self._gossip: Gossip | None = None
        if fleet.capped:
            self._gossip = Gossip()
            self._gossip.add("cap", settings)
        self.attach(block)

    def attach(self, block: Block) -> None:
        self._wire = Wire(block, self._row)

    def hear(
        self,
        now: float,
        period: float,
        arrivals: Iterable[Arrival],
        faults: Network,
        deaf: set[tuple[int, int]],
    ) -> list[Message]:
        """Hands the block the messages that get through these `faults`, and returns them."""
        sound = self.checker.read(now, self._wire, arrivals)
        messages = self._impairment.apply(sound, faults, now, period)
        if deaf:
            messages = [each for each in messages if (each.sender, self._number) not in deaf]
        for message in messages:
            self._wire.deliver(message)
            if self._gossip:
                self._gossip.hear(message.sender, message.checksums, message.text)
        return messages

    def encode(self, now: float, time: float | None, standing: float) -> Packet:
        """One message goes to all, so it has the shared state if any neighbour lacks that."""
        if self._gossip is None:
            return self._wire.encode(time, standing)
        checksums = self._gossip.checksums
        hearers = np.flatnonzero(~self.checker.peers.silent(now, self._fleet.link_timeout)).tolist()
        is_lacked = any(self._gossip.text_for(agent, checksums) for agent in hearers)
        text = self._gossip.text_of("cap") if is_lacked else ""
        return self._wire.encode(time, standing, checksums, text)

    def other_version(self, now: float) -> str:
        """Names an agent whose messages it cannot read, if it has just heard one."""
        for agent, reason in self.checker.refusals(now).items():
            if reason == "wrong_version":
                return f"{self._fleet.names[agent]} {OTHER_VERSION}"
        return ""

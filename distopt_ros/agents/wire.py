"""The layout of a `state` message, a flat array of float64. docs/nodes.md describes it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .block import Channel

VERSION = 1
HEADER = 6
LEAVING = -1  # in place of the readiness, in the last messages of an agent that is stopped
FAREWELLS = 4  # such messages, which tell the neighbours not to wait for it
DROP_REASONS = ("wrong_length", "not_finite", "wrong_version", "wrong_scenario", "wrong_sender")


class BadMessageError(ValueError):
    """Its text is one of DROP_REASONS."""


class Message(NamedTuple):
    """Its numbers stay in lists: for so few, NumPy's overhead would be most of a tick."""

    sender: int
    time: float | None  # on the fleet's clock; None before the start
    readiness: float  # `TimeBase.standing`, or LEAVING
    head: list[float]
    links: dict[float, list[float]]  # each link's tail, by the peer's number


class Wire:
    def __init__(self, block: Channel) -> None:
        self._fingerprint = block.fleet.wire_fingerprint
        self._end_of_head = HEADER + block.head.shape[1]
        self._link_width = 1 + block.tail.shape[1]
        self._no_link = [0.0] * block.tail.shape[1]

    def length(self, links: Any) -> Any:
        return self._end_of_head + links * self._link_width

    def encode(self, block: Channel, time: float | None, readiness: float) -> list[float]:
        """The message of a block of one agent."""
        (slots,) = block.listed.nonzero()
        clock = -1.0 if time is None else time
        numbers = [VERSION, self._fingerprint, block.ids.item(), clock, readiness, len(slots)]
        numbers += block.head.tolist()[0]
        for slot in slots.tolist():
            numbers += block.peer.item(slot), *block.tail[slot].tolist()
        return numbers

    def decode(self, numbers: list[float], sender: int) -> Message:
        """Check a message that arrived on the topic of `sender`."""
        if len(numbers) < HEADER:
            raise BadMessageError("wrong_length")
        if not math.hypot(*numbers) < 1e150:
            raise BadMessageError("not_finite")
        version, fingerprint, claimed, clock, readiness, count = numbers[:HEADER]
        if version != VERSION:
            raise BadMessageError("wrong_version")
        if fingerprint != self._fingerprint:
            raise BadMessageError("wrong_scenario")
        if claimed != sender:
            raise BadMessageError("wrong_sender")
        if count < 0 or count % 1 or len(numbers) != self.length(count):
            raise BadMessageError("wrong_length")
        end, width = self._end_of_head, self._link_width
        links = {numbers[k]: numbers[k + 1 : k + width] for k in range(end, len(numbers), width)}
        return Message(sender, clock if clock >= 0 else None, readiness, numbers[HEADER:end], links)

    def row_for(self, message: Message, hearer: int) -> list[float]:
        """What `Channel.receive` takes."""
        return message.head + message.links.get(hearer, self._no_link)

"""The layout of a `state` message: a flat array of float64, with a text beside it.

docs/nodes.md fixes the header, the sequence number and the estimate. The whole is:

    header | payload | for each link: peer, link payload | count of checksums, checksums | sums

The sums of a flow are in some messages only. They too are a payload, and one for each link.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .block import Block, Section

VERSION = 2
HEADER = 6
LEAVING = -1  # in place of the readiness, in the last messages of an agent that is stopped
FAREWELLS = 4  # such messages, which tell the neighbours not to wait for it
DROP_REASONS = ("wrong_length", "not_finite", "wrong_version", "wrong_scenario", "wrong_sender")

Packet = tuple[list[float], str]
Tails = dict[float, list[float]]  # by the peer's number


class BadMessageError(ValueError):
    """Its text is one of DROP_REASONS."""


class Message(NamedTuple):
    """Its numbers stay in lists: for so few, NumPy's overhead would be most of a tick."""

    sender: int
    time: float | None  # on the fleet's clock; None before the start
    readiness: float  # `TimeBase.standing`, or LEAVING
    payload: list[float]
    links: Tails
    sums: tuple[list[float], Tails] | None = None
    checksums: tuple[float, ...] = ()  # with the text, for `Gossip`
    text: str = ""


class Wire:
    """Encodes and delivers for the agent in one `row` of a block. It decodes anyone's messages."""

    def __init__(self, block: Block, row: int = 0) -> None:
        self._block, self._fingerprint = block, block.fleet.wire_fingerprint
        self._row, self._agent, self._is_mine = row, block.ids.item(row), block.owner == row
        self._slot_of = {block.peer.item(k): k for k in np.flatnonzero(self._is_mine).tolist()}
        self._listed: object = None  # the array from which `_links` were last worked out
        self._links: list[tuple[int, int]] = []  # slots and peers
        self._end_of_payload = HEADER + block.payload.shape[1]
        self._link_width = 1 + block.link_payload.shape[1]
        self._no_link = [0.0] * block.link_payload.shape[1]

    def length(self, links: Any) -> Any:
        """Of a message without checksums and sums."""
        return self._end_of_payload + links * self._link_width + 1

    def encode(
        self,
        time: float | None,
        readiness: float,
        checksums: tuple[float, ...] = (),
        text: str = "",
    ) -> Packet:
        block, sums, row = self._block, self._block.sums, self._row
        links = self._listed_links()
        clock = -1.0 if time is None else time
        numbers = [VERSION, self._fingerprint, self._agent, clock, readiness, len(links)]
        numbers += block.payload[row].tolist()
        for slot, peer in links:
            numbers += peer, *block.link_payload[slot].tolist()
        numbers += len(checksums), *checksums
        if sums and sums.speaking.item(row):
            numbers += sums.payload[row].tolist()
            for slot, _ in links:
                numbers += sums.link_payload[slot].tolist()
        return numbers, text

    def _listed_links(self) -> list[tuple[int, int]]:
        if (listed := self._block.listed) is not self._listed:
            self._listed, slots = listed, np.flatnonzero(listed & self._is_mine).tolist()
            self._links = [(slot, self._block.peer.item(slot)) for slot in slots]
        return self._links

    def decode(self, packet: Packet, sender: int) -> Message:
        """Check a message that arrived on the topic of `sender`."""
        numbers, text = packet
        self._check_header(numbers, sender)
        clock, readiness, link_count = numbers[3:HEADER]
        first, width = self._end_of_payload, self._link_width
        end = _end_of(numbers, first, link_count, width)
        links = {numbers[k]: numbers[k + 1 : k + width] for k in range(first, end, width)}
        if end == len(numbers):
            raise BadMessageError("wrong_length")
        last = _end_of(numbers, end + 1, numbers[end], 1) if numbers[end] else end + 1
        checksums = tuple(numbers[end + 1 : last]) if numbers[end] else ()
        sums = _sums(self._block.sums, numbers[last:], links) if last < len(numbers) else None
        time = clock if clock >= 0 else None
        return Message(sender, time, readiness, numbers[HEADER:first], links, sums, checksums, text)

    def _check_header(self, numbers: list[float], sender: int) -> None:
        """Of another version nothing is known but its first number, so that is looked at first."""
        version = numbers[0] if numbers else VERSION
        if version != VERSION and version >= 1 and version % 1 == 0:
            raise BadMessageError("wrong_version")
        if len(numbers) < HEADER:
            raise BadMessageError("wrong_length")
        if not math.hypot(*numbers) < 1e150:
            raise BadMessageError("not_finite")
        if version != VERSION or numbers[1] != self._fingerprint:
            raise BadMessageError("wrong_scenario")
        if numbers[2] != sender:
            raise BadMessageError("wrong_sender")

    def deliver(self, message: Message) -> None:
        """Hand the block what is meant for it. Of each neighbour it keeps the newest."""
        block, slot = self._block, self._slot_of[message.sender]
        block.receive_one(slot, message.payload + message.links.get(self._agent, self._no_link))
        if message.sums and block.sums:
            payload, link_payloads = message.sums
            no_link = [0.0] * block.sums.link_payload.shape[1]
            block.sums.receive_one(slot, payload + link_payloads.get(self._agent, no_link))


def _end_of(numbers: list[float], first: int, count: float, width: int) -> int:
    """The index after `count` rows of that `width`, which the message must have."""
    end = first + count * width
    if count < 0 or count % 1 or end > len(numbers):
        raise BadMessageError("wrong_length")
    return int(end)


def _sums(layout: Section | None, numbers: list[float], links: Tails) -> tuple[list[float], Tails]:
    if layout is None:
        raise BadMessageError("wrong_length")
    first, width = layout.payload.shape[1], layout.link_payload.shape[1]
    if len(numbers) != first + len(links) * width:
        raise BadMessageError("wrong_length")
    link_payloads = (numbers[k : k + width] for k in range(first, len(numbers), width))
    return numbers[:first], dict(zip(links, link_payloads, strict=True))

"""The layout of a `state` message, a flat array of float64. docs/nodes.md describes it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .block import Block

VERSION = 1
HEADER = 6
DROP_REASONS = ("wrong_length", "not_finite", "wrong_version", "wrong_scenario", "wrong_sender")


class BadMessageError(ValueError):
    """Its text is one of DROP_REASONS."""


class Message(NamedTuple):
    sender: int
    time: float | None  # on the fleet's clock; None before the start
    readiness: float
    head: Array
    links: Array  # a row per link: the peer's number, then the tail


class Wire:
    def __init__(self, block: Block) -> None:
        self._fingerprint = block.fleet.fingerprint
        self._end_of_head = HEADER + block.head.shape[1]
        self._link_width = 1 + block.tail.shape[1]
        self._no_link = np.zeros(block.tail.shape[1])

    def length(self, links: Array | int) -> Array | int:
        return self._end_of_head + links * self._link_width

    def encode(self, block: Block, time: float | None, readiness: int) -> Array:
        """The message of a block of one agent."""
        links = np.concatenate([block.peer[:, None], block.tail], axis=1)[block.listed]
        clock = -1.0 if time is None else time
        header = (VERSION, self._fingerprint, block.ids[0], clock, readiness, len(links))
        return np.concatenate([header, block.head[0], links.ravel()])

    def decode(self, data: Array, sender: int) -> Message:
        """Check a message that arrived on the topic of `sender`."""
        if len(data) < HEADER:
            raise BadMessageError("wrong_length")
        if not np.abs(data).max() < 1e150:
            raise BadMessageError("not_finite")
        version, fingerprint, claimed, clock, readiness, links = data[:HEADER].tolist()
        if version != VERSION:
            raise BadMessageError("wrong_version")
        if fingerprint != self._fingerprint:
            raise BadMessageError("wrong_scenario")
        if claimed != sender:
            raise BadMessageError("wrong_sender")
        if links < 0 or not links.is_integer() or len(data) != self.length(links):
            raise BadMessageError("wrong_length")
        head, rows = data[HEADER : self._end_of_head], data[self._end_of_head :]
        time = clock if clock >= 0 else None
        return Message(sender, time, readiness, head, rows.reshape(-1, self._link_width))

    def row_for(self, message: Message, hearer: int) -> Array:
        """What `Block.receive` takes."""
        peers = message.links[:, 0].tolist()
        tail = message.links[peers.index(hearer), 1:] if hearer in peers else self._no_link
        return np.concatenate([message.head, tail])

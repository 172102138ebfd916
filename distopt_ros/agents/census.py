"""The second message of a flow's agents. It carries the waves from which they learn how many they
are and how far from done, and leaves the flow's own message as it is."""

from __future__ import annotations

import numpy as np

from ..algorithms.search import Search
from ..common.linalg import Array
from .block import Block, is_newer
from .echo import Arrays, head_width

SETTLED, MEMBERS, _WAVES = 1, 2, 3  # columns of the head, after the sequence number


class Census:
    def __init__(self, block: Block, search: Search) -> None:
        self.fleet, self.ids, self.owner, self.peer = (
            block.fleet,
            block.ids,
            block.owner,
            block.peer,
        )
        self._block = block
        self.interval = block.fleet.census_interval
        self.head = np.zeros((len(self.ids), _WAVES + head_width(search)))
        self.tail = np.zeros((len(self.owner), 1))
        self._inbox = np.zeros((len(self.owner), self.head.shape[1] + 1))
        self.views = Arrays(
            self.head[:, _WAVES:], self._inbox[:, _WAVES:-1], self.tail[:, 0], self._inbox[:, -1]
        )
        self.speaking = np.zeros(len(self.ids), bool)  # which agents send it in this tick

    @property
    def listed(self) -> Array:
        return self._block.listed

    def receive(self, slots: Array, rows: Array) -> None:
        keep = is_newer(rows[:, 0], self._inbox[slots, 0]) & self._block.listening[slots]
        self._inbox[slots[keep]] = rows[keep]

    def receive_one(self, slot: int, row: list[float]) -> None:
        if is_newer(row[0], self._inbox.item(slot, 0)) and self._block.listening.item(slot):
            self._inbox[slot] = row

    def forget(self, slots: Array) -> None:
        self._inbox[slots] = 0.0

    def write(self, speaking: Array) -> None:
        claims, head = self._block.claims, self.head
        self.speaking = speaking
        if np.count_nonzero(speaking):
            head[:, 0] = self._block.head[:, 0]
            head[:, SETTLED], head[:, MEMBERS] = claims.settled, claims.members

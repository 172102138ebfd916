"""The sums of a flow's agents: the waves from which they learn how many they are, how far from
done, and what their remainders add up to. They are large, so only some messages carry them."""

from __future__ import annotations

import numpy as np

from ..algorithms.search import Search
from ..common.linalg import TINY, Array
from .block import Block, is_newer
from .echo import Arrays, head_width

# Columns of the head, after the sequence number. _NEWS is the time of the latest known change.
_NEWS, _WAVES = 1, 2


class Aggregation:
    """It steps seldom, unless there is news. Then it steps as often as it can, until a result
    has come that is later than the news."""

    def __init__(self, block: Block, search: Search) -> None:
        self._block, self.fleet, self.ids = block, block.fleet, block.ids
        self.owner, self.peer = block.owner, block.peer
        self.head = np.zeros((len(self.ids), _WAVES + head_width(search)))
        self.tail = np.zeros((len(self.owner), 1))
        self._inbox = np.zeros((len(self.owner), self.head.shape[1] + 1))
        self.views = Arrays(
            self.head[:, _WAVES:], self._inbox[:, _WAVES:-1], self.tail[:, 0], self._inbox[:, -1]
        )
        self.news, self._their_news = self.head[:, _NEWS], self._inbox[:, _NEWS]
        self._quick, self._slow = block.fleet.aggregation_intervals
        fleet = block.fleet
        step = self._slow / fleet.lowest_rate + (fleet.heartbeat if fleet.quiet else 0.0)
        hop = step / (1 - fleet.network.loss) + fleet.trip
        cycle = max(stage.cycle for stage in fleet.stages)
        # Seconds without a result, after which the waves have stopped. No tree is deeper.
        self.patience = 4 * fleet.size * (hop + cycle) + 2 * fleet.link_timeout
        self._ticks, self._interval = np.zeros(len(self.ids), int), np.ones(len(self.ids), int)
        self.speaking = self._nobody = np.zeros(len(self.ids), bool)  # who sends it in this tick

    def receive(self, slots: Array, rows: Array) -> None:
        keep = is_newer(rows[:, 0], self._inbox[slots, 0]) & self._block.listening[slots]
        self._inbox[slots[keep]] = rows[keep]
        self._interval[self.owner[self._their_news > self.news[self.owner]]] = self._quick

    def receive_one(self, slot: int, row: list[float]) -> None:
        if is_newer(row[0], self._inbox.item(slot, 0)) and self._block.listening.item(slot):
            self._inbox[slot] = row
            if row[_NEWS] > self.news.item(owner := self.owner.item(slot)):
                self._interval[owner] = self._quick

    def note_change(self, rows: Array, time: float) -> None:
        self.news[rows] = np.maximum(self.news[rows], max(time, TINY))  # 0 is no news
        self._interval[rows] = self._quick

    def due(self, awake: Array) -> Array:
        if len(awake) == 1 and awake.item():  # in a node, NumPy's overhead would count
            self._ticks[0] = ticks = self._ticks.item() + 1
            return self._nobody if ticks % self._interval.item() else awake
        self._ticks += awake
        return (self._ticks % self._interval == 0) & awake

    def forget(self, slots: Array) -> None:
        self._inbox[slots] = 0.0

    def rest(self, due: Array, eager: Array) -> None:
        """After a step. Passes on the news, and chooses when to take the next."""
        np.maximum.at(self.news, self.owner, self._their_news * due[self.owner])
        eager = eager | (self.news >= self._block.claims.answered_for)
        self._interval[due] = np.where(eager[due], self._quick, self._slow)

    def write(self, speaking: Array) -> None:
        self.speaking = speaking
        if speaking is not self._nobody:
            self.head[:, 0] = self._block.head[:, 0]

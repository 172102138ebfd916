"""The faults of a scenario's `network`, for an agent whose real network has none."""

from __future__ import annotations

import heapq
import random
from itertools import count

from ..agents.wire import Message
from ..fleet.settings import Network


class Impairment:
    """Loses, delays and repeats the messages that one agent receives."""

    def __init__(self, seed: str) -> None:
        self._random = random.Random(seed)
        self._queue: list[tuple[float, int, Message]] = []
        self._order = count()

    def apply(
        self, messages: list[Message], network: Network, now: float, period: float
    ) -> list[Message]:
        """Take in what has arrived. Returns what is due."""
        if network.perfect and not (network.duplicate or self._queue):
            return messages
        chance = self._random.random
        for message in messages:
            copies = 0 if chance() < network.loss else 1 + (chance() < network.duplicate)
            for _ in range(copies):
                # It has already waited for this tick, half a period on average.
                due = now - period / 2 + network.delay + network.jitter * chance()
                heapq.heappush(self._queue, (due, next(self._order), message))
        due_now = []
        while self._queue and self._queue[0][0] <= now:
            due_now.append(heapq.heappop(self._queue)[2])
        return due_now

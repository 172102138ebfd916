"""Carries the robots' beacons. Only on a channel with a `capacity` do they suffer its faults."""

from __future__ import annotations

import heapq
import random
from itertools import count

from ..fleet.settings import Fleet
from ..robots.locating.beacon import Beacon
from .channel import SharedChannel


class Air:
    def __init__(self, fleet: Fleet, channel: SharedChannel, encoded: bool) -> None:
        """`encoded` beacons go as numbers and a text, and are checked, as a node's are."""
        self._fleet, self._encoded = fleet, encoded
        self._network, self._channel = fleet.network, channel
        self._random = random.Random(f"beacons {fleet.seed}")
        self._inboxes: list[dict[int, Beacon]] = [{} for _ in range(fleet.size)]  # by sender
        self._on_the_way: list[tuple[float, int, int, Beacon]] = []
        self._order = count()

    def send(self, now: float | None, hearer: int, beacon: Beacon) -> None:
        """Times are on the fleet's clock. Before that starts, all get through uncounted."""
        network, chance = self._network, self._random.random
        if self._encoded:
            fingerprint, size = self._fleet.fingerprint, self._fleet.size
            numbers = list(map(float, beacon.numbers(fingerprint)))
            beacon = Beacon.of(numbers, fingerprint, beacon.sender, size, beacon.text)
        delay = None if now is None else self._channel.send(now)
        if now is None or not network.capacity:
            self._inboxes[hearer][beacon.sender] = beacon
        elif delay is not None and chance() >= network.loss:
            due = now + delay + network.delay + network.jitter * chance()
            heapq.heappush(self._on_the_way, (due, next(self._order), hearer, beacon))

    def deliver(self, now: float) -> None:
        while self._on_the_way and self._on_the_way[0][0] <= now:
            _, _, hearer, beacon = heapq.heappop(self._on_the_way)
            self._inboxes[hearer][beacon.sender] = beacon

    def take(self, hearer: int) -> list[Beacon]:
        """The last that has come from each robot."""
        found, self._inboxes[hearer] = self._inboxes[hearer], {}
        return list(found.values())

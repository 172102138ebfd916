"""The order that holds. It comes from the scenario, from an operator, or from another robot."""

from __future__ import annotations

import cmath
from collections import deque
from dataclasses import asdict, replace
from typing import Any

from ...common.gossip import Shared
from ...fleet.order import Order
from ...fleet.settings import Fleet
from ..navigation.shapes import shape_of

_REMEMBERED = 8  # ids
_INSTANT = 1e-6  # seconds by which an order is newer than the last, whatever the clock says


class OrderBook(Shared):
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._coming = fleet, deque(fleet.orders)
        self.order = Order()
        self.ids: list[str] = []  # of the last messages that have been taken
        self._stored: tuple[Order, list[str]] | None = None

    def follow(self, time: float) -> None:
        """Take the scenario's orders up to the fleet's `time`, unless a newer one holds."""
        if self._stored:  # the clock may have started again
            (order, ids), self._stored = self._stored, None
            self._take(replace(order, stamp=min(order.stamp, time + _INSTANT)), ids)
        self._follow_scenario(time)

    def _follow_scenario(self, time: float) -> None:
        while self._coming and self._coming[0][0] <= time + 1e-9:
            at, changes = self._coming.popleft()
            if at > self.order.stamp:
                self.order = self.order.then(changes, at)

    def give(self, changes: dict[str, Any], name: str, time: float) -> None:
        """A message's `name` tells it from others, since several agents may hear it."""
        self.follow(time)  # before the fleet's start, the scenario's first order is still to come
        if name not in self.ids:
            self.order = self.order.then(changes, max(time, self.order.stamp + _INSTANT))
            self.ids = [*self.ids, name][-_REMEMBERED:]

    @property
    def version(self) -> tuple[float, ...]:
        return self.order.rank

    def to_plain(self) -> dict[str, Any]:
        return {"order": asdict(self.order), "ids": self.ids}

    def merge(self, sender: int, plain: dict[str, Any]) -> None:
        self._take(*self._read(plain))

    def restore(self, plain: dict[str, Any]) -> None:
        """What an earlier agent of this robot has stored."""
        self._stored = self._read(plain)

    def _take(self, order: Order, ids: list[str]) -> None:
        """An agent that has just restarted may have added the latest order to too few others.
        Whoever adds it to more has the higher number, and so wins at the same stamp."""
        self._follow_scenario(order.stamp)
        if ids and ids[-1:] == self.ids[-1:] and order.number < self.order.number:
            self.order = replace(self.order, stamp=max(order.stamp, self.order.stamp))
        if order.rank > self.order.rank:
            self.order, self.ids = order, ids

    def _read(self, plain: dict[str, Any]) -> tuple[Order, list[str]]:
        """Raises ValueError, KeyError or TypeError if it is unsound."""
        order = Order(**plain["order"])
        order.point_at(0.0)
        places = shape_of(self._fleet, order, 2).tolist() if order.shape is not None else [0j]
        numbers = [*places, order.stamp, order.number, order.speed or 0.0]
        if not (places and cmath.isfinite(sum(numbers))) or (order.speed or 0.0) < 0:
            raise ValueError("not an order")
        float(order.heading_at(0.0))
        return order, [str(name) for name in plain["ids"]][-_REMEMBERED:]

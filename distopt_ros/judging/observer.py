"""Turns agents' messages, which come late and unevenly, into samples on the fleet's clock."""

from __future__ import annotations

import heapq
import math
from collections import deque
from itertools import count
from typing import Any

import numpy as np

from ..agents import make_block
from ..agents.block import TICKS
from ..agents.links import HEARS, ON
from ..agents.liveness import Liveness
from ..agents.wire import LEAVING, Message
from ..common.linalg import Array
from ..fleet.order import Order
from ..preparation.prepared import Prepared
from ..robots.orders.book import OrderBook
from .ground_truth import GroundTruth, Pairs
from .recorder import Recorder
from .steering_log import SteeringLog

_CLAIMS = "settled", "members"  # 0 for an agent that has not made them


class Observer:
    def __init__(self, prepared: Prepared) -> None:
        self._fleet = fleet = prepared.fleet
        # Any block of the fleet says what the columns of a message are.
        self.layout = make_block(fleet, prepared.members[:1], np.arange(1), np.random.default_rng())
        self.world = GroundTruth(prepared)
        self.recorder = Recorder(prepared, self.world)
        self.steering = SteeringLog(fleet.size)
        self.newest: dict[int, Message] = {}
        self.live_links: Pairs = set()
        self._pending: list[deque[Message]] = [deque(maxlen=100_000) for _ in fleet.names]
        self._payloads = np.full((fleet.size, self.layout.payload.shape[1]), math.nan)
        self._ticks_column = 1 + fleet.dimension + TICKS if fleet.quiet else 0
        self._peers = Liveness(fleet.size)
        self._recorded = np.zeros(fleet.size, bool)  # whether it has been, or is at the start
        self._first: dict[int, Message] = {}  # of each agent's incarnation, once it has a clock
        self._changes: list[tuple[float, int, int, dict[str, Any], bool]] = []
        self._order = count()
        self._left = np.zeros(fleet.size, bool)
        self._changed_at = np.full(fleet.size, -math.inf)
        self._worked: Pairs = set()
        self._broken: Pairs = set()
        self._looked_at = -math.inf
        self._down_since: dict[tuple[int, int], float] = {}
        self._next: int | None = None
        self._book = OrderBook(fleet)
        self._orders: deque[Order] = deque()  # heard, and not yet due
        self._poses: deque[tuple[float, Array]] = deque(maxlen=10_000)

    def hear(self, message: Message, now: float | None) -> None:
        """`now` is the latest time known of the fleet. An agent that has never had a link runs
        on a clock of its own, and must not be taken for dead because that one is behind."""
        agent, before = message.sender, self.newest.get(message.sender)
        self.newest[agent] = message
        is_first = self._peers.hear_one(agent, message.payload[0], now or 0.0)
        if message.time is None:
            self._recorded[agent] |= self._next is None and self._fleet.regular[agent]
            if self._recorded[agent]:  # nothing of an earlier incarnation holds
                self._payloads[agent] = message.payload
            return
        if is_first or (before and before.time is None):
            self._first[agent] = message
        self._pending[agent].append(message)

    def change(
        self, time: float, agent: int, changes: dict[str, Any], is_step: bool = False
    ) -> None:
        """An agent says that this is its problem from `time` on, perhaps as a step of a motion."""
        heapq.heappush(self._changes, (time, next(self._order), agent, changes, is_step))

    def hear_order(self, plain: dict[str, Any]) -> None:
        """That which an agent follows. Raises ValueError, KeyError or TypeError if unsound."""
        before = self._book.order
        self._book.merge(0, {"order": plain, "ids": []})
        if self._book.order is not before:
            self._orders.append(self._book.order)

    def take_orders(self, time: float = math.inf) -> None:
        """Those given by that time. A run is judged by the last, however late it came."""
        while self._orders and self._orders[0].stamp <= time + 1e-9:
            self.world.take_order(self._orders.popleft())

    def see(self, time: float, poses: Array) -> None:
        """Where the robots are at that time, which is yet to be recorded."""
        self._poses.append((time, poses))

    def _poses_at(self, time: float) -> Array | None:
        seen = self._poses
        while len(seen) > 1 and seen[1][0] <= time + 1e-9:
            seen.popleft()
        return seen[0][1] if seen else None

    def record_until(self, time: float) -> None:
        fleet, no_claim = self._fleet, np.zeros(self._fleet.size)
        patience = fleet.link_timeout + fleet.network.delay * fleet.diameter
        if self._next is None:  # a monitor that joins late starts where the fleet is
            first = min((queue[0].time or 0.0 for queue in self._pending if queue), default=0.0)
            all_heard = first + 0.2 + (fleet.heartbeat if fleet.quiet else 0.0)
            self._next = 0 if first < fleet.link_timeout else math.ceil(all_heard * fleet.rate)
        if not 0 <= time - self._looked_at < self._fleet.link_timeout / 5:
            self._broken, self._looked_at = self._broken_links(time), time
        while (now := self._next / fleet.rate) <= time + 1e-9:
            self._next += 1
            self.world.advance(now)
            self.take_orders(now)
            poses = self._poses_at(now)
            if poses is not None and fleet.network.range:
                self.world.set_places(poses[:, 0] + 1j * poses[:, 1])
            self._apply_changes(now)
            for queue in self._pending:
                while queue and (queue[0].time or 0.0) <= now:
                    self._take(queue.popleft())
            silent = self._recorded & self._peers.silent(now, patience)
            self.world.observe(silent | self._left, self._broken)
            estimate = self._payloads[:, 1 : 1 + fleet.dimension]
            extras = self.layout.extras(self._payloads)
            extras |= self.steering.extras(now) if fleet.robots else {}
            claims = {name: np.nan_to_num(extras.get(name, no_claim)) for name in _CLAIMS}
            self.recorder.observe(now, estimate, extras | claims, poses)

    def _take(self, message: Message) -> None:
        agent = message.sender
        if not (self._recorded[agent] or self._fleet.regular[agent]):
            self.world.join(agent)
        self._payloads[agent], self._recorded[agent] = message.payload, True
        self._left[agent] = self.world.has_left[agent] = message.readiness == LEAVING

    def _apply_changes(self, now: float) -> None:
        while self._changes and self._changes[0][0] <= now + 2 / self._fleet.rate:
            time, _, agent, changes, is_step = heapq.heappop(self._changes)
            if time < self._changed_at[agent]:
                continue
            self._changed_at[agent] = time
            member = self.world.members[agent]
            if new := {
                key: value for key, value in changes.items() if getattr(member, key) != value
            }:
                (self.world.move if is_step else self.world.change)(agent, new)

    def _broken_links(self, time: float) -> Pairs:
        """Links that have worked and are now down. One that never came up is no excuse."""
        self.live_links = set()
        for agent, message in self.newest.items():
            for peer, link_payload in message.links.items():
                if not 0 <= peer < self._fleet.size or len(link_payload) <= ON:
                    continue
                link = int(peer), agent
                if link_payload[HEARS]:
                    self._worked.add(link)
                    self._down_since.pop(link, None)
                    self.live_links |= {link} if link_payload[ON] else set()
                elif link in self._worked:
                    self._down_since.setdefault(link, time)
        long_ago = time - self._fleet.link_timeout / 2
        return {link for link, since in self._down_since.items() if since < long_ago}

    def rates(self) -> Array:
        """Ticks per second of each agent's present incarnation."""
        rates = np.full(self._fleet.size, math.nan)
        for agent, first in self._first.items():
            last = self.newest[agent]
            if last.time and last.time > (first.time or 0.0):
                ticks = last.payload[self._ticks_column] - first.payload[self._ticks_column]
                rates[agent] = ticks / (last.time - (first.time or 0.0))
        return rates.round(3)

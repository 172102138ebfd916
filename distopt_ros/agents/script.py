"""The faults and changes that a scenario prescribes for one agent's process."""

from __future__ import annotations

import heapq
import random
from collections import deque
from collections.abc import Sequence
from itertools import count
from typing import Any

from ..costs.build import with_layout
from ..costs.layout import Layout
from ..fleet.member import DEATHS, Event, Member
from ..fleet.settings import Network
from ..problems.program import Program
from .wire import Message


def downtimes(events: Sequence[Event]) -> list[tuple[float, float]]:
    """From one agent's events: when it dies, and when it starts again, for each restart."""
    found, died = [], None
    for event in events:
        if event.kind in ("kill", "leave") and died is None:
            died = event.at
        elif event.kind == "start":
            found.append((event.at if died is None else died, event.at))
            died = None
    return found


def without_joining(events: Sequence[Event], regular: bool) -> list[Event]:
    """The first `start` of an agent on standby is when it joins, and needs no new process."""
    first = None if regular else next((event for event in events if event.kind == "start"), None)
    return [event for event in events if event is not first]


class Script:
    def __init__(self, events: Sequence[Event], born: float | None, regular: bool = True) -> None:
        """`born` is the time of the `start` event that this process stems from, if any."""
        self._events = deque(without_joining(events, regular))
        joinings = (event.at for event in events if event.kind == "start" and not regular)
        self.joins_at = next(joinings, 0.0)
        self._born = born
        self._changed_at: dict[str, float] = {}  # for each field of Member
        self.deaf_to: set[int] = set()
        self.paused = self.dead = self.leaves = False

    def build_costs(self, member: Member, layout: Layout | None) -> None:
        """Those of the events that are still to come, ahead of their time."""
        for event in self._events:
            if "spec" in event.changes:
                spec = with_layout(event.changes["spec"], layout)
                event.changes.update(member.ready({**event.changes, "spec": spec}))

    def compile_programs(self, member: Member) -> None:
        """Of a fleet with constraints, so that no tick has to differentiate a formula."""
        for event in self._events:
            if event.changes.keys() & {"spec", "constraints"}:
                now = (member := member.changed(event.changes)).at(event.at)
                Program(now, now.cost)

    def latest(self, at: float, changes: dict[str, Any]) -> dict[str, Any]:
        """Those of the changes made at that time, by an event or from outside, that still hold."""
        held = {k: new for k, new in changes.items() if at >= self._changed_at.get(k, 0.0)}
        self._changed_at |= dict.fromkeys(held, at)
        return held

    def advance(self, time: float) -> dict[str, Any]:
        """Follow the events up to `time`. Returns the changes to the agent's problem."""
        if self._born is None:  # an agent that joins late has missed its earlier deaths
            self._born = time if time > 0.5 else -1.0
        changes: dict[str, Any] = {}
        while self._events and self._events[0].at <= time:
            event = self._events.popleft()
            changes |= self.latest(event.at, event.changes)
            if event.kind in ("cut", "restore"):
                (self.deaf_to.add if event.kind == "cut" else self.deaf_to.discard)(event.other)
            elif event.kind != "change":
                self.leaves |= event.kind == "leave" and event.at > self._born and not self.paused
                self.paused = event.kind == "pause"
                self.dead |= event.kind in DEATHS and event.at > self._born
        return changes


class Impairment:
    """Loses, delays and repeats the messages that one agent receives."""

    def __init__(self, network: Network, seed: str) -> None:
        self._network, self._harmless = network, network.perfect and not network.duplicate
        self._random = random.Random(seed)
        self._queue: list[tuple[float, int, Message]] = []
        self._order = count()

    def apply(self, messages: list[Message], now: float, period: float) -> list[Message]:
        """Take in what has arrived. Returns what is due."""
        if self._harmless:
            return messages
        network, chance = self._network, self._random.random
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

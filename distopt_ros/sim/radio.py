"""Carries a whole fleet's messages from tick to tick, with loss, delay and duplicates."""

from __future__ import annotations

import numpy as np

from ..agents.block import Block, Section
from ..common.linalg import Array
from ..graphs.graph import Graph
from .channel import LONGEST_WAIT, SharedChannel


def _rows(kept: Array, sent: Array, rows: Array) -> Array:
    """`kept[sent, rows]`, for which `take` is quicker."""
    depth, count, width = kept.shape
    return kept.reshape(depth * count, width).take(sent * count + rows, axis=0)


class _InFlight:
    """What the agents have sent of one section of their messages, in each of the last ticks."""

    def __init__(self, section: Section, depth: int) -> None:
        self.section = section
        (count, self._width), (slots, width) = section.payload.shape, section.link_payload.shape
        # Each has room for a link's payload behind it.
        self._payloads = np.zeros((depth, count, self._width + width))
        self._link_payloads = np.zeros((depth, slots, width))

    def keep(self, now: int, listed: Array) -> None:
        self._payloads[now, :, : self._width] = self.section.payload
        np.multiply(self.section.link_payload, listed[:, None], out=self._link_payloads[now])

    def deliver(self, slots: Array, sent: Array, senders: Array, their_slots: Array) -> None:
        rows = _rows(self._payloads, sent, senders)
        rows[:, self._width :] = _rows(self._link_payloads, sent, their_slots)
        self.section.receive(slots, rows)


class Radio:
    """A message is heard at the first tick after its delay, so never in the tick it was sent."""

    def __init__(
        self, block: Block, rate: float, random: np.random.Generator, channel: SharedChannel
    ) -> None:
        self._block, self._rate, self._random, self._channel = block, rate, random, channel
        self._arcs = Graph(len(block.ids), block.peer, block.owner, np.ones(len(block.peer)))
        self._reverse = self._arcs.index_of(block.owner, block.peer)
        longest = max(network.delay + network.jitter for network in block.fleet.all_networks)
        longest += LONGEST_WAIT if block.fleet.network.capacity else 0.0
        self._depth = int(longest * rate + 1e-9) + 1
        self._states = _InFlight(block, self._depth)
        self._sums = _InFlight(block.sums, self._depth) if block.sums else None
        self._has_sums = np.zeros((self._depth, len(block.ids)), bool)
        self._due = np.full((self._depth, len(block.peer)), -1)  # where each arrival is kept
        self._open = np.ones(len(block.peer), bool)
        self._tick = self._quiet_from = 0

    def set_deaf(self, pairs: set[tuple[int, int]]) -> None:
        """Cut the (sender, hearer) pairs, and restore all others."""
        slots = self._arcs.index_of(*np.array(sorted(pairs), int).reshape(-1, 2).T)
        self._open[:] = True
        self._open[slots[slots >= 0]] = False

    def send(self, speaking: Array, time: float | None, subscribed: Array) -> None:
        """Each slot that is `subscribed` costs a packet, once the fleet has a `time`."""
        block, now = self._block, self._tick % self._depth
        if not np.count_nonzero(speaking):
            return
        network, self._quiet_from = block.fleet.network_at(time), self._tick + self._depth
        self._keep(now, speaking)
        addressed, waits = speaking[block.peer], np.zeros(len(block.peer))
        if time is not None:
            (packets,) = (addressed & subscribed).nonzero()
            waits[packets] = self._channel.send_many(time, len(packets))
        slots = self._some((addressed & ~np.isnan(waits)).nonzero()[0], 1 - network.loss)
        if network.duplicate:
            slots = np.concatenate([slots, self._some(slots, network.duplicate)])
        jitter = network.jitter * self._random.random(len(slots) if network.jitter else 1)
        delay = network.delay + jitter + waits[slots]
        self._due[(now + 1 + (delay * self._rate + 1e-9).astype(int)) % self._depth, slots] = now

    def _keep(self, now: int, speaking: Array) -> None:
        """Store this tick's messages in the place `now`."""
        self._states.keep(now, self._block.listed)
        if self._sums:
            self._has_sums[now] = speaking & self._sums.section.speaking
            if np.count_nonzero(self._has_sums[now]):
                self._sums.keep(now, self._block.listed)

    def _some(self, slots: Array, share: float) -> Array:
        return slots if share == 1 else slots[self._random.random(len(slots)) < share]

    def deliver(self) -> None:
        self._tick += 1
        if self._tick > self._quiet_from:
            return
        due = self._due[self._tick % self._depth]
        (slots,) = ((due >= 0) & self._open).nonzero()
        self._hand_over(slots, due[slots])
        due[:] = -1

    def _hand_over(self, slots: Array, sent: Array) -> None:
        """Give each of these slots its peer's message from the place `sent`."""
        senders, theirs = self._block.peer.take(slots), self._reverse.take(slots)
        self._states.deliver(slots, sent, senders, theirs)
        if self._sums and np.count_nonzero(self._has_sums):
            (some,) = self._has_sums[sent, senders].nonzero()
            self._sums.deliver(slots[some], sent[some], senders[some], theirs[some])

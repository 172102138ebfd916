"""The sums of a flow's agents: the waves from which they learn how many they are, how far from
done, and what their remainders add up to. They are large, so only some messages carry them."""

from __future__ import annotations

import numpy as np

from ..algorithms.search import Search
from ..common.linalg import Array
from .echo import Arrays, payload_width
from .linked_block import LinkedBlock
from .liveness import is_newer

_DISTURBED, _WAVES = 1, 2  # columns of the payload, after the sequence number


class Aggregation:
    """The section of a message that has the sums. They are sent in the ticks in which they step."""

    def __init__(self, block: LinkedBlock, search: Search) -> None:
        self._block, fleet, count, slots = block, block.fleet, len(block.ids), len(block.owner)
        self.payload = np.zeros((count, _WAVES + payload_width(search)))
        self.link_payload = np.zeros((slots, 1))
        self._inbox = np.zeros((slots, self.payload.shape[1] + 1))
        self.views = Arrays(
            self.payload[:, _WAVES:],
            self._inbox[:, _WAVES:-1],
            self.link_payload[:, 0],
            self._inbox[:, -1],
        )
        self.disturbed = self.payload[
            :, _DISTURBED
        ]  # 1 if its group has had a change, for the fence
        self.speaking = self._nobody = np.zeros(count, bool)
        self._ticks = np.zeros(count, int)
        self._quick, self._heartbeat = fleet.aggregation_intervals
        step = self._heartbeat / fleet.lowest_rate + (fleet.heartbeat if fleet.quiet else 0.0)
        hop = step / (1 - fleet.network.loss) + fleet.trip
        cycle = max(stage.cycle for stage in fleet.stages)
        # Seconds without a result, after which the waves have stopped. No tree is deeper.
        self.patience = 4 * fleet.size * (hop + cycle) + 2 * fleet.link_timeout

    def receive(self, slots: Array, rows: Array) -> None:
        keep = is_newer(rows[:, 0], self._inbox[slots, 0]) & self._block.listening[slots]
        if np.count_nonzero(keep) < len(keep):
            slots, rows = slots[keep], rows[keep]
        self._inbox[slots] = rows

    def receive_one(self, slot: int, row: list[float]) -> None:
        if is_newer(row[0], self._inbox.item(slot, 0)) and self._block.listening.item(slot):
            self._inbox[slot] = row

    def due(self, awake: Array) -> Array:
        """Counts a tick. Agents that began together step together, which spares the simulator."""
        owed = self._block.trigger.owed
        if len(awake) == 1 and awake.item():  # in a node, NumPy's overhead would count
            self._ticks[0] = ticks = self._ticks.item() + 1
            interval = self._quick if owed.item() else self._heartbeat
            return self._nobody if ticks % interval else awake
        self._ticks += awake
        return (self._ticks % np.where(owed, self._quick, self._heartbeat) == 0) & awake

    def forget(self, slots: Array) -> None:
        self._inbox[slots] = 0.0

    def spread_disturbance(self, due: Array) -> None:
        owner = self._block.owner
        self.disturbed[owner[due[owner] & (self._inbox[:, _DISTURBED] > 0)]] = 1.0

    def send(self, speaking: Array) -> None:
        self.speaking = speaking
        if speaking is not self._nobody:
            self.payload[:, 0] = self._block.payload[:, 0]

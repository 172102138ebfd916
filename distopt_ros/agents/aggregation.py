"""The sums of a flow's agents: the waves from which they learn how many they are, how far from
done, and what their remainders add up to. They are large, so only some messages carry them."""

from __future__ import annotations

import numpy as np

from ..algorithms.search import Search
from ..common.linalg import Array
from .echo import Arrays, payload_width
from .linked_block import LinkedBlock
from .liveness import is_newer

_REPAIRED_AT, _WAVES = 1, 2  # columns of the payload, after the sequence number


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
        self._repaired_at = np.full(count, np.nan)  # when a wave last restored the zero sum
        self.speaking = self._nobody = np.zeros(count, bool)
        self._ticks = np.zeros(count, int)
        self._quick, self._heartbeat = fleet.aggregation_intervals
        step = self._heartbeat / fleet.lowest_rate + (fleet.heartbeat if fleet.quiet else 0.0)
        hop = step / (1 - fleet.network.loss) + fleet.trip
        cycle = max(stage.cycle or fleet.link_timeout * (stage.at > 0) for stage in fleet.stages)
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

    def note_repair(self, rows: Array, time: float) -> None:
        self._repaired_at[rows] = time

    def lack_repair(self, time: float) -> Array:
        """Per agent: whether the waves have long failed to restore the zero sum. One that has seen
        no repair yet goes by its neighbours, so that agents which restart in turn notice it too."""
        since, owner = self.payload[:, _REPAIRED_AT], self._block.owner
        if np.count_nonzero(is_new := np.isnan(self._repaired_at)):
            since[is_new & (since == 0)] = time
            (slots,) = (is_new[owner] & (self._inbox[:, _REPAIRED_AT] > 0)).nonzero()
            np.minimum.at(since, owner[slots], self._inbox[slots, _REPAIRED_AT])
        np.copyto(since, self._repaired_at, where=~is_new)
        return time - since > self.patience

    def restart(self, row: int) -> None:
        self._repaired_at[row], self.payload[row, _REPAIRED_AT] = np.nan, 0.0

    def send(self, speaking: Array) -> None:
        self.speaking = speaking
        if speaking is not self._nobody:
            self.payload[:, 0] = self._block.payload[:, 0]

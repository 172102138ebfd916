"""When to send: at a heartbeat, and as often as possible after a change.

An agent's *epoch* is the time of the latest change that it knows of. Every message has it, so it
floods the group. A later epoch makes an agent *eager*, until the waves have got over that change.

The rule times what is dear. On a full radio that is a flow's sums, and on a quiet one it is the
whole message, which `throttle.py` also repeats until it has been answered.
"""

from __future__ import annotations

import numpy as np

from ..common.linalg import TINY, Array

_RESULTS = 3  # only the third is sure to come from a wave that began after a change


class Trigger:
    def __init__(self, epoch: Array) -> None:
        """`epoch` is a view of the agents' messages; 0 stands for no change."""
        self.epoch = epoch
        self.owed = np.full(len(epoch), _RESULTS)  # results for which each stays eager
        self._heard = b""

    @property
    def eager(self) -> Array:
        return self.owed > 0

    def note_change(self, rows: Array, time: float) -> None:
        self.epoch[rows] = np.maximum(self.epoch[rows], max(time, TINY))
        self.owed[rows] = _RESULTS

    def hear(self, rows: Array, epochs: Array) -> None:
        """For each slot, the row of its agent and the epoch of its peer."""
        if (heard := epochs.tobytes()) != self._heard:
            self._heard, later = heard, epochs > self.epoch[rows]
            np.maximum.at(self.epoch, rows[later], epochs[later])
            self.owed[rows[later]] = _RESULTS

    def hear_one(self, row: int, epoch: float) -> None:
        if epoch > self.epoch.item(row):
            self.epoch[row], self.owed[row] = epoch, _RESULTS

    def count_result(self, rows: Array) -> None:
        """These agents have had a result of the waves."""
        self.owed -= rows & self.eager

    def await_result(self, rows: Array) -> None:
        """These agents stay eager until their next result, without a new epoch."""
        np.maximum(self.owed, rows, out=self.owed)

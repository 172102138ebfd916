"""The time of the latest change of a group's problem, from which a deadline counts again.

That is a new cost, demand or total, or a member that joins or is found missing. Every message has
the time, so it floods the group. A link that ends or begins is no such change, unless the waves
then count another number of members.
"""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array


class Changes:
    def __init__(self, latest: Array, heard: Array, owner: Array, expected: Array) -> None:
        """`latest` and `heard` are views of the messages, per agent and per slot; 0 stands for no
        change. `expected` is the number of members that each agent starts by assuming."""
        self._latest, self._heard, self._owner = latest, heard, owner
        self._counted, self._suspected_at = expected, np.zeros(len(latest))
        self._last_heard = b""

    def restart(self, row: int, expected: int) -> None:
        self._counted[row], self._suspected_at[row], self._last_heard = expected, 0.0, b""

    def note(self, rows: Array, time: Array | float) -> None:
        self._latest[rows] = np.maximum(self._latest[rows], time)

    def suspect(self, rows: Array, time: float) -> None:
        """Something has happened to these agents, such as the end of a link."""
        self._suspected_at[rows] = time

    def count(self, rows: Array, members: Array) -> Array:
        """Take the result of a wave. Returns the rows whose suspicion it has confirmed."""
        recounted = rows[members != self._counted[rows]]
        self._counted[rows] = members
        confirmed = recounted[self._suspected_at[recounted] > self._latest[recounted]]
        self.note(confirmed, self._suspected_at[confirmed])
        return confirmed

    def hear(self) -> None:
        if (heard := self._heard.tobytes()) != self._last_heard:
            self._last_heard = heard
            np.maximum.at(self._latest, self._owner, self._heard)

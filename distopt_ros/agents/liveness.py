"""Who is alive, and who has restarted.

An *incarnation* is one run of an agent. It numbers its messages from a random start, so two
sequence numbers are of one incarnation exactly if they lie close together.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.linalg import Array

_SPAN = 2.0**32  # within which the numbers of one incarnation lie
_REORDERED = 4096  # messages by which one may be overtaken
NEVER = 2.0**64  # above every sequence number


def first_sequence_numbers(random: np.random.Generator, count: int) -> Array:
    return random.integers(2**40, 2**52, count).astype(float)


def is_same_incarnation(sequence: Any, other: Any) -> Any:
    return abs(sequence - other) < _SPAN


def is_newer(sequence: Any, last: Any) -> Any:
    """False for repeated and overtaken messages, true for later ones and another incarnation."""
    back = last - sequence
    return (back < 0) | (back >= _REORDERED)


class Liveness:
    """A table with a row for each peer. Times are on any one clock of the hearer's."""

    def __init__(self, count: int) -> None:
        self.incarnation = np.zeros(count, int)  # how many it has heard; 0 for none
        self._sequence, self._before = np.full(count, NEVER), np.full(count, NEVER)
        self._heard_at, self._twin_at = np.full(count, -np.inf), np.full(count, -np.inf)

    def hear(self, rows: Array, sequences: Array, now: Array) -> None:
        """At most one message for each row."""
        (new,) = (~is_same_incarnation(sequences, self._sequence[rows])).nonzero()
        for k in new.tolist():
            self.hear_one(rows[k], sequences[k], now[k])
        self._sequence[rows], self._heard_at[rows] = sequences, now

    def hear_one(self, row: int, sequence: float, now: float) -> bool:
        """Returns whether the message is the first of an incarnation."""
        last = self._sequence.item(row)
        self._sequence[row], self._heard_at[row] = sequence, now
        if is_same_incarnation(sequence, last):
            return False
        if is_same_incarnation(sequence, self._before.item(row)):
            self._twin_at[row] = now
        self._before[row] = last
        self.incarnation[row] += 1
        return True

    def silent(self, now: Any, timeout: float) -> Array:
        """Per row: whether nothing has been heard for that long, or ever."""
        return now - self._heard_at >= timeout

    def twins(self, since: float) -> list[int]:
        """Rows in which two agents speak under one name: the one before has come back."""
        return np.flatnonzero(self._twin_at > since).tolist()

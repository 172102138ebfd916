"""Tells when a message was sent, taking the quickest of late to have taken no time."""

from __future__ import annotations

import math

_WINDOW = 5.0  # seconds over which the quickest message is looked for


class SenderClock:
    """For one `incarnation` of one sender. `stamp` is that of its latest message."""

    def __init__(self, incarnation: float) -> None:
        self.incarnation, self.stamp = incarnation, -math.inf
        self._least = self._least_in_window = math.inf
        self._window_ends = -math.inf

    def sent_at(self, now: float, stamp: float) -> float:
        self.stamp, offset = stamp, now - stamp
        if now > self._window_ends:
            self._least, self._least_in_window = self._least_in_window, math.inf
            self._window_ends = now + _WINDOW
        if offset < self._least_in_window:
            self._least_in_window, self._least = offset, min(self._least, offset)
        return stamp + self._least

"""Which links work. A link is up only while each end hears the other answer it."""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from .block import LIFE, is_newer

# The first columns of a link's row in a message.
ECHO, HEARS, ON, ALARM = range(4)
LINK_HEADER = 4


class Links:
    """Silence counts only while a link is switched on, so one that is off stays up."""

    def __init__(self, slots: int, head_width: int, tail_width: int, timeout: float) -> None:
        self._timeout = timeout
        self._inbox = np.zeros((slots, head_width + tail_width))
        self.heard_head, self.heard_tail = self._inbox[:, :head_width], self._inbox[:, head_width:]
        self.tail = np.zeros((slots, tail_width))
        self.on = self.up = self.acting = self.listening = self.listed = np.zeros(slots, bool)
        self.age = np.zeros(slots)
        self._silence = np.full(slots, timeout)
        self._last_echo = np.zeros(slots)
        self._heard_at_switch = np.zeros(slots)
        self._drain = np.zeros(slots)  # seconds for which a link that is off is still listened to
        self._draining = False

    def receive(self, slots: Array, rows: Array) -> None:
        keep = is_newer(rows[:, 0], self._inbox[:, 0][slots]) & self.listening[slots]
        if np.count_nonzero(keep) < len(keep):
            slots, rows = slots[keep], rows[keep]
        self._inbox[slots] = rows

    def switch(self, on: Array) -> None:
        changed = on != self.on
        self._heard_at_switch[changed] = self._inbox[changed, 0]
        self._drain[changed] = self._timeout
        self._drain[on] = 0.0
        self._draining = True
        self.tail[:, ON] = self.on = on
        self.listening = self.listening | on

    def forget(self, slots: Array) -> None:
        self._inbox[slots] = 0.0
        self._silence[slots] = self._timeout
        self.up = self.up & ~slots

    def update(self, sequence: Array, dt: Array) -> None:
        """Judge every link. Both arguments are those of each slot's own agent."""
        heard, echo = self._inbox[:, 0], self.heard_tail[:, ECHO]
        self.age = np.abs(sequence - echo)
        answered = (echo != self._last_echo) & (self.age < LIFE)
        self._last_echo = echo.copy()
        self._silence += dt * self.on
        self._silence[answered] = 0.0
        hears = self._silence < self._timeout
        self.tail[:, ECHO] = heard
        self.tail[:, HEARS] = hears
        self.up = hears & (self.heard_tail[:, HEARS] > 0)
        fresh = heard != self._heard_at_switch
        self.acting = self.up & self.on & fresh
        self.listed = hears | self.on
        if self._draining:
            # After a switch-off, listen on until the peer has stopped too and its total is final.
            self._drain -= dt
            self._drain[~self.up | (fresh & (self.heard_tail[:, ON] == 0))] = 0.0
            self.listening = self.on | (self._drain > 0)
            self._draining = bool((self._drain > 0).any())

"""The states that the agents of a control law last heard, on links that need no way back.

A state should act from the moment for which it was sent until the next one that is heard. But
nodes tick at different moments, so a hearer takes it up a little early or late. That would make a
sum drift which the law conserves, such as that of its integral terms. So the hearer keeps the
integral of its mistake as a *debt*, and adds that to the state over the next ticks. Loss, and the
delay that the scenario states, are no mistake: the law gets them as they are.
"""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from .liveness import is_newer, is_same_incarnation

_REPAYMENT = 10  # times the mistake's length, or a tick. Any quicker would amplify the law's swings


class Inbox:
    """Arrays have a row for each slot."""

    def __init__(self, slots: int, width: int, timeout: float, stated_delay: float) -> None:
        self._timeout, self._stated_delay = timeout, stated_delay
        self._states, self._debt = np.zeros((2, slots, width))
        self._sequence, self._stamp, self._mistake = np.zeros((3, slots))
        self._silence = np.full(slots, timeout)  # seconds, while the link was on
        self._unread = np.zeros(slots, bool)
        self._gone = np.zeros(slots, bool)  # the peer has said that it takes no more part
        self.acting = np.zeros(slots, bool)  # it is on, and has been heard since it was switched on

    @property
    def silent(self) -> Array:
        return (self._silence >= self._timeout) | self._gone

    def newer(self, slots: Array, sequences: Array) -> Array:
        return is_newer(sequences, self._sequence[slots])

    def receive(
        self, slots: Array, sequences: Array, stamps: Array, gone: Array, states: Array, now: Array
    ) -> None:
        """The `states` are those of the times `stamps`, and the hearers are at `now`."""
        late = now - stamps
        mistake = late - late.clip(0.0, self._stated_delay)
        mistake *= self.acting[slots] & is_same_incarnation(sequences, self._sequence[slots])
        self._debt[slots] += mistake[:, None] * (states - self._states[slots])
        self._states[slots], self._mistake[slots] = states, np.abs(mistake)
        self._sequence[slots], self._stamp[slots], self._gone[slots] = sequences, stamps, gone
        self._unread[slots] = True

    def update(self, on: Array, now: Array, dt: Array) -> None:
        """Judge the links for a step from `now`. A message that is ahead of that may be meant for a
        link's coming turn, so it is kept."""
        steps = dt > 0
        read = self._unread & on & steps
        self._silence += dt * on
        self._silence[read] = 0.0
        self._unread &= ~(read | (steps & (self._stamp <= now)))
        self.acting = (self.acting | read) & on & ~self.silent
        self._debt[~self.acting] = 0.0

    def take(self, dt: Array) -> Array:
        """The states for a step of `dt`."""
        if not self._debt.any():
            return self._states.copy()
        seconds = _REPAYMENT * np.maximum(self._mistake, dt) + 1e-100
        payment = self._debt / seconds[:, None] * (dt > 0)[:, None]
        self._debt -= payment * dt[:, None]
        return self._states + payment

    def forgive(self, slots: Array) -> None:
        """Their hearers have skipped some time."""
        self._debt[slots] = 0.0

    def restart(self, slots: Array) -> None:
        self._silence[slots], self._sequence[slots] = self._timeout, 0.0
        self._unread[slots] = self.acting[slots] = False

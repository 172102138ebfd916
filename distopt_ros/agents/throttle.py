"""`radio: quiet`: at which of its ticks an agent steps and speaks.

It does both or neither, so to the links and the flow it is simply an agent whose rate varies. At
rest that is one step for each heartbeat.

When the message of an eager agent (`trigger.py`) changes, it *asks*: it goes on at every tick until
all its neighbours have answered that message, and they step at once to do so. It also asks while a
link is overdue, so that a few lost heartbeats end none, but only as often as the slowest agent
might answer. One that is still unsettled when its eagerness runs out begins a new epoch.

It times its asks. When even its quickest link answers late, the channel is full, and it waits
between its steps: a repeat would only queue behind the message that is still on its way.
"""

from __future__ import annotations

import math

import numpy as np

from ..common.linalg import Array
from .block import ASKS, EPOCH, TICKS, Block
from .links import ECHO, HEARS, Links
from .trigger import Trigger

_FORGOTTEN = 5  # times `link_timeout`, after which an epoch is renewed if no result has come
_STILL = 1e-5  # of the tolerance, by which a number may change and count as the same
_OVERDUE = 2.5  # heartbeats without an answer; more with a higher loss, so that it is as rare
_SOME_LOSS = 0.1
_LAST_CALL = 0.75  # of `link_timeout`, after which it asks however full the channel is
_WINDOW = 2  # round trips of the stated network, within which an answer is not late
_BACK_OFF = 0.5  # seconds between two steps, for each second by which an answer is late


class Throttle:
    def __init__(self, block: Block, links: Links, trigger: Trigger) -> None:
        self.fleet = fleet = block.fleet
        self.ids, self.owner = block.ids, block.owner
        self._block, self._links, count = block, links, len(block.ids)
        self._trigger, self._sequence = trigger, block.payload[:, 0]
        after_estimate = slice(1 + fleet.dimension, None)
        status, self._inbox = (
            block.payload[:, after_estimate],
            links.heard_payload[:, after_estimate],
        )
        self._ticks, self._asks = status[:, TICKS], status[:, ASKS]
        self._payloads = [block.estimate, status[:, EPOCH:]]  # all that may be worth an ask
        self._link_payloads = [block.link_payload[:, HEARS:]]
        if block.sums:
            self._payloads.append(block.sums.payload[:, 1:])
            self._link_payloads.append(block.sums.link_payload)
        self._said, self._said_on_links = np.hstack(self._payloads), np.hstack(self._link_payloads)
        self._said_in = np.zeros(count)  # the sequence number of the first message that had this
        self._heartbeat, self._window = fleet.heartbeat - 1e-9, _WINDOW * fleet.trip
        beat = max(fleet.heartbeat, 1 / fleet.lowest_rate)
        beats = _OVERDUE * math.log(_SOME_LOSS, max(fleet.network.loss, _SOME_LOSS))
        self._patience = min(beats * beat, fleet.link_timeout / 2)
        self._reminder = 0.5 / fleet.lowest_rate  # seconds between two asks for an overdue link
        self._insists = np.zeros(count, bool)  # it asks for anything else
        self._idle = np.full(count, np.inf)  # seconds since its last step
        self._nap = self._napped = 0.0  # seconds in which nothing will be due, and those gone by
        self._answered = links.answered  # when they began
        self._timed = np.full(count, np.inf)  # the sequence number of an ask that it is timing
        self._timed_from, self._trip = np.zeros(count), np.zeros(count)  # in ticks
        self.hindered = np.zeros(count, bool)  # who is busy, and finds the channel full

    def rouse(self) -> None:
        """A message has come."""
        self._nap = 0.0

    def ask(self, rows: Array) -> None:
        """These agents have begun a new epoch."""
        self._asks[rows] = self._insists[rows] = True
        self._nap = 0.0

    def wake(self, rows: Array) -> None:
        """They step at their next tick, however full the channel is."""
        self._idle[rows], self._nap = np.inf, 0.0

    def choose(self, dt: Array, waiting: Array) -> Array:
        """Who steps and speaks in this tick. Each goes on at every tick while one of its slots is
        `waiting` for a time to pass."""
        links, awake = self._links, dt > 0
        self._end_nap()
        self._ticks += awake
        self._idle += dt
        due, busy, silence = self._idle >= self._heartbeat, self._asks > 0, links.silence
        due[self.owner[silence >= _LAST_CALL * self.fleet.link_timeout]] = True
        busy[self.owner[silence >= self._patience]] = True
        busy &= self._insists | (self._idle >= self._reminder)
        busy[self.owner[waiting]] = True
        if np.count_nonzero(unread := links.unread):
            asked = links.up & (self._inbox[:, ASKS] > 0)
            busy[self.owner[unread & (asked | links.greeted)]] = True
        self.hindered = busy
        if np.count_nonzero(busy):
            pause = self._back_off(dt)
            due |= busy & (self._idle >= pause)
            self.hindered = busy & (pause > dt)
        due &= awake
        self._answered = links.answered
        links.wait(dt * ~due, self._answered)
        if len(dt) == 1 and not (due.item() or busy.item()):
            overdue_in = self._patience - silence.max(initial=0.0)
            self._nap = min(self._heartbeat - self._idle.item(), overdue_in)
        return due

    def naps(self, dt: Array) -> bool:
        """Whether a block of one can do without `choose`, which would be most of an idle tick."""
        if not self._nap or self._napped + dt.item() >= self._nap:
            return False
        self._napped += dt.item()
        self._ticks[0] += 1
        return True

    def _end_nap(self) -> None:
        if self._napped:
            self._idle += self._napped
            self._links.wait(np.array([self._napped]), self._answered)
        self._nap = self._napped = 0.0

    def _back_off(self, dt: Array) -> Array:
        """By the last round trip of an ask, or by the one under way if that is longer."""
        links, owner = self._links, self.owner
        waited = np.where(self._timed < np.inf, self._ticks - self._timed_from, 0.0)
        answered = owner[links.up & (links.heard_link_payload[:, ECHO] >= self._timed[owner])]
        self._trip[answered], self._timed[answered] = waited[answered], np.inf
        return _BACK_OFF * (np.maximum(self._trip, waited) * dt - self._window)

    def _time_asks(self) -> None:
        """One at a time. At rest it forgets, as the channel may be free by the next change."""
        linked = np.bincount(self.owner, self._links.up, len(self.ids)) > 0
        asks = linked & (self._asks > 0)
        begun = asks & self._block.speaking & (self._timed == np.inf)
        self._timed[begun], self._timed_from[begun] = self._sequence[begun], self._ticks[begun]
        self._timed[~asks] = np.inf
        self._trip[~linked | ~(self._trigger.eager | asks)] = 0.0

    def conclude(self, time: float, has_result: Array) -> None:
        """After a step. Decides who asks."""
        links, due, owner = self._links, self._block.speaking, self.owner
        trigger, patience = self._trigger, _FORGOTTEN * self.fleet.link_timeout
        self._idle[due] = 0.0
        eager = due & trigger.eager
        trigger.count_result(due & has_result)
        # Before the others come to rest, one that is not settled has to tell them so.
        lapsing = (trigger.owed <= 1) | (time > trigger.epoch + patience)
        unsettled = due & lapsing & ~self._block.claims.settled
        trigger.note_change(unsettled, time)
        asks = self._note_changes(eager | unsettled)
        unanswered = links.up & (links.heard_link_payload[:, ECHO] < self._said_in[owner])
        asks[owner[unanswered | links.half_up]] = True
        np.copyto(self._insists, asks, where=due)
        asks[owner[links.silence >= self._patience]] = True
        np.copyto(self._asks, asks, where=due)
        self._time_asks()

    def _note_changes(self, eager: Array) -> Array:
        """Which of these agents have something new to say."""
        if not eager.any():
            return eager
        still = _STILL * min(self.fleet.tolerance, 1.0)
        payload, link_payload = np.hstack(self._payloads), np.hstack(self._link_payloads)
        changed = (np.abs(payload - self._said) > still).any(axis=1)
        changed[self.owner[(np.abs(link_payload - self._said_on_links) > still).any(axis=1)]] = True
        changed &= eager
        self._said[changed], self._said_in[changed] = payload[changed], self._sequence[changed]
        np.copyto(self._said_on_links, link_payload, where=changed[self.owner, None])
        return changed

    def restart(self, row: int) -> None:
        self._said_in[row] = self._trip[row] = self._insists[row] = 0.0
        self._timed[row] = np.inf

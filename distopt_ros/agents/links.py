"""Which links work. A link is up only while each end hears the other answer it."""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from .liveness import NEVER, is_newer, is_same_incarnation

# The first columns of a link's row in a message.
ECHO, HEARS, ON = range(LINK_HEADER := 3)

# How quickly a link's typical round trip follows a longer one, and a shorter one. It leans towards
# the longer, since too short an estimate is what makes a flow unstable.
_LENGTHEN, _SHORTEN = 0.5, 0.1
_STEADY = 0.3  # ticks within which it counts as having followed
# Round trips over which a link's `outages` are averaged, and those without any that are added.
_MEMORY, _CREDIT = 40, 10
_FADING = 0.3  # ticks of a link's longest age that are forgotten in a tick
_OFTEN = 1 / 3  # of the time: links that are on for less may never be on together
_RECENT = 20  # round trips for which a link that is off still counts in its agent's degree
LEAST_AGE = 2.0  # ticks; no step is larger for a shorter round trip


class Links:
    """Silence counts only while a link is switched on, so one that is off stays up. An end that
    has stopped hearing takes no answer until the other end has been told, so both see a link end.

    Under switching, a link's turn lasts at least until the other end has answered, and one
    round trip more. Otherwise a short turn would end before anything had crossed the link.
    """

    def __init__(
        self, owner: Array, payload_width: int, link_payload_width: int, timeout: float
    ) -> None:
        self._owner, self._timeout, slots = owner, timeout, len(owner)
        self._inbox = np.zeros((slots, payload_width + link_payload_width))
        self.heard_payload, self.heard_link_payload = (
            self._inbox[:, :payload_width],
            self._inbox[:, payload_width:],
        )
        self.link_payload = np.zeros((slots, link_payload_width))
        self._sequence, self._echo = self._inbox[:, 0], self.heard_link_payload[:, ECHO]
        self._hears_me, self._my_echo = (
            self.heard_link_payload[:, HEARS],
            self.link_payload[:, ECHO],
        )
        self._judged_by: tuple[bytes, ...] = ()  # what `up` and the like were last judged by
        # While every link is answered at every tick, and as late as ever, nothing needs judging.
        self._steady: tuple[object, ...] = ()
        self.on = self.up = self.acting = self.listening = self.listed = np.zeros(slots, bool)
        self.hears = self.refused = self._scheduled = self._was_answered = self.on
        self.age = np.zeros(slots)  # in its own agent's ticks
        self.trip = np.zeros(slots)  # likewise: the age that it typically reaches
        self.away = np.zeros(slots)  # likewise, the share of the time for which it has been off
        self._offs, self._watched = np.zeros((2, slots))  # a count, and round trips; both fade
        self.longest_age = np.zeros(slots)  # under switching, that it has reached lately
        self._silence = np.full(slots, timeout)
        self._unnoticed = np.zeros(slots)  # seconds for which an answer has waited for a step
        self._last_echo = np.zeros(slots)  # only a later one is an answer
        self._heard_at_switch = np.zeros(slots)
        self._ticks_on = np.zeros(slots)
        self._turn = np.zeros(slots)  # seconds for which it stays on, whatever the schedule
        self._drain = np.zeros(slots)  # seconds for which a link that is off is still listened to
        self._draining = self._cycling = False

    def receive(self, slots: Array, rows: Array) -> None:
        keep = is_newer(rows[:, 0], self._sequence[slots]) & self.listening[slots]
        if np.count_nonzero(keep) < len(keep):
            slots, rows = slots[keep], rows[keep]
        self._inbox[slots] = rows

    def receive_one(self, slot: int, row: list[float]) -> bool:
        """Returns whether the message is kept."""
        if keep := is_newer(row[0], self._inbox.item(slot, 0)) and self.listening.item(slot):
            self._inbox[slot] = row
        return bool(keep)

    @property
    def heard(self) -> Array:
        """Whether any message of the other end is at hand."""
        return (self._sequence > 0) & ~self.refused

    @property
    def refuses_me(self) -> Array:
        """Whether the other end has heard this one, and will not have the link."""
        return (self._echo > 0) & (self.heard_link_payload[:, ON] == 0) & (self._hears_me == 0)

    @property
    def may_return(self) -> Array:
        """Of a link that has just broken: whether the other end has started afresh, and is not
        merely repeating an old answer because it has stopped hearing."""
        return self.hears & (self._was_answered | (self._echo == 0))

    @property
    def unread(self) -> Array:
        """Whether a message has come since the last `update`."""
        return self._sequence != self._my_echo

    @property
    def greeted(self) -> Array:
        """Whether the other end's last message would end the link, or help it to come up."""
        welcome = self.on & ~self.refused & ~self.refuses_me
        return np.where(self.up, self._hears_me == 0, welcome)

    @property
    def half_up(self) -> Array:
        """Whether only the other end's word is missing."""
        return self.hears & self.on & ~self.up & ~self.refuses_me

    @property
    def answered(self) -> Array:
        """Whether an answer has come since the last `update`."""
        return self._echo > self._last_echo

    @property
    def outages(self) -> Array:
        """How often it has gone off lately, for each round trip."""
        return self._offs / (self._watched + _CREDIT)

    def seen_by_agents(self, count: int) -> tuple[Array, Array]:
        """Per agent: the `longest_age` of its links, and whether one of them is `away` for long."""
        longest = np.zeros(count)
        np.maximum.at(longest, self._owner, self.longest_age)
        return longest, np.bincount(self._owner, self.away > _OFTEN, count) > 0

    @property
    def recent(self) -> Array:
        """Whether it works, and is on or has been lately."""
        return self.up & (self.on | (self.age < _RECENT * np.maximum(self.trip, LEAST_AGE)))

    @property
    def silence(self) -> Array:
        """The seconds since the last answer that an `update` has seen, while it `hears`; else 0."""
        return self._silence * self.hears

    def wait(self, dt: Array, answered: Array) -> None:
        """Let time pass without a step. Those links had been `answered` before it."""
        dt, self._steady = dt.take(self._owner) * self.on, ()
        self._silence += dt
        self._unnoticed += dt * answered

    def schedule(self, on: Array, cycling: bool) -> None:
        self._cycling = cycling
        if not cycling:
            self._offs[:] = self._watched[:] = self.away[:] = self.longest_age[:] = 0.0
        self._turn[on & ~self.on] = self._timeout
        self._turn *= cycling
        self._scheduled = on
        self._switch(on | (self._turn > 0))

    def _switch(self, on: Array) -> None:
        changed = on != self.on
        self._offs[changed & ~on] += self._cycling
        self._heard_at_switch[changed] = self._inbox[changed, 0]
        self._ticks_on[changed] = 0.0
        self._drain[changed] = self._timeout
        self._drain[on] = 0.0
        self.on, self._draining = on, True
        self.link_payload[:, ON] = on & ~self.refused
        self.listening, self._judged_by = self.listening | on, ()

    def refuse(self, slots: Array) -> None:
        """Keep these links down, and no others."""
        if slots.tobytes() != self.refused.tobytes():
            self.refused, self._judged_by = slots, ()
            self.link_payload[:, ON] = self.on & ~slots

    def end(self, slots: Array) -> None:
        """They come up again if they are on, and both ends hear each other."""
        self._inbox[slots], self._silence[slots], self._judged_by = 0.0, self._timeout, ()
        self._last_echo[slots & self.hears] = NEVER  # until the next message is numbered

    def restart(self, slots: Array) -> None:
        self.up, self.hears = self.up & ~slots, self.hears & ~slots
        self._last_echo[slots] = self.link_payload[slots, :ON] = 0.0
        self.end(slots)

    def update(self, sequence: Array, dt: Array, awake: Array) -> None:
        """Judge every link. The arguments have a row for each agent."""
        sequence = sequence.take(self._owner)
        self._my_echo[:], age = self._sequence, sequence - self._echo
        (up,) = self.up.nonzero()  # in a node's cold caches, `take` is far quicker than a mask
        pattern = age.take(up).tobytes(), self._hears_me.tobytes(), awake.tobytes()
        if self._judged_by and pattern == self._steady:
            self._last_echo.put(up, self._echo.take(up))
            return

        dt, age = dt.take(self._owner), np.abs(age)
        answered = self.answered & is_same_incarnation(sequence, self._echo) & (dt > 0)
        peak = self._measure_trips(sequence, age, answered, dt)
        hears = self._count_silence(answered, dt)
        facts = hears.tobytes(), self._hears_me.tobytes(), self._fresh.tobytes()
        if facts == self._judged_by and not (self._cycling or self._draining):
            self._steady = pattern if self._is_steady(answered, peak) else ()
            return

        self._judged_by, self._steady, self._was_answered = facts, (), answered
        self._judge(hears & ~self.refused, sequence)
        if self._cycling:
            self._end_turns(answered & self.up & (age <= self._ticks_on), dt)
        self.acting = self.up & self.on & self._fresh
        self.listed = self.hears | self.on
        if self._cycling:
            self._watch_switching(dt)
        if self._draining:
            self._end_draining(dt)

    @property
    def _fresh(self) -> Array:
        """Whether a message has come since the link was last switched on or off."""
        return self._sequence != self._heard_at_switch

    def _measure_trips(self, sequence: Array, age: Array, answered: Array, dt: Array) -> Array:
        """An age rises until the next answer. Beside a slow neighbour it is that peak that counts,
        so `trip` follows the peaks. Returns them."""
        self._ticks_on += dt > 0
        peak = np.minimum(sequence - self._last_echo - 1, self._ticks_on)
        longer = peak - self.trip
        change = np.maximum(_LENGTHEN * longer, _SHORTEN * longer)
        np.add(self.trip, change, out=self.trip, where=answered & self.acting)
        self.age = np.maximum(age, self.trip)
        return peak

    def _watch_switching(self, dt: Array) -> None:
        trips = (dt > 0) / np.maximum(self.trip, LEAST_AGE)
        self._offs -= trips / _MEMORY * self._offs
        self._watched += trips * (1 - self._watched / _MEMORY)
        self.away = (self.away + trips / _MEMORY * (~self.on - self.away)) * self.up
        self.longest_age = np.maximum(self.age, self.longest_age - _FADING) * self.up

    def _count_silence(self, answered: Array, dt: Array) -> Array:
        """Returns which links have had an answer within the timeout."""
        self._last_echo[answered] = self._echo[answered]
        self._silence += dt * self.on
        self._silence[answered] = self._unnoticed[answered]
        self._unnoticed[dt > 0] = 0.0
        return self._silence < self._timeout

    def _is_steady(self, answered: Array, peak: Array) -> bool:
        """Whether all links that it listens to are up and answered, and `trip` has caught up."""
        answers = answered.tobytes()
        if answers != self.listening.tobytes() or answers != self.up.tobytes():
            return False
        lag = np.maximum(peak, LEAST_AGE) - np.maximum(self.trip, LEAST_AGE)
        return bool((np.abs(lag[answered]) < _STEADY).all())

    def _judge(self, hears: Array, sequence: Array) -> None:
        """Decide which links are up."""
        if (deaf := self.hears & ~hears).any():  # only an answer to this very message will count
            self._last_echo[deaf], self._silence[deaf] = sequence[deaf] - 1, self._timeout
        self.link_payload[:, HEARS] = self.hears = hears
        is_current = self.up | self.listening  # or else the other end's word is old
        self.up = hears & (self._hears_me > 0) & is_current

    def _end_draining(self, dt: Array) -> None:
        """After a switch-off, listen on until the peer has stopped too and its total is final."""
        has_stopped = self._fresh & (self.heard_link_payload[:, ON] == 0)
        self._drain -= dt
        self._drain[has_stopped | ~self.up] = 0.0
        self.listening = self.on | (self._drain > 0)
        self._draining = bool((self._drain > 0).any())

    def _end_turns(self, exchanged: Array, dt: Array) -> None:
        self._turn -= dt
        np.minimum(self._turn, (self.age - 0.5) * dt, out=self._turn, where=exchanged)
        on = self._scheduled | (self._turn > 0)
        if (on != self.on).any():
            self._switch(on)


class OneWayLinks(Links):
    """The arcs of a directed graph. No answer can come back, so an arc is up while its sender is
    heard. Its age is the round trip of the stated network, or its silence if that is longer."""

    def __init__(
        self, owner: Array, payload_width: int, link_payload_width: int, timeout: float, trip: float
    ) -> None:
        super().__init__(owner, payload_width, link_payload_width, timeout)
        self._stated_trip = trip

    def schedule(self, on: Array, cycling: bool) -> None:
        """A turn cannot wait for an answer. It ends when it is told to."""
        self._switch(on)
        self.listening = on

    def update(self, sequence: Array, dt: Array, awake: Array) -> None:
        dt = dt.take(self._owner)
        heard = self.unread & (self._sequence > 0) & (dt > 0)
        self._my_echo[heard], self.heard_link_payload[:] = self._sequence[heard], 0.0
        self._silence += dt * self.on
        self._silence[heard] = 0.0
        hears = (self._silence < self._timeout) & ~self.refused
        if hears.tobytes() != self.up.tobytes():
            self.link_payload[:, HEARS] = self.up = self.hears = hears
        self.acting, self.listed = self.up & self.on, self.up | self.on
        self.age = np.maximum(self._silence, self._stated_trip) / np.maximum(dt, 1e-9)

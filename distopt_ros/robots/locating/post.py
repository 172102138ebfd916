"""When a robot sends its beacon, and to whom. On Wi-Fi each hearer costs a packet of its own.

It sends to a robot the more often the sooner the two could meet, and says how long it will pause.
Old news costs room, never safety. A robot that has stood for a while promises to stay *still*, so
that news of it does not age, and two such robots seldom speak.

It *calls* a robot, which then answers at once, until that one has echoed its latest news: a hold,
an order, or that it is no longer still. It does not move before then. It also calls one that is
overdue, and if that stays silent, all the others, to learn whether it is still in the majority.
"""

from __future__ import annotations

import math

from ...fleet.settings import Fleet
from .beacon import Beacon, Envelope
from .peer import Peer
from .peers import OVERDUE, Peers
from .report import Report

AT_REST = 12.0  # beacons a second from a still robot to all the still ones together
_RESTING = 0.5, 5.0  # the shortest and longest seconds between two of those to one robot
_NEAR, _FAR = 0.12, 1.0  # likewise, if either may move
_IN_RANGE = 0.2  # the longest, if links depend on it
_CLOSING = 3.0  # a pause is so many times shorter than the time in which two robots could meet
_GROWING = 8.0  # likewise, than the time in which it would cover the gap at its present speed
_LANE = 1.0  # metres by which a robot with a lane counts as nearer
_REWEIGH = 0.3  # seconds after which it looks whether a pause should be cut short
_CALL = 0.08  # seconds between two calls
_CALLS = 500.0  # a second, at most, by the whole fleet
_LATELY = 4.0  # seconds
_LATE = 0.1  # seconds after a pause, or a call, by which a beacon should have come
_CARRIED = 0.05  # metres by which a still robot has to be moved for that to be news


def rest_interval(fleet: Fleet) -> float:
    return min(max((fleet.size - 1) / AT_REST, _RESTING[0]), _RESTING[1])


def moving_interval(fleet: Fleet, gap: float, closing: float, speed: float, step: float) -> float:
    """To a robot `gap` metres away, which could shrink at `closing`. The sender goes at `speed`."""
    far = _IN_RANGE if fleet.network.range else _FAR
    interval = gap / (_CLOSING * closing)
    interval = _NEAR if interval < _NEAR else far if interval > far else interval
    if speed and gap < _GROWING * speed * interval:  # lest its zone grow by much of the gap
        interval = min(interval, max(gap / (_GROWING * speed), step))
    return interval


def _last_loss(now: float, late: list[Peer]) -> float:
    """When the last of these became overdue. Robots that are heard after that are on this side."""
    times = (peer.spoke_until + OVERDUE for peer in late if peer.counts)
    return max((time for time in times if time < now), default=-math.inf) if late else -math.inf


class Post:
    def __init__(
        self, fleet: Fleet, index: int, peers: Peers, step: float, incarnation: float
    ) -> None:
        """It is asked every `step` seconds."""
        assert fleet.robots
        self._robot, self._peers, self._step = fleet.robots[index], peers, step
        self._fleet, self._resting = fleet, rest_interval(fleet)
        self._epoch, self._epoch_at = incarnation, 0.0  # a number that no earlier agent has used
        self._told: tuple[object, ...] = ()
        self._details: object = None
        self._told_point = complex(math.inf)
        self._overdue_at: dict[int, float] = {}
        self._was_still = self.is_bound = False  # whether some robot may still take it to be so

    def send(self, now: float, beacon: Beacon, own: Report | None) -> list[tuple[int, Beacon]]:
        """The robots that get this beacon, each with its own copy."""
        self._note_news(beacon, own)
        called, due = self._to_call(now, own), []
        # Calls are answered, so on a full channel more of them would only keep it full.
        spread = len(called) * (len(self._peers.all) + 1) / _CALLS
        for peer in self._peers.all:
            if now < peer.weighed_until and not (peer.calls or peer.number in called):
                continue
            interval, calls = self._interval(now, peer, own), peer.number in called
            wait = min(interval, peer.told_pause + self._step)
            if calls:
                wait = min(wait, max(called[peer.number], spread))
            is_new = calls and peer.told_at < self._epoch_at
            if is_new or peer.calls or now >= peer.told_at + wait - self._step / 2:
                calls = calls and (is_new or now >= peer.called_at + spread - self._step / 2)
                peer.told_at, peer.told_pause = now, max(interval - self._step, 0.0)
                peer.calls, peer.wants_news, wait = False, False, interval
                if calls:
                    peer.call(now, now + _LATE)
                envelope = Envelope(peer.told_pause, self._epoch, peer.epoch, calls)
                text = self._peers.gossip.text_for(peer.number, beacon.checksums)
                due.append((peer.number, beacon.addressed(envelope, text)))
            peer.weighed_until = min(peer.told_at + wait - self._step / 2, now + _REWEIGH)
        return due

    def lately_overdue(self, now: float) -> list[int]:
        """The robots whose beacons have lately come late. One alone that stays silent has died."""
        late = {k: at for k, at in sorted(self._overdue_at.items()) if now - at < _LATELY}
        is_back = any(peer.heard_at > late.get(peer.number, now) for peer in self._peers.all)
        return list(late) if is_back or len(late) > 1 else []

    def _to_call(self, now: float, own: Report | None) -> dict[int, float]:
        """The robots from which it wants a word, and the seconds between two calls to each."""
        peers, late = self._peers, self._peers.late(now)
        called = dict.fromkeys(peers.relaying(now, late), 0.0)
        wants_memory = own is None and not peers.answered
        heard_after = now if wants_memory else _last_loss(now, late)
        is_awaited = False
        for peer in peers.all:
            silence = now - peer.heard_until
            is_there = silence < peers.silence
            is_unaware = is_there and peer.echo not in (self._epoch, None)
            is_unconfirmed = is_there and peer.heard_at < heard_after
            is_late = peer.counts and _LATE < silence < 2 * OVERDUE
            if is_unaware or is_unconfirmed or is_late or peer.wants_news:
                called.setdefault(peer.number, _CALL)
                is_awaited |= is_unaware and not peer.asks_for_me  # which gets its news from others
                if is_late and silence > OVERDUE:
                    self._overdue_at[peer.number] = now
        self.is_bound = self._was_still or (self.is_bound and is_awaited)
        return called

    def _note_news(self, beacon: Beacon, own: Report | None) -> None:
        """Of a robot that may move, all else comes soon enough."""
        was_still, self._was_still = self._was_still, own is not None and own.still
        told: tuple[object, ...] = (
            beacon.checksums,
            own and (own.held, own.leaving, own.sure, own.lost),
        )
        details = own and (
            own.parked,
            own.fixed,
            own.duty.at_work,
            own.duty.arrived,
            own.lane is None,
        )
        is_news = told != self._told
        if was_still and own:
            is_carried = abs(own.pose.point - self._told_point) > _CARRIED + 2 * own.uncertainty
            is_news |= is_carried or details != self._details or not own.still
        if is_news:
            self._epoch, self._epoch_at = self._epoch + 1, beacon.stamp
        if own and (is_news or not was_still):
            self._told_point = own.pose.point
        self._told, self._details = told, details

    def _interval(self, now: float, peer: Peer, own: Report | None) -> float:
        """Seconds from one beacon to the next."""
        theirs = peer.report
        if now > peer.heard_until + self._peers.silence:  # it may be listening by now
            return _RESTING[0] if peer.counts or now < _RESTING[1] else self._resting
        if own is None or theirs is None or (own.still and theirs.still):
            return self._resting
        offset, robot = theirs.pose.point - own.pose.point, self._robot
        gap = abs(offset) - robot.radius - peer.robot.radius - robot.margin
        if length := own.zone.length:
            gap -= length * own.zone.cosine(offset)
        if length := theirs.zone.length:
            gap -= length * theirs.zone.cosine(-offset)
        if own.lane or theirs.lane:
            gap -= _LANE
        closing = (0.0 if own.still else robot.max_speed) + (
            0.0 if theirs.still else peer.robot.max_speed
        )
        return moving_interval(self._fleet, gap, closing, own.speed, self._step)

"""Whether a robot that has lost touch with others may go on.

A silent robot may be switched off, or may be driving on beyond the radio's reach. Only the side
with the majority goes on, and so it may take the others to have stopped. Of two equal sides, that
is the one with the robot that comes first in the file.
"""

from __future__ import annotations

import math

from .peer import Peer

WRITE_OFF = 5.0  # seconds after which a silent robot no longer counts towards a majority
_FOR_A_BEACON = 3.0  # seconds


class Majority:
    def __init__(self, own: int, peers: list[Peer], silence: float) -> None:
        self._own, self._peers, self._silence = own, peers, silence
        self._lost: list[Peer] = []
        self._lost_from = self._lost_until = -math.inf

    @property
    def company(self) -> list[int]:
        """The robots that count."""
        return [peer.number for peer in self._peers if peer.counts]

    def expect(self, company: list[int]) -> None:
        """An earlier agent of this robot was in that company, which may still be driving."""
        for peer in self._peers:
            peer.counts |= peer.number in company

    def write_off_the_missing(self, now: float) -> None:
        self._lost = []
        for peer in self._peers:
            peer.counts &= now - peer.news_until <= self._silence

    def cut_off_from(self, now: float) -> list[int]:
        """The robots that this one has lost, if it must stop for them.

        Their odometry may come back before their beacons, and only a beacon could bring a hold.
        So it waits a little for one, but no longer than it was cut off."""
        if lost := self._outnumbered_by(now):
            self._lost_from = self._lost_from if self._lost else now
            self._lost, self._lost_until = lost, now
        elif self._lost:
            patience = min(self._lost_until - self._lost_from, _FOR_A_BEACON)
            has_news = any(peer.spoke_until > now - self._silence for peer in self._lost)
            if has_news or now > self._lost_until + patience:
                self._lost = []
        return [peer.number for peer in self._lost]

    def _outnumbered_by(self, now: float) -> list[Peer]:
        """Only those that have spoken since the loss are known to be on this side."""
        silent, lost, since = now - self._silence, [], -math.inf
        for peer in self._peers:
            if peer.heard_until >= silent:
                if peer.misses_me and peer.counts:
                    lost.append(peer)
            elif peer.counts and peer.news_until < silent:
                lost.append(peer)
                since = max(since, peer.news_until)
        if not lost:
            return []
        kept, others = [self._own], list[int]()
        for peer in self._peers:
            if peer.counts:
                has_spoken = max(peer.heard_at, peer.reported_at, peer.seen_at) > since
                (kept if has_spoken and peer not in lost else others).append(peer.number)
        if (len(others), min(kept)) > (len(kept), min(others)):
            return lost
        for peer in lost:
            peer.counts = now - peer.news_until < WRITE_OFF
        return []

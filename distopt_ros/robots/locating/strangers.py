"""Robots that run another scenario. They are avoided, and of two scenarios at most one drives.

Robots with the same scenario form a side, and each beacon says how strong that is. A robot holds
unless its side outranks that of every stranger. A stranger's last word stands when it falls silent.
"""

from __future__ import annotations

from dataclasses import dataclass

from ..driving.stopping import Obstacle
from .beacon import Beacon, Side
from .sender_clock import SenderClock


@dataclass(slots=True)
class _Stranger:
    clock: SenderClock
    beacon: Beacon
    heard_at: float
    counts: bool = True  # whether its side does


class Strangers:
    """They go by their ROS names, since their numbers are those of other files."""

    def __init__(self) -> None:
        self._known: dict[str, _Stranger] = {}

    def __bool__(self) -> bool:
        return bool(self._known)

    def hear(self, now: float, name: str, beacon: Beacon) -> None:
        before = self._known.get(name)
        if before and before.clock.incarnation == beacon.incarnation:
            clock = before.clock
        else:
            clock = SenderClock(beacon.incarnation)
        if beacon.stamp > clock.stamp:
            self._known[name] = _Stranger(clock, beacon, clock.sent_at(now, beacon.stamp))

    def forget(self, name: str) -> None:
        """Its agent has come back with this robot's scenario."""
        self._known.pop(name, None)

    def write_off_the_silent(self, now: float) -> None:
        for each in self._known.values():
            each.counts = now - each.heard_at <= each.beacon.card.silence

    def obstacles(self, now: float) -> list[Obstacle]:
        found: list[Obstacle] = []
        for each in self._known.values():
            report, card = each.beacon.report, each.beacon.card
            if report:
                found += report.obstacles(card, now - each.heard_at, card.silence)
        return found

    def rivals(self, own: Side) -> list[str]:
        """Those for which a robot of this side must hold."""
        known = self._known.items()
        return sorted(
            name for name, each in known if each.counts and not own.beats(each.beacon.side)
        )

    @property
    def lost(self) -> list[str]:
        """Those that may be anywhere."""
        reports = {name: each.beacon.report for name, each in self._known.items() if each.counts}
        return sorted(name for name, report in reports.items() if report and report.lost)

    @property
    def names(self) -> list[str]:
        return sorted(self._known)

"""Takes the other robots' beacons, and the odometry of those whose agents are silent."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .beacon import Beacon
from .peers import Peers
from .pose_filter import Reading

_SURVEY = 0.12  # seconds between two looks for silent agents
_GRACE = 2.0  # seconds after the start in which beacons are awaited, before odometry is tried


class Heard(NamedTuple):
    """The newest of each robot, of all that has come since the last step."""

    beacons: Sequence[Beacon] = ()
    odometry: Sequence[tuple[int, Reading | None]] = ()  # None for one that is not finite
    strangers: Sequence[tuple[str, Beacon]] = ()  # of robots that are not in the scenario


class Listener:
    def __init__(self, peers: Peers) -> None:
        self._peers, self._survey_at = peers, _GRACE
        self.silent: list[int] = []  # the robots whose odometry it wants

    def hear(self, now: float, heard: Heard) -> None:
        peers = self._peers
        for beacon in heard.beacons:
            peers.hear(now, beacon)
        for name, beacon in heard.strangers:
            peers.strangers.hear(now, name, beacon)
        if now >= self._survey_at:
            self._survey_at, self.silent = now + _SURVEY, peers.unreported(now)
        unreported = peers.unreported(now) if heard.odometry else ()
        for robot, reading in heard.odometry:
            if robot in unreported:
                peers.read_odometry(now, robot, reading)

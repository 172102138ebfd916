"""Notices when a robot's pose does not answer its commands, or moves without them.

If it does not answer, either the base does not move, as with an emergency stop, or its odometry
has frozen and the robot drives on unseen. Turning on the spot is safe in both cases, and shows
when the fault has ended.
"""

from __future__ import annotations

import math

from ..driving.command_log import CommandLog
from ..geometry import Command, Pose, wrapped
from .pose_filter import CORRECTION, Reading

_STILL = 0.02, 0.05  # metres and radians of change that are no answer
_UNANSWERED = 0.12, 1.0  # of commanded motion, after which an answer is overdue
_REPEATED = 0.03  # metres likewise, if the readings are the same to the last digit
_CARRIED = 0.2, 2.0  # metres and seconds after which it asks whether the commands explain a way
_LIFTED = 0.15  # metres by which it rises or falls in that time, beside half of that way
_SIGMAS = 6  # of noise are allowed on top
_PROBE_TURN_RATE, _PROBE_PERIOD = 0.4, 4.0  # rad/s, seconds


class Response:
    def __init__(self, latency: float, log: CommandLog) -> None:
        self._latency, self._log = latency, log
        self._span, self._commanded = (0.0, 0.0, 0.0), (0.0, 0.0)  # these stay while it is parked
        self._last, self._changed_at = Pose(complex(math.inf)), 0.0
        self.restart()

    def restart(self) -> None:
        self._anchor = Pose(complex(math.inf))
        self._moved_at = self._turned_at = 0.0
        self.stalled = False
        self.stalls = 0  # in this one spot
        self._set_out: tuple[complex, float, float] | None = None  # where, how high, and when

    def watch(self, now: float, pose: Pose, noise: float, yaw_noise: float) -> None:
        metres, radians = _SIGMAS * noise, _SIGMAS * yaw_noise
        if pose != self._last:
            self._last, self._changed_at = pose, now
        elif self.stalled:  # a frozen pose is no answer, however small its noise now looks
            return
        if abs(pose.point - self._anchor.point) > _STILL[0] + metres:
            self.stalled, self.stalls = False, 0
            self._anchor, self._moved_at, self._turned_at = pose, now, now
        elif abs(wrapped(pose.yaw - self._anchor.yaw)) > _STILL[1] + radians:
            self._anchor, self._turned_at = self._anchor._replace(yaw=pose.yaw), now
            if self.stalled:
                self.stalled, self._moved_at = False, now + self._latency
        elif not self.stalled and self._log.has_lapsed(now):
            self._moved_at = self._turned_at = now
        elif not self.stalled and self._log.still_since > min(self._moved_at, self._turned_at):
            until = min(now - self._latency, self._log.still_since)
            if (span := (self._moved_at, self._turned_at, until)) != self._span:
                way = abs(self._log.travel(self._moved_at, until).point)
                self._commanded = way, abs(self._log.travel(self._turned_at, until).yaw)
            self._span, (way, turn) = span, self._commanded
            self.stalled = way > _UNANSWERED[0] + 2 * metres or turn > _UNANSWERED[1] + 2 * radians
            if until > (since := max(self._changed_at, self._moved_at)):
                self.stalled |= abs(self._log.total(since, until).point) > _REPEATED
            if self.stalled:
                self.stalls += 1

    def has_thawed(self, now: float, pose: Pose, noise: float, yaw_noise: float) -> bool:
        """Whether the commands since its poses last moved can have taken the robot there."""
        since = min(self._moved_at, self._turned_at, self._changed_at) - self._latency
        _, way, right, left = self._log.stretch(since, now)
        metres = way + CORRECTION[0] + _SIGMAS * noise
        return pose.near(self._anchor, metres, right + left + CORRECTION[1] + _SIGMAS * yaw_noise)

    def is_carried(self, now: float, reading: Reading, noise: float, unwatched: bool) -> bool:
        """Whether it has lately been lifted, or gone much further than its commands take it."""
        here = reading.pose.point, reading.height, now
        if unwatched or self.stalled or self._set_out is None:
            self._set_out = None if self.stalled else here  # a frozen pose is no starting point
            return False
        start, height, since = self._set_out
        gone, risen = abs(reading.pose.point - start), abs(reading.height - height)
        gone, risen = max(gone - _SIGMAS * noise, 0.0), risen - _SIGMAS * noise
        is_lifted = risen > _LIFTED + gone / 2
        if is_lifted or gone >= _CARRIED[0] or now >= since + _CARRIED[1]:
            self._set_out = here
        if gone < _CARRIED[0]:
            return is_lifted
        return is_lifted or self._log.stretch(since - self._latency, now).way < gone / 2

    def unseen(self, now: float) -> complex:
        """How far the robot may have driven unseen, in its own frame."""
        return self._log.travel(self._moved_at - self._latency, now).point if self.stalled else 0j

    @staticmethod
    def probe(now: float) -> Command:
        return Command(0j, math.copysign(_PROBE_TURN_RATE, math.remainder(now, _PROBE_PERIOD)))

"""All that one robot knows of another."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from ...fleet.settings import Robot
from ..driving.stopping import growth
from ..geometry import Pose
from .locator import Locator
from .motion import LAG, Motion
from .report import Report
from .sender_clock import SenderClock

_DRIVEN = 0.1  # metres that are more than drift
_WARY = 30.0  # seconds for which such a robot may set off again


@dataclass(slots=True, eq=False)
class Peer:
    """A robot says for how long it will pause, and its silence counts only from then."""

    number: int
    robot: Robot
    stated: Pose | None
    point: complex  # where it most likely is; infinite if nothing is known
    report: Report | None = None  # its agent's latest word
    reach: float = math.inf  # see `Report.reach`
    incarnation: float = 0.0
    report_stamp: float = -math.inf
    reported_at: float = -math.inf
    reported_until: float = -math.inf  # the end of the pause after that
    via: int | None = None  # the robot that has passed that report on
    heard_at: float = -math.inf  # its own beacon, not passed on
    heard_until: float = -math.inf
    clock: SenderClock = field(default_factory=lambda: SenderClock(math.nan))
    misses_me: bool = False  # it has no news of this robot at all
    asks_for_me: bool = False  # it does not hear this robot itself
    counts: bool = False  # towards a majority
    is_retired: bool = False
    body: Report | None = None  # of a retired robot whose world poses still show where it is
    epoch: float = 0.0  # its latest, which this robot echoes
    echo: float | None = 0.0  # this robot's news that it has heard; None if it hears every beacon
    calls: bool = False  # it waits for an answer
    wants_news: bool = False  # of a robot that it does not hear
    called_at: float = -math.inf
    told_at: float = -math.inf  # when this robot last sent to it
    told_pause: float = 0.0  # and for how long it said it would pause
    weighed_until: float = -math.inf  # before then, only a call makes it send to it again
    locator: Locator | None = None  # follows its odometry while its agent is silent
    motion: Motion = field(default_factory=Motion)
    seen: Report | None = None
    seen_at: float = -math.inf
    stood: complex | None = None  # where it was seen, once it would have coasted to a stop
    drove_at: float = -math.inf  # when it was last seen to drive on from there

    def take(
        self, report: Report, incarnation: float, stamp: float, at: float, pause: float
    ) -> bool:
        """Unless it is old. An age leaves out the time in flight, so news that is passed to and
        fro never ages, and only stamps can tell."""
        if not (
            stamp > self.report_stamp if incarnation == self.incarnation else at > self.reported_at
        ):
            return False
        self.report, self.point, self.reach = report, report.pose.point, report.reach(self.robot)
        self.incarnation, self.report_stamp = incarnation, stamp
        self.reported_at, self.reported_until = at, at + pause
        self.counts, self.is_retired = not report.leaving, False
        self.locator = self.seen = self.stood = self.body = None
        self.drove_at = -math.inf
        return True

    def forget(self) -> None:
        """It is off the floor."""
        self.report = self.locator = self.seen = self.stood = self.via = self.body = None
        self.point, self.reach, self.counts = complex(math.inf), math.inf, False
        self.reported_at = self.reported_until = self.seen_at = -math.inf
        self.is_retired = True

    def may_coast(self, now: float) -> bool:
        """Whether it may still be moving, or turning, by its agent's last command."""
        robot = self.robot
        coasting = robot.latency + robot.command_timeout + robot.max_speed / robot.max_acceleration
        return now < self.reported_until + coasting

    def unheard_way(self, now: float, seen: Report) -> float:
        """A silent robot that drives has an agent, which may not hear this one either. Its zone
        may then reach so much further than its odometry shows."""
        robot, point = self.robot, seen.pose.point
        if self.may_coast(now) or self.stood is None or not seen.sure:
            self.stood = point
        elif abs(point - self.stood) > _DRIVEN + 2 * seen.uncertainty and robot.drive != "goal":
            self.stood, self.drove_at = point, now
        is_driven = now < self.drove_at + _WARY
        return growth(robot, seen.speed, robot.latency + LAG) if is_driven else 0.0

    def call(self, now: float, time: float) -> None:
        """That ends its pause, so that an answer is due by that `time`."""
        self.called_at = now
        self.heard_until = min(self.heard_until, time)
        if self.via is None:
            self.reported_until = min(self.reported_until, time)

    @property
    def needs_memory(self) -> bool:
        """Whether its odometry alone does not tell where it is, once it has moved."""
        return not (self.seen and self.locator and self.locator.is_plain)

    @property
    def pause(self) -> float:
        """Seconds after its latest report, in which its agent need not have spoken."""
        return max(self.reported_until - self.reported_at, 0.0)

    @property
    def memory(self) -> Report | None:
        """That report, with room for whatever its agent may have begun in the pause."""
        report = self.report
        if report is None or report.still or report.leaving:
            return report
        zone = report.zone._replace(length=report.zone.length + self.pause * self.robot.max_speed)
        return replace(report, zone=zone, parked=False, fixed=False)

    @property
    def spoke_until(self) -> float:
        return self.heard_until if self.heard_until > self.reported_until else self.reported_until

    @property
    def news_until(self) -> float:
        return max(self.heard_until, self.reported_until, self.seen_at)

"""Where the other robots are: by their beacons, by their odometry, or else at their `pose`."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ...common.gossip import Gossip
from ...fleet.settings import Fleet
from ..driving.command_log import CommandLog
from ..driving.stopping import Obstacle
from ..geometry import Pose
from .beacon import Beacon, Card, Side, Sighting
from .locator import Locator
from .majority import WRITE_OFF, Majority
from .peer import Peer
from .pose_filter import Reading
from .report import Duty, Report
from .retirements import Retirements
from .sender_clock import SenderClock
from .strangers import Strangers

_HOP = 0.04  # seconds by which news that was passed on is taken to be older
_PASS_ON = 0.3  # seconds for which a request for news is served
OVERDUE = 0.35  # seconds after the end of a robot's pause, from which others are asked for news


@dataclass(slots=True)
class Mate:
    """Another robot whose agent has spoken lately."""

    number: int
    report: Report
    duty: Duty
    is_fresh: bool  # its agent has just said so


class Peers:
    def __init__(self, fleet: Fleet, own: int | None) -> None:
        """`own` is None for a listener that has no robot."""
        assert fleet.robots
        self._own = own
        self._peers: dict[int, Peer] = {}
        for k, (robot, numbers) in enumerate(zip(fleet.robots, fleet.poses, strict=True)):
            if k != own:
                pose = Pose.of(numbers) if numbers else None
                self._peers[k] = Peer(k, robot, pose, pose.point if pose else complex(math.inf))
        self.all = list(self._peers.values())
        self._names, self._card = fleet.ros_names, Card.of(fleet, own or 0)
        self.silence = self._card.silence
        self.settings = [fleet.fingerprint, self._card.settings]
        stated = None if own is None else fleet.poses[own]
        self._guess = Report.at(Pose.of(stated)) if stated else None
        self.strangers = Strangers()
        self.gossip, self.retirements = Gossip(), Retirements(fleet.size)
        self.gossip.add("retirements", self.retirements)
        self.has_news = False  # of the shared state; whoever acts on that resets it
        self.side = Side(1, 0)  # as its latest beacon gave it
        self.under_way = False  # whether it, or a robot with its scenario, has been free to drive
        self.memory: Report | None = None  # what others remember of this robot's earlier agent
        self.answered = not self._peers  # whether another robot has had its say on that
        self._driven: list[Peer] = []  # perhaps, before this agent started; until a release
        self._requests: dict[int, float] = {}  # when news of a robot was last asked for
        self._recalls: dict[int, float] = {}  # when a robot last asked what is remembered of it
        self.majority = Majority(own or 0, self.all, self.silence)

    def hear(self, now: float, beacon: Beacon) -> None:
        sender, incarnation, stamp = self._peers[beacon.sender], beacon.incarnation, beacon.stamp
        if incarnation != sender.clock.incarnation:  # its agent has started
            if self._is_strange(beacon):
                self.strangers.hear(now, self._names[beacon.sender], beacon)
                return
            self.strangers.forget(self._names[beacon.sender])
            sender.clock = SenderClock(incarnation)
        elif stamp <= sender.clock.stamp:
            return
        sent = sender.heard_at = sender.clock.sent_at(now, stamp)
        pause, sender.epoch, echo, calls = beacon.envelope
        sender.heard_until, sender.echo = sent + pause, echo if sender.epoch else None
        sender.calls, sender.asks_for_me = sender.calls or calls, self._own in beacon.asks
        sender.counts, sender.misses_me = True, self._own in beacon.misses
        retired = self.retirements.robots
        self.has_news |= self.gossip.hear(beacon.sender, beacon.checksums, beacon.text)
        if self.retirements.robots is not retired:
            self._follow_retirements(retired)
        if beacon.side.under_way:
            self.under_way = True
        report = None if beacon.sender in beacon.asks else beacon.report
        if beacon.sender in self.retirements.robots and not (report and report.sure):
            sender.forget()
            sender.body = report if report and report.in_world and not report.lost else None
        elif report:  # one that is sure of its pose may move, even if it is retired
            sender.take(report, incarnation, stamp, sent, pause)
            sender.via = None
        if beacon.asks or beacon.answers or beacon.sightings:
            self._hear_of_others(now, sent, beacon)

    def retire(self, now: float, robot: int) -> None:
        """Unless its agent is heard, and sure of its pose."""
        peer = self._peers[robot]
        report, is_heard = peer.report, peer.reported_until > now - self.silence
        if not (is_heard and report and report.sure and not report.leaving):
            self.retirements.set(robot, True)
            peer.forget()

    def _follow_retirements(self, before: frozenset[int]) -> None:
        for peer in self.all:
            if peer.number not in self.retirements.robots:
                peer.is_retired = False
            elif peer.number not in before:
                peer.forget()

    def retired(self, now: float) -> dict[int, bool]:
        """The robots that are off the floor, and whether the agent of each is heard."""
        peers = (self._peers[k] for k in self.retirements.robots if k != self._own)
        return {p.number: p.heard_until > now - self.silence for p in peers if p.is_retired}

    def lost(self) -> list[int]:
        """The robots that may be anywhere."""
        return [p.number for p in self.all if (known := p.seen or p.report) and known.lost]

    def _is_strange(self, beacon: Beacon) -> bool:
        """The robots' settings do not matter to a listener that avoids nobody."""
        unlike = self._own is not None and beacon.card.settings != self._card.settings
        return beacon.foreign or unlike

    def _hear_of_others(self, now: float, sent: float, beacon: Beacon) -> None:
        self.answered |= self._own in beacon.answers
        for robot in beacon.asks:
            if robot == beacon.sender:
                self._recalls[robot] = now
            elif robot != self._own and now < self._peers[robot].reported_until + OVERDUE:
                self._requests[robot], self._peers[beacon.sender].wants_news = now, True
        for robot, incarnation, age, stamp, pause, report in beacon.sightings:
            if robot == self._own:
                self.memory = report
                continue
            if robot in self.retirements.robots:
                continue
            peer = self._peers[robot]
            counted = peer.counts
            if peer.take(report, incarnation, stamp, sent - age - _HOP, pause):
                peer.via = beacon.sender
            if not counted and age >= pause + self.silence:  # a memory is no sign of incarnation
                peer.counts = False

    def unreported(self, now: float) -> list[int]:
        """The robots whose agents do not say where they are. Their odometry may."""
        silent = now - self.silence
        return [
            peer.number
            for peer in self.all
            if peer.reported_until < silent or (peer.report and peer.report.leaving)
            if not peer.is_retired
        ]

    def read_odometry(self, now: float, robot: int, reading: Reading | None) -> None:
        """Of an `unreported` robot."""
        peer = self._peers[robot]
        locator = peer.locator = peer.locator or Locator(peer.robot, peer.stated, CommandLog())
        locator.read(now, reading, unwatched=True)
        remembered = (
            locator.belief.transform is None and peer.report is not None
        )  # so one reading is enough
        if locator.is_ready(now) or (remembered and reading):
            locator.locate(now, peer.memory, same_run=True)
            locator.fleet_has_started()
        if (fix := locator.fix(now)) and reading:
            seen = peer.motion.report(peer.robot, now, fix)
            locator.describe(now, seen)
            seen.uncertainty += peer.unheard_way(now, seen)
            peer.seen, peer.seen_at, peer.point = seen, now, fix.pose.point

    def _latest(self, now: float, peer: Peer) -> tuple[Report | None, float]:
        """The best that is known of a robot, and its age."""
        if peer.seen:
            # A source that has fallen silent leaves a robot which has no agent where it was.
            return peer.seen, now - peer.seen_at if peer.seen.speed else 0.0
        if peer.report:
            return peer.report, now - peer.reported_at
        return Report.at(peer.stated) if peer.stated and not peer.is_retired else None, 0.0

    def poses(self, now: float) -> dict[int, Report]:
        latest = ((k, self._latest(now, peer)[0]) for k, peer in self._peers.items())
        return {k: report for k, report in latest if report}

    def overlapping(self, point: complex, radius: float) -> list[int]:
        """The robots whose centres are within `radius` of a point."""
        return [peer.number for peer in self.all if abs(peer.point - point) < radius]

    def obstacles(self, now: float, here: complex = 0j, metres: float = math.inf) -> list[Obstacle]:
        """It may leave out those that do not reach to so many `metres` from `here`."""
        found = self.strangers.obstacles(now)
        for peer in self.all:
            reach = peer.reach + peer.robot.max_speed * (now - peer.reported_at)
            if abs(peer.point - here) <= reach + metres or peer.seen:
                found += self._obstacles(now, peer)
            if peer.body and peer.heard_until > now - self.silence:
                found += replace(peer.body, elsewhere=()).obstacles(peer.robot, 0.0, self.silence)
        return found

    def _obstacles(self, now: float, peer: Peer) -> list[Obstacle]:
        """A robot that has lost this one notices that only after the pauses of both."""
        if (report := peer.report) and not peer.seen:
            at = peer.reported_at
            pauses = peer.reported_until - at + (0 if report.still else peer.told_pause)
            return report.obstacles(peer.robot, now - at, self.silence + pauses, True)
        report, age = self._latest(now, peer)
        return report.obstacles(peer.robot, age, self.silence, True) if report else []

    def obstacle(self, now: float, robot: int) -> Obstacle:
        """Of one of the `mates`."""
        return self._obstacles(now, self._peers[robot])[0]

    def shows_lane(self) -> bool:
        for peer in self.all:  # noqa: SIM110 (a generator takes three times as long)
            if peer.report and peer.report.lane:
                return True
        return False

    def is_behind(self, now: float) -> bool:
        """Whether a robot that it hears has shared state which has yet to arrive."""
        silent = now - self.silence
        return self.gossip.is_behind([p.number for p in self.all if p.heard_until > silent])

    def mates(self, now: float) -> list[Mate]:
        found, gone, silent = [], now - WRITE_OFF, now - self.silence
        for peer in self.all:
            if (said := peer.report) and peer.spoke_until > gone:
                is_fresh = peer.reported_until > silent and not said.leaving
                found.append(Mate(peer.number, peer.seen or said, said.duty, is_fresh))
        return found

    def missing(self, now: float) -> list[int]:
        """The robots of which there is no news at all."""
        silent = now - self.silence
        return [p.number for p in self.all if p.news_until < silent and not p.is_retired]

    @property
    def met(self) -> list[int]:
        """The robots whose agents have been heard of in this run of the fleet."""
        return [peer.number for peer in self.all if peer.report or peer in self._driven]

    def expect(self, met: list[int], same_run: bool) -> None:
        """An earlier agent of this robot `met` those."""
        self._driven = [
            peer
            for peer in self.all
            if peer.number in met or (same_run and peer.robot.odometry == "first")
        ]

    def unplaced(self, now: float) -> list[int]:
        """The robots that may have left their `pose`, and of which nothing tells where they are."""
        silent = now - self.silence
        return [
            peer.number
            for peer in self._driven
            if peer.needs_memory
            and not peer.is_retired
            and not (peer.report and (peer.report.transform or peer.reported_until >= silent))
        ]

    def late(self, now: float) -> list[Peer]:
        """The robots whose own beacons are overdue."""
        overdue = now - OVERDUE
        return [peer for peer in self.all if peer.heard_until < overdue]

    def relaying(self, now: float, late: list[Peer]) -> list[int]:
        """The robots that pass on news for this one, and those whose news it passes on."""
        silent = now - self.silence
        found = [k for k in self._requests if self._peers[k].heard_until > silent]
        for peer in late:
            if peer.via is not None and peer.reported_until > silent:
                found.append(peer.via)
        return found

    def write_off_the_missing(self, now: float) -> None:
        self.majority.write_off_the_missing(now)
        self.strangers.write_off_the_silent(now)
        self._driven = []

    def beacon(self, now: float, incarnation: float, own: Report | None) -> Beacon:
        """Without a report of its own, it asks what the others remember of this robot."""
        assert self._own is not None
        asks = [peer.number for peer in self.late(now)]
        gone = [k for k in asks if now - self._peers[k].spoke_until > WRITE_OFF] if asks else ()
        self.side = Side(len(self._names) - len(gone), self.under_way)
        beacon = Beacon(self._own, incarnation, now, self._card, self.side, own or self._guess)
        if asks:
            beacon.misses = [k for k in asks if now - self._peers[k].news_until > self.silence]
        beacon.asks, beacon.checksums = asks if own else [self._own, *asks], self.gossip.checksums
        if any(self.retirements.version):  # for a monitor; each robot's copy gets its own text
            beacon.text = self.gossip.text_of("retirements")
        if self._recalls or self._requests:
            self._serve(now, beacon)
        return beacon

    def _serve(self, now: float, beacon: Beacon) -> None:
        """Add what the others have lately asked for."""
        self._recalls = {k: at for k, at in self._recalls.items() if now - at < _PASS_ON}
        self._requests = {k: at for k, at in self._requests.items() if now - at < _PASS_ON}
        sightings, recalled = [], set(self._recalls)
        if recalled:  # a new agent cannot ask the silent ones where they are
            recalled.update(self.unreported(now))
        for k in sorted(recalled | self._requests.keys()):
            peer = self._peers[k]
            report, age = peer.memory if k in recalled else peer.report, now - peer.reported_at
            if report is None:
                continue
            if k in recalled and peer.seen and peer.seen.transform:
                stands = not peer.may_coast(now)
                report = replace(peer.seen, held=report.held, duty=report.duty, fixed=stands)
            if k in recalled or age < peer.pause + self.silence:
                sightings.append(
                    Sighting(k, peer.incarnation, age, peer.report_stamp, peer.pause, report)
                )
        beacon.answers, beacon.sightings = list(self._recalls), sightings

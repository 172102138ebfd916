"""All that an agent does for its robot, apart from the transport: readings in, commands out."""

from __future__ import annotations

import cmath
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..common.gossip import UNSOUND
from ..common.limits import FURTHEST
from ..fleet.settings import Fleet, Robot
from .controller import Controller
from .driving.driver import Fix
from .geometry import STOP, Command, Pose
from .hold_reasons import LEAST_PATIENCE, LOOKING_ROUND, HoldReasons
from .holds import Holds
from .locating.beacon import Beacon
from .locating.locator import Locator
from .locating.memory import Stored
from .locating.peers import Peers
from .locating.pose_filter import Reading
from .locating.post import Post
from .locating.recollection import Recollection, recollect
from .locating.report import Duty, Report
from .locating.tethers import Tethers
from .nav2_adapter import Nav2Adapter
from .navigation.formation import Place, has_arrived
from .navigation.navigator import Navigator, State
from .navigation.room import walls_of
from .orders.follower import Follower, Group
from .surroundings import Around

# Seconds that it waits to hear what the others remember of it, if `start_timeout` is no shorter.
_MOST_PATIENCE = 15.0
_SETTLED_IN = 5.0  # seconds after its start by which it has surely heard any stranger
_SAME_POINT = 1e-3  # metres
_NO_HEADING = 0.5  # radians of doubt, from which that may be what keeps a robot from moving


def _coasting_time(robot: Robot) -> float:
    braking = robot.max_speed / robot.max_acceleration
    return robot.latency + max(braking, robot.max_turn_rate / robot.max_turn_acceleration)


class Pilot:
    """All times are on one steady clock, which starts near zero."""

    def __init__(self, fleet: Fleet, index: int, interval: float, incarnation: float) -> None:
        """`incarnation` is a whole number that no earlier agent of this robot has had."""
        assert fleet.robots
        self._fleet, self.robot = fleet, fleet.robots[index]
        self._index, self._incarnation = index, incarnation
        self._controller = Controller(self.robot, index, interval, walls_of(fleet.room))
        self.tethers = Tethers(fleet, index) if fleet.network.range else None
        stated = fleet.poses[index]
        self.locator = Locator(
            self.robot, Pose.of(stated) if stated else None, self._controller.driver.log
        )
        self.peers = Peers(fleet, index)
        self._post = Post(fleet, index, self.peers, interval, self._incarnation)
        self.follower = Follower(fleet, index, self.peers)
        self.holds = Holds(self.follower.switch, self.robot.start_held)
        self.group = Group()
        # Where it stood when the fleet started. The built-in simulator starts at the `pose`.
        self.origin = Pose.of(stated) if stated and fleet.simulated else None
        self.reason = ""  # why the robot may not move, and what to do about it
        self.fault = ""  # why whatever carries its commands is unfit to move the robot
        self.report: Report | None = None
        self._place: Place | None = None
        self._agreed = 0j  # the point for which that is
        self._nav2 = Nav2Adapter(self.robot, index) if self.robot.drive == "goal" else None
        self._reasons = HoldReasons(fleet, index, self.locator, self.peers, self.holds)
        self._patience = min(max(fleet.start_timeout, LEAST_PATIENCE), _MOST_PATIENCE)
        self._has_joined = self._started = False  # the fleet; and whether it has had a point since
        self._now = 0.0
        self._retirement = 0  # the count of the last that it has learned of
        self._stored: Stored | None = None
        self._forget = ""

    def remember(self, stored: Stored, forget: str) -> None:
        """Take what an earlier agent of this robot stored. Doing `forget` would erase it."""
        self._stored, self._forget = stored, forget

    def notes(self) -> dict[str, Any]:
        """What a later agent of this robot needs, if it hears nobody."""
        notes = {"scenario": self.peers.settings, "company": self.peers.majority.company}
        notes["met"] = self.peers.met
        return {**notes, **self.follower.book.to_plain()}

    @property
    def held(self) -> bool:
        """By an operator."""
        return self.holds.held

    def read(self, now: float, reading: Reading | None) -> None:
        """None stands for a reading that is not finite."""
        unwatched = self.held or not self._has_joined or self.robot.drive == "goal"
        self.locator.read(now, reading, unwatched)

    def hold(self, now: float, held: bool) -> None:
        self.holds.set(held, alone_at=now)
        if not held:
            self._release(now)

    def hold_fleet(self, now: float, held: bool, sent: float = 0.0) -> None:
        """The same for every robot. It was `sent` at that time of the operator's clock."""
        if self.follower.switch.turn(held, sent):
            self.holds.set(held)
            if not held:
                self._release(now)

    def _release(self, now: float) -> None:
        """It also vouches for the robot's poses, and that those which are not heard stand still."""
        self._reasons.release()
        self.locator.release()
        self.peers.write_off_the_missing(now)

    def retire(self, now: float, robot: int) -> None:
        """That robot is off the floor, unless its agent runs and is sure of its pose."""
        if robot != self._index:
            self.peers.retire(now, robot)
        elif not (self.report and self.report.sure and self.locator.is_fresh(now)):
            self.peers.retirements.set(robot, True)

    @property
    def is_retired(self) -> bool:
        return self._index in self.peers.retirements.robots

    def _come_back(self, now: float) -> None:
        """A retired robot has been carried, and is back once it knows where it is."""
        retirements, locator = self.peers.retirements, self.locator
        if locator.belief.transform is None:
            return
        if self._retirement != (count := retirements.version[self._index]):
            self._retirement = count
            locator.lose("it was taken off the floor")
        if not locator.doubt and locator.is_fresh(now):
            retirements.set(self._index, False)

    def _listen(self, now: float) -> None:
        had_company, switch = self.follower.has_company, self.follower.switch
        self.follower.listen(now, self.group.time, self._rests)
        was_turned, switch.was_turned = switch.was_turned, False
        if was_turned and self.holds.follow_switch(now, had_company):
            self._release(now)

    def _locate(self, now: float) -> None:
        """Work out where the robot is, once the others have had their say and it has stopped."""
        peers, locator = self.peers, self.locator
        patience = LEAST_PATIENCE if peers.strangers else self._patience
        if not peers.answered and now <= patience:
            return
        past = recollect(self._stored, peers, locator)
        if past.is_recent and now < _coasting_time(self.robot):
            return  # until it stands, the others go by its last stopping zone
        locator.locate(now, past.report, past.same_run, self._forget)
        peers.expect(past.met, past.same_run)
        if past.report and past.same_run:
            self._resume(past, past.report)

    def _resume(self, past: Recollection, report: Report) -> None:
        """Go on with the work of an earlier agent in this run."""
        if report.held:
            self.holds.recall(report.duty.turns)
        if past.fleet_goes_on:
            self.origin = report.duty.origin or self.origin
        if past.notes:
            with suppress(*UNSOUND):
                self.follower.book.restore(past.notes)
                self.peers.majority.expect(past.notes["company"])

    def step(self, now: float, agreed: complex | None) -> Command:
        """`agreed` is None until the fleet has started, and NaN until its agent has a point."""
        self._now = now
        self._listen(now)
        keeps_place = self._keeps_place(agreed)
        if keeps_place and self._rests:
            return self._controller.driver.stop(now)
        if self.locator.is_ready(now):
            self._locate(now)
        if self.is_retired:
            self._come_back(now)
        self._has_joined |= agreed is not None and now >= LOOKING_ROUND
        is_wild = agreed is not None and max(abs(agreed.real), abs(agreed.imag)) > FURTHEST
        if not self._has_joined or is_wild or (agreed is not None and cmath.isnan(agreed)):
            agreed = None
        if agreed is not None:
            self._started = True
            self.locator.fleet_has_started()
        fix = self.locator.fix(now)
        if fix is None or agreed is None or self.is_retired:
            self._place = None
        elif not keeps_place:
            self._place, self._agreed = self.follower.place(now, self.group, agreed, fix), agreed
        self.reason = self._reason(now, fix, is_wild)
        if self.reason or agreed is None or fix is None:
            command = self._controller.stop(now)
        else:
            self.peers.under_way |= now > _SETTLED_IN
            command = self._drive(now, fix)
        self.report = self._report(now, fix) if fix else None
        if self.report:
            self.report.duty = self._duty(self.report)
        return command if cmath.isfinite(command.velocity + command.turn) else STOP

    @property
    def _rests(self) -> bool:
        return self.report is not None and self.report.parked and self.report.still

    def _keeps_place(self, agreed: complex | None) -> bool:
        """A place that rests is worked out only at each review, which any news brings on."""
        if self._place is None or self._place.drift or self.follower.has_reviewed or self.held:
            return False
        if abs(self.group.velocity) > _SAME_POINT:
            return False
        return agreed is not None and abs(agreed - self._agreed) < _SAME_POINT

    def _drive(self, now: float, fix: Fix) -> Command:
        if self.robot.drive == "goal" or self.locator.awaits_localiser(now):
            return self._controller.stop(now)
        if self.locator.response.stalled:
            return self._controller.turn(now, self.locator.response.probe(now))
        walls = self._controller.walls_near(fix.pose.point)
        around = Around(now, fix, self.report, self.peers, self.tethers, walls)
        place = self._place
        if place and self.group.velocity:
            place = self._controller.lead(place, self.group.velocity, fix, around)
        return self._controller.steer(now, fix, place, around, self._post.is_bound)

    def _reason(self, now: float, fix: Fix | None, is_wild: bool) -> str:
        if reason := self._reasons.find(now, fix, self.group):
            return f"it is retired, and {reason}" if self.is_retired else reason
        if is_wild:
            return f"the agreed point is over {FURTHEST:g} m away; check the costs and gains"
        return self.fault if self._started else ""

    def _report(self, now: float, fix: Fix) -> Report:
        if self._nav2:
            goal = None if self.reason else self.place
            report = self._nav2.report(now, fix, goal, self.is_in_place)
        else:
            report = self._controller.report(now, fix)
        report.held = self.held
        self.locator.describe(now, report)
        if self.origin is None and report.sure:
            self.origin = fix.pose
        return report

    def _duty(self, report: Report) -> Duty:
        place, lag = self._place, 0.0
        if place and not self.obstruction:  # nobody waits for what cannot come
            lag = abs(place.point - report.pose.point) - report.uncertainty - 1.5 * place.crowd
            lag -= self._nav2.usual_lag if self._nav2 else 0.0
        point = place.point if place else report.pose.point
        return self.follower.duty(self._started, self.arrived, point, max(lag, 0.0), self.origin)

    def leave(self) -> None:
        """Its agent ends, and stops the robot. The next beacon says so."""
        self.report = self.report and replace(self.report, leaving=True, lane=None)

    def beacon(self, now: float) -> Beacon:
        return self.peers.beacon(now, self._incarnation, self.report)

    def post(self, now: float, beacon: Beacon) -> list[tuple[int, Beacon]]:
        """To whom this step's beacon goes, each with its own copy."""
        return self._post.send(now, beacon, self.report)

    @property
    def place(self) -> complex | None:
        return self._place.point if self._place else None

    @property
    def navigator(self) -> Navigator:
        return self._controller.navigator

    @property
    def obstruction(self) -> str:
        if self._nav2:
            return self._nav2.obstruction
        return self.navigator.obstruction if self.navigator.blocked else ""

    @property
    def hindrance(self) -> str:
        """What may keep a robot from its place, although it may move."""
        if self.reason:
            return ""
        texts = []
        if self.locator.response.stalled:
            texts.append(
                "its pose does not answer its commands, so it only turns on the spot; check its "
                "motors, its emergency stop, `cmd_vel_topic` and its odometry"
            )
        elif self.obstruction:
            texts.append(f"it cannot reach its place: {self.obstruction}")
        if self.obstruction and self._has_no_heading:
            texts.append("it has had too little room to confirm its heading")
        texts += self.follower.remarks()
        if not self.is_in_place and (late := self._post.lately_overdue(self._now)):
            names = ", ".join(self._fleet.names[k] for k in late[:4])
            texts.append(f"news of {names} is late, so it keeps more room; the radio may be full")
        if strangers := self.peers.strangers.names:
            texts.append(f"it avoids {', '.join(strangers)}, whose scenario differs from its own")
        return "; ".join(texts)

    @property
    def _has_no_heading(self) -> bool:
        fix = None if self._nav2 else self.locator.fix(self._now)
        return fix is not None and fix.heading_error > _NO_HEADING

    @property
    def distance(self) -> float | None:
        """From the robot to its place."""
        if self.place is None or self.report is None:
            return None
        return abs(self.place - self.report.pose.point)

    @property
    def is_in_place(self) -> bool:
        report, place = self.report, self._place
        if report is None or place is None or not report.sure:
            return False
        if place.crowd and not self.navigator.sees(report.pose.point, place.point):
            return False
        distance = abs(place.point - report.pose.point)
        stands, uncertainty = report.parked, report.uncertainty
        if self._nav2:
            stands = self._nav2.has_stopped
        elif not place.crowd:  # one that has overshot sets off again once its pose is sharper
            stands &= self.navigator.state is State.PARKED
            uncertainty = min(uncertainty, self.locator.uncertainty_at_rest)
        return has_arrived(self.robot, place, distance, stands, uncertainty)

    @property
    def arrived(self) -> bool:
        """Whether it is in its place, and that is the one which the order asks for."""
        return self.is_in_place and self.follower.is_final(self.group) and not self._misses_goto

    @property
    def _misses_goto(self) -> bool:
        """Under `feedback` a robot's place is where its law takes it, which may be anywhere."""
        if not (self.robot.feedback and self.report):
            return False
        goto = self.follower.book.order.point_at(self.group.time or 0.0)
        x = self.report.pose.point - complex(*self._fleet.offsets[self._index] or ())
        return goto is not None and not abs(x - goto) <= self.robot.goal_tolerance

    @property
    def done(self) -> bool:
        return self.follower.is_done(self.group, self.arrived)

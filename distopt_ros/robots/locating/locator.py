"""Ties a robot's odometry to the world, and says so whenever that tie is in doubt.

The first readings give the first tie. Whatever puts it in question leaves a `doubt`, which holds
the robot until a tie is confirmed: by an `initialpose`, by readings that come back from a jump, or,
where the readings themselves say where the robot is, by a release.
"""

from __future__ import annotations

import cmath
import math
from collections import deque
from enum import Enum, auto

from ...fleet.settings import Robot
from ..driving.command_log import CommandLog
from ..driving.driver import Fix
from ..geometry import ORIGIN, WORLD_FRAMES, Pose, direction
from .heading import HeadingCheck
from .pose_filter import CORRECTION, PoseFilter, Reading
from .report import Report
from .response import Response

_WATCH = 0.8  # seconds for which the first readings are averaged
_AT_ZERO = 0.02, 0.01  # metres and radians; a heading off by 0.01 is 4 cm off after 4 m
_AT_POSE = 0.05, 0.14
_SLIGHTLY_OFF = 0.5  # metres from `pose` within which a reading is not taken to count from it
_FAR_OFF = 1.0  # metres from `pose` beyond which a first pose in `map` may be in a map of its own
_TILTED = 0.5  # radians; no ramp is so steep
_SWAPPED = 0.15  # metres within which a first pose matches `pose`, if its z is taken for y
_ANSWER_TIME = 1.5  # seconds for which a localiser may still jump to an `initialpose`
_TELL = "publish its true pose on `initialpose`"
_RELEASE = "release it with `distopt release`"
_UP = "make the z axis of its poses point up"


class State(Enum):
    WAITING = auto()  # for the first readings; there is no tie
    FOLLOWING = auto()  # `odometry: first`: whatever it reads is its `pose`
    GUESSING = auto()  # the first reading could mean several things
    SURE = auto()
    JUMPED = auto()  # it is where it was, or where its readings now say
    LOST = auto()  # it may be anywhere
    DOUBTING = auto()  # for any other cause


class Event(Enum):
    PLACED = auto()  # the first reading is taken for its `pose`
    AMBIGUOUS = auto()
    STARTED = auto()  # the fleet has
    JUMP = auto()
    LOSS = auto()
    DOUBT = auto()
    CONFIRMED = (
        auto()
    )  # by the scenario, a memory, an `initialpose`, a release, or the end of a jump


_TRANSITIONS = {  # a state that is not named ignores the event
    Event.PLACED: {State.WAITING: State.FOLLOWING},
    Event.AMBIGUOUS: {State.WAITING: State.GUESSING},
    Event.STARTED: {State.FOLLOWING: State.SURE},
    Event.JUMP: {State.SURE: State.JUMPED},
    Event.LOSS: dict.fromkeys(set(State) - {State.WAITING, State.LOST}, State.LOST),
    Event.DOUBT: dict.fromkeys([State.FOLLOWING, State.GUESSING, State.SURE], State.DOUBTING),
    Event.CONFIRMED: dict.fromkeys(State, State.SURE),
}


def _is_new(source: int, before: int) -> bool:
    return bool(source and before) and source != before


def _is_zero(reading: Pose) -> bool:
    """Odometry begins there, though often with the heading of a compass or a gyroscope."""
    return abs(reading.point) <= CORRECTION[0]


class Locator:
    """`tie` is the odometry's frame in the world. In `doubt`, it gives the likeliest pose."""

    def __init__(self, robot: Robot, stated: Pose | None, log: CommandLog) -> None:
        self._robot, self._stated, self._log = robot, stated, log
        self._filter: PoseFilter | None = None
        self._first: deque[tuple[float, Pose]] = deque(maxlen=200)
        self.response, self._invalid = Response(robot.latency, log), False
        self.heading = HeadingCheck(robot, log)
        self.state, self._doubt, self.in_world = State.WAITING, "", False
        self.awaits_release = False  # whether that would end its doubt
        self._source, self._is_tilted = 0, False
        self.tie: Pose | None = None
        self._rivals: list[Pose] = []  # other ties that may be the right one
        self._before_jump, self._told_at = ORIGIN, -math.inf
        self._told: tuple[Pose, str] | None = None  # an `initialpose` that waits for the first tie
        self._told_in: Pose | None = None  # the robot's own map, if the last one was given in that

    def _on(self, event: Event, doubt: str = "", by_release: bool = False) -> None:
        if state := _TRANSITIONS[event].get(self.state):
            self.state, self.awaits_release = state, by_release
            self._doubt = doubt and f"{doubt} {_RELEASE if by_release else _TELL}"

    def _retie(self, event: Event, tie: Pose, doubt: str = "", in_world: bool = False) -> None:
        self.tie, self._rivals, self.in_world = tie, [], in_world
        self._on(event, doubt)
        self.response.restart()

    @property
    def doubt(self) -> str:
        """Why the robot cannot be sure of its pose, and what to do about it; empty if it is."""
        if self._is_tilted:
            return f"its poses are tilted, so it has tipped over or the up axis is wrong; {_UP}"
        return self._doubt

    @property
    def _is_tracked(self) -> bool:
        """Whether its readings say where it is even after it has been carried."""
        return self.in_world and self._is_world()

    @property
    def _heading_error(self) -> float:
        """By how much it may drive off its heading. With odometry, that comes from its `pose`, and
        a sparse localiser follows the wheels; neither could be confirmed by motion."""
        is_measured = self.in_world and self._filter and not self._filter.last.sparse
        return self.heading.error if is_measured else 0.0

    def release(self) -> None:
        """An operator vouches for what the readings say."""
        if self.awaits_release and self.tie:
            self._retie(Event.CONFIRMED, self.tie, in_world=self.in_world)

    def lose(self, cause: str) -> None:
        """The robot may have been carried."""
        if not self._is_tracked:
            self._on(Event.LOSS, f"{cause}, so it may be anywhere;")

    def _moved(self, doubt: str) -> None:
        """Its world poses say where it is, but somebody may still be handling it."""
        self._on(Event.JUMP, doubt, by_release=True)

    def describe(self, now: float, report: Report) -> None:
        """Add to a report how far its pose can be trusted."""
        report.sure, report.lost = not self.doubt, self._is_tilted or self.state is State.LOST
        report.tie, report.in_world = None if self.is_guess else self.tie, self.in_world
        report.elsewhere, report.source = self._elsewhere(now), self._source
        report.heading_error = self.heading.error

    @property
    def is_guess(self) -> bool:
        """Whether the tie is worth nothing to a later run of the agent."""
        return self.state in (State.WAITING, State.FOLLOWING, State.GUESSING)

    @property
    def is_plain(self) -> bool:
        """Whether a reading says where the robot is, wherever that has driven."""
        return self._robot.odometry == "start" or self._is_world()

    def read(self, now: float, reading: Reading | None, unwatched: bool) -> None:
        """None stands for a reading that is not finite."""
        self._invalid = reading is None
        if reading is None:
            return
        is_new = _is_new(reading.source, self._source)
        self._source, self._is_tilted = reading.source or self._source, reading.tilt > _TILTED
        if self._filter is None:
            self._filter = PoseFilter(self._robot, self._log, now, reading)
        elif self._filter.jumps(now, reading, unwatched, can_reset=not self.in_world):
            self._jump(now, self._filter, reading, is_new)
        else:
            self._filter.update(now, reading, self._heading_error)
        if not self.is_guess and is_new and _is_zero(reading.pose):
            self.lose("its odometry has restarted")
        if not self.is_guess and self._is_tilted:
            self.lose("its poses were tilted, as when it is lifted or the up axis is wrong")
        if not reading.sparse:
            self._compare_with_commands(now, self._filter, reading, unwatched)
        if self.tie is None or self.state is State.FOLLOWING:
            self._watch(now, self._filter, reading.pose)
            if self.tie and self._stated:
                self.tie = self._stated.then(self._mean().inverse())

    def _compare_with_commands(
        self, now: float, smooth: PoseFilter, reading: Reading, unwatched: bool
    ) -> None:
        response, heading, noise = self.response, self.heading, smooth.position_noise.sigma
        response.watch(now, reading.pose, noise, smooth.yaw_noise.sigma)
        if response.stalls > 1:
            self._on(Event.DOUBT, "its odometry turns but never moves; free the robot, and")
        if self._is_tracked and response.is_carried(now, reading.pose.point, noise, unwatched):
            self._moved("it has been moved by something other than its commands;")
        if unwatched:
            heading.interrupt()
            return
        heading.watch(now, smooth, reading)
        if heading.is_mirrored:
            self._on(Event.LOSS, f"its poses turn the wrong way round its up axis; {_UP}, and")
        elif heading.climbs and (heading.found is not None or response.stalled):
            doubt = f"its poses climb as it drives; unless it was lifted, {_UP}, and"
            self._on(Event.LOSS, doubt, by_release=self._is_tracked)
        elif heading.found is not None:
            degrees, side = math.degrees(heading.found), "left" if heading.found > 0 else "right"
            doubt = (
                f"its heading is wrong: it drives about {abs(degrees):.0f} degrees "
                f"to the {side} of where it faces; make its poses' x axis point forward, and"
            )
            self._on(Event.DOUBT, doubt, by_release=True)
        else:
            return
        heading.restart()

    def _watch(self, now: float, smooth: PoseFilter, pose: Pose) -> None:
        """Keep the readings since the robot last moved."""
        noise = 5 * smooth.position_noise.at_most + 1e-3, 5 * smooth.yaw_noise.at_most + 1e-3
        if self._first and not pose.near(self._mean(), *noise):
            now = self._first[0][0]
            self._first.clear()
        self._first.append((now, pose))

    def _mean(self) -> Pose:
        poses = [pose for _, pose in self._first]
        heading = sum(direction(pose.yaw) for pose in poses)
        return Pose(sum(pose.point for pose in poses) / len(poses), cmath.phase(heading))

    def _jump(self, now: float, smooth: PoseFilter, reading: Reading, is_new: bool) -> None:
        """`is_new` says that the reading has another publisher than the last."""
        expected, tie = smooth.predicted(now), self.tie
        smooth.restart(now, reading)
        self.heading.interrupt()
        if tie is None or self.state is State.FOLLOWING:
            return
        noise = smooth.position_noise.at_most, smooth.yaw_noise.at_most
        is_tracked, jumped = self._is_tracked, self.state is State.JUMPED
        if is_tracked and self.response.has_thawed(now, reading.pose, *noise):
            self.response.restart()
            return
        # World poses are believed at once, and other readings only if they come back.
        here = (self._rivals[0] if is_tracked and jumped and self._rivals else tie).then(expected)
        before = self._before_jump if jumped and not is_tracked else tie
        told_in = self._told_in or ORIGIN
        near = told_in.then(reading.pose).near(here, 3 * CORRECTION[0], 2 * CORRECTION[1])
        if near and self.awaits_localiser(now):  # a localiser has taken the same `initialpose`
            self._retie(Event.CONFIRMED, told_in, in_world=told_in == ORIGIN)
            return
        if jumped and before.then(reading.pose).near(here, *CORRECTION):  # it was an outlier
            self._retie(Event.CONFIRMED, before, in_world=self.in_world)
            return
        if not reading.pose.near(expected, math.inf, CORRECTION[1]):
            self.heading.restart()
        as_it_was = here.then(reading.pose.inverse())
        self._before_jump = before
        self.tie, self._rivals = (tie, [as_it_was]) if is_tracked else (as_it_was, [before])
        if is_tracked:
            self._moved(f"its pose jumped from {here} to {reading.pose}; if that is right,")
        elif is_new or _is_zero(reading.pose):
            self._rivals = []
            self.lose(f"its odometry was reset near {here} in the world")
        else:
            how = f"jumped from {expected} to {reading.pose}"
            self._on(Event.JUMP, f"its odometry {how} near {here} in the world;")

    def tell(self, now: float, pose: Pose, frame: str = "world") -> str:
        """The robot really is at `pose`. Returns why that is of no use, if it is not."""
        if self._filter is None or self.tie is None:
            self._told = pose, frame
            return ""
        own_map = self._own_map() if self._is_own_map(frame) else None
        if own_map is None and frame not in (*WORLD_FRAMES, self._robot.goal_frame.strip("/")):
            return f"it is not known where '{frame}' lies in the world; give the pose in 'world'"
        self._told_at, self._told_in = now, own_map
        reading, told_in = self._filter.predicted(now), own_map or ORIGIN
        if (own_map or self._is_world()) and reading.near(pose, *CORRECTION):
            self._retie(Event.CONFIRMED, told_in, in_world=told_in == ORIGIN)
        else:
            self._retie(Event.CONFIRMED, told_in.then(pose).then(reading.inverse()))
        return ""

    @property
    def _frame(self) -> str:
        return self._filter.last.frame.strip("/") if self._filter else ""

    def _is_own_map(self, frame: str) -> bool:
        counts_from_pose = frame == "map" and self._robot.odometry == "start"
        return frame == self._frame and (frame.endswith("/map") or counts_from_pose)

    def _own_map(self) -> Pose | None:
        """Where the readings' map lies in the world. A jump leaves it there; a reset may not."""
        if self.in_world or self._is_world():
            return ORIGIN
        if self.state is State.JUMPED and self._rivals:
            return self._told_in or self._before_jump
        return None if self._doubt else self._told_in or self.tie

    def is_ready(self, now: float) -> bool:
        """Whether there are enough readings for `locate`."""
        if self._filter is None or self.tie is not None:
            return False
        return self._filter.last.sparse or self._is_world() or now - self._first[0][0] >= _WATCH

    def _is_world(self) -> bool:
        """Whether the scenario or the messages say that the readings are world poses."""
        mode = self._robot.odometry
        implied = self._frame in WORLD_FRAMES or self._stated is None
        return implied if mode == "auto" else mode == "world"

    def locate(self, now: float, memory: Report | None, same_run: bool, forget: str = "") -> None:
        """Make the first tie. `memory` is from an earlier agent of this robot: in the `same_run`
        of the fleet, or else in an earlier run, whose memory is erased by doing `forget`."""
        is_known = bool(memory and memory.tie and (same_run or self.continues(memory)))
        self._tie_afresh(self._mean(), is_known)
        if memory and memory.tie:
            self._recall(memory, same_run, forget)
        if self._has_y_up():
            doubt = f"its poses have its `pose`'s y as their z, so the up axis is wrong; {_UP}, and"
            self._on(Event.LOSS, doubt)
        if self._told:
            self.tell(now, *self._told)

    def _has_y_up(self) -> bool:
        """Whether it stands at its `pose`, but only if the readings' z is taken for y."""
        if not (self._stated and self._filter and self._is_world()):
            return False
        stated, off = self._stated.point, self._mean().point - self._stated.point
        miss = complex(off.real, abs(self._filter.last.height) - abs(stated.imag))
        return abs(miss) < _SWAPPED and min(abs(stated.imag), abs(off.imag)) > 2 * _SWAPPED

    def _may_have_own_map(self, reading: Pose) -> bool:
        """Every robot that makes a map of its own calls it `map`, and begins it at zero."""
        if not (self._stated and self._robot.odometry == "auto" and self._frame == "map"):
            return False
        is_at_zero = self._matches(reading, ORIGIN, *_AT_ZERO)
        if is_at_zero and not self._matches(reading, self._stated, *CORRECTION):
            return True
        return abs(reading.point - self._stated.point) > _FAR_OFF

    def _tie_afresh(self, reading: Pose, is_known: bool) -> None:
        """`is_known` says that an earlier agent has tied the same readings."""
        mode, stated = self._robot.odometry, self._stated
        if stated and not is_known and self._may_have_own_map(reading):
            doubt = (
                f"its first pose in 'map', {reading}, is far from its `pose`, {stated}; set "
                "`robots.odometry` to `world` if the reading is right, or to `start` if this robot "
                "has a map of its own, which begins at its `pose`, or"
            )
            self._retie(Event.AMBIGUOUS, ORIGIN, doubt)
            self._rivals = [stated]
        elif self._is_world():
            self._retie(Event.CONFIRMED, ORIGIN, in_world=True)
        elif mode == "start":
            self._retie(Event.CONFIRMED, stated or ORIGIN)
        elif stated is None:
            self._retie(Event.AMBIGUOUS, ORIGIN, "`odometry: first` needs its `pose`; give it, or")
        elif mode == "first":
            self._retie(Event.PLACED, stated.then(reading.inverse()))
        elif self._matches(reading, ORIGIN, *_AT_ZERO):
            self._retie(Event.CONFIRMED, stated)
        elif self._matches(reading, stated, *(_AT_POSE if abs(stated.point) > 0.2 else _AT_ZERO)):
            self._retie(Event.CONFIRMED, ORIGIN, in_world=True)
        else:
            doubt = (
                f"its odometry first read {reading}, which is neither zero nor its `pose`, "
                f"{stated}; set `robots.odometry` to `first` if it stands at its `pose`, to `world`"
                " if the reading is right, or to `start` if the reading counts from its `pose`, or"
            )
            self._retie(Event.AMBIGUOUS, stated.then(reading.inverse()), doubt)
            slightly = abs(reading.point - stated.point) < min(_SLIGHTLY_OFF, abs(reading.point))
            self._rivals = [ORIGIN] if slightly else [stated, ORIGIN]
            if abs(reading.point) < _AT_ZERO[0] + CORRECTION[0]:  # only its heading is in doubt
                self._rivals = [stated]

    def _matches(self, mean: Pose, pose: Pose, metres: float, radians: float) -> bool:
        assert self._filter
        share = 4 / math.sqrt(len(self._first))
        noise = self._filter.position_noise.sigma, self._filter.yaw_noise.sigma
        return mean.near(pose, metres + share * noise[0], radians + share * noise[1])

    def _recall(self, memory: Report, same_run: bool, forget: str) -> None:
        afresh, tie, reading = self.tie, memory.tie, self._mean()
        assert afresh and tie
        kept, unbroken, trusted = tie.then(reading), self.continues(memory), self._is_world()
        if same_run and unbroken:
            self._retie(Event.CONFIRMED, tie, in_world=memory.in_world)
            self._source = self._source or memory.source
            if memory.sure:
                self.heading.restart(memory.heading_error)
            else:
                self._inherit_doubt(memory, reading)
        elif same_run and trusted:
            if self._robot.drive != "goal" or not memory.sure:  # a stack drives on by itself
                self._moved(f"it was moved to {reading} while its agent was down;")
        elif same_run:
            doubt = f"its odometry changed to {reading} while its agent was down"
            self._retie(Event.DOUBT, memory.pose.then(reading.inverse()), f"{doubt};")
            if memory.lost or _is_zero(reading) or _is_new(self._source, memory.source):
                self.lose(doubt)
            else:
                self._rivals = [tie]
        elif unbroken and not trusted and self._robot.odometry != "auto":
            if not self._matches(afresh.then(reading), kept, *_AT_POSE):
                doubt = (
                    f"its odometry is as the last run left it, at {kept} in the world, and not at "
                    f"its `pose`; if it has been put back there, {forget} and start again, or"
                )
                self._retie(Event.DOUBT, tie, doubt)
                self._rivals = [afresh]
        elif unbroken and self._doubt:
            self._rivals = [tie, *self._rivals][:2]

    def _inherit_doubt(self, memory: Report, reading: Pose) -> None:
        doubt = "its pose was in doubt before its agent restarted"
        self._on(Event.DOUBT, f"{doubt};", by_release=self._is_tracked)
        self._rivals = [Pose(point - reading.point) for point in memory.elsewhere]
        if memory.lost:
            self.lose(doubt)

    def continues(self, memory: Report) -> bool:
        """Whether the first readings go on from where `memory` left off."""
        if memory.tie is None:
            return False
        reading, robot = self._mean(), self._robot
        last = memory.tie.inverse().then(memory.pose)
        if self._matches(reading, ORIGIN, 1e-3, 1e-3) and not last.near(ORIGIN, *_AT_POSE):
            return False
        if _is_new(self._source, memory.source) and _is_zero(reading) and not self._is_world():
            return False
        # A report may be half a second old when its agent dies. A stack also turns on the spot.
        stands = memory.parked or (memory.fixed and not memory.speed)
        later = 0.0 if stands and robot.drive != "goal" else 0.6
        metres = memory.zone.length + memory.blur + later * robot.max_speed + CORRECTION[0]
        turn = 2 * memory.zone.spread + 2 * later * robot.max_turn_rate + CORRECTION[1]
        return self._matches(reading, last, metres, turn)

    def fleet_has_started(self) -> None:
        self._on(Event.STARTED)

    def is_fresh(self, now: float) -> bool:
        return self._filter is not None and not self._invalid and self._filter.is_fresh(now)

    def awaits_localiser(self, now: float) -> bool:
        return now - self._told_at < _ANSWER_TIME

    def fix(self, now: float) -> Fix | None:
        """The likeliest pose in the world, however old."""
        if self._filter is None or self.tie is None:
            return None
        pose, time, blur, sparse, _ = self._filter.fix(now)
        return Fix(self.tie.then(pose), time, blur, sparse, self._heading_error)

    @property
    def blur_at_rest(self) -> float:
        return self._filter.blur_at_rest if self._filter else 0.0

    def goal_frame(self) -> tuple[str, Pose]:
        """The frame in which a navigation stack gets its goals, and the world's pose in that."""
        name = self._robot.goal_frame
        if name == Robot.goal_frame and self._frame.endswith("/map"):
            name = self._frame
        goes_by_readings = self.in_world or name.strip("/") == self._frame
        return name, self.tie.inverse() if self.tie and goes_by_readings else ORIGIN

    def _elsewhere(self, now: float) -> tuple[complex, ...]:
        """Where else the robot may be."""
        if not ((smooth := self._filter) and self.tie):
            return ()
        if way := self.response.unseen(now):
            return tuple(self.tie.then(smooth.pose).then(Pose(way / k)).point for k in (1, 2))
        return tuple(tie.then(smooth.pose).point for tie in self._rivals)

"""Ties a robot's odometry to the world, and says so whenever that tie is in doubt.

The first readings give the first tie. Whatever puts it in question leaves a `doubt`, which holds
the robot until a tie is confirmed: by an `initialpose`, or by readings that come back from a jump.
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
from .pose_filter import CORRECTION, PoseFilter, Reading
from .report import Report
from .response import Response

_WATCH = 0.8  # seconds for which the first readings are averaged
_AT_ZERO = 0.02, 0.01  # metres and radians; a heading off by 0.01 is 4 cm off after 4 m
_AT_POSE = 0.05, 0.14
_SLIGHTLY_OFF = 0.5  # metres from `pose` within which a reading is not taken to count from it
_FAR_OFF = 1.0  # metres from `pose` beyond which a first world pose is warned of
_ANSWER_TIME = 1.5  # seconds for which a localiser may still jump to an `initialpose`
_TELL = "publish its true pose on `initialpose`"


class State(Enum):
    WAITING = auto()  # for the first readings; there is no tie
    FOLLOWING = auto()  # `odometry: first`: whatever it reads is its `pose`
    GUESSING = auto()  # the first reading could mean several things
    SURE = auto()
    JUMPED = auto()  # the tie from before the jump is kept
    DOUBTING = auto()  # for any other cause


class Event(Enum):
    PLACED = auto()  # the first reading is taken for its `pose`
    AMBIGUOUS = auto()
    STARTED = auto()  # the fleet has
    JUMP = auto()
    DOUBT = auto()
    CONFIRMED = auto()  # by the scenario, a memory, an `initialpose`, or the end of a jump


_TRANSITIONS = {  # a state that is not named ignores the event
    Event.PLACED: {State.WAITING: State.FOLLOWING},
    Event.AMBIGUOUS: {State.WAITING: State.GUESSING},
    Event.STARTED: {State.FOLLOWING: State.SURE},
    Event.JUMP: {State.SURE: State.JUMPED},
    Event.DOUBT: dict.fromkeys([State.FOLLOWING, State.GUESSING, State.SURE], State.DOUBTING),
    Event.CONFIRMED: dict.fromkeys(State, State.SURE),
}


class Locator:
    """`tie` is the odometry's frame in the world. In `doubt`, it gives the likeliest pose."""

    def __init__(self, robot: Robot, stated: Pose | None, log: CommandLog) -> None:
        self._robot, self._stated, self._log = robot, stated, log
        self._filter: PoseFilter | None = None
        self._first: deque[tuple[float, Pose]] = deque(maxlen=200)
        self.response, self._invalid = Response(robot.latency, log), False
        self.state, self.doubt, self.in_world = State.WAITING, "", False
        self.tie: Pose | None = None
        self._rivals: list[Pose] = []  # other ties that may be the right one
        self._before_jump, self._told_at, self.warning = ORIGIN, -math.inf, ""
        self._told: tuple[Pose, str] | None = None  # an `initialpose` that waits for the first tie
        self._told_in: Pose | None = None  # the robot's own map, if the last one was given in that

    def _on(self, event: Event, doubt: str = "") -> None:
        if state := _TRANSITIONS[event].get(self.state):
            self.state, self.doubt = state, doubt and f"{doubt} {_TELL}"

    def _retie(self, event: Event, tie: Pose, doubt: str = "", in_world: bool = False) -> None:
        self._on(event, doubt)
        self.tie, self._rivals, self.in_world = tie, [], in_world
        self.response.restart()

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
        if self._filter is None:
            self._filter = PoseFilter(self._robot, self._log, now, reading)
        elif self._filter.jumps(now, reading, unwatched, can_reset=not self.in_world):
            self._jump(now, self._filter, reading)
        else:
            self._filter.update(now, reading)
        if not reading.sparse:
            noise = self._filter.position_noise.sigma, self._filter.yaw_noise.sigma
            self.response.watch(now, reading.pose, *noise)
            if self.response.stalls > 1:
                self._on(Event.DOUBT, "its odometry turns but never moves; free the robot, and")
        if self.tie is None or self.state is State.FOLLOWING:
            self._watch(now, self._filter, reading.pose)
            if self.tie and self._stated:
                self.tie = self._stated.then(self._mean().inverse())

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

    def _jump(self, now: float, smooth: PoseFilter, reading: Reading) -> None:
        expected, tie = smooth.predicted(now), self.tie
        smooth.restart(now, reading)
        if tie is None or self.state is State.FOLLOWING:
            return
        here, jumped = tie.then(expected), self.state is State.JUMPED
        told_in = self._told_in or ORIGIN
        near = told_in.then(reading.pose).near(here, 3 * CORRECTION[0], 2 * CORRECTION[1])
        if near and self.awaits_localiser(now):  # a localiser has taken the same `initialpose`
            self._retie(Event.CONFIRMED, told_in, in_world=told_in == ORIGIN)
        elif jumped and self._before_jump.then(reading.pose).near(here, *CORRECTION):
            self._retie(Event.CONFIRMED, self._before_jump, in_world=self.in_world)  # an outlier
        else:
            self.tie = here.then(reading.pose.inverse())  # go on from where it was
            self._before_jump = self._before_jump if jumped else tie
            reset = reading.pose.near(ORIGIN, *CORRECTION)
            self._rivals = [] if reset else [self._before_jump]
            how = "was reset" if reset else f"jumped from {expected} to {reading.pose}"
            self._on(Event.JUMP, f"its odometry {how} near {here} in the world;")

    def tell(self, now: float, pose: Pose, frame: str = "world") -> str:
        """The robot really is at `pose`. Returns why that is of no use, if it is not."""
        if self._filter is None or self.tie is None:
            self._told = pose, frame
            return ""
        own_map = self._own_map() if self._is_own_map(frame) else None
        if own_map is None and frame not in (*WORLD_FRAMES, self._robot.goal_frame.strip("/")):
            return f"it is not known where '{frame}' lies in the world; give the pose in 'world'"
        self._told_at, self._told_in, self.warning = now, own_map, ""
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
        return None if self.doubt else self._told_in or self.tie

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
        reading, stated = self._mean(), self._stated
        self._tie_afresh(reading)
        if memory and memory.tie:
            self._recall(memory, same_run, forget)
        if self._told:
            self.tell(now, *self._told)
        by_name = self._robot.odometry == "auto" and self._is_world()
        off = abs(reading.point - stated.point) if stated else 0.0
        if by_name and off > _FAR_OFF and not same_run:
            self.warning = (
                f"its first pose in '{self._frame}', {reading}, is {off:.1f} m from its `pose`, "
                f"{stated}, and is taken to be right; set `robots.odometry` to `world` if it is, "
                "or to `start` if this robot has a map of its own, which begins at its `pose`"
            )

    def _tie_afresh(self, reading: Pose) -> None:
        mode, stated = self._robot.odometry, self._stated
        if self._is_world():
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
            if not memory.sure:
                self._on(Event.DOUBT, "its pose was in doubt before its agent restarted;")
                self._rivals = [Pose(p - reading.point) for p in memory.elsewhere]
        elif same_run and (not trusted or self._matches(reading, ORIGIN, *CORRECTION)):
            doubt = f"its odometry changed to {reading} while its agent was down;"
            self._retie(Event.DOUBT, memory.pose.then(reading.inverse()), doubt)
            self._rivals = [] if reading.near(ORIGIN, *CORRECTION) else [tie]
        elif unbroken and not trusted and self._robot.odometry != "auto":
            if not self._matches(afresh.then(reading), kept, *_AT_POSE):
                doubt = (
                    f"its odometry is as the last run left it, at {kept} in the world, and not at "
                    f"its `pose`; if it has been put back there, {forget} and start again, or"
                )
                self._retie(Event.DOUBT, tie, doubt)
                self._rivals = [afresh]
        elif unbroken and self.doubt:
            self._rivals = [tie, *self._rivals][:2]

    def continues(self, memory: Report) -> bool:
        """Whether the first readings go on from where `memory` left off."""
        if memory.tie is None:
            return False
        reading, robot = self._mean(), self._robot
        last = memory.tie.inverse().then(memory.pose)
        if self._matches(reading, ORIGIN, 1e-3, 1e-3) and not last.near(ORIGIN, *_AT_POSE):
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
        pose, time, blur, sparse = self._filter.fix(now)
        return Fix(self.tie.then(pose), time, blur, sparse)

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

    def elsewhere(self, now: float) -> tuple[complex, ...]:
        """Where else the robot may be."""
        if not ((smooth := self._filter) and self.tie):
            return ()
        if way := self.response.unseen(now):
            return tuple(self.tie.then(smooth.pose).then(Pose(way / k)).point for k in (1, 2))
        return tuple(tie.then(smooth.pose).point for tie in self._rivals)

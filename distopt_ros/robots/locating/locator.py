"""Follows a robot's pose in the world, and says so whenever that is in doubt.

The first readings give the transform from the odometry's frame to the world. Whatever puts that in
question leaves a doubt, which holds the robot. An `initialpose` ends it, and so do readings that
come back from a jump. Where the readings themselves say where the robot is, a release does too.
"""

from __future__ import annotations

import math

from ...fleet.settings import Robot
from ..driving.command_log import CommandLog
from ..driving.driver import Fix
from ..geometry import ORIGIN, WORLD_FRAMES, Pose
from .belief import Z_UP, Belief, State, is_at_zero, is_new_source
from .first_readings import FirstReadings, reads_world
from .heading import HeadingCheck
from .pose_filter import CORRECTION, PoseFilter, Reading
from .report import Report
from .response import Response

_TILTED = 0.5  # radians; no ramp is so steep
_ANSWER_TIME = 1.5  # seconds for which a localiser may still jump to an `initialpose`


class Locator:
    def __init__(self, robot: Robot, stated: Pose | None, log: CommandLog) -> None:
        self._robot, self._stated, self._log = robot, stated, log
        self._filter: PoseFilter | None = None
        self._first: FirstReadings | None = None
        self.response, self.heading = Response(robot.latency, log), HeadingCheck(robot, log)
        self.belief = Belief()
        self._invalid = self._is_tilted = False
        self._before_jump, self._told_at = ORIGIN, -math.inf
        self._told: tuple[Pose, str] | None = None  # an `initialpose` from before it was located
        self._told_in: Pose | None = None  # the robot's own map, if the last one was given in that

    @property
    def state(self) -> State:
        return self.belief.state

    @property
    def doubt(self) -> str:
        """Why the robot cannot be sure of its pose, and what to do about it; empty if it is."""
        if self._is_tilted:
            return f"its poses are tilted, so it has tipped over or the up axis is wrong; {Z_UP}"
        return self.belief.doubt

    @property
    def is_guess(self) -> bool:
        """Whether its transform is worth nothing to a later run of the agent."""
        return self.state in (State.WAITING, State.FOLLOWING, State.GUESSING)

    @property
    def is_plain(self) -> bool:
        """Whether a reading says where the robot is, wherever that has driven."""
        return self._robot.odometry == "start" or self._reads_world

    @property
    def _frame(self) -> str:
        return self._filter.frame if self._filter else ""

    @property
    def _reads_world(self) -> bool:
        return reads_world(self._robot, self._stated, self._frame)

    @property
    def _is_tracked(self) -> bool:
        """Whether its readings say where it is even after it has been carried."""
        return self.belief.in_world and self._reads_world

    @property
    def _heading_error(self) -> float:
        """By how much it may drive off its heading. With odometry, that comes from its `pose`, and
        a sparse localiser follows the wheels; neither could be confirmed by motion."""
        is_measured = self.belief.in_world and self._filter and not self._filter.last.sparse
        return self.heading.error if is_measured else 0.0

    def _confirm(self, transform: Pose, in_world: bool) -> None:
        self.belief = Belief(State.SURE, transform, in_world=in_world)
        self.response.restart()

    def _suspect(self, state: State, cause: str, by_release: bool = False) -> None:
        self.belief = self.belief.in_doubt(state, cause, by_release)

    def release(self) -> None:
        """An operator vouches for what the readings say."""
        if self.belief.by_release and self.belief.transform:
            self._confirm(self.belief.transform, self.belief.in_world)

    def lose(self, cause: str) -> None:
        """The robot may have been carried."""
        if not self._is_tracked:
            self.belief = self.belief.lost(cause)

    def read(self, now: float, reading: Reading | None, unwatched: bool) -> None:
        """None stands for a reading that is not finite. Others may move an `unwatched` robot."""
        self._invalid = reading is None
        if reading is None:
            return
        self._is_tilted = reading.tilt > _TILTED
        if self._filter is None or self._first is None:
            self._filter = PoseFilter(self._robot, self._log, now, reading)
            self._first = FirstReadings(self._robot, self._stated, self._filter)
        else:
            self._follow(now, self._filter, reading, unwatched)
        if not reading.sparse:
            self._compare_with_commands(now, self._filter, reading, unwatched)
        if self.state in (State.WAITING, State.FOLLOWING):
            self._first.add(reading.pose)
        if self.state is State.FOLLOWING and self._stated:
            self.belief = Belief(State.FOLLOWING, self._stated.then(self._first.mean.inverse()))

    def _follow(self, now: float, smooth: PoseFilter, reading: Reading, unwatched: bool) -> None:
        is_new = is_new_source(reading.source, smooth.source)
        smooth.source = reading.source or smooth.source
        if smooth.jumps(now, reading, unwatched, can_reset=not self.belief.in_world):
            self._jump(now, smooth, reading, is_new)
        else:
            smooth.update(now, reading, self._heading_error)
        if is_new and is_at_zero(reading.pose) and not self.is_guess:
            self.lose("its odometry has restarted")
        if self._is_tilted and not self.is_guess:
            self.lose("its poses were tilted, as when it is lifted or the up axis is wrong")

    def _compare_with_commands(
        self, now: float, smooth: PoseFilter, reading: Reading, unwatched: bool
    ) -> None:
        response, heading, noise = self.response, self.heading, smooth.position_noise.sigma
        response.watch(now, reading.pose, noise, smooth.yaw_noise.sigma)
        if response.stalls > 1:
            self._suspect(State.DOUBTING, "its odometry turns but never moves; free the robot, and")
        if self._is_tracked and response.is_carried(now, reading, noise, unwatched):
            cause = "it has been moved by something other than its commands;"
            self._suspect(State.JUMPED, cause, by_release=True)
        if unwatched:
            heading.interrupt()
            return
        heading.watch(now, smooth, reading)
        self._judge_heading()
        if response.stalled:  # frozen poses say nothing of its heading, nor of their own noise
            heading.interrupt()
            smooth.position_noise.start_again()

    def _judge_heading(self) -> None:
        heading = self.heading
        if heading.is_mirrored:
            self._suspect(
                State.LOST, f"its poses turn the wrong way round its up axis; {Z_UP}, and"
            )
        elif heading.climbs and (heading.found is not None or self.response.stalled):
            cause = f"its poses climb as it drives; unless it was lifted, {Z_UP}, and"
            self._suspect(State.LOST, cause, by_release=self._is_tracked)
        elif heading.found is not None:
            degrees, side = math.degrees(heading.found), "left" if heading.found > 0 else "right"
            cause = (
                f"its heading is wrong: it drives about {abs(degrees):.0f} degrees to the {side} "
                "of where it faces; make the x axis of its poses point forward, and"
            )
            self._suspect(State.DOUBTING, cause, by_release=True)
        else:
            return
        heading.restart()

    def _jump(self, now: float, smooth: PoseFilter, reading: Reading, is_new: bool) -> None:
        """`is_new` says that the reading has another publisher than the last."""
        expected, belief = smooth.predicted(now), self.belief
        smooth.restart(now, reading)
        self.heading.interrupt()
        if belief.transform is None or self.state is State.FOLLOWING:
            return
        noise = smooth.position_noise.at_most, smooth.yaw_noise.at_most
        is_tracked, is_again = self._is_tracked, self.state is State.JUMPED
        if is_tracked and self.response.has_thawed(now, reading.pose, *noise):
            self.response.restart()
            return
        # World poses are believed at once, and other readings only if they come back.
        unjumped = (
            belief.rivals[0] if is_tracked and is_again and belief.rivals else belief.transform
        )
        before = self._before_jump if is_again and not is_tracked else belief.transform
        here, told_in = unjumped.then(expected), self._told_in or ORIGIN
        is_as_told = told_in.then(reading.pose).near(here, 3 * CORRECTION[0], 2 * CORRECTION[1])
        if is_as_told and self.awaits_localiser(now):  # which has taken the same `initialpose`
            self._confirm(told_in, told_in == ORIGIN)
            return
        if is_again and before.then(reading.pose).near(here, *CORRECTION):  # it was an outlier
            self._confirm(before, belief.in_world)
            return
        if not reading.pose.near(expected, math.inf, CORRECTION[1]):
            self.heading.restart()
        self._before_jump, as_it_was = before, here.then(reading.pose.inverse())
        if is_tracked:
            self.belief = belief._replace(rivals=(as_it_was,))
            cause = f"its pose jumped from {here} to {reading.pose}; if that is right,"
            self._suspect(State.JUMPED, cause, by_release=True)
        elif is_new or is_at_zero(reading.pose):
            self.belief = belief._replace(transform=as_it_was, rivals=())
            self.lose(f"its odometry was reset near {here} in the world")
        else:
            self.belief = belief._replace(transform=as_it_was, rivals=(before,))
            how = f"jumped from {expected} to {reading.pose}"
            self._suspect(State.JUMPED, f"its odometry {how} near {here} in the world;")

    def tell(self, now: float, pose: Pose, frame: str = "world") -> str:
        """The robot really is at `pose`. Returns why that is of no use, if it is not."""
        if self._filter is None or self.state is State.WAITING:
            self._told = pose, frame
            return ""
        own_map = self._own_map() if self._is_own_map(frame) else None
        if own_map is None and frame not in (*WORLD_FRAMES, self._robot.goal_frame.strip("/")):
            return f"it is not known where '{frame}' lies in the world; give the pose in 'world'"
        self._told_at, self._told_in = now, own_map
        reading, told_in = self._filter.predicted(now), own_map or ORIGIN
        if (own_map or self._reads_world) and reading.near(pose, *CORRECTION):
            self._confirm(told_in, told_in == ORIGIN)
        else:
            self._confirm(told_in.then(pose).then(reading.inverse()), in_world=False)
        return ""

    def _is_own_map(self, frame: str) -> bool:
        counts_from_pose = frame == "map" and self._robot.odometry == "start"
        return frame == self._frame and (frame.endswith("/map") or counts_from_pose)

    def _own_map(self) -> Pose | None:
        """Where the readings' map lies in the world. A jump leaves it there; a reset may not."""
        belief = self.belief
        if belief.in_world or self._reads_world:
            return ORIGIN
        if belief.state is State.JUMPED:
            return self._told_in or self._before_jump
        return None if belief.cause else self._told_in or belief.transform

    def is_ready(self, now: float) -> bool:
        """Whether it has enough readings for `locate`, and has not done that yet."""
        return self.state is State.WAITING and bool(self._first and self._first.are_enough(now))

    def continues(self, memory: Report) -> bool:
        """Whether the first readings go on from where `memory` left off."""
        return bool(self._first and self._first.continue_from(memory))

    def locate(self, now: float, memory: Report | None, same_run: bool, forget: str = "") -> None:
        """See `FirstReadings.belief`."""
        assert self._first and self._filter
        self.belief = self._first.belief(memory, same_run, forget)
        self.response.restart()
        if memory and same_run and self.state is State.SURE and self.continues(memory):
            self._filter.source = self._filter.source or memory.source
            self.heading.restart(memory.heading_error)
        if self._told:
            self.tell(now, *self._told)

    def fleet_has_started(self) -> None:
        if self.state is State.FOLLOWING:
            self.belief = self.belief._replace(state=State.SURE)

    def is_fresh(self, now: float) -> bool:
        return self._filter is not None and not self._invalid and self._filter.is_fresh(now)

    def awaits_localiser(self, now: float) -> bool:
        return now - self._told_at < _ANSWER_TIME

    def fix(self, now: float) -> Fix | None:
        """The likeliest pose in the world, however old."""
        if self._filter is None or (transform := self.belief.transform) is None:
            return None
        pose, time, uncertainty, sparse, _ = self._filter.fix(now)
        return Fix(transform.then(pose), time, uncertainty, sparse, self._heading_error)

    def describe(self, now: float, report: Report) -> None:
        """Add to a report how far its pose can be trusted."""
        assert self._filter
        belief = self.belief
        report.sure = not (belief.cause or self._is_tilted)
        report.lost = self._is_tilted or belief.state is State.LOST
        report.transform = None if self.is_guess else belief.transform
        report.in_world, report.source = belief.in_world, self._filter.source
        report.elsewhere, report.heading_error = self._elsewhere(now), self.heading.error

    def _elsewhere(self, now: float) -> tuple[complex, ...]:
        """Where else the robot may be."""
        assert self._filter and self.belief.transform
        pose = self._filter.pose
        if way := self.response.unseen(now):
            return tuple(self.belief.transform.then(pose).then(Pose(way / k)).point for k in (1, 2))
        return tuple(rival.then(pose).point for rival in self.belief.rivals)

    @property
    def uncertainty_at_rest(self) -> float:
        return self._filter.uncertainty_at_rest if self._filter else 0.0

    def goal_frame(self) -> tuple[str, Pose]:
        """The frame in which a navigation stack gets its goals, and the world's pose in that."""
        name, transform = self._robot.goal_frame, self.belief.transform
        if name == Robot.goal_frame and self._frame.endswith("/map"):
            name = self._frame
        goes_by_readings = self.belief.in_world or name.strip("/") == self._frame
        return name, transform.inverse() if transform and goes_by_readings else ORIGIN

"""Where a robot is when its agent starts: by the first readings, the scenario, and any memory."""

from __future__ import annotations

import cmath
import math
from collections import deque

from ...fleet.settings import Robot
from ..geometry import ORIGIN, WORLD_FRAMES, Pose, direction
from .belief import Z_UP, Belief, State, is_at_zero, is_new_source
from .pose_filter import CORRECTION, PoseFilter
from .report import Report

_WATCH = 0.8  # seconds for which the first readings are averaged
_AT_ZERO = 0.02, 0.01  # metres and radians; a heading off by 0.01 is 4 cm off after 4 m
_AT_POSE = 0.05, 0.14
_SLIGHTLY_OFF = 0.5  # metres from `pose` within which a reading is not taken to count from it
_FAR_OFF = 1.0  # metres from `pose` beyond which a first pose in `map` may be in a map of its own
_SWAPPED = 0.15  # metres within which a first pose matches `pose`, if its z is taken for y


def reads_world(robot: Robot, stated: Pose | None, frame: str) -> bool:
    """Whether the scenario or the messages say that the readings are world poses."""
    if robot.odometry == "auto":
        return frame in WORLD_FRAMES or stated is None
    return robot.odometry == "world"


class FirstReadings:
    def __init__(self, robot: Robot, stated: Pose | None, smooth: PoseFilter) -> None:
        self._robot, self._stated, self._filter = robot, stated, smooth
        self._poses: deque[Pose] = deque(maxlen=200)  # since the robot last moved
        self._since = smooth.time

    def add(self, pose: Pose) -> None:
        metres = 5 * self._filter.position_noise.at_most + 1e-3
        radians = 5 * self._filter.yaw_noise.at_most + 1e-3
        if self._poses and not pose.near(self.mean, metres, radians):
            self._poses.clear()
        self._poses.append(pose)

    @property
    def mean(self) -> Pose:
        heading = sum(direction(pose.yaw) for pose in self._poses)
        point = sum(pose.point for pose in self._poses) / len(self._poses)
        return Pose(point, cmath.phase(heading))

    def are_enough(self, now: float) -> bool:
        return self._filter.last.sparse or self._are_world or now - self._since >= _WATCH

    @property
    def _are_world(self) -> bool:
        return reads_world(self._robot, self._stated, self._filter.frame)

    def _match(self, mean: Pose, pose: Pose, metres: float, radians: float) -> bool:
        share = 4 / math.sqrt(len(self._poses))
        noise = self._filter.position_noise.sigma, self._filter.yaw_noise.sigma
        return mean.near(pose, metres + share * noise[0], radians + share * noise[1])

    def belief(self, memory: Report | None, same_run: bool, forget: str) -> Belief:
        """`memory` is from an earlier agent of this robot: in the `same_run` of the fleet, or else
        in an earlier run, whose memory is erased by doing `forget`."""
        if memory and memory.transform and same_run:
            belief = self._after_restart(memory, memory.transform)
        elif memory and memory.transform and self.continue_from(memory):
            belief = self._after_earlier_run(memory.transform, forget)
        else:
            belief = self._in_own_map() or self._by_scenario()
        if self._have_y_up():
            cause = (
                f"its poses have its `pose`'s y as their z, so the up axis is wrong; {Z_UP}, and"
            )
            return belief.in_doubt(State.LOST, cause)
        return belief

    def _by_scenario(self) -> Belief:
        mode, stated, reading = self._robot.odometry, self._stated, self.mean
        if self._are_world:
            return Belief(State.SURE, ORIGIN, in_world=True)
        if mode == "start":
            return Belief(State.SURE, stated or ORIGIN)
        if stated is None:
            cause = "`odometry: first` needs its `pose`; give it, or"
            return Belief(State.GUESSING, ORIGIN, cause=cause)
        if mode == "first":
            return Belief(State.FOLLOWING, stated.then(reading.inverse()))
        if self._match(reading, ORIGIN, *_AT_ZERO):
            return Belief(State.SURE, stated)
        if self._match(reading, stated, *(_AT_POSE if abs(stated.point) > 0.2 else _AT_ZERO)):
            return Belief(State.SURE, ORIGIN, in_world=True)
        return _ambiguous(stated, reading)

    def _in_own_map(self) -> Belief | None:
        """Every robot that makes a map of its own calls it `map`, and begins it at zero."""
        stated, reading = self._stated, self.mean
        if not (stated and self._robot.odometry == "auto" and self._filter.frame == "map"):
            return None
        begins = self._match(reading, ORIGIN, *_AT_ZERO)
        is_off = not self._match(reading, stated, *CORRECTION)
        if not (begins and is_off) and abs(reading.point - stated.point) <= _FAR_OFF:
            return None
        cause = (
            f"its first pose in 'map', {reading}, is far from its `pose`, {stated}; set "
            "`robots.odometry` to `world` if the reading is right, or to `start` if this robot "
            "has a map of its own, which begins at its `pose`, or"
        )
        return Belief(State.GUESSING, ORIGIN, (stated,), cause=cause)

    def _have_y_up(self) -> bool:
        """Whether it stands at its `pose`, but only if the readings' z is taken for y."""
        if not (self._stated and self._are_world):
            return False
        stated, off = self._stated.point, self.mean.point - self._stated.point
        miss = complex(off.real, abs(self._filter.last.height) - abs(stated.imag))
        return abs(miss) < _SWAPPED and min(abs(stated.imag), abs(off.imag)) > 2 * _SWAPPED

    def _after_restart(self, memory: Report, transform: Pose) -> Belief:
        reading = self.mean
        if self.continue_from(memory):
            return self._as_before(memory, transform)
        if self._are_world:
            belief = self._by_scenario()
            if self._robot.drive == "goal" and memory.sure:  # a stack drives on by itself
                return belief
            cause = f"it was moved to {reading} while its agent was down;"
            return belief.in_doubt(State.JUMPED, cause, by_release=True)
        belief = Belief(State.SURE, memory.pose.then(reading.inverse()))
        cause = f"its odometry changed to {reading} while its agent was down"
        if memory.lost or is_at_zero(reading) or is_new_source(self._filter.source, memory.source):
            return belief.lost(cause)
        return belief._replace(rivals=(transform,)).in_doubt(State.DOUBTING, f"{cause};")

    def _as_before(self, memory: Report, transform: Pose) -> Belief:
        belief = Belief(State.SURE, transform, in_world=memory.in_world)
        if memory.sure:
            return belief
        rivals = tuple(Pose(point - self.mean.point) for point in memory.elsewhere)
        belief, is_tracked = belief._replace(rivals=rivals), memory.in_world and self._are_world
        cause = "its pose was in doubt when its agent started again"
        if memory.lost and not is_tracked:
            return belief.lost(cause)
        return belief.in_doubt(State.DOUBTING, f"{cause};", by_release=is_tracked)

    def _after_earlier_run(self, transform: Pose, forget: str) -> Belief:
        """The odometry is as that run left it, but the robot may have been carried since."""
        afresh, reading = self._by_scenario(), self.mean
        assert afresh.transform
        if self._are_world:
            return afresh
        if self._robot.odometry == "auto":
            rivals = (transform, *afresh.rivals)[:2] if afresh.cause else ()
            return afresh._replace(rivals=rivals)
        kept = transform.then(reading)
        if self._match(afresh.transform.then(reading), kept, *_AT_POSE):
            return afresh
        cause = (
            f"its odometry is as the last run left it, at {kept} in the world, and not at its "
            f"`pose`; if it has been put back there, {forget} and start again, or"
        )
        return Belief(State.DOUBTING, transform, (afresh.transform,), cause=cause)

    def continue_from(self, memory: Report) -> bool:
        """Whether they go on from where `memory` left off."""
        if memory.transform is None:
            return False
        reading, robot = self.mean, self._robot
        last = memory.transform.inverse().then(memory.pose)
        if self._match(reading, ORIGIN, 1e-3, 1e-3) and not last.near(ORIGIN, *_AT_POSE):
            return False
        has_restarted = is_new_source(self._filter.source, memory.source) and is_at_zero(reading)
        if has_restarted and not self._are_world:
            return False
        # A report may be half a second old when its agent dies. A stack also turns on the spot.
        stands = memory.parked or (memory.fixed and not memory.speed)
        later = 0.0 if stands and robot.drive != "goal" else 0.6
        metres = memory.zone.length + memory.uncertainty + later * robot.max_speed + CORRECTION[0]
        turn = 2 * memory.zone.spread + 2 * later * robot.max_turn_rate + CORRECTION[1]
        return self._match(reading, last, metres, turn)


def _ambiguous(stated: Pose, reading: Pose) -> Belief:
    cause = (
        f"its odometry first read {reading}, which is neither zero nor its `pose`, {stated}; set "
        "`robots.odometry` to `first` if it stands at its `pose`, to `world` if the reading is "
        "right, or to `start` if the reading counts from its `pose`, or"
    )
    rivals: tuple[Pose, ...] = stated, ORIGIN
    if abs(reading.point) < _AT_ZERO[0] + CORRECTION[0]:  # only its heading is in doubt
        rivals = (stated,)
    elif abs(reading.point - stated.point) < min(_SLIGHTLY_OFF, abs(reading.point)):
        rivals = (ORIGIN,)
    return Belief(State.GUESSING, stated.then(reading.inverse()), rivals, cause=cause)

"""Smooths a robot's pose readings, and tells a jump from motion, noise and small corrections."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from ...fleet.settings import Robot
from ..driving.command_log import CommandLog, Stretch
from ..driving.driver import Fix
from ..geometry import ORIGIN, Pose, wrapped

CORRECTION = 0.1, 0.15  # metres and radians by which a localiser may correct a pose at once
_RESET = 0.05, 0.03  # the same for a reading that lands on zero, as after a reset
_SIGMAS = 5  # of noise are allowed on top
_CLEAN = 5e-4, 3e-3  # of noise are not worth smoothing; mere acceleration looks like as much
_NOISE_SAMPLES = 25
_UNKNOWN_NOISE = 0.02  # metres or radians, until there are enough samples
_LEAST_GAIN = 0.08  # so that an estimate still follows a slow drift
_SLIP = 0.2  # of the commanded motion may be lost
_CREEP = 0.2  # of its limits; a robot that others drive faster soon surprises the filter
_JITTER = 0.06  # seconds by which the time between two readings may be misjudged
_UNWATCHED = 0.5  # seconds of motion allowed to a robot that others drive, between two readings
# AMCL reports after 0.25 m or 0.2 rad by default. Beyond twice that, a sparse source has failed.
_BLIND = 0.5, 0.6


class Reading(NamedTuple):
    pose: Pose
    stamp: float = 0.0  # on its source's clock, which is used only for differences
    frame: str = ""
    sparse: bool = False  # the source is silent while the robot stands, as AMCL is
    tilt: float = 0.0  # radians between the body's z axis and the frame's
    height: float = 0.0  # its z coordinate
    source: int = 0  # stands for its publisher; 0 if that is not known


class _Noise:
    """The standard deviation of a signal's noise, from the median of its second differences."""

    def __init__(self, median_of_unit_noise: float) -> None:
        self._scale = median_of_unit_noise * math.sqrt(6)
        self._step: complex | None = None
        self._sizes: deque[float] = deque(maxlen=_NOISE_SAMPLES)
        self.sigma, self.at_most = 0.0, _UNKNOWN_NOISE

    def start_again(self) -> None:
        self._sizes.clear()
        self._step, self.at_most = None, self.sigma + _UNKNOWN_NOISE

    def add(self, step: complex) -> None:
        sizes, before, self._step = self._sizes, self._step, step
        if before is None:
            return
        size = abs(step - before)
        unchanged = len(sizes) == _NOISE_SAMPLES and size == sizes[0]
        sizes.append(size)
        if not unchanged:
            self.sigma = sorted(sizes)[len(sizes) // 2] / self._scale
            unknown = _UNKNOWN_NOISE * max(0.0, 1 - 2 * len(sizes) / _NOISE_SAMPLES)
            self.at_most = self.sigma + unknown


class _Gain:
    """The gain of a scalar Kalman filter."""

    def __init__(self) -> None:
        self.variance = math.inf

    def next(self, sigma: float, drift: float, surprise: float) -> float:
        prior = self.variance + drift**2 + (_LEAST_GAIN * sigma) ** 2
        if surprise > 4.5 * sigma:  # more than noise: it has really moved
            prior += surprise**2
        gain = 1 / (1 + sigma**2 / prior) if prior else 1.0
        self.variance = gain * sigma**2
        return gain


def _unpredictable(speeds: Sequence[complex]) -> float:
    """A prediction is off by slip, and by how much the commands vary within the latency."""
    latest = speeds[0]
    return max([abs(speed - latest) for speed in speeds]) + 2 * _SLIP * max(map(abs, speeds))


class PoseFilter:
    """Works in the frame of the readings. Without noise, its pose is the latest reading."""

    def __init__(self, robot: Robot, log: CommandLog, now: float, first: Reading) -> None:
        self._robot, self._log = robot, log
        self.position_noise, self.yaw_noise = _Noise(1.177), _Noise(0.674)
        self.source = first.source  # the last that was known
        self.restart(now, first)

    @property
    def frame(self) -> str:
        return self.last.frame.strip("/")

    def restart(self, now: float, reading: Reading) -> None:
        self.pose, self.time, self.last = reading.pose, now, reading
        self._position_gain, self._yaw_gain = _Gain(), _Gain()
        self._position_gain.variance = self.position_noise.at_most**2
        self._yaw_gain.variance = self.yaw_noise.at_most**2

    def predicted(self, now: float) -> Pose:
        """By the commands, on a base that answers in half its `latency`."""
        lag = self._robot.latency / 2
        return self.pose.then(self._log.travel(self.time - lag, now - lag))

    def _commanded(self, now: float) -> Stretch:
        """What the last reading may not show."""
        return self._log.stretch(self.time - self._robot.latency, now)

    def jumps(self, now: float, reading: Reading, unwatched: bool, can_reset: bool) -> bool:
        """Whether the robot cannot have got there. An `unwatched` one may be driven by others."""
        if reading.pose.near(self.pose, *_RESET):  # which is always allowed
            return False
        robot = self._robot
        span = max(now - self.time, min(reading.stamp - self.last.stamp, robot.odom_timeout))
        span += _JITTER
        ramp = min(span, robot.command_timeout)  # a base takes a tick to follow a command's step
        recent, way, right, left = self._log.stretch(self.time - robot.latency - ramp, now)
        way = min(way, span * max([abs(each.velocity) for each in recent]))
        fastest = span * max([abs(each.turn) for each in recent])
        right, left = min(right, fastest), min(left, fastest)
        if unwatched:
            span = span if reading.sparse else min(span, _UNWATCHED)
            way = max(way, robot.max_speed * span)
            right, left = (max(turn, robot.max_turn_rate * span) for turn in (right, left))

        noise, yaw_noise = (
            _SIGMAS * each.at_most for each in (self.position_noise, self.yaw_noise)
        )
        at_zero = reading.pose.near(ORIGIN, noise + way + 1e-3, yaw_noise + right + left + 1e-3)
        metres, radians = _RESET if can_reset and at_zero else CORRECTION
        turned = wrapped(reading.pose.yaw - self.pose.yaw - (left - right) / 2)
        return (
            abs(reading.pose.point - self.pose.point) > way + metres + noise
            or abs(turned) > (left + right) / 2 + radians + yaw_noise
        )

    def update(self, now: float, reading: Reading, heading_error: float = 0.0) -> None:
        pose, last = reading.pose, self.last.pose
        if not reading.sparse:
            self.position_noise.add(pose.point - last.point)
            self.yaw_noise.add(wrapped(pose.yaw - last.yaw))
        if self.position_noise.sigma > _CLEAN[0] or self.yaw_noise.sigma > _CLEAN[1]:
            self.pose = self._smoothed(now, pose, heading_error)
        else:
            self.pose = pose
            self._position_gain.variance = self._yaw_gain.variance = 0.0
        self.time, self.last = now, reading

    def _smoothed(self, now: float, pose: Pose, heading_error: float) -> Pose:
        expected, span = self.predicted(now), now - self.time
        step = expected.point - self.pose.point
        unsure = min(heading_error, 1.0)  # the share of that step which may lead elsewhere
        expected = Pose(expected.point - unsure**2 * step, expected.yaw)
        off, turned = pose.point - expected.point, wrapped(pose.yaw - expected.yaw)
        if self._robot.drive == "goal":  # no command of ours tells how it moves
            drift = span * _CREEP * self._robot.max_speed
            yaw_drift = span * _CREEP * self._robot.max_turn_rate
        else:
            velocities, turns = zip(*self._commanded(now).commands, strict=True)
            drift, yaw_drift = span * _unpredictable(velocities), span * _unpredictable(turns)
            drift += unsure * abs(step)
        gain = self._position_gain.next(self.position_noise.sigma, drift, abs(off))
        yaw_gain = self._yaw_gain.next(self.yaw_noise.sigma, yaw_drift, abs(turned))
        return Pose(expected.point + gain * off, expected.yaw + yaw_gain * turned)

    def is_fresh(self, now: float) -> bool:
        if now - self.time < self._robot.odom_timeout:
            return True
        if not self.last.sparse:
            return False
        _, way, right, left = self._commanded(now)
        lag = self._robot.latency  # once in the last reading, and once in the next
        metres, radians = _BLIND
        return (
            way < metres + 2 * lag * self._robot.max_speed and abs(left - right) < radians + 2 * lag
        )

    @property
    def uncertainty(self) -> float:
        """Metres by which noise may have put `pose` off."""
        return 2 * math.sqrt(self._position_gain.variance)

    @property
    def uncertainty_at_rest(self) -> float:
        """To which the uncertainty falls within a few seconds, once the commands are zero."""
        return 2 * math.sqrt(_LEAST_GAIN) * self.position_noise.sigma

    def fix(self, now: float) -> Fix:
        if not self.last.sparse:
            return Fix(self.pose, self.time, self.uncertainty)
        _, way, right, left = self._commanded(now)
        lag = self._robot.latency
        untimed = abs(self._log.travel(self.time - lag, self.time).point) / 2
        return Fix(
            self.predicted(now), now, untimed + way * (_SLIP + right + left) / 2, sparse=True
        )

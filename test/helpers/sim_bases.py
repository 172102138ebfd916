"""The test bases as bases of a `Simulation`."""

import math
import random

from bases import bases_for
from distopt_ros.robots.geometry import Pose
from distopt_ros.robots.locating.pose_filter import Reading

WATCHDOG_SHARE, WATCHDOG_PERIOD = 0.6, 0.04


def reading_of(base, stamp, *pose):
    """As an agent takes it from a message."""
    (x, y, z), (_, qy, qz, qw) = base.in_space(*pose)
    yaw = math.atan2(2 * qw * qz, qw * qw - qy * qy - qz * qz)
    more = {"tilt": 2 * math.asin(abs(qy)), "height": z, "source": base.source}
    return Reading(Pose(complex(x, y), yaw), stamp, base.frame_id, base.sparse, **more)


class SimBase:
    """`base` is the truth. A watchdog's zeros are among its `commands`, as on `cmd_vel`."""

    def __init__(self, base, watchdog_after=math.inf):
        self.base, self.reading = base, None
        self._watchdog_after, self._commanded_at, self._time = watchdog_after, 0.0, 0.0

    @property
    def pose(self):
        return Pose.of(self.base.pose)

    @property
    def is_still(self):
        return self.base.is_still()

    def command(self, command):
        self._commanded_at = self._time
        self.base.command(command.velocity.real, command.velocity.imag, command.turn)

    def move(self, dt):
        base = self.base
        self._time += dt
        for reading in base.advance(self._time)[-1:]:
            self.reading = reading_of(base, *reading)
        if self._time - self._commanded_at > self._watchdog_after:
            self._commanded_at = self._time - self._watchdog_after + WATCHDOG_PERIOD
            base.command(0.0, 0.0, 0.0)


def bases_for_simulation(scenario, seed=0, **fixed):
    """A base for each robot of a scenario given as a mapping, within all that its keys promise."""
    draw, adapters = random.Random(f"odometry {seed}"), []
    bases = bases_for(scenario, seed, **fixed)
    for agent, base in zip(scenario["agents"].values(), bases, strict=True):
        keys = {**scenario["robots"], **agent.get("robot", {})}
        if "first_reading" not in fixed:
            _set_odometry(base, keys.get("odometry", "auto"), draw)
        # The delays take up to three quarters of `latency`, and the time between readings the rest.
        spare = keys.get("latency", 0.4) - base.command_delay - base.sensing_delay
        between = min(max(spare, 0.01), keys.get("odom_timeout", 0.5) / 3)
        if "odometry_rate" not in fixed and between < 1 / base.odometry_rate:
            base.set_odometry_rate(1 / between)
        watchdog_after = math.inf
        if keys.get("watchdog", not keys.get("simulator", True)):  # it keeps its last command
            watchdog_after = WATCHDOG_SHARE * base.timeout + WATCHDOG_PERIOD * draw.random()
            base.timeout = math.inf
        adapters.append(SimBase(base, watchdog_after))
    return adapters


def _set_odometry(base, mode, draw):
    if mode == "world":
        base.first_reading = None
    elif mode == "start":
        base.first_reading, base.frame_id = (0.0, 0.0, 0.0), "odom"
    elif mode == "first":
        base.first_reading = draw.uniform(-5, 5), draw.uniform(-5, 5), draw.uniform(-3, 3)
        base.frame_id = "odom"
    if mode in ("start", "first"):  # wheel odometry, whose noise would skew the tie for good
        base.noise, base.grip = min(base.noise, 0.004), 1.0
    base.reread(base.first_reading)

"""Robot bases to judge the product by. They share no code with it, and import nothing from it."""

import math
import random
from collections import deque
from dataclasses import dataclass

import numpy as np

STEP = 0.01  # seconds: the longest step of the integration
LIFT = 0.4  # metres by which a person lifts a robot to carry it


def clamp(value, limit):
    return max(-limit, min(limit, value))


def seen_from(frame, pose):
    dx, dy, c, s = pose[0] - frame[0], pose[1] - frame[1], math.cos(frame[2]), math.sin(frame[2])
    return [c * dx + s * dy, c * dy - s * dx, pose[2] - frame[2]]


def frame_in_which(pose, reads):
    """The frame from which `pose` is seen as `reads`."""
    yaw = pose[2] - reads[2]
    c, s = math.cos(yaw), math.sin(yaw)
    return [pose[0] - c * reads[0] + s * reads[1], pose[1] - s * reads[0] - c * reads[1], yaw]


@dataclass
class Base:
    """Each axis has its own acceleration limit. `pose` is the truth."""

    pose: list
    radius: float = 0.15
    slides: bool = False
    acceleration: float = 0.5
    turn_acceleration: float = 3.0
    command_delay: float = 0.2
    sensing_delay: float = 0.1
    timeout: float = 0.5  # infinite for a base that keeps its last command
    odometry_rate: float = 10.0
    noise: float = 0.003  # metres on each axis, and radians
    grip: float = 1.0  # the share of the wheels' motion that becomes true motion
    first_reading: tuple | None = (0.0, 0.0, 0.0)  # None: it reads the world pose
    frame_id: str = "odom"
    sparse: bool = False  # it reports only after 0.25 m or 0.2 rad, as AMCL does
    seed: int = 0
    yaw_error: float = 0.0  # radians by which its motion-capture body is defined wrongly
    up: str = "z"  # or "y": the axis that points up, in its readings' frame and in its body's
    marker_height: float = 0.0  # metres above the floor, of the point that its readings give

    def __post_init__(self):
        self.pose, self.time, self.speeds = [*map(float, self.pose)], 0.0, [0.0, 0.0, 0.0]
        self.start, self.silent = list(self.pose), False
        self.frozen = None  # a pose at which its readings are stuck
        self.repeats, self._reading = False, None  # whether it sends its last reading over again
        self.source = 1  # the number of its odometry's publisher; None while there is none
        self._boots, self._journey = 1, deque()
        self.commands = []  # (time, forward, sideways, turn), as they came
        self._random = random.Random(self.seed)
        self._waiting, self._reports = deque(), deque()
        self._target, self._commanded_at = (0.0, 0.0, 0.0), 0.0
        self._reported = None
        self.set_odometry_rate(self.odometry_rate)
        self.reread(self.first_reading)

    def set_odometry_rate(self, rate):
        self.odometry_rate, self._next_report = rate, self.time + self._random.random() / rate

    def reread(self, reading):
        """From now on the present pose reads like this."""
        self.frame = [0.0] * 3 if reading is None else frame_in_which(self.pose, reading)

    def shift(self, dx, dy, turn=0.0):
        """The readings jump by so much."""
        x, y, yaw = seen_from(self.frame, self.pose)
        self.reread([x + dx, y + dy, yaw + turn])

    def switch_off(self):
        """It brakes, and its odometry's publisher is gone."""
        self.source, self.silent, self._target = None, True, (0.0, 0.0, 0.0)
        self._waiting.clear()

    def boot(self):
        """Its driver starts anew, and wheel odometry counts from here."""
        self._boots += 1
        self.source, self.silent, self._reported = self._boots, False, None
        self._reports.clear()
        self.reread(self.first_reading and (0.0, 0.0, 0.0))

    def carry(self, pose, speed=math.inf):
        """Above the other robots, at `speed`. Only world poses can show that."""
        assert self.first_reading is None or self.source is None
        steps = max(1, math.ceil(math.dist(self.pose[:2], pose[:2]) / speed / STEP))
        goal = [*pose[:2], self.pose[2] + math.remainder(pose[2] - self.pose[2], math.tau)]
        self._journey = deque(np.linspace(self.pose, goal, steps + 1)[1:].tolist())
        self.pose[:], self.speeds[:] = self._journey.popleft(), [0.0] * 3

    @property
    def is_carried(self):
        return bool(self._journey)

    def in_space(self, x, y, yaw):
        """A reading as a position and a quaternion, (x, y, z) and (x, y, z, w)."""
        height = self.marker_height + LIFT * self.is_carried
        sine, cosine = math.sin(yaw / 2), math.cos(yaw / 2)
        if self.up == "y":
            return (x, height, -y), (0.0, sine, 0.0, cosine)
        return (x, y, height), (0.0, 0.0, sine, cosine)

    def command(self, forward, sideways, turn):
        self.commands.append((self.time, forward, sideways, turn))
        if self.source is not None:
            speeds = forward, sideways * self.slides, turn
            self._waiting.append((self.time + self.command_delay, speeds))

    def advance(self, time):
        """Returns the readings, (stamp, x, y, yaw), that it has published by then."""
        while self.time < time - 1e-9:
            self._step(min(STEP, time - self.time))
        due = []
        while self._reports and self._reports[0][0] + self.sensing_delay <= time:
            due.append(self._reports.popleft())
        return [] if self.silent else due

    def _step(self, dt):
        self.time += dt
        while self._waiting and self._waiting[0][0] <= self.time:
            self._commanded_at, self._target = self._waiting.popleft()
        if self.time - self._commanded_at > self.timeout:
            self._target = (0.0, 0.0, 0.0)
        speeds, pose = self.speeds, self.pose
        if self._journey:
            pose[:] = self._journey.popleft()
        elif any(speeds) or any(self._target):
            limits = self.acceleration, self.acceleration, self.turn_acceleration
            for k in range(3):
                speeds[k] += clamp(self._target[k] - speeds[k], limits[k] * dt)
            c, s = math.cos(pose[2]), math.sin(pose[2])
            pose[0] += self.grip * dt * (c * speeds[0] - s * speeds[1])
            pose[1] += self.grip * dt * (s * speeds[0] + c * speeds[1])
            pose[2] += self.grip * dt * speeds[2]
        if self.time >= self._next_report:
            self._next_report += 1 / self.odometry_rate
            self._report()

    def _report(self):
        pose, last = self.frozen or self.pose, self._reported
        if (
            self.sparse
            and last
            and math.dist(pose[:2], last[:2]) < 0.25
            and abs(pose[2] - last[2]) < 0.2
        ):
            return
        self._reported = list(pose)
        x, y, yaw = (v + self._random.gauss(0, self.noise) for v in seen_from(self.frame, pose))
        if not (self.repeats and self._reading):
            self._reading = x, y, math.remainder(yaw + self.yaw_error, math.tau)
        self._reports.append((self.time, *self._reading))

    def is_still(self):
        """Whether it stands, with no command to move on its way."""
        orders = [self._target, *(speeds for _, speeds in self._waiting)]
        return not (any(self.speeds) or any(map(any, orders)) or self.is_carried)

    def still_for(self):
        """Seconds since the last command that was not zero."""
        moving = (time for time, *speeds in reversed(self.commands) if any(speeds))
        return self.time - next(moving, 0.0)


def least_gap(bases):
    """The least distance between two bodies on the floor; negative if they overlap."""
    bases = [base for base in bases if not base.is_carried]
    points = np.array([complex(*base.pose[:2]) for base in bases])
    radii = np.array([base.radius for base in bases])
    gaps = np.abs(points[:, None] - points) - radii[:, None] - radii
    np.fill_diagonal(gaps, np.inf)
    return gaps.min(initial=np.inf)


def misses(bases, places):
    return np.hypot(*(np.array([base.pose[:2] for base in bases]) - places).T)


def bases_for(scenario, seed=0, **fixed):
    """A base for each robot, drawn from all that the scenario's keys and their defaults allow."""
    draw, bases = random.Random(seed), []
    for agent in scenario["agents"].values():
        keys = {**scenario["robots"], **agent.get("robot", {})}
        rate = agent.get("rate", scenario.get("rate", 100))
        late = draw.choice([0.75, draw.uniform(0, 0.75)]) * keys.get("latency", 0.4)
        sensing = draw.uniform(0, late)
        stronger = draw.choice([1.0, 1.0, draw.uniform(1, 6)])
        # A localised pose is noisier than wheel odometry, but sees the wheels slip.
        localised = draw.random() < 0.4
        traits = {
            "radius": keys.get("radius", 0.15),
            "slides": keys.get("model") == "holonomic",
            "acceleration": keys.get("max_acceleration", 0.5) * stronger,
            "turn_acceleration": keys.get("max_turn_acceleration", 3.0) * stronger,
            "command_delay": late - sensing,
            "sensing_delay": sensing,
            "timeout": keys.get("command_timeout", max(0.5, 2.5 / rate)),
            "odometry_rate": draw.choice([10, 10, 20, draw.uniform(10, 50)]),
            "noise": draw.choice([0.02, draw.uniform(0, 0.02)])
            if localised
            else draw.uniform(0, 0.004),
            "grip": draw.uniform(0.85, 1) if localised else 1.0,
            "first_reading": None if localised else (0.0, 0.0, 0.0),
            "frame_id": "map" if localised else "odom",
            "seed": draw.getrandbits(32),
        }
        bases.append(Base(agent["pose"], **{**traits, **fixed}))
    return bases

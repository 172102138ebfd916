"""The agents' robot code on the test bases, with faults that no scenario can state."""

import heapq
import math
import random
from itertools import count

import numpy as np

from bases import bases_for, least_gap, misses
from distopt_ros import load_scenario
from distopt_ros.robots.locating.beacon import Beacon
from distopt_ros.robots.locating.listener import Heard, Listener
from distopt_ros.robots.pilot import Pilot
from sim_bases import reading_of

TICK = 0.04
START = 2.0  # seconds until the fleet's clock starts


def places_of(scenario):
    """For costs with `center: pose` and equal weights."""
    agents = scenario["agents"].values()
    centre = np.mean([agent["pose"][:2] for agent in agents], axis=0)
    return centre + [agent.get("offset", [0, 0]) for agent in agents]


class Trial:
    """Pilots that hear each other over a radio with `loss` and up to `delay` seconds."""

    def __init__(self, scenario, bases, loss=0.0, delay=0.0, seed=0):
        loaded = load_scenario(scenario)
        self.fleet, self.bases, self.places = loaded.fleet, bases, places_of(scenario)
        self.agreed = complex(*np.mean([m.pose[:2] for m in loaded.members], axis=0))
        self._every = [max(1, round(1 / (TICK * member.rate))) for member in loaded.members]
        self.time, self.gap, self.moved_at, self._ticks = 0.0, math.inf, 0.0, 0
        self.pilots, self._born = [None] * len(bases), [0.0] * len(bases)
        self._listeners, self._fresh = {}, {}
        for k in range(len(bases)):
            self.start(k)
        self.deaf = set()  # (hearer, sender); it also cuts off the sender's odometry
        self.remapped = set()  # robots whose odometry only their own agent hears
        self._loss, self._delay, self._random = loss, delay, random.Random(seed)
        self._air, self._order = [[] for _ in bases], count()
        self.packets = 0
        self._readings = [None] * len(bases)

    def start(self, k):
        interval, incarnation = TICK * self._every[k], random.getrandbits(48)
        self.pilots[k], self._born[k] = Pilot(self.fleet, k, interval, incarnation), self.time
        self._listeners[k] = Listener(self.pilots[k].peers)
        return self.pilots[k]

    def kill(self, k):
        self.pilots[k], self._air[k] = None, []

    def clock(self, k):
        return self.time - self._born[k]

    def step(self):
        self._ticks += 1
        self.time = self._ticks * TICK
        fresh = self._fresh = {}
        for k, base in enumerate(self.bases):
            for reading in base.advance(self.time)[-1:]:
                fresh[k] = self._readings[k] = reading_of(base, *reading)
        self.gap = min(self.gap, least_gap(self.bases))
        for k, pilot in enumerate(self.pilots):
            if pilot and (self._ticks + k) % self._every[k] == 0:
                self._tick(k, pilot)
        if misses(self.bases, self.places).max() > 0.05:
            self.moved_at = self.time

    def _tick(self, k, pilot):
        now, air = self.clock(k), self._air[k]
        if self._readings[k]:
            pilot.read(now, self._readings[k])
            self._readings[k] = None
        inbox = {}  # it keeps only the latest beacon of each robot
        while air and air[0][0] <= self.time:
            beacon = heapq.heappop(air)[2]
            inbox[beacon.sender] = beacon
        wanted = [j for j in self._listeners[k].silent if j in self._fresh.keys() - self.remapped]
        odometry = [(j, self._fresh[j]) for j in wanted if (k, j) not in self.deaf]
        self._listeners[k].hear(now, Heard(list(inbox.values()), odometry))
        velocity, turn = pilot.step(now, self.agreed if self.time > START else None)
        self.bases[k].command(velocity.real, velocity.imag, turn)
        for j, sent in pilot.post(now, pilot.beacon(now)):
            self.packets += 1
            if self.pilots[j] and (j, k) not in self.deaf and self._random.random() >= self._loss:
                beacon = Beacon.of(sent.numbers(0), 0, k, len(self.bases), sent.text)
                due = self.time + 1e-3 + self._delay * self._random.random()
                heapq.heappush(self._air[j], (due, next(self._order), beacon))

    def run(self, seconds):
        end = self.time + seconds
        while self.time < end - 1e-9:
            self.step()
        return self

    def run_until_still(self, limit=300, quiet=4):
        end, earliest = self.time + limit, max(self.time, START) + quiet
        while self.time < end and (
            self.time < earliest or min(base.still_for() for base in self.bases) < quiet
        ):
            self.run(0.4)
        return self

    @property
    def misses(self):
        return misses(self.bases, self.places)

    def excess(self):
        """The largest share of a limit that any command used, orders to stop apart."""
        worst = 0.0
        for base, robot in zip(self.bases, self.fleet.robots, strict=True):
            time, forward, sideways, turn = np.array(base.commands).T
            velocity, moving = (
                forward + 1j * sideways,
                ((forward != 0) | (sideways != 0) | (turn != 0)),
            )
            changes = np.abs([np.diff(velocity), np.diff(turn)]) / np.diff(time) * moving[1:]
            used = [np.abs(velocity).max(), np.abs(turn).max(), *changes.max(axis=1)]
            limits = robot.max_speed, robot.max_turn_rate, robot.max_acceleration
            worst = max(worst, *np.divide(used, [*limits, robot.max_turn_acceleration]))
        return worst


def trial(scenario, seed):
    draw = random.Random(seed)
    radio = (
        {"loss": draw.uniform(0, 0.3), "delay": draw.uniform(0, 0.1)} if draw.random() < 0.5 else {}
    )
    return Trial(scenario, bases_for(scenario, seed), seed=seed, **radio).run_until_still()

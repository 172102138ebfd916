"""What a quiet fleet sends at 100 Hz: at real interfaces, and on a limited channel."""

import json
import math
import subprocess
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from discovery_server import start_server
from fleet_trials import THERE, Watched, fleet_at, matched, pairs, shape_of
from fleets import domain

from distopt_ros.sim.announcements import announcements
from hosted_fleet import HostedRobot
from ros_hosts import NoHostsError, make_hosts
from ros_support import until

_ALGORITHMS = "fixed_time_zgs", "tree_newton"
_CALM, _WATCH = 4.0, 3.0  # seconds in `sim` for a fleet to come to rest, and of counting then
_LONGEST = 60.0  # seconds for a change of shape in `sim`
_CHOKED = 15.0  # seconds for which one is watched on a channel that is too small


class Change(NamedTuple):
    """From one random shape to another, a metre away."""

    scenario: dict[str, Any]
    order: dict[str, Any]
    places: np.ndarray

    @classmethod
    def draw(cls, count: int, seed: int, algorithm: str, **keys: Any) -> "Change":
        random = np.random.default_rng([5, seed])
        start, shape = shape_of(random, count), shape_of(random, count)
        keys |= {"algorithm": algorithm, "rate": 100, "radio": "quiet", "seed": seed}
        scenario = fleet_at(random, start, start, robots={"odometry": "world"}, **keys)
        return cls(scenario, {"shape": pairs(shape), "goto": [1, 0]}, 1 + shape)

    def is_made(self, points: np.ndarray) -> bool:
        return matched(points, self.places).max() < THERE


class Figures(NamedTuple):
    at_rest: float  # packets a second from each robot
    changing: float
    seconds: float


def _simulated(change: Change, limit: float = _LONGEST) -> tuple[Figures, Watched]:
    given_at = _CALM + _WATCH
    scenario = {**change.scenario, "events": [{"at": given_at, "order": change.order}]}
    watched = Watched(scenario, scenario["seed"])
    run = watched.run

    def count(condition: Any, end: float) -> tuple[float, float]:
        sent, began = run.channel.sent, run.time
        ended = watched.until(condition, end)
        each = (run.channel.sent - sent) / (run.time - began) / run.fleet.size
        return each + announcements(run.fleet), ended - began

    count(lambda: False, _CALM)
    at_rest, _ = count(lambda: False, given_at - 0.015)
    return Figures(
        at_rest, *count(lambda: change.is_made(watched.points), given_at + limit)
    ), watched


def _sent(hosts: list[str]) -> tuple[float, float]:
    """The packets that a host's interface has sent, as their mean, and the time."""
    command = "-json", "-stats", "link", "show", "eth0"
    texts = [subprocess.check_output(["ip", "-n", host, *command], timeout=30) for host in hosts]
    counts = [json.loads(text)[0]["stats64"]["tx"]["packets"] for text in texts]
    return float(np.mean(counts)), time.monotonic()


def hosted(change: Change, with_server: bool) -> Figures:
    """A host has an agent and its base, and nothing else listens. A server has its own host."""
    agents = change.scenario["agents"]
    with make_hosts(len(agents) + 1) as everyone, domain() as bench:
        hosts = everyone[:-1]
        bench.environment |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_LOCALHOST_ONLY": "0"}
        bench.environment |= {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        if with_server:
            start_server(bench, everyone, len(hosts))
            bench.environment["ROS_SUPER_CLIENT"] = "TRUE"
        scenario = {**change.scenario, "start_timeout": 1000}
        scenario["robots"] = {**scenario["robots"], "simulator": False}
        arguments = ["-p", f"scenario:={bench.file_of(scenario)}"]
        robots = [
            HostedRobot(bench, host, name, agent["pose"], arguments)
            for host, (name, agent) in zip(hosts, agents.items(), strict=True)
        ]
        until(lambda: all("settled" in robot.agent.output for robot in robots), "agreement")

        def points() -> np.ndarray:
            return np.array([complex(*robot.commands()[-1]["place"]) for robot in robots])

        time.sleep(12)  # for the end of discovery
        first = _sent(hosts)
        time.sleep(9)
        second = _sent(hosts)
        robots[0].tell(change.order)
        until(lambda: change.is_made(points()), "the new shape")
        packets, seconds = np.diff([first, second, _sent(hosts)], axis=0).T
        return Figures(*(packets / seconds), seconds[-1])


def _words(figures: Figures) -> str:
    return "{:.1f} at rest, {:.1f} over a change of shape of {:.1f} s".format(*figures)


def packets() -> Iterator[str]:
    """Needs root."""
    try:
        for algorithm in _ALGORITHMS:
            change = Change.draw(8, 0, algorithm)
            yield f"{algorithm}, sim: {_words(_simulated(change)[0])}"
            yield f"{algorithm}, interfaces: {_words(hosted(change, with_server=False))}"
        yield f"{algorithm}, with a server: {_words(hosted(change, with_server=True))}"
    except NoHostsError as error:
        yield str(error)


def _trial(algorithm: str, seed: int) -> Iterator[str]:
    def change(**network: float) -> Change:
        return Change.draw(20, seed, algorithm, network=network)

    perfect, watched = _simulated(change())
    yield f"perfect: {_words(perfect)}; least gap {watched.gap:.3f} m"
    lossy, watched = _simulated(change(capacity=2300, loss=0.1))
    ratio = lossy.seconds / perfect.seconds
    yield f"2300: {_words(lossy)}, {ratio:.2f} times as long; least gap {watched.gap:.3f} m"
    choked, watched = _simulated(change(capacity=300), _CHOKED)
    off = np.abs(watched.points[:, None] - change().places).min(axis=1) >= THERE
    left = off | [not pilot.is_in_place for pilot in watched.pilots]
    words = [pilot.reason or pilot.hindrance for pilot in watched.pilots]
    excused = np.array(["radio" in text for text in words])
    ending = f"{choked.seconds:.1f} s" if math.isfinite(choked.seconds) else f"{_CHOKED:g} s"
    yield (
        f"300: least gap {watched.gap:.3f} m; after {ending}, {left.sum()} are on their way, of "
        f"which {(left & excused).sum()} name the radio"
    )


def channel() -> Iterator[str]:
    for seed in range(3):
        for algorithm in _ALGORITHMS:
            yield from (f"{algorithm}, seed {seed}, {line}" for line in _trial(algorithm, seed))

"""Which side holds when robots with unlike scenarios hear each other, in virtual time."""

import math
import random

import pytest

from bases import Base
from distopt_ros import load_scenario
from distopt_ros.robots.geometry import Pose
from distopt_ros.robots.locating.beacon import Beacon
from distopt_ros.robots.locating.pose_filter import Reading
from distopt_ros.robots.pilot import Pilot
from support import robots

TICK = 0.04


class Hall:
    """Sides with files of their own. Each robot has a lane, and a place 50 m along it."""

    def __init__(self):
        self.time, self.bases, self.agents = 0.0, {}, {}

    def start(self, *names, only=None, **keys):
        lanes = [2.0 * "abcdefg".index(name) for name in names]
        scenario = robots([[0, y, 0] for y in lanes], [[0, y] for y in lanes])
        scenario["agents"] = dict(zip(names, scenario["agents"].values(), strict=True))
        fleet = load_scenario(scenario, keys).fleet
        for k, name in enumerate(names):
            if name in (only or names):
                self.bases.setdefault(name, Base([0, lanes[k], 0]))
                self.bases[name].advance(self.time)
                pilot = Pilot(fleet, k, TICK, random.getrandbits(48))
                self.agents[name] = pilot, fleet, self.time
        return self

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.time += TICK
            readings = {name: base.advance(self.time) for name, base in self.bases.items()}
            for name, (pilot, fleet, born) in self.agents.items():
                for stamp, x, y, yaw in readings[name]:
                    pilot.read(self.time - born, Reading(Pose(complex(x, y), yaw), stamp))
                velocity, turn = pilot.step(self.time - born, 50 + 0j)
                self.bases[name].command(velocity.real, velocity.imag, turn)
                self.broadcast(name, pilot.beacon(self.time - born).numbers(fleet.fingerprint))
        return self

    def broadcast(self, sender, numbers):
        for name, (pilot, fleet, born) in self.agents.items():
            if sender not in fleet.names:
                beacon = Beacon.of(numbers, fleet.fingerprint, -1, fleet.size)
                pilot.peers.strangers.hear(self.time - born, sender, beacon)
            elif sender != name:
                k = fleet.names.index(sender)
                pilot.peers.hear(
                    self.time - born, Beacon.of(numbers, fleet.fingerprint, k, fleet.size)
                )

    def moving(self):
        return "".join(sorted(name for name, base in self.bases.items() if base.speeds[0] > 0))


@pytest.mark.parametrize(
    ("first", "second", "after", "drive"),
    [
        ("a", "b", 0, ""),
        ("ab", "cd", 0, ""),
        ("a", "bc", 0, "bc"),
        ("ab", "cde", 0, "cde"),
        ("a", "b", 6, "a"),
        ("a", "bc", 6, "bc"),
        ("ab", "cd", 6, "ab"),
        ("ab", "cde", 6, "ab"),
    ],
)
def test_at_most_one_side_drives(first, second, after, drive):
    hall = Hall().start(*first).run(after).start(*second)
    assert hall.run(8).moving() == drive


@pytest.mark.parametrize(
    ("keys", "drive"),
    [
        ({"robots.max_speed": 0.4}, "ab"),
        ({"agents.a.robot.radius": 0.2}, "ab"),
        ({"agents.c.offset": [1, 4]}, "ab"),
        ({"agents.a.cost.weight": 2}, "ab"),
        ({"robots.radius": 0.15, "agents.a.offset": [-0.0, 0], "rate": 50}, "abc"),
        ({"robots.cmd_vel_stamped": True, "robots.watchdog": True}, "abc"),
    ],
    ids=str,
)
def test_which_settings_make_a_stranger(keys, drive):
    hall = Hall().start(*"abc", only="ab").start(*"abc", only="c", **keys)
    assert hall.run(7).moving() == drive


def test_the_odd_robot_stays_held_when_the_fleet_ends_until_it_is_released():
    hall = Hall().start("a", "b").start("c").run(6)
    for name in "ab":
        del hall.agents[name]
        assert "c" not in hall.run(7).moving()
    hall.agents["c"][0].hold(hall.time, False)
    assert hall.run(3).moving() == "c"


def test_a_robot_holds_for_one_of_the_first_release():
    hall = Hall().start(*"abc", only="ab").run(6)
    hall.broadcast("c", [1, 123, 2, 0.5, 1, 0, 0, 2])
    assert hall.run(3).moving() == ""


def test_a_damaged_beacon_is_refused():
    pilot, fleet, _ = Hall().start("a", "b").run(2).agents["a"]
    numbers = pilot.beacon(2.0).numbers(fleet.fingerprint)
    assert Beacon.of(numbers, fleet.fingerprint, 0, 2).report.pose == pilot.report.pose
    cut = [numbers[:k] for k in range(len(numbers))]
    spoilt = [[*numbers[:k], math.nan, *numbers[k + 1 :]] for k in range(len(numbers))]
    for damaged in cut + spoilt:
        with pytest.raises(ValueError):
            Beacon.of(damaged, fleet.fingerprint, 0, 2)

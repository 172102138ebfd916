"""Advice is given where following it helps, and not elsewhere. Each test follows it."""

import math
import re

import pytest

from distopt_ros import load_scenario, simulate
from distopt_ros.advice.deadline import deadline_warnings
from distopt_ros.advice.report import check_report
from distopt_ros.advice.supply import supply_outlook
from distopt_ros.advice.traffic import traffic_warnings
from distopt_ros.preparation.prepared import prepare
from distopt_ros.scenario.sources import parse_overrides
from support import quadratics, robots

PAIR = [[0, 0, 0], [2, 0, math.pi]]


def ready(scenario):
    return prepare(load_scenario(scenario))


def units(limits, *events, **keys):
    events = [{"at": 1, **event} for event in events]
    keys |= {"problem": "allocation", "algorithm": "tree_newton", "duration": 4}
    scenario = quadratics([0] * len(limits), total=30, events=events, **keys)
    for agent, ends in zip(scenario["agents"].values(), limits, strict=True):
        agent["limits"] = ends
    return scenario


@pytest.mark.parametrize(
    ("scenario", "helps"),
    [
        (units([[0, 40]] * 3, {"kill": "a2"}), True),
        (units([[0, 40]] * 3, {"kill": "a2"}, {"kill": "a1"}), False),
        (units([[0, 40]] * 4, {"kill": "a2"}, {"kill": "a1"}), False),
        (units([[0, 12]] * 3, {"kill": "a2"}), False),
        (units([[0, 40]] * 5, {"kill": "a2"}, graph="path"), False),
        (units([[0, 40]] * 5, {"kill": "a3"}, graph="path"), True),
        (units([[2, 40]] * 5, {"kill": "a3"}, graph="path"), False),
    ],
    ids=["two of three", "one of three", "half", "weak", "halves", "cut off", "lower limit"],
)
def test_failover(scenario, helps):
    result = simulate(scenario)
    assert not result.success
    assert simulate({**scenario, "failover": "majority"}).success is helps
    assert ("failover" in result.describe()) is helps
    assert ("failover" in supply_outlook(ready(scenario)).warnings[0]) is helps


def test_no_failover_for_demands_which_cannot_have_it():
    scenario = units([[0, 40]] * 3, {"kill": "a2"})
    del scenario["total"]
    for agent in scenario["agents"].values():
        agent["demand"] = 10
    said = simulate(scenario).describe() + supply_outlook(ready(scenario)).warnings[0]
    assert "a shortfall of 10" in said and "failover" not in said


@pytest.mark.parametrize(
    ("keys", "longer", "newton"),
    [
        ({"algorithm": {"type": "zgs", "gain": 0.5}}, True, True),
        ({"events": [{"at": 1.9, "kill": "a2"}]}, True, False),
        ({"events": [{"at": 1.9, "kill": "a2"}], "algorithm": "tree_newton"}, True, False),
        ({"network": {"capacity": 1}}, False, False),
    ],
    ids=["slow", "late death", "late death, tree_newton", "no channel"],
)
def test_a_longer_duration_and_another_algorithm(keys, longer, newton):
    scenario = quadratics([0, 2, 7], duration=2, rate=50, **keys)
    said = simulate(scenario).describe()
    assert said.startswith("did not converge")
    assert ("longer `duration`" in said, "tree_newton" in said) == (longer, newton)
    assert simulate({**scenario, "duration": 20}).success is longer
    assert simulate({**scenario, "algorithm": "tree_newton"}).success is newton


def test_a_step_that_is_far_too_small_is_not_to_be_lowered():
    scenario = quadratics([0, 2, 7], algorithm={"type": "extra", "step": 1e-9}, duration=5)
    said = simulate(scenario).describe()
    assert "leave out `step`" in said and "lower" not in said
    assert simulate({**scenario, "algorithm": "extra"}).success


def obstacles(scenario):
    return " ".join(check_report(ready(scenario), math.inf)["forecast"]["obstacles"])


def test_check_names_a_duration_with_which_robots_arrive():
    scenario = robots(PAIR, [[-0.5, 0], [0.5, 0]], rate=25, duration=1)
    (duration,) = re.findall(r"`duration: (\d+)`", obstacles(scenario))
    assert simulate({**scenario, "duration": int(duration)}).success


@pytest.mark.slow
def test_check_names_none_for_a_robot_that_drives_towards_a_place_under_a_dead_one():
    scenario = robots(PAIR, [[0, 0], [1, 0]], rate=10, duration=3)
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = [2, 0]
    scenario["events"] = [{"at": 0.1, "kill": "a1"}]
    said = obstacles(scenario)
    assert "a0 has not arrived" in said and "duration" not in said


def test_a_later_deadline_comes_with_the_duration_that_it_needs():
    scenario = quadratics(algorithm={"type": "zisp_pi", "deadline": 0.1}, duration=0.15)
    (warning,) = deadline_warnings(ready(scenario))
    first = warning.partition("it can with ")[2].partition(" or ")[0]
    assert simulate(scenario, parse_overrides(first.split("--set ")[1:])).success


@pytest.mark.slow
def test_gains_are_to_be_left_out_only_if_that_meets_the_deadline():
    chosen = {"type": "zisp_pi", "deadline": 1}
    scenario = quadratics([0, 2], algorithm={**chosen, "gain": 1e-3, "speed": 1e-6})
    assert deadline_warnings(ready(scenario))[0].endswith("it can with the other gains left out")
    assert simulate({**scenario, "algorithm": chosen}).success


def test_no_lower_rate_is_advised_against_the_packets_of_discovery():
    scenario = quadratics([[k] for k in range(120)], graph="ring", radio="quiet")
    (warning,) = traffic_warnings(ready({**scenario, "algorithm": "tree_newton"}))
    assert warning.endswith("on Wi-Fi, set ROS_DISCOVERY_SERVER")

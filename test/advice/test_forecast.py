"""The first lines of `distopt check`, against what a run then does."""

import itertools
import math

import numpy as np
import pytest

from distopt_ros import load_scenario, simulate
from distopt_ros.advice import forecast
from distopt_ros.advice.report import check_report
from distopt_ros.advice.report_text import format_report
from distopt_ros.preparation.prepared import prepare
from support import ROOT, quadratics, robots

PAIR = [[0, 0, 0], [2, 0, math.pi]], [[-0.5, 0], [0.5, 0]]
POST = {"center": [2, 0.3], "radius": 0.2}


def checked(scenario, seconds=math.inf):
    report = check_report(prepare(load_scenario(scenario)), seconds)
    return report["forecast"], format_report(report, width=1000)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dispatch", "rendezvous", "switching_partition"])
def test_a_shipped_scenario_is_foretold_though_its_idle_end_is_skipped(name):
    found, text = checked(ROOT / f"config/{name}.yaml")
    result = simulate(name)
    assert text.startswith("Yes, it will work.\ntime: ") and result.passed(strict=True)
    assert found["settling_time"] == result.settling_time
    assert found["rehearsed"] < result.summary["time"]


def test_the_arrival_is_when_the_robots_get_to_their_places():
    scenario = robots(*PAIR, rate=25, duration=8, algorithm="tree_newton")
    found, text = checked(scenario)
    trace = simulate(scenario).trace
    away = np.hypot(trace.extras["robot_x"] - [0.5, 1.5], trace.extras["robot_y"]).max(axis=1)
    assert trace.time[away < 0.15][0] < found["arrival_time"] <= trace.time[away < 0.04][0]
    assert f"The robots arrive in about {found['arrival_time']:.2g} s." in text


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        (quadratics([0, 2], algorithm={"type": "zgs", "gain": 0.01}, duration=1), "not converge"),
        (robots(*PAIR, rate=25, duration=2), "still on their way at the end"),
        (robots(*PAIR, rate=25, duration=0.5, robots={"keep_out": [POST]}), "a boundary"),
    ],
)
def test_it_says_why_not(scenario, reason):
    found, text = checked(scenario)
    assert text.startswith("No, it will not work as it is.\nproblem: ")
    assert found["works"] is False and reason in text.partition("time:")[0]


def test_it_advises_no_longer_run_for_robots_that_are_held():
    keys = {"robots": {"drive": "goal", "on_loss": "hold"}, "events": [{"at": 3, "kill": "a0"}]}
    found, text = checked(robots(PAIR[0], [[9, 3], [9, -3]], rate=25, duration=10, **keys))
    assert found["works"] is False and "a1 is held" in text and "longer" not in text


def test_a_fleet_that_ends_split_gets_a_warning():
    found, text = checked(quadratics([0, 2], events=[{"at": 1, "cut": ["a0", "a1"]}], duration=4))
    assert text.startswith("It will work, with the warning below.")
    assert "2 separate groups" in found["warnings"][0] and "after the change at 1 s" in text


def test_a_rehearsal_that_is_cut_short_promises_nothing(monkeypatch):
    monkeypatch.setattr(forecast.time, "process_time", itertools.count().__next__)
    found, text = checked(quadratics([0, 2], events=[{"at": 50, "kill": "a0"}], duration=60), 4)
    assert (found["works"], found["settling_time"], found["rehearsed"]) == (None, None, 1)
    assert text.startswith("It may work") and "covered only the first 1 s" in text


def test_a_large_fleet_goes_by_the_bound_alone(monkeypatch):
    monkeypatch.setattr(forecast, "Simulation", None)
    scenario = quadratics([[k, 0] for k in range(501)], algorithm="tree_newton", graph="star")
    found, text = checked(scenario, None)
    assert found["works"] and "By the bound, the estimates settle within" in text
    assert checked({**scenario, "duration": 0.01}, None)[0]["works"] is None


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"start_held": True}, "waits to be released"),
        ({"drive": "goal", "simulator": False}, "navigation stack"),
    ],
)
def test_it_says_when_the_arrival_cannot_be_known(keys, why):
    found, text = checked({**robots(*PAIR, rate=25), "robots": keys})
    assert found["works"] is None and found["settling_time"] and not found["arrival_time"]
    assert why in found["timing"] and text.startswith("It may work")


@pytest.mark.parametrize("simulator", [True, False])
def test_nothing_is_foretold_from_poses_that_are_not_given(simulator):
    scenario = {**robots(*PAIR), "robots": {"simulator": simulator}}
    del scenario["agents"]["a1"]["pose"]
    found, _ = checked(scenario)
    assert found["works"] is (False if simulator else None) and "cannot be known" in found["timing"]


def test_a_long_optimum_is_printed_agent_by_agent():
    text = format_report(check_report(prepare(load_scenario("day_ahead")), 0))
    assert max(map(len, text.splitlines())) <= 80
    solar = text.partition("solar:")[2].partition("battery:")[0]
    assert [float(value) for value in solar.split(",")][5:9] == [0, 4, 14, 28]
    assert solar.count(",") == 23

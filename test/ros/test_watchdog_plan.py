"""Which agents are told to start a watchdog, and how many processes that makes."""

import json

import pytest

from distopt_ros import ScenarioError, load_scenario
from distopt_ros.ros.launching.plan import Options, plan_fleet
from support import robots

REAL = {"robots.simulator": False}


def planned(scenario, **options):
    return plan_fleet(scenario, Options(makes_folder=False, **options)).processes


@pytest.mark.parametrize(
    ("keys", "options", "watched"),
    [
        ({}, {}, ""),
        (REAL, {}, "r1 r2 r3 r4"),
        ({**REAL, "agents.r2.robot.watchdog": False}, {}, "r1 r3 r4"),
        ({**REAL, "robots.watchdog": False}, {}, ""),
        ({"robots.watchdog": True}, {"only": ["r3"]}, "r3"),
        ({**REAL, "robots.watchdog": False}, {"only": ["r3"], "watchdog": True}, "r3"),
        ({}, {"only": ["r3", "watchdog"]}, "r3"),
        ({}, {"only": ["r3", "simulator"]}, ""),
        ({"agents.r2.robot.watchdog": False}, {"only": ["r2", "r3"]}, "r3"),
    ],
    ids=str,
)
def test_who_starts_a_watchdog(keys, options, watched):
    found = []
    for process in planned(load_scenario("formation", keys), **options):
        assert process.executable != "watchdog"
        config = json.loads(process.nodes[0].parameters["config"])
        if process.executable == "agent" and config["fleet"]["robots"][config["index"]]["watchdog"]:
            found.append(process.label)
    assert found == watched.split()


def test_a_watchdog_needs_robots():
    with pytest.raises(ScenarioError, match="a watchdog needs `robots`"):
        planned(load_scenario("dispatch"), watchdog=True)


@pytest.mark.parametrize("size", [12, 13, 24])
def test_agents_and_their_watchdogs_are_few_enough_to_find_each_other(size, monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    scenario = robots([[k, 0, 0] for k in range(size)], [[k, 0] for k in range(size)])
    processes = planned(load_scenario(scenario, REAL), only=list(scenario["agents"]))
    assert sum(len(process.nodes) for process in processes) == size
    assert len(processes) == 12

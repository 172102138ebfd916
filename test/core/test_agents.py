"""The agent without I/O, as the simulator steps it."""

import ast

import numpy as np
import pytest

from distopt_ros import load_scenario
from distopt_ros.core.robot import RobotControl
from distopt_ros.core.script import downtimes, without_joining
from distopt_ros.fleet.member import Event
from distopt_ros.preparation.prepared import checked_changes, prepare
from distopt_ros.sim.simulation import Simulation
from promises.judge import judge
from support import LOSSY, ROOT, miss, quadratics, robots

OFFSETS = [[0, -1], [0, 0], [0, 1]]
FAULTS = [
    {"at": 0.3, "cut": ["a0", "a1"]},
    {"at": 0.5, "kill": "a2"},
    {"at": 1.0, "start": "a2"},
    {"at": 1.2, "graph": "star"},
    {"at": 1.5, "pause": "a1"},
    {"at": 1.8, "resume": "a1"},
]


def simulation(scenario, encoded=True):
    return Simulation(prepare(load_scenario({"duration": 0, **scenario})), encoded=encoded)


def run_for(run, seconds):
    end = run.time + seconds
    while run.time < end - 1e-9:
        run.step()
    return run


def three_robots(**keys):
    return robots([[*offset, 0] for offset in OFFSETS], OFFSETS, rate=25, **keys)


def chargers(**keys):
    scenario = quadratics([16] * 6, problem="allocation", cap=60, **keys)
    for agent in scenario["agents"].values():
        agent["limits"] = [0, 16]
    return scenario


def set_cap(run, row, cap):
    changes = checked_changes(run.fleet, run.agents.each[row].member, {"cap": cap})
    run.agents.set(row, changes, run.time)


def test_the_core_imports_no_clock_thread_or_file():
    allowed = {"__future__", "collections", "dataclasses", "heapq", "itertools", "json", "math"}
    allowed |= {"functools", "numpy", "random", "typing", "zlib"}
    for path in (ROOT / "distopt_ros/core").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom) and not node.level:
                names = [node.module]
            assert {name.partition(".")[0] for name in names} <= allowed, path


@pytest.mark.parametrize(
    "scenario",
    [
        quadratics(algorithm="fixed_time_zgs", network=LOSSY, events=FAULTS),
        quadratics(algorithm="tree_newton", radio="quiet", network=LOSSY, events=FAULTS),
        quadratics(algorithm="extra", network=LOSSY),
        chargers(events=FAULTS),
        three_robots(events=FAULTS, order={"goto": [2, 0], "shape": "line", "spacing": 1}),
    ],
    ids=["flow", "quiet", "rounds", "cap", "robots"],
)
def test_the_encoding_changes_no_bit(scenario):
    arrays, encoded = (run_for(simulation(scenario, each), 3) for each in (False, True))
    assert all(agent.port for agent in encoded.agents.each)
    assert not any(agent.port for agent in arrays.agents.each)
    assert np.array_equal(arrays.block.payload, encoded.block.payload, equal_nan=True)
    assert arrays.floor is None or np.array_equal(arrays.floor.poses, encoded.floor.poses)


def test_an_order_changes_only_the_costs_of_agents_whose_robots_have_heard_it():
    run = run_for(simulation(three_robots(events=[{"at": 1, "pause": "a2"}])), 2)
    run.floor.pilots[2].peers.hear = lambda *_: None
    run.agents.give_order(0, {"goto": [3.0, 0.0]}, "an order")
    run.step()
    assert [agent.member.goto for agent in run.agents.each] == [[3, 0], None, None]
    run_for(run, 3)
    assert [agent.member.goto for agent in run.agents.each] == [[3, 0], [3, 0], None]
    assert miss(run.block.estimate[:2], [3, 0]) < 1e-6


@pytest.mark.parametrize("radio", ["full", "quiet"])
@pytest.mark.parametrize("cap", [12, "12 + sin(t)/1e6"])
def test_a_lower_cap_that_one_agent_is_given_holds_within_the_promised_hops(radio, cap):
    run = run_for(simulation(chargers(radio=radio)), 3)
    assert miss(run.block.estimate, 10) < 1e-6
    set_cap(run, 2, cap)
    run_for(run, 6 * (3 + 1) / run.fleet.rate)
    assert run.block.estimate.sum() < 12 + 1e-5
    assert miss(run_for(run, 2).block.estimate, 2) < 1e-5


def test_a_restarted_agent_gets_the_cap_back_and_then_no_message_carries_it():
    events = [{"at": 3, "kill": "a2"}, {"at": 4, "start": "a2"}]
    run = run_for(simulation(chargers(network=LOSSY, events=events)), 1.5)
    set_cap(run, 2, 12)
    run_for(run, 2.5)
    assert run.agents.each[2].member.demand == 60
    while run.time < 12:
        run.step()
        assert run.block.estimate.sum() < 12 + 1e-9
    assert miss(run.block.estimate, 2) < 1e-6
    assert not any(run.agents.encode(row)[1] for row in range(6))


def test_an_agent_holds_its_robot_while_it_hears_another_version():
    run = run_for(simulation(three_robots(order={"goto": [20, 0]})), 4)
    assert not any(base.is_still for base in run.floor.bases)
    for _ in range(100):
        run.agents.hear(0, [(1, ([1.0, 0.0, 1.0], ""))], 0.0)
        run.step()
    assert run.floor.bases[0].is_still
    assert run.floor.pilots[0].reason.startswith("a1 runs another release")
    run_for(run, 5 * run.fleet.link_timeout + 1)
    assert not run.floor.bases[0].is_still


def test_an_agent_on_standby_that_was_killed_needs_a_new_process_to_join():
    joining, kill = Event(2, "start", 0), Event(1, "kill", 0)
    assert downtimes(without_joining([joining], regular=False)) == []
    assert downtimes(without_joining([kill, joining], regular=False)) == [(1, 2)]


@pytest.mark.slow
def test_the_trial_notices_a_center_that_moves_at_a_restart(monkeypatch):
    events = [{"at": 4, "kill": "a0"}, {"at": 5, "start": "a0"}]
    scenario = robots([[0, 0, 0], [4, 0, 3]], [[0, 1], [0, -1]], events=events, rate=25, seed=1)
    scenario |= {"robots": {"simulator": False}, "duration": 0}
    assert judge(scenario, {}, acts=[]).promise == ""

    def present_pose(control):
        return control.pilot.report and (control.pilot.report.pose.numbers(), True)

    monkeypatch.setattr(RobotControl, "first_pose", present_pose)
    assert judge(scenario, {}, acts=[]).promise == "center"

"""What parameters set of a cap, limits and constraints lasts for the run, and no longer.

Each test judges by the `estimate`s that a subscriber outside the fleet hears."""

import json
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from ros_support import until
from support import quadratics

pytestmark = pytest.mark.slow
NAMES = ["a0", "a1", "a2"]


def chargers(**keys):
    scenario = quadratics([16] * 3, problem="allocation", duration=0, rate=25, **keys)
    for agent in scenario["agents"].values():
        agent["limits"] = [0, 16]
    return scenario


def start(ros, path, name, *more):
    return ros.executable("agent", "-p", f"scenario:={path}", "-r", f"__ns:=/{name}", *more)


def crash(run):
    run.process.kill()
    run.process.wait()


def stop(run):
    run.process.send_signal(signal.SIGINT)
    run.finish()


def listen(ros, name):
    heard = ros.listen(f"/{name}/estimate")
    until(lambda: heard, f"the estimate of {name}")
    heard.clear()
    return heard


def most(heard):
    """Once a second's worth more has come."""
    count = len(heard)
    until(lambda: len(heard) > count + 25, "more estimates")
    return max(message.data[0] for message in heard.copy())


def test_a_lowered_cap_stays_until_any_agent_raises_it_or_the_run_ends(ros, tmp_path):
    path = ros.file_of(chargers(cap=30))
    runs = {name: start(ros, path, name) for name in NAMES}
    ros.agree(NAMES, 10)
    assert ros.set_parameter("a0", "cap", 12.0).successful
    ros.agree(NAMES, 4)
    heard = listen(ros, "a1")
    stop(runs["a0"])
    ros.agree(NAMES[1:], 6)
    ros.environment["ROS_HOME"] = str(tmp_path / "another computer")
    runs["a0"] = start(ros, path, "a0")
    ros.agree(NAMES, 4)
    assert most(heard) < 6 + 1e-9
    assert ros.get_parameter("a0", "cap").double_value == 12
    assert ros.set_parameter("a2", "cap", 21.0).successful
    ros.agree(NAMES, 7)
    for run in runs.values():
        crash(run)
    for name in NAMES:
        start(ros, path, name)
    ros.agree(NAMES, 10)


def test_a_lowered_cap_spreads_round_a_cut_long_before_the_link_times_out(ros):
    events = [{"at": 5, "cut": ["a0", "a1"]}]
    run = ros.start(chargers(cap=30, link_timeout=1000, events=events))
    ros.agree(NAMES, 10)
    states = ros.listen("/a0/state")
    until(lambda: states and states[-1].data[3] > 5.2, "the cut")
    assert ros.set_parameter("a0", "cap", 9.0).successful
    ros.agree(NAMES, 3)
    assert "cannot follow" not in run.output


def test_a_schedule_that_was_set_goes_on_without_its_agent_and_its_file(ros, tmp_path):
    path, file = ros.file_of(chargers(cap=30)), tmp_path / "steps.csv"
    runs = [start(ros, path, name) for name in NAMES]
    ros.agree(NAMES, 10)
    states = ros.listen("/a1/state")
    fall = until(lambda: states)[-1].data[3] + 8
    file.write_text(f"0,24\n{fall},10\n")
    schedule = {"file": str(file), "between": "hold"}
    assert ros.set_parameter("a0", "cap", json.dumps(schedule)).successful
    file.unlink()
    shown = until(lambda: ros.get_parameter("a1", "cap").string_value, "the schedule")
    assert json.loads(shown) == schedule
    stop(runs[0])
    ros.agree(NAMES[1:], 5)
    assert all(state.data[7] < 5 + 1e-9 for state in states.copy() if state.data[3] >= fall)


@pytest.mark.parametrize("keys", [{"cap": 30}, {"total": 30}], ids=["cap", "total"])
def test_limits_and_constraints_outlast_a_restart_but_not_the_run(ros, keys):
    scenario = chargers(events=[{"at": 0.1, "agent": "a0", "limits": [0, 8]}], **keys)
    key, value = ("constraints", ["x <= 4"]) if "cap" in keys else ("limits", [0.0, 4.0])
    scenario["agents"]["a0"] |= {"constraints": []} if "cap" in keys else {}
    path = ros.file_of(scenario)
    runs = [start(ros, path, name) for name in NAMES]
    ros.agree(NAMES[:1], 8, 1e-5)
    assert ros.set_parameter("a0", key, value).successful
    ros.agree(NAMES[1:], 13, 1e-5)
    crash(runs[0])
    heard = ros.listen("/a0/estimate")
    runs[0] = start(ros, path, "a0")
    until(lambda: heard and heard[-1].data[0] > 4 - 1e-5, "its amount")
    assert most(heard) < 4 + 1e-9
    for run in runs:
        crash(run)
    for name in NAMES:
        start(ros, path, name)
    ros.agree(NAMES[:1], 8, 1e-5)


def test_a_fleet_whose_launcher_restarts_all_agents_at_once_keeps_its_settings(ros):
    events = [{"at": 10, "start": name} for name in NAMES]
    run = ros.start_agents(chargers(cap=30, events=events))
    ros.agree(NAMES, 10)
    first = run.child("__ns:=/a0")
    assert ros.set_parameter("a0", "cap", 12.0).successful
    assert ros.set_parameter("a1", "limits", [0.0, 2.0]).successful
    until(lambda: run.child("__ns:=/a0") != first, "the restart")
    heard = ros.listen("/a0/estimate")
    until(lambda: heard and heard[-1].data[0] > 5 - 1e-6, "its amount")
    ros.agree(["a1"], 2)
    assert most(heard) < 5 + 1e-6


def test_limits_hold_for_an_agent_that_has_to_reorder_its_columns(ros, tmp_path):
    """Each has only its own file. Both say y = 3·u + v, so the limit on u's weight binds."""
    texts = {"a0": "u,v,y\n1,0,3\n0,1,1\n", "a1": "v,u,y\n0,1,3\n1,0,1\n"}
    cost = {"type": "ridge", "intercept": False}
    agents = {name: {"cost": cost | {"data": f"{name}.csv"}, "constraints": []} for name in texts}
    for name, text in texts.items():
        (folder := tmp_path / name).mkdir()
        (folder / f"{name}.csv").write_text(text)
        (folder / "fit.json").write_text(json.dumps({"agents": agents, "duration": 0}))
    alone = start(ros, tmp_path / "a1/fit.json", "a1", "-p", "set:='{start_timeout: 0}'")
    assert ros.set_parameter("a1", "limits", "[[0, 0.25], [-9, 9]]").successful
    until(lambda: "limits have changed" in alone.output, "its new limits")
    start(ros, tmp_path / "a0/fit.json", "a0")
    until(lambda: "follow the fleet's columns" in alone.output, "its new columns")
    until(lambda: ros.health("a0")["members"] == "2" and ros.health("a0")["settled"] == "true")
    until(lambda: abs(np.ravel(ros.estimate("a0"))[0] - 0.25) < 1e-6, "the limit to bind")

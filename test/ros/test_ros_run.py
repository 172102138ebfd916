"""`distopt run`: real processes on real DDS."""

import json
import os
import shutil
import signal
import subprocess
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from distopt_ros import simulate
from ros_support import SimulatedClock, is_running, until
from support import (
    CENTRES,
    DEADLINE_OPTIMUM,
    DIRECTED,
    DISPATCH,
    LOSSY,
    MIXED_OPTIMUM,
    PI,
    ROOT,
    ROUNDS,
    dispatch_by_scipy,
    estimates,
    iterates,
    miss,
    quadratics,
)

THREE, MEAN = ["a0", "a1", "a2"], CENTRES[:3].mean(axis=0)


@pytest.mark.parametrize(
    "network", [{}, pytest.param(LOSSY, marks=pytest.mark.slow)], ids=["clean", "lossy"]
)
def test_mixed_costs(ros, network):
    run = ros.start("mixed_costs", network=network, duration=0).await_agreement(6, 1e-10)
    heard = ros.listen("/r1/state")
    until(lambda: heard and heard[-1].data[3] > heard[0].data[3] + 1, "a second more")
    summary = run.interrupt()
    assert miss(estimates(summary), MIXED_OPTIMUM) < 1e-9
    assert miss(run.rows(summary["time"] - 0.5, columns=["x1"]), MIXED_OPTIMUM) < 1e-9
    assert f"ROS_DOMAIN_ID={ros.domain}" in run.output
    assert all(agent["rate"] > 0 for agent in summary["agents"].values())
    assert (run.out / "convergence.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("flow", PI)
@pytest.mark.long
def test_the_deadline_on_simulated_time(ros, flow):
    run = ros.start("deadline", "--use-sim-time", duration=0, **{"algorithm.type": flow})
    SimulatedClock(ros, ["r1", "r2", "r3", "r4"], 100).run_until(3)
    assert run.interrupt()["deadline_met"]
    assert miss(run.rows(2, columns=["x1"]), DEADLINE_OPTIMUM) < 1e-6


@pytest.mark.slow
def test_dispatch_with_totals_that_make_limits_bind(ros):
    run = ros.start("dispatch", duration=0)
    units = ["unit1", "unit2", "unit3"]
    for total in (850, 400, 1150):
        for unit in units:
            assert ros.set_parameter(unit, "demand", total / 3).successful
        for unit, amount in zip(units, dispatch_by_scipy(*DISPATCH, total), strict=True):
            ros.agree([unit], amount, 1e-7)
    summary = run.await_agreement(3).interrupt()
    assert miss(estimates(summary)[:, 0], dispatch_by_scipy(*DISPATCH, 1150)) < 1e-4


@pytest.mark.parametrize("method", [*ROUNDS, "dqn"])
@pytest.mark.long
def test_rounds_under_loss_equal_the_simulators(ros, method):
    data = ROOT / "config/papers/data/classes.csv"
    cost = {"type": "logistic", "data": str(data), "regularization": 0.1, "intercept": False}
    agents = {f"a{k}": {"cost": {**cost, "part": [k + 1, 4]}} for k in range(4)}
    edges = [["a0", "a1"], ["a1", "a2"], ["a2", "a3"], ["a3", "a0"], ["a0", "a2"]]
    graph = {"edges": edges, "directed": method in DIRECTED}
    scenario = {"agents": agents, "graph": graph, "algorithm": method, "duration": 0}
    run = ros.start_agents(scenario, network={"loss": 0.2})
    states = [ros.listen(f"/{name}/state") for name in agents]
    until(lambda: all(len(heard) > 200 and heard[-1].data[12] > 200 for heard in states))
    run.interrupt()
    heard = {
        (name, int(message.data[12])): np.array(message.data[7:12])
        for name, messages in zip(agents, states, strict=True)
        for message in messages.copy()
    }
    expected = iterates(simulate(scenario, {"duration": max(k for _, k in heard) / 100}))
    assert len(heard) > 100
    assert max(miss(x, expected[key]) for key, x in heard.items()) < 1e-12


@pytest.mark.alone
def test_a_hundred_agents_share_a_few_processes(ros):
    centres = np.random.default_rng(0).uniform(-5, 5, (100, 2))
    graph = {"type": "random", "degree": 4}
    run = ros.start(quadratics(centres, graph=graph, rate=20, duration=0, tolerance=1e-4))
    ros.agree(["a0", "a33", "a66", "a99"], centres.mean(axis=0), 1e-6)
    assert len(run.children()) <= 17
    assert len(run.await_agreement(100).interrupt()["agents"]) == 100


@pytest.mark.slow
def test_agents_start_in_any_order_and_need_no_monitor(ros):
    scenario = quadratics(CENTRES[:3], graph="path", duration=0, start_timeout=1000)
    last = ros.start(scenario, "--only", "a2")
    assert "waiting for the fleet" in ros.health("a2")["message"]
    ros.start(scenario, "--only", "a0")
    assert "waiting for the fleet" in ros.health("a0")["message"]
    assert ros.health("a0")["life"] == "waiting"
    ros.start(scenario, "--only", "a1")
    ros.agree(THREE, MEAN)
    until(lambda: ros.health("a0")["life"] == "running")
    assert last.interrupt() is None


def test_an_agent_knows_its_own_cost_and_hears_its_neighbours_only(ros):
    run = ros.start_agents(quadratics([11.5, 22.5, 33.5], graph="path", duration=0))
    ros.agree(THREE, 22.5)
    config = ros.get_parameter("a0", "config").string_value
    assert json.loads(config)["member"]["spec"]["center"] == 11.5
    assert "22.5" not in config
    assert "33.5" not in config

    def states():
        topics = ros.names_used("subscriber", "agent", "/a0")
        return [topic for topic in topics if topic.endswith("/state")]

    assert until(states) == ["/a1/state"]
    libraries = Path(f"/proc/{run.child('__ns:=/a0')}/maps").read_text()
    assert "numpy" in libraries
    assert "/scipy/" not in libraries
    assert "/matplotlib/" not in libraries


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.long
def test_a_signal_ends_every_process_and_the_results_are_written(ros, number):
    run = ros.start(quadratics(CENTRES[:3], duration=0))
    children = run.await_agreement(3).children()
    assert len(children) == 4
    os.killpg(run.process.pid, number)
    if number == signal.SIGKILL:
        until(lambda: not any(map(is_running, children)), "the orphans to end")
    assert run.finish(-9 if number == signal.SIGKILL else 0)["converged"]
    assert not any(map(is_running, children))
    assert {path.name for path in run.out.iterdir()} == {
        "convergence.png",
        "summary.json",
        "trace.csv",
    }


@pytest.mark.long
def test_two_runs_on_one_domain_do_not_mix(ros):
    runs = [ros.start(quadratics(centres, duration=0)) for centres in ([0, 2], [10, 20])]
    for run in runs:
        run.await_agreement(2)
    assert miss(estimates(runs[0].interrupt()), 1) < 1e-6
    assert miss(estimates(runs[1].interrupt()), 15) < 1e-6
    assert "dropped" not in runs[0].output + runs[1].output


@pytest.mark.slow
def test_a_run_that_does_not_converge_exits_1(ros):
    run = ros.start(quadratics([0, 2], algorithm={"type": "zgs", "gain": 0.01}, duration=1))
    assert not run.finish(1)["converged"]
    assert "did not converge" in run.output


@pytest.mark.slow
def test_a_rate_that_cannot_be_held_is_reported(ros):
    ros.start(quadratics([0, 2], duration=0), "--only", "a0", rate=100_000)
    assert "the rate is not held" in until(
        lambda: "overruns" in (m := ros.health("a0")["message"]) and m
    )


@pytest.mark.skipif(
    not (shutil.which("Xvfb") and find_spec("_tkinter")), reason="needs Xvfb and Tk"
)
@pytest.mark.slow
def test_the_live_window_draws(ros, tmp_path):
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-fbdir", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            ros.environment["DISPLAY"] = f":{server.stdout.readline().strip()}"
            run = ros.start(quadratics(CENTRES[:3], duration=0))
            second_agents_colour = bytes.fromhex("005ed5")
            screen = tmp_path / "Xvfb_screen0"
            until(lambda: screen.read_bytes().count(second_agents_colour) > 100, "the plot")
            assert run.await_agreement(3).interrupt()["converged"]
        finally:
            server.terminate()

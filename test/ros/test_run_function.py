"""`distopt_ros.run`: real nodes, a Result, and no process left behind."""

import os
import re
import signal
import subprocess
import sys
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from distopt_ros import FleetError, ScenarioError, run, simulate
from distopt_ros.algorithms import ALGORITHMS
from distopt_ros.judging.measures import cost_gap
from distopt_ros.results.handover import hand_over, take_over
from ros_support import until
from support import ROOT, estimates, miss, quadratics, robots

BOWL = """
import numpy as np
from distopt_ros import Cost, register_cost

@register_cost("bowl_with_a_lambda")
class Bowl(Cost):
    dimension = 1

    def __init__(self, at):
        self.slope = lambda x: x - at

    def value(self, x):
        return float(self.slope(x)[0] ** 2 / 2)

    def gradient(self, x):
        return self.slope(x)

    def hessian(self, x):
        return np.eye(1)
"""


def bowls(*centres, **keys):
    agents = {
        f"a{k}": {"cost": {"type": "bowl_with_a_lambda", "at": c}} for k, c in enumerate(centres)
    }
    return {"agents": agents, **keys}


@pytest.fixture
def offspring(monkeypatch):
    """A function that gives the environment of each living process that this test has started."""
    monkeypatch.setenv("TEST_MARK", mark := uuid.uuid4().hex)

    def living():
        found = []
        for file in Path("/proc").glob("[0-9]*/environ"):
            with suppress(OSError):
                found += [text] if mark in (text := file.read_text(errors="replace")) else []
        return found

    return living


@pytest.mark.slow
def test_the_shipped_example_has_ten_lines_and_passes(offspring):
    example = ROOT / "examples/test_switching.py"
    assert len(example.read_text().splitlines()) <= 10
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", example]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert "1 passed" in done.stdout, done.stdout
    assert offspring() == [] and os.listdir() == []


@pytest.mark.slow
def test_runs_at_once_keep_apart_and_give_whole_results(offspring, monkeypatch, tmp_path):
    """From threads, with a plugin that only `sys.path` leads to, and beside the user's domain."""
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/my_bowls.py").write_text(BOWL)
    monkeypatch.syspath_prepend(tmp_path / "mine")
    monkeypatch.setenv("ROS_DOMAIN_ID", users := str(30 + os.getpid() % 70))
    keys = {"plugins": ["my_bowls"], "algorithm": "tree_newton", "duration": 3, "rate": 25}
    simulate(bowls(0, 2, **keys), {"duration": 0.1})
    with ThreadPoolExecutor(2) as threads:
        first = threads.submit(run, bowls(0, 2, **keys))
        second = threads.submit(run, bowls(10, 20, **keys), {"events": [{"at": 2, "kill": "a0"}]})
        nodes = until(lambda: len(found := offspring()) == 6 and found, "six processes")
        domains = {re.search(r"\0ROS_DOMAIN_ID=(\d+)", f"\0{text}")[1] for text in nodes}
    assert len(domains) == 2 and users not in domains and offspring() == []
    first, second = first.result(), second.result()
    assert first.success and miss(estimates(first), 1) < 1e-6
    assert list(second.summary["agents"]) == ["a1"]
    assert np.nanmin(second.trace.estimate) > 9 and np.nanmax(first.trace.estimate) < 3
    assert cost_gap(first)[1][-1] < 1e-6
    assert (second.save("out", panels=["error", "cost_gap", "links"]) / "figure.pdf").exists()


@pytest.mark.slow
def test_an_interrupt_ends_every_process_and_every_watchdog(offspring):
    scenario = robots([[0, 0, 0], [2, 0, 0]], [[-1, 0], [1, 0]], duration=150, rate=20)
    scenario["robots"]["watchdog"] = True
    handler, main = signal.getsignal(signal.SIGTERM), threading.get_ident()

    def interrupt():
        try:
            until(lambda: len(offspring()) == 6, "two agents, their watchdogs and two helpers")
        finally:
            signal.pthread_kill(main, signal.SIGINT)

    with ThreadPoolExecutor(1) as thread, pytest.raises(KeyboardInterrupt):
        interrupter = thread.submit(interrupt)
        run(scenario)
    interrupter.result()
    assert offspring() == [] and signal.getsignal(signal.SIGTERM) is handler


@pytest.mark.slow
def test_nodes_that_cannot_start_give_an_error_with_their_words(offspring):
    Path("picky.py").write_text(f"import os\nassert os.getpid() == {os.getpid()}, 'not here'\n")
    with pytest.raises(FleetError, match="AssertionError: not here"):
        run(quadratics([0, 1], plugins=["picky.py"]))
    assert offspring() == []


def test_what_cannot_run_on_its_own_is_refused(monkeypatch):
    with pytest.raises(ScenarioError, match="duration: is 0, so `run` would never return"):
        run(quadratics([0, 1], duration=0))
    with pytest.raises(ScenarioError, match="where no robot is"):
        run(robots([[0, 0, 0], [2, 0, 0]], [[-1, 0], [1, 0]]), {"robots.simulator": False})
    monkeypatch.setitem(
        ALGORITHMS.classes, "mine", type("Mine", (ALGORITHMS["zgs"],), {"__module__": __name__})
    )
    with pytest.raises(ScenarioError, match="put Mine in a file, and name that in `plugins`"):
        run(quadratics([0, 1], algorithm="mine"))


def moving_limit():
    Path("bowls.py").write_text(BOWL)
    scenario = bowls(0, 2, plugins=["bowls.py"])
    scenario["switching"] = {"dwell": 0.05, "graphs": ["path"], "links_up": 0.9}
    scenario["agents"]["a0"]["constraints"] = ["x <= 0.5 + sin(t)"]
    return scenario


@pytest.mark.parametrize("name", ["mission", "tracking", "charging", "switching_joint", "moving"])
def test_any_result_can_be_handed_over(name):
    result = simulate(moving_limit() if name == "moving" else name, {"duration": 0.2})
    hand_over(result, Path("result"))
    copy = take_over(Path("result"), result.prepared)
    assert (copy.summary, copy.describe()) == (result.summary, result.describe())
    np.testing.assert_array_equal(cost_gap(copy), cost_gap(result))

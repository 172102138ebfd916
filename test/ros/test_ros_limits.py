"""A cap and a constrained rendezvous over ROS 2."""

import os
import signal

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from ros_support import until
from support import estimates, miss, quadratics


@pytest.mark.slow
def test_a_cap_through_a_lower_cap_a_clean_stop_and_a_crash(ros, tmp_path):
    (tmp_path / "cap.csv").write_text("0,48\n")
    keys = {"problem": "allocation", "graph": "complete", "duration": 0, "rate": 50}
    scenario = quadratics([16] * 4, cap={"file": "cap.csv"}, link_timeout=4, **keys)
    for agent in scenario["agents"].values():
        agent["limits"] = [6, 16]
    run = ros.start(scenario)
    ros.agree(["a0", "a1", "a2", "a3"], 12)
    assert ros.set_parameter("a1", "cap", 36.0).successful
    ros.agree(["a0", "a1", "a2", "a3"], 9)
    os.kill(run.child("__ns:=/a3"), signal.SIGINT)
    ros.agree(["a0", "a1", "a2"], 12)
    os.kill(run.child("__ns:=/a2"), signal.SIGKILL)
    until(lambda: ros.health("a0")["members"] == "2", "the death to be noticed")
    summary = run.await_agreement(2).interrupt()
    assert miss(estimates(summary), 12) < 1e-6
    assert summary["largest_excess"] <= 12 + 1e-9  # the fall of the cap
    assert "12 of the cap stays reserved for agents that fell silent" in summary["notes"]
    assert "cannot follow" not in run.output


@pytest.mark.slow
def test_a_constrained_rendezvous_and_a_contradiction(ros):
    scenario = quadratics([[6, 0], [0, 0], [3, 0]], duration=0, rate=50, link_timeout=4)
    scenario["agents"]["a1"]["constraints"] = ["x1^2 + x2^2 <= 1"]
    scenario["agents"]["a2"]["limits"] = [[None, 5], [-1, None]]
    run, names = ros.start(scenario), ["a0", "a1", "a2"]
    ros.agree(names, [1, 0])
    refusal = ros.set_parameter("a0", "constraints", "[x1^2 >= 1]")
    assert "is not convex" in refusal.reason
    assert ros.set_parameter("a0", "constraints", "[x1 >= 2]").successful
    until(lambda: "contradict each other" in ros.health("a2")["message"], "the contradiction")
    ros.agree(names[1:], [1, 0])
    assert ros.set_parameter("a0", "constraints", ["x1 <= 0.5"]).successful
    ros.agree(names, [0.5, 0])
    assert miss(estimates(run.await_agreement(3).interrupt()), [0.5, 0]) < 1e-6

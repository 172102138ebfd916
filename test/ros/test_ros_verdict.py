"""The monitor's verdict, and with it the exit status of `distopt run`."""

import signal

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from ros_support import until
from support import quadratics, robots

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_run_that_is_stopped_before_its_duration_fails(ros, number):
    run = ros.start(quadratics([0, 2], rate=20, duration=3000, link_timeout=10))
    run.await_agreement(2).process.send_signal(number)
    summary = run.finish(1)
    assert (summary["converged"], summary["interrupted"], summary["success"]) == (True, True, False)
    assert "\nfailed: interrupted at " in run.output
    assert (run.out / "convergence.png").exists()


def test_a_total_that_ends_unmet_fails(ros):
    events = [{"at": 0.5, "kill": "a1"}, {"at": 0.5, "kill": "a2"}]
    keys = {"problem": "allocation", "total": 30, "events": events, "rate": 20, "duration": 4}
    run = ros.start(quadratics([0] * 3, **keys))
    summary = run.finish(1)
    assert (summary["converged"], summary["interrupted"], summary["success"]) == (
        True,
        False,
        False,
    )
    assert "\nfailed: the total of 30 is missed by 20\n" in run.output
    assert "failover" not in run.output


def test_a_robot_that_was_never_heard_has_not_arrived_at_its_stated_pose(ros):
    """The monitor hears the agents and nothing of their robots, which have no odometry."""
    scenario = robots([[0, 0, 0], [2, 0, 0]], [[-1, 0], [1, 0]], rate=20, duration=0)
    scenario |= {"robots": {"simulator": False}, "link_timeout": 10}
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = [1, 0]
    parameters = "-p", f"scenario:={ros.file_of(scenario)}", "-p", "out:={out}"
    monitor = ros.executable("monitor", *parameters, "-r", "/diagnostics:=/unheard")
    ros.start_agents(scenario)
    until(lambda: "2 agents" in monitor.output, "the monitor to hear the agents")
    summary = monitor.await_agreement(2).interrupt(1)
    assert summary["converged"] and not (summary["arrived"] or summary["success"])
    assert "failed: a0 and a1 are not located" in monitor.output

"""What `distopt run` makes of signals, to itself and to its agents."""

import os
import signal

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from ros_support import until
from support import quadratics


def lone_agent(**keys):
    return quadratics([3], duration=0, **keys)


@pytest.mark.parametrize("events", [[], [{"at": 1000, "kill": "a0"}]], ids=["never", "later"])
def test_a_kill_that_the_scenario_did_not_ask_for_fails_the_run(ros, events):
    run = ros.start_agents(lone_agent(events=events))
    ros.agree(["a0"], 3)
    os.kill(run.child("agent"), signal.SIGKILL)
    run.finish(1)
    assert "a0 has ended with signal 9" in run.output


def test_a_kill_by_the_scenario_does_not(ros):
    ros.start_agents(lone_agent(events=[{"at": 0.1, "kill": "a0"}])).finish(0)


def test_a_hang_up_ends_a_run(ros):
    run = ros.start_agents(lone_agent())
    ros.agree(["a0"], 3)
    run.process.send_signal(signal.SIGHUP)
    run.finish(0)


@pytest.mark.slow
def test_under_nohup_it_does_not(ros):
    run, states = ros.start_agents(lone_agent(), prefix=["nohup"]), ros.listen("/a0/state")
    until(lambda: states)
    for pid in (run.process.pid, run.child("agent")):
        os.kill(pid, signal.SIGHUP)
    fleet_time = max(states[-1].data[3], 0)
    until(lambda: run.process.poll() is not None or states[-1].data[3] > fleet_time + 2)
    assert run.process.poll() is None
    run.interrupt()

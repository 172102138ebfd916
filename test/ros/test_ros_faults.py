"""Faults and changes from outside, over ROS 2."""

import os
import signal
import time

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from std_msgs.msg import Float64MultiArray, String

from ros_support import is_running, until
from support import CENTRES, estimates, miss, quadratics

FOUR, MEAN = ["a0", "a1", "a2", "a3"], CENTRES[:4].mean(axis=0)


def fleet(**keys):
    return quadratics(CENTRES[:4], **{"duration": 0, "rate": 50, **keys})


@pytest.mark.long
def test_rough_network_with_a_real_kill_and_a_new_process(ros):
    events = [{"at": 8, "kill": "r3"}, {"at": 15, "start": "r3"}]
    run = ros.start("rough_network", events=events, duration=0)
    first = run.child("__ns:=/r3")
    until(lambda: not is_running(first), "r3 to die")
    assert run.child("__ns:=/r3") != first
    summary = run.await_agreement(5).interrupt()
    assert miss(run.rows(7.5, 8), [2.4, 2.0]) < 1e-6
    assert miss(run.rows(14.5, 15), [1.5, 1.5]) < 1e-6
    assert len(summary["agents"]) == 5
    assert miss(estimates(summary), [2.4, 2.0]) < 1e-6


@pytest.mark.long
def test_a_process_stopped_for_five_seconds_beside_one_at_half_the_rate(ros):
    run = ros.start(fleet(), **{"agents.a1.rate": 25})
    ros.agree(FOUR, MEAN)
    pid = run.child("__ns:=/a3")
    os.kill(pid, signal.SIGSTOP)
    time.sleep(5)
    ros.agree(FOUR[:3], CENTRES[:3].mean(axis=0))
    os.kill(pid, signal.SIGCONT)
    ros.agree(FOUR, MEAN)
    assert len(run.await_agreement(4).interrupt()["agents"]) == 4


@pytest.mark.long
def test_a_restart_within_the_silence_timeout_and_a_one_way_failure(ros):
    events = [{"at": 0.1, "start": "a2"}, {"at": 0.1, "cut": ["a0", "a1"], "one_way": True}]
    network = {"loss": 0.1, "jitter": 0.04, "duplicate": 0.3}
    ros.start_agents(fleet(events=events, link_timeout=8, network=network, algorithm="zisp_pi"))
    until(lambda: ros.health("a0")["unheard"] == "a1", "the link to be given up")
    assert ros.get_parameter("a2", "born").double_value == 0.1
    ros.agree(FOUR, MEAN)


@pytest.mark.slow
def test_a_death_that_the_scenario_does_not_know_of(ros):
    run = ros.start(fleet())
    ros.agree(FOUR, MEAN)
    os.kill(run.child("__ns:=/a0"), signal.SIGKILL)
    ros.agree(FOUR[1:], CENTRES[1:4].mean(axis=0))
    summary = run.await_agreement(3).interrupt()
    assert list(summary["agents"]) == FOUR[1:]
    assert "no longer count towards the optimum: a0" in run.output


@pytest.mark.slow
def test_rounds_stop_and_name_a_dead_agent(ros):
    run = ros.start(fleet(algorithm="extra", events=[{"at": 0.1, "kill": "a2"}], duration=5))
    assert not run.finish(1)["converged"]
    assert "a2 is silent, and extra needs every agent" in run.output


@pytest.mark.slow
def test_a_topology_and_a_cost_from_outside(ros):
    run = ros.start(fleet())
    topology = ros.node.create_publisher(String, "/topology", 1)
    ros.agree(FOUR, MEAN)
    until(lambda: topology.get_subscription_count() == 5)

    topology.publish(String(data="{edges: [[a0, a9]]}"))
    until(lambda: "the new topology is refused: edges[0]: unknown agent 'a9'" in run.output)
    topology.publish(String(data="star"))
    until(lambda: ros.health("a2")["neighbours"] == "a0", "a2 to listen to the hub alone")
    ros.agree(FOUR, MEAN)
    topology.publish(String(data="{edges: [[a0, a2], [a1, a3]]}"))
    ros.agree(["a0", "a2"], [3, 2])
    ros.agree(["a1", "a3"], [3.5, 2])

    refused = ros.set_parameter("a0", "cost", "{type: expression, f: -x1^2 + x2^2}")
    assert not refused.successful
    assert "not convex" in refused.reason
    assert ros.set_parameter("a0", "cost", "{type: quadratic, center: [2, 8]}").successful
    ros.agree(["a0", "a2"], [4, 6])
    summary = run.await_agreement(4).interrupt()
    assert summary["groups"] == [["a0", "a2"], ["a1", "a3"]]
    assert summary["agents"]["a2"]["optimum"] == pytest.approx([4, 6])
    assert "the fleet is split" in run.output


@pytest.mark.slow
def test_a_paused_agent_follows_a_graph_that_is_changed_and_changed_back(ros):
    events = [{"at": 0.1, "pause": "a3"}]
    run = ros.start_agents(fleet(graph="path", events=events))
    topology = ros.node.create_publisher(String, "/topology", 1)
    ros.agree(FOUR[:3], CENTRES[:3].mean(axis=0))
    until(lambda: topology.get_subscription_count() == 4)
    for taken, graph in enumerate(["star", "path"], 1):
        topology.publish(String(data=graph))
        until(lambda taken=taken: run.output.count("it has taken a new graph") == 4 * taken)


@pytest.mark.slow
def test_bad_messages_are_dropped_and_counted(ros):
    ros.start_agents(fleet())
    heard = ros.listen("/a1/state")
    ros.agree(FOUR, MEAN)
    seen = ros.listen("/a0/estimate")
    until(lambda: heard and seen)
    publisher = ros.node.create_publisher(Float64MultiArray, "/a1/state", 1)

    def spoil(reason, index, value):
        data = list(heard[0].data)
        data[6:9] = heard[-1].data[6] + 5, 1e6, 1e6  # newer, and far away
        data[index] = value
        publisher.publish(Float64MultiArray(data=data))
        return int(ros.health("a0")[f"dropped_{reason}"])

    for spoilt in [
        ("not_finite", 9, np.nan),
        ("wrong_length", slice(-1, None), []),
        ("wrong_version", 0, 1.0),
        ("wrong_scenario", 1, 12345.0),
        ("wrong_sender", 2, 3.0),
    ]:
        until(lambda spoilt=spoilt: spoil(*spoilt), spoilt[0])
    assert miss([message.data for message in seen.copy()], MEAN) < 1e-6


@pytest.mark.slow
def test_two_agents_with_one_name_are_reported(ros):
    run = ros.start(fleet())
    ros.agree(FOUR, MEAN)
    twin = ros.start(fleet(), "--only", "a1")
    until(lambda: "a1: two agents use this name" in ros.health("a0")["message"])
    twin.interrupt()
    until(lambda: ros.health("a0")["message"] == "running")
    ros.agree(FOUR, MEAN)
    assert "a1: two agents use this name" in run.output


@pytest.mark.long
def test_the_agents_outlive_the_monitor(ros):
    run = ros.start(fleet())
    ros.agree(FOUR, MEAN)
    os.kill(run.child("monitor"), signal.SIGKILL)
    assert ros.set_parameter("a0", "cost", "{type: quadratic, center: [4, 4]}").successful
    ros.agree(FOUR, MEAN + 1)

    late = ros.start(fleet(), "--only", "monitor")
    assert miss(estimates(late.await_agreement(4).interrupt()), MEAN + 1) < 1e-6

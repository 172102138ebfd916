"""The nodes as an integrator starts and feeds them."""

import json
import os
import posixpath
import signal
import sys
import time
from fnmatch import fnmatch
from itertools import groupby
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64, Float64MultiArray, String

from distopt_ros.ros.runtime.process import launcher_variable
from ros_support import SimulatedClock, is_running, until
from support import CENTRES, DISPATCH, ROOT, dispatch_by_scipy, estimates, miss, quadratics, robots

THREE = ["a0", "a1", "a2"]
QUADRATIC = {"cost": {"type": "quadratic", "center": 1}}


@pytest.mark.slow
def test_nodes_start_from_scenario_and_name_alone(ros, tmp_path):
    file = ros.file_of(quadratics(CENTRES[:3], duration=0, start_timeout=1000))
    values = {"scenario": str(file), "name": "a2", "rate": 50.0}
    (tmp_path / "params.yaml").write_text(json.dumps({"agent": {"ros__parameters": values}}))
    first = ros.executable("agent", "-p", f"scenario:={file}", "-p", "name:=a0")
    until(lambda: "no neighbour a1, a2 is heard (listening on /a1/state)" in first.output)
    ros.executable("agent", "-p", f"scenario:={file}", "-r", "__ns:=/a1")
    ros.executable("agent", "--params-file", tmp_path / "params.yaml")
    monitor = ros.executable("monitor", "-p", f"scenario:={file}", "-p", "out:={out}")
    assert miss(estimates(monitor.await_agreement(3).interrupt()), CENTRES[:3].mean(axis=0)) < 1e-6
    assert ros.get_parameter("a2", "rate").double_value == 50
    for line in ("the fleet's clock is running", "members: 3 of 3", "]: settled"):
        until(lambda line=line: line in first.output)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "has no `scenario` parameter"),
        (["-p", "scenario:=formation"], "the parameter `name`: it is missing"),
        (["-p", "scenario:=formation", "-p", "name:=rr1"], "did you mean 'r1'?"),
    ],
)
def test_a_node_says_what_it_lacks(ros, arguments, words):
    run = ros.executable("agent", *arguments)
    run.finish(2)
    assert words in run.output


@pytest.mark.slow
def test_nothing_waits_in_silence(ros):
    real = robots([[0, 0, 0], [2, 0, 0]], [[0, 0], [1, 0]], robots={"simulator": False})
    clockless, blind = (
        ros.start(real, "--only", "a0", "--use-sim-time"),
        ros.start(real, "--only", "a1"),
    )
    stranger = ros.start(
        {"agents": {"b0": QUADRATIC, "b1": QUADRATIC}, "duration": 0}, "--only", "b0"
    )
    other = {"agents": {"b0": QUADRATIC, "b1": {"cost": {"type": "quadratic", "center": 2}}}}
    ros.start({**other, "duration": 0}, "--only", "b1")
    for run, words in [
        (clockless, "nothing is heard on /clock"),
        (blind, "nothing publishes /a1/odom"),
        (blind, "stop after the default `duration` of 10 s"),
        (stranger, "b1 runs another scenario"),
    ]:
        until(lambda run=run, words=words: words in run.output, words)
    assert stranger.output.count("[WARN]") - stranger.output.count("the rate is not held") == 1
    for name, words in (("a0", "/clock"), ("a1", "robot's pose"), ("b0", "another scenario")):
        until(lambda name=name, words=words: words in ros.health(name)["message"], words)
        assert "no neighbour" not in ros.health(name)["message"]
    assert ros.health("a1")["life"] == "locating"


@pytest.mark.slow
def test_a_node_under_a_prefix_that_forks_lives_as_long_as_its_launcher(ros):
    launcher = ros.spawn(sys.executable, "-c", "import time; time.sleep(600)")
    ((name, value),) = launcher_variable().items()
    ros.environment[name] = f"{launcher.process.pid} {value.partition(' ')[2]}"
    file = ros.file_of(quadratics([3], duration=0))
    forking = ["sh", "-c", '"$@" & wait', "sh"]
    run = ros.executable("agent", "-p", f"scenario:={file}", "-p", "name:=a0", prefix=forking)
    ros.agree(["a0"], 3)
    (node,) = run.children()
    time.sleep(1)
    assert is_running(node)
    launcher.process.kill()
    until(lambda: not is_running(node), "the node to end")


@pytest.mark.slow
def test_one_joins_from_standby_and_one_leaves_without_a_timeout(ros):
    scenario = quadratics(CENTRES[:3], duration=0, link_timeout=1000, start_timeout=1000)
    scenario["agents"]["a2"]["standby"] = True
    run = ros.start(scenario)
    ros.agree(THREE[:2], CENTRES[:2].mean(axis=0))
    assert len(run.children()) == 3
    ros.start(scenario, "--only", "a2")
    ros.agree(THREE, CENTRES[:3].mean(axis=0))
    os.kill(run.child("__ns:=/a0"), signal.SIGINT)
    ros.agree(THREE[1:], CENTRES[1:3].mean(axis=0))
    assert list(run.await_agreement(2).interrupt()["agents"]) == THREE[1:]


def lives(reports, name):
    """The states that an agent has reported, without repeats."""
    own = [each.status[0] for each in reports.copy() if each.status[0].name == f"distopt: {name}"]
    values = (pair.value for status in own for pair in status.values if pair.key == "life")
    return [life for life, _ in groupby(values)]


def scripted(events):
    """Its clock starts only with a0 and a1, so a test can first make sure that it hears a2."""
    keys = {"algorithm": "tree_newton", "duration": 0, "start_timeout": 1000}
    return quadratics([0, 2, 7], events=events, **keys)


@pytest.mark.slow
def test_an_agent_on_standby_joins_at_its_event(ros):
    scenario = scripted([{"at": 3, "start": "a2"}])
    scenario["agents"]["a2"]["standby"] = True
    reports = ros.listen("/diagnostics", DiagnosticArray)
    ros.start(scenario, "--only", "a2")
    until(lambda: lives(reports, "a2"), "its first report")
    run = ros.start(scenario, "--only", "a0,a1,monitor")
    ros.agree(THREE, 3)
    until(lambda: "running" in lives(reports, "a2"))
    run.await_agreement(3).interrupt()
    assert miss(run.rows(2.5, 2.9, columns=["x1", "members"]), [1, 2]) < 1e-9
    assert lives(reports, "a2") == ["standby", "running"]


@pytest.mark.slow
def test_a_paused_agent_is_silent_and_comes_back(ros):
    scenario = scripted([{"at": 1, "pause": "a2"}, {"at": 4, "resume": "a2"}])
    states, reports = ros.listen("/a2/state"), ros.listen("/diagnostics", DiagnosticArray)
    ros.start(scenario, "--only", "a2")
    until(lambda: states and lives(reports, "a2"), "its first messages")
    ros.start(scenario, "--only", "a0,a1")
    until(lambda: states and states[-1].data[3] > 4, "it to resume")
    ros.agree(THREE, 3)
    assert [each.data[3] for each in states.copy() if 1 <= each.data[3] < 4] == []
    until(lambda: lives(reports, "a2")[-2:] == ["paused", "running"])


def megabytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


@pytest.mark.long
def test_a_centre_that_is_published_at_every_tick(ros):
    run = ros.start(quadratics([[0, 0]] * 2, algorithm="tree_newton", duration=0, link_timeout=5))
    publisher = ros.node.create_publisher(Float64MultiArray, "/a1/center", 1)
    ros.agree(THREE[:2], 0)
    agent, errors, sizes = run.child("__ns:=/a1"), [], []
    for step in range(1500):
        point = 2 * np.array([np.cos(step / 500), np.sin(step / 500)])
        publisher.publish(Float64MultiArray(data=point.tolist()))
        errors.append(miss(ros.estimate("a0"), point / 2))
        sizes += [megabytes(agent)] * (step in (250, 1499))
        time.sleep(0.01)
    print(f"median lag {np.median(errors):.4f} m; memory {sizes} MB")
    assert np.median(errors) < 0.2  # of a circle of 1 m
    assert sizes[1] - sizes[0] < 0.5
    ros.agree(THREE[:2], point / 2)  # an agent keeps only the latest message
    for count, bad in enumerate(([1.0], [np.nan, 0.0]), 1):
        publisher.publish(Float64MultiArray(data=bad))
        until(lambda count=count: ros.health("a1")["ignored"] == str(count))
    summary = run.await_agreement(2).interrupt()
    assert miss(estimates(summary), point / 2) < 1e-6
    assert 0 < summary["tracking_error"] < 1
    assert "/a1/center is ignored: it has 1 numbers; expected 2" in run.output


@pytest.mark.slow
def test_a_demand_from_outside(ros):
    run = ros.start("dispatch", duration=0)
    publisher = ros.node.create_publisher(Float64, "/unit2/demand", 1)
    ros.node.create_timer(0.1, lambda: publisher.publish(Float64(data=850 / 3 + 200)))
    expected = dispatch_by_scipy(*DISPATCH, 1050)
    ros.agree(["unit1"], expected[0])
    assert miss(estimates(run.await_agreement(3).interrupt())[:, 0], expected) < 1e-4


@pytest.mark.long
def test_links_by_range(ros):
    scenario = quadratics(["pose"] * 3, robots={}, duration=0, rate=25)
    for agent, pose in zip(THREE, [[-2, 0, 0], [-0.8, 0, 0], [1.3, 0, 3]], strict=True):
        scenario["agents"][agent]["pose"] = pose
    run = ros.start(scenario, network={"range": 2.5})  # a0 hears a2 only as they close in
    until(lambda: all(ros.health(name)["done"] == "true" for name in THREE))
    until(lambda: not ros.health("a0")["unheard"])
    assert miss(estimates(run.await_agreement(3).interrupt()), [-0.5, 0]) < 1e-6
    far = ros.start(scenario, network={"range": 1.5}, **{"robots.start_held": True})
    until(lambda: [ros.health(name)["members"] for name in THREE] == ["2", "2", "1"])
    assert far.await_agreement(3).interrupt()["groups"] == [["a0", "a1"], ["a2"]]


@pytest.mark.slow
def test_the_security_policy_covers_what_a_fleet_uses(ros):
    ros.environment["ROS_SECURITY_ENABLE"] = "true"  # without keys, which by default is let pass
    run = ros.start("formation", "--watchdog", "--use-sim-time", duration=0)
    clock = SimulatedClock(ros, ["r1", "r2", "r3", "r4"], 100)
    topology = ros.node.create_publisher(String, "/topology", 1)
    while run.output.count("a new graph") < 4:
        topology.publish(String(data="{type: star}"))
        clock.run_until(max(clock.fleet_time, 0) + 0.5)
        assert clock.fleet_time < 60
    clock.run_until(clock.fleet_time + 0.5)
    policy = ElementTree.parse(ROOT / "docs/sros2.policy.xml")
    uses = {
        "topics[@publish]": "publisher",
        "topics[@subscribe]": "subscriber",
        "services[@reply]": "service",
    }
    for enclave, name, space in (("/r1", "agent", "/r1"), ("/monitor", "monitor", "/")):
        for kind, used in uses.items():
            rules = policy.findall(f".//enclave[@path='{enclave}']//{kind}/*")
            allowed = [posixpath.join(space, rule.text) for rule in rules]
            names = ros.names_used(used, name, space)
            assert [n for n in names if not any(fnmatch(n, rule) for rule in allowed)] == []

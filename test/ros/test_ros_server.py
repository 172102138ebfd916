"""A fleet that finds itself through `ROS_DISCOVERY_SERVER`."""

import json
import math
import os
import sys

import pytest

from distopt_ros.ros.launching.discovery import choose_discovery, find_discovery
from ros_hosts import inside
from support import COMMAND, ROOT, robots

SERVER = "127.0.0.1:11811"  # nothing is started with this one


@pytest.mark.parametrize(
    ("reach", "self_contained", "is_used"),
    [
        (None, False, True),
        ("subnet", False, True),
        ("subnet", True, True),
        ("localhost", False, False),
        (None, True, False),  # simulated robots must not command the lab's real ones
    ],
)
def test_which_runs_go_to_the_server(reach, self_contained, is_used, monkeypatch):
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", SERVER)
    monkeypatch.setenv("ROS_SUPER_CLIENT", "False")
    monkeypatch.setenv("ROS_DOMAIN_ID", "200")  # which no running test can have
    monkeypatch.delenv("ROS_LOCALHOST_ONLY", raising=False)
    discovery = choose_discovery(reach, self_contained)
    variables = discovery.environment()
    if discovery.claim:
        discovery.claim.close()
    assert variables["ROS_DISCOVERY_SERVER"] == (SERVER if is_used else "")
    assert variables["ROS_SUPER_CLIENT"] == ("TRUE" if is_used else "False")
    assert discovery.local != is_used
    assert (SERVER in discovery.describe()) == is_used


def test_a_command_prefers_the_server_to_a_run_on_this_machine(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "201")
    with choose_discovery(None, self_contained=True).claim:
        monkeypatch.delenv("ROS_DOMAIN_ID")
        monkeypatch.setenv("ROS_DISCOVERY_SERVER", SERVER)
        found = find_discovery(None)
    assert (found.server, found.domain) == (SERVER, 0)


def test_other_middleware_has_no_server(monkeypatch):
    monkeypatch.setenv("ROS_DISCOVERY_SERVER", SERVER)
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    assert "server" not in choose_discovery(None, self_contained=False).describe()


@pytest.mark.slow
def test_robots_and_commands_meet_at_a_server(hosts, ros):
    """The bases are mere clients of the server, so an agent that did not use it would find none."""
    from discovery_server import start_server

    from ros_support import until

    start_server(ros, hosts, 2)
    poses = [[0, -1, 0], [0, 1, 0]]
    scenario = robots(poses, [[0, -1], [0, 1]], duration=0, rate=25, start_timeout=1000)
    scenario["robots"] |= {"simulator": False, "odometry": "world"}
    script, bases = ROOT / "test/helpers/host_base.py", []
    for k, pose in enumerate(poses):
        bases.append(
            ros.spawn(*inside(hosts[k]), sys.executable, script, f"a{k}", pose, os.devnull)
        )
    ros.environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"  # which the server outranks
    for k in range(2):
        ros.start(scenario, "--only", f"a{k}", prefix=inside(hosts[k]), radio="quiet")
    until(lambda: all("place" in base.output for base in bases), "the first commands")

    def command(*words):
        return ros.spawn(*inside(hosts[2]), *COMMAND, *words)

    command("send", "--goto", 0.5, 0, "--wait", "--timeout", 200).finish()
    for base, (_, y, _) in zip(bases, poses, strict=True):
        place = json.loads(base.output.split("\n")[-2])["place"]
        assert math.dist(place, [0.5, y]) < 0.1
    command("hold", "--timeout", 100).finish()
    status = command("status")
    until(lambda: status.output.count(" held ") >= 2, "the status")

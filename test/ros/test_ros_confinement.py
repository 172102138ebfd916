"""A run that says "this machine only" reaches no other. Hosts are network namespaces."""

import json
import sys
from pathlib import Path

import pytest

from distopt_ros import ScenarioError
from distopt_ros.ros.launching.discovery import choose_discovery
from ros_hosts import address, inside
from support import COMMAND, robots

HERE, THERE = address(0), address(1)
CYCLONE = {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}
PROFILE = f"""<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<participant profile_name="lab" is_default_profile="true"><rtps><builtin><initialPeersList>
  <locator><udpv4><address>{THERE}</address></udpv4></locator>
</initialPeersList></builtin></rtps></participant></profiles>"""
BASE = """
import rclpy
from geometry_msgs.msg import Twist
rclpy.init()
node = rclpy.create_node("base")
node.create_subscription(Twist, "/a0/cmd_vel", lambda _: print("command", flush=True), 10)
print("ready", flush=True)
rclpy.spin(node)
"""
WAYS_OUT = [
    {"ROS_STATIC_PEERS": THERE},
    {"ROS2_EASY_MODE": THERE},
    {"FASTDDS_ENVIRONMENT_FILE": "lab.json"},
    {"FASTDDS_DEFAULT_PROFILES_FILE": "lab.xml"},
    {"FASTRTPS_DEFAULT_PROFILES_FILE": "lab.xml"},
    {"ROS_STATIC_PEERS": THERE, **CYCLONE},
    {"CYCLONEDDS_URI": "lab.xml", **CYCLONE},
]


def discovery_with(variables, monkeypatch, *arguments, **options):
    """Nothing is started with it."""
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    return choose_discovery(*arguments, **options)


@pytest.mark.parametrize("variables", WAYS_OUT)
def test_a_run_of_real_robots_follows_the_users_settings_and_says_so(variables, monkeypatch):
    discovery, name = discovery_with(variables, monkeypatch, None, False), next(iter(variables))
    assert f"(this machine, and any machine that {name} leads to)" in discovery.describe()
    assert variables[name] in discovery.environment()[name]


@pytest.mark.parametrize("variables", WAYS_OUT)
@pytest.mark.parametrize(("reach", "simulated"), [("localhost", False), (None, True)])
def test_a_confined_run_leaves_them_out_and_says_so(variables, reach, simulated, monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")  # as sourcing ROS does
    discovery = discovery_with(variables, monkeypatch, reach, False, simulated)
    name = next(iter(variables))
    assert f"this machine only, without {name};" in discovery.describe()
    assert variables[name] not in discovery.environment()[name]


def test_cyclone_is_bound_to_the_loopback_interface_only_if_need_be(monkeypatch):
    real = discovery_with(CYCLONE, monkeypatch, None, False)
    assert "this machine, and any machine that calls it" in real.describe()
    assert "127.0.0.1" not in real.environment()["CYCLONEDDS_URI"]
    simulated = choose_discovery(None, False, simulated=True)
    assert "this machine only" in simulated.describe()
    assert '<NetworkInterface address="127.0.0.1"/>' in simulated.environment()["CYCLONEDDS_URI"]


def test_a_profile_in_the_working_folder_counts_too():
    Path("DEFAULT_FASTDDS_PROFILES.xml").write_text(PROFILE)
    assert "DEFAULT_FASTDDS_PROFILES.xml leads to" in choose_discovery(None, False).describe()


@pytest.mark.parametrize("middleware", ["rmw_zenoh_cpp", "rmw_connextdds"])
def test_other_middleware_promises_nothing_and_runs_no_simulated_robots(middleware, monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", middleware)
    assert "only" not in choose_discovery(None, False).describe()
    assert "only" not in choose_discovery("subnet", False, simulated=True).describe()
    for reach, simulated in ((None, True), ("localhost", False)):
        with pytest.raises(ScenarioError, match=f"{middleware} cannot be kept on this machine"):
            choose_discovery(reach, False, simulated)


class Lab:
    """Bases on other hosts, and one on this host, which shows when they would have been found."""

    def __init__(self, ros, hosts):
        self._ros, self._hosts = ros, hosts
        self.scenario = robots([[0, 0, 0]], [[1, 0]], duration=0, rate=25)

    def base(self, host, **variables):
        from ros_support import until

        variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", **variables}
        base = self._ros.spawn(*inside(self._hosts[host]), sys.executable, "-c", BASE, **variables)
        until(lambda: "ready" in base.output, "the base")
        return base

    def run(self, *arguments, **variables):
        command = [*COMMAND, "run", self._ros.file_of(self.scenario), *arguments]
        return self._ros.spawn(*inside(self._hosts[0]), *command, **variables)


@pytest.fixture
def lab(hosts, ros):
    """Fast DDS takes the hosts for one machine, so none of them is left its shared memory."""
    ros.environment["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"
    return Lab(ros, hosts)


def await_commands(base, count=1):
    from ros_support import until

    until(lambda: base.output.count("command") >= count, "commands")


@pytest.mark.slow
@pytest.mark.parametrize("way", ["its own settings", "the base calls", "a part of the fleet"])
def test_a_simulated_run_commands_no_base_on_another_host(lab, way):
    variables, arguments = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, []
    if way == "its own settings":
        for name in ("lab", "DEFAULT_FASTDDS_PROFILES", "DEFAULT_FASTRTPS_PROFILES"):
            Path(f"{name}.xml").write_text(PROFILE)
        Path("lab.json").write_text(json.dumps({"ROS_DISCOVERY_SERVER": f"{THERE}:11811"}))
        for each in WAYS_OUT[:5]:
            variables |= each
    elif way == "a part of the fleet":
        arguments = ["--only", "a0,simulator"]
    calls = {"ROS_STATIC_PEERS": HERE} if way == "the base calls" else {}
    far = lab.base(1, SKIP_DEFAULT_XML_FILE="1", **calls)
    near = lab.base(0, SKIP_DEFAULT_XML_FILE="1")
    run = lab.run(*arguments, **variables)
    await_commands(near, 125)  # five seconds' worth; DDS announces itself every three
    assert "command" not in far.output
    assert "this machine only" in run.output


@pytest.mark.slow
def test_a_run_of_real_robots_reaches_its_static_peers_and_says_so(lab):
    lab.scenario["robots"]["simulator"] = False
    far, run = lab.base(1), lab.run("--only", "a0", ROS_STATIC_PEERS=THERE)
    await_commands(far)
    assert "any machine that ROS_STATIC_PEERS leads to" in run.output

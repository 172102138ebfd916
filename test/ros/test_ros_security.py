"""SROS 2: the policy against the manual's recipes, and a start that cannot be secure."""

import posixpath
import re
from fnmatch import fnmatch
from xml.etree import ElementTree

import pytest
import yaml

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from distopt_ros import FleetClient
from ros_support import until
from support import COMMAND, ROOT

pytestmark = pytest.mark.slow

_USES = {
    "publisher": "topics[@publish]",
    "subscriber": "topics[@subscribe]",
    "service": "services[@reply]",
    "client": "services[@request]",
}


def denied(ros, enclave, name, space):
    """What that node uses, and its enclave does not allow."""
    (profile,) = ElementTree.parse(ROOT / "docs/sros2.policy.xml").iterfind(
        f".//enclave[@path='{enclave}']//profile"
    )
    found = []
    for use, rule in _USES.items():
        allowed = [posixpath.join(profile.get("ns"), p.text) for p in profile.findall(f"{rule}/*")]
        list_names = getattr(ros.node, f"get_{use}_names_and_types_by_node")
        used = [each for each, _ in list_names(name, space)]
        found += [each for each in used if not any(fnmatch(each, rule) for rule in allowed)]
    return found


@pytest.mark.parametrize("recipe", ["diff_drive", "nav2"])
def test_the_policy_allows_the_manuals_recipes(ros, recipe):
    manual = (ROOT / "docs/robots.md").read_text("utf-8")
    scenario = yaml.safe_load(re.search(rf"# {recipe}\.yaml\n(.*?)```", manual, re.DOTALL)[1])
    scenario["agents"] = dict(zip(["r1", "r2"], scenario["agents"].values(), strict=True))
    ros.start(scenario, "--only", "r1,monitor")
    poses = "/r2/" + scenario["robots"].get("odom_topic", "odom")
    for name, space in (("monitor", "/"), ("agent", "/r1")):
        until(lambda n=name, s=space: poses in ros.names_used("subscriber", n, s))
    ros.health("r1")
    assert denied(ros, "/monitor", "monitor", "/") == []
    assert denied(ros, "/r1", "agent", "/r1") == []


def test_the_policy_allows_a_client(ros):
    with FleetClient(ros.node):
        names = until(lambda: [n for n in ros.node.get_node_names() if "distopt_client" in n])
        until(lambda: "/order" in ros.names_used("publisher", names[0], "/"))
        assert denied(ros, "/operator", names[0], "/") == []


@pytest.mark.parametrize(
    ("command", "enclave"), [("run", "/r1"), ("status", "/missing"), ("hold", "/r1")]
)
def test_a_start_that_cannot_be_secure_ends_in_a_message(ros, tmp_path, command, enclave):
    """At the first enclave the wheels fail for lack of security, and ROS for lack of keys."""
    (tmp_path / "keystore/enclaves/r1").mkdir(parents=True)
    secure = {"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce"}
    secure |= {"ROS_SECURITY_KEYSTORE": str(tmp_path / "keystore")}
    words = ["rendezvous", "--only", "r1"] if command == "run" else []
    run = ros.spawn(*COMMAND, command, *words, **secure, ROS_SECURITY_ENCLAVE_OVERRIDE=enclave)
    run.finish(1 if command == "run" else 2)
    assert "the wheels from pip have no security" in run.output

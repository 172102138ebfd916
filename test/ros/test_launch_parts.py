"""What the launch files decide, as far as it needs no `launch`."""

import posixpath
from fnmatch import fnmatch
from xml.etree import ElementTree

import pytest

from distopt_ros import load_scenario
from distopt_ros.ros.launching.arguments import LAUNCH_FILES, launch_options
from distopt_ros.ros.launching.discovery import Discovery
from distopt_ros.ros.launching.plan import Options, plan_fleet
from distopt_ros.ros.launching.roster import Roster
from support import ROOT


@pytest.mark.parametrize(
    ("pushed", "given", "expected"),
    [
        ("", "", "/r1"),
        ("/r1", "", "/r1"),
        ("/r1", "r1", "/r1"),
        ("", "r1", "/r1"),
        ("/fleet", "", "/fleet/r1"),
        ("/fleet/r1", "r1", "/fleet/r1"),
        ("/site", "fleet", "/site/fleet/r1"),
        ("/r1", "/fleet", "/fleet/r1"),
    ],
)
def test_an_agent_lands_in_its_own_name_once(pushed, given, expected):
    options = launch_options({**LAUNCH_FILES["agent"], "name": "r1", "namespace": given}, pushed)
    (process,) = plan_fleet(load_scenario("formation"), options).processes
    assert process.nodes[0].namespace == expected


@pytest.mark.parametrize(
    ("only", "exits"),
    [
        ("r1,r2,monitor", [("monitor", 1)]),
        ("r1,r2,monitor", [("monitor", -9), ("r1", 0), ("r2", 0)]),
        ("r1,r2,monitor", [("r1", 0), ("r2", -9), ("monitor", 0)]),
        ("r1,r2,monitor,simulator", [("r1", 2), ("r2", 0)]),
        ("r1,simulator,watchdog", [("simulator", 1), ("r1", 0)]),
        ("monitor,watchdog", [("monitor", -9), ("watchdog", 0)]),
    ],
)
def test_distopt_run_is_over_with_the_last_of_these_exits(only, exits):
    options = Options(only=only.split(","), makes_folder=False)
    plans = {each.label: each for each in plan_fleet(load_scenario("formation"), options).processes}
    roster = Roster(list(plans.values()), respawn=False, ends_with_monitor=True)
    for label, status in exits:
        assert not roster.over
        assert roster.exited(plans[label], status) is None
    assert roster.over


def test_a_robot_needs_neither_gazebo_nor_rviz():
    needs = [each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")]
    assert [name for name in needs if "gz" in name or "rviz" in name] == []


@pytest.mark.parametrize(
    ("rule", "name", "enclaves"),
    [
        ("topics[@publish]", "/topology", {"/operator"}),
        ("topics[@publish]", "/topology/current", set()),
        ("topics[@publish]", "/hold", {"/operator"}),
        ("topics[@publish]", "/release", {"/operator"}),
        ("topics[@publish]", "/order", {"/operator"}),
        ("topics[@publish]", "/r1/order", {"/operator"}),
        ("topics[@publish]", "/fleet_goal", {"/operator"}),
        ("topics[@publish]", "/initialpose", {"/operator"}),
        ("topics[@publish]", "/r2/state", set()),
        ("topics[@subscribe]", "/initialpose", {"/r1", "/operator"}),
        ("topics[@subscribe]", "/stranger/beacon", {"/r1", "/monitor", "/operator"}),
        ("services[@request]", "/r2/agent/set_parameters", {"/operator"}),
        ("services[@request]", "/r1/navigate_to_pose/_action/cancel_goal", {"/r1"}),
        ("services[@request]", "/r2/navigate_to_pose/_action/cancel_goal", set()),
    ],
)
def test_whom_the_security_policy_allows(rule, name, enclaves):
    allowed = {
        enclave.get("path")
        for enclave in ElementTree.parse(ROOT / "docs/sros2.policy.xml").iter("enclave")
        for profile in enclave.iter("profile")
        for pattern in profile.findall(f"{rule}/*")
        if fnmatch(name, posixpath.join(profile.get("ns"), pattern.text))
    }
    assert allowed == enclaves


def test_cyclone_gets_room_and_keeps_the_users_settings(monkeypatch):
    monkeypatch.setenv("CYCLONEDDS_URI", "file:///own.xml")
    ours, own = Discovery(1, local=True).environment()["CYCLONEDDS_URI"].split(",")
    assert int(ElementTree.fromstring(ours).findtext(".//MaxAutoParticipantIndex")) > 26
    assert own == "file:///own.xml"

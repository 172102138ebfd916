"""Robots with unlike scenarios on one floor, as ROS 2 processes, judged by their true poses."""

import math

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from std_msgs.msg import Bool

from bases import Base, misses
from ros_bases import Floor
from support import robots

REAL = {"robots.simulator": False, "duration": 0, "rate": 25, "start_timeout": 1}
POSES = {"a0": [-1.6, 0, 0], "a1": [1.6, 0.05, math.pi], "odd": [0, 0, 1]}
PLACES = {"a0": [1.6, 0], "a1": [-1.6, 0], "odd": [0, 2], "absent": [4, 4]}


def scenario_of(*names):
    poses = [POSES.get(name, [5, 5, 0]) for name in names]
    scenario = robots(poses, [PLACES[name] for name in names])
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = [0, 0]
    return {**scenario, "agents": dict(zip(names, scenario["agents"].values(), strict=True))}


def start(ros, scenario, only, **keys):
    return ros.start(scenario, "--use-sim-time", "--only", only, **REAL, **keys)


def stands(base):
    return base.pose == base.start


@pytest.mark.parametrize(
    ("fleet", "own"),
    [(("a0", "a1"), ("odd", "absent")), (("a0", "a1", "odd"), ("a0", "a1", "odd"))],
    ids=["not in their file", "with another radius"],
)
@pytest.mark.slow
def test_the_odd_robot_holds_and_the_fleet_goes_round_it(ros, fleet, own):
    """Only its own file says how large it is."""
    bases = [Base(POSES["a0"]), Base(POSES["a1"]), Base(POSES["odd"], radius=0.55)]
    floor = Floor(ros, POSES, bases)
    run = start(ros, scenario_of(*fleet), "a0,a1", **{"robots.start_held": True})
    start(ros, scenario_of(*own), "odd", **{"agents.odd.robot.radius": 0.55})
    floor.await_agents().until(lambda: "differs" in floor.health(2)["hold_reason"])
    for name in ("a0", "a1"):
        ros.hold(name, False)
    floor.until_moving(0, 1).until_still()
    assert floor.gap > 0
    assert misses(bases[:2], [PLACES["a0"], PLACES["a1"]]).max() < 0.05
    assert stands(bases[2])
    assert "its scenario differs from that of a0, a1" in floor.health(2)["hold_reason"]
    for text in (floor.health(0)["message"], run.output):
        assert "it avoids odd, whose scenario differs" in text


@pytest.mark.long
def test_lone_robots_with_unlike_files_hold_until_they_share_one_and_are_released(ros):
    bases = [Base(POSES["a0"]), Base(POSES["a1"])]
    floor = Floor(ros, ["a0", "a1"], bases)
    shared = scenario_of("a0", "a1")
    right, wrong = start(ros, shared, "a0"), start(ros, scenario_of("a1"), "a1")
    floor.await_agents()
    floor.creep_until(lambda: "differs" in right.output and "differs" in wrong.output).run(8)
    assert all(map(stands, bases))
    assert "differs from that of a1" in floor.health(0)["hold_reason"]
    assert "differs from that of a0" in floor.health(1)["hold_reason"]
    wrong.end()
    start(ros, shared, "a1")
    floor.await_agents(1).until(
        lambda: "differed from that of a1" in floor.health(0)["hold_reason"]
    )
    assert stands(floor.run(2).bases[0])
    releases = floor.node.create_publisher(Bool, "/hold", 1)
    floor.creep_until(lambda: releases.get_subscription_count() >= 2)
    releases.publish(Bool(data=False))
    floor.until_moving(0).until_still()
    assert floor.gap > 0
    assert misses(bases, [PLACES["a0"], PLACES["a1"]]).max() < 0.05
    assert "differs" not in floor.health(0)["message"]

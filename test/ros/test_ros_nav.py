"""Goals, holds, map frames and `initialpose` over ROS 2, judged by the bases' true poses."""

import math
import os
import signal
from dataclasses import replace

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped

from bases import Base, misses, seen_from
from robot_trials import places_of
from ros_bases import LATCHED, NAV2, Driver, Floor
from ros_support import taken, until
from support import robots

pytestmark = pytest.mark.slow

IN_MAP = {"first_reading": None, "frame_id": "map"}
DENSE_NAV2 = Driver(cmd_topic="goal_pose", cmd_type=PoseStamped, cancels=True)


def start(ros, scenario, **keys):
    keys = {f"robots.{key}": value for key, value in {"simulator": False, **keys}.items()}
    keys |= {"duration": 0, "rate": 25, "start_timeout": 1000}
    return ros.start(scenario, "--use-sim-time", "--only", ",".join(scenario["agents"]), **keys)


def tell(floor, topic, pose, frame="map", hearers=1):
    publisher = floor.node.create_publisher(PoseWithCovarianceStamped, topic, 5)
    until(lambda: publisher.get_subscription_count() >= hearers)
    message, (x, y, yaw) = PoseWithCovarianceStamped(), pose
    message.header.frame_id, told = frame, message.pose.pose
    told.position.x, told.position.y = float(x), float(y)
    told.orientation.z, told.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    publisher.publish(message)
    assert publisher.wait_for_all_acked()


def check_stop(floor):
    """The first robot, whose goal lies far along x, stands, and has not turned back."""
    base = floor.bases[0]
    floor.until_still(quiet=4)
    assert base.pose[0] < 25
    assert abs(base.pose[2]) < 0.5


def latched_goals(floor, least=0):
    """What a stack would get that starts now, and asks for old messages."""
    late, goals = floor.node.create_subscription(PoseStamped, "/a0/goal_pose", id, LATCHED), []
    until(lambda: floor.node.count_publishers("/a0/goal_pose"))
    floor.run(2)
    until(lambda: goals.extend(taken(late)) or len(goals) >= least, "the latched goal")
    return [message.pose.position.x for message in goals]


def shut_down(floor, run):
    os.killpg(run.process.pid, signal.SIGINT)
    run.finish()
    check_stop(floor)


def test_every_kind_of_hold_cancels_the_goal(ros):
    poses = [[0, 0, 0], [0, 6, 0]]
    scenario = robots(poses, [[30, -3], [0, 3]])
    scenario["agents"]["a0"]["robot"] = {"drive": "goal", "radius": 1.0}
    scenario["agents"]["a1"]["robot"] = {"start_held": True}
    bases = [Base(pose, **IN_MAP) for pose in poses]
    floor = Floor(ros, scenario["agents"], bases, [replace(DENSE_NAV2, goal_delay=1.5), Driver()])
    run, base = start(ros, scenario), bases[0]

    def check_hold(words):
        check_stop(floor)
        assert words in floor.health(0)["hold_reason"]

    floor.await_agents().until(lambda: floor.goals[0], "a goal")
    assert ros.hold("a0", True).success  # while that goal is on its way
    check_hold("by order")
    assert latched_goals(floor) == []
    ros.hold("a0", False)

    floor.until_moving(0)
    base.silent = True
    check_hold("odometry is missing")
    base.silent = False
    tell(floor.run(1), "/a0/initialpose", base.pose)

    floor.until_moving(0)
    base.shift(0, 2)
    check_hold("jumped")
    base.shift(0, -2)

    floor.until_moving(0)
    tell(floor, "/a1/initialpose", [base.pose[0] + 0.8, 0, 0])
    check_hold("cannot both be in the same spot")
    tell(floor, "/a1/initialpose", poses[1])

    shut_down(floor.until_moving(0), run)
    assert all(math.dist(goal, [30, 0]) < 0.1 for goal in floor.goals[0])


def test_the_watchdog_cancels_the_goal_of_a_silent_agent(ros):
    scenario, base = robots([[0, 0, 0]], [[30, 0]]), Base([0, 0, 0], **IN_MAP)
    floor = Floor(ros, ["a0"], [base], [DENSE_NAV2])
    run = start(ros, scenario, drive="goal")
    floor.await_agents().until_moving(0)
    agent = run.child("agent")
    os.kill(agent, signal.SIGSTOP)
    floor.until(lambda: base.still_for() > 2, "the watchdog", limit=20)
    assert base.pose[0] < 25
    os.kill(agent, signal.SIGCONT)
    shut_down(floor.await_agents().until_moving(0), run)


@pytest.mark.parametrize("sparse", [True, False], ids=["sparse poses", "poses that end"])
def test_a_stack_that_cannot_cancel_is_stopped_and_not_sent_back(ros, sparse):
    scenario, base = robots([[0, 0, 0]], [[30, 0]]), Base([0, 0, 0], sparse=sparse, **IN_MAP)
    driver = replace(NAV2 if sparse else DENSE_NAV2, cancels=False)
    floor = Floor(ros, ["a0"], [base], [driver])
    run = start(ros, scenario, drive="goal", odom_topic=driver.odom_topic)
    floor.await_agents().until(lambda: base.pose[0] > 0.97, "the robot to be under way")
    if sparse:
        ros.hold("a0", True)  # its last pose is from 0.75 m
    else:
        base.silent = True
    floor.until(lambda: floor.goals[0][-1][0] < 25, "a goal that stops it")
    assert 0 < floor.goals[0][-1][0] - base.pose[0] < 0.3
    check_stop(floor)
    assert latched_goals(floor) == []
    base.silent = False
    ros.hold("a0", False)
    tell(floor.run(1), "/a0/initialpose", base.pose)
    assert latched_goals(floor.until_moving(0), 1) == [pytest.approx(30, abs=0.3)]
    shut_down(floor, run)


def test_each_robot_may_have_a_map_of_its_own(ros):
    poses = [[-2, 0, 0.5], [2, 1, 3]]
    scenario = robots(poses, [[0, 1], [0, -1]])
    bases = [Base(pose, frame_id=f"a{k}/map", noise=0.001) for k, pose in enumerate(poses)]
    floor = Floor(ros, scenario["agents"], bases, [DENSE_NAV2] * 2)
    run = start(ros, scenario, drive="goal", goal_tolerance=0.1)
    floor.await_agents().until_moving().run(2)

    own_map = list(bases[1].frame)
    bases[1].shift(1, 1)  # its localiser is lost
    floor.until(lambda: bases[1].still_for() > 2, "the hold")
    tell(floor, "/a1/initialpose", [0, 0, 0], "a0/map")
    floor.until(lambda: "not known where 'a0/map' lies" in run.output, "the refusal")
    tell(floor, "/a1/initialpose", seen_from(own_map, bases[1].pose), "a1/map")
    floor.until(lambda: "in 'a1/map'" in run.output, "the pose to be taken")
    bases[1].frame = own_map  # its localiser takes the same message

    floor.until_moving(1).until_still()
    assert misses(bases, places_of(scenario)).max() < 0.12
    assert [floor.health(k)["arrived"] for k in (0, 1)] == ["true", "true"]


def test_a_far_first_pose_holds_the_robot_and_a_pose_for_nobody_moves_nobody(ros):
    poses = [[0, 0, 0], [4, 0, 0]]
    scenario = robots(poses, [[-2, 0], [2, 0]])
    bases = [Base([0.3, 0, 0], **IN_MAP), Base([4, 3, 0], **IN_MAP)]
    floor, run = Floor(ros, ["a0", "a1"], bases), start(ros, scenario, start_held=True)
    floor.await_agents().until(lambda: "is far from its `pose`" in run.output, "the hold")
    assert ["from its `pose`" in floor.health(k)["message"] for k in (0, 1)] == [False, True]

    tell(floor, "/initialpose", [9, 9, 0], hearers=2)
    advice = "publish on /a0/initialpose", "publish on /a1/initialpose"
    floor.until(lambda: all(words in run.output for words in advice), "the advice")
    for k, base in enumerate(bases):
        health = floor.health(k)
        x, y, _ = map(float, health["pose"].strip("[]").split(","))
        assert math.dist([x, y], base.pose[:2]) < 0.03
        assert (health["locator"], health["navigator"]) == (["sure", "guessing"][k], "resting")


def test_a_lone_robot_takes_the_bare_topic_and_arrives_by_its_tolerance(ros):
    scenario, base = robots([[0, 0, 0]], [[0, 0]]), Base([0.91, 0, 0], first_reading=(5, 5, 0))
    scenario["agents"]["a0"]["cost"]["center"] = [1, 0]
    floor = Floor(ros, ["a0"], [base])
    start(ros, scenario, start_held=True)
    floor.await_agents().until(lambda: floor.health(0)["locator"] == "guessing", "the doubt")
    tell(floor, "/initialpose", base.pose, "world")
    floor.until(lambda: floor.health(0)["locator"] == "sure", "the pose to be taken")
    health = floor.health(0)
    assert float(health["distance"]) == pytest.approx(0.09, abs=0.01)
    assert health["arrived"] == "false"
    ros.hold("a0", False)
    floor.until(lambda: floor.health(0)["navigator"] == "parked", "the robot to park")
    assert floor.health(0)["arrived"] == "true"
    assert misses([base], [[1, 0]]) < 0.03

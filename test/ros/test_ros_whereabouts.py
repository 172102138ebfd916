"""Robots whose poses mislead them, and holds that must last, with default settings over ROS 2.

All is judged by the test bases' true poses, and by what an operator can see.
"""

import json
import math
import os
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from std_msgs.msg import Bool

from bases import Base, misses
from ros_bases import MOCAP, Floor
from ros_support import PATIENCE, is_running, until
from support import COMMAND, long, robots

pytestmark = pytest.mark.slow

REAL = {"robots.simulator": False, "duration": 0, "rate": 25, "start_timeout": 1000}
ARENA = [[-2, -1.5], [2, -1.5], [2, 1.5], [-2, 1.5]]
THERE = 0.06  # metres


def fleet(poses, places, **keys):
    scenario = robots(poses, places)
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = [0, 0]
    return {**scenario, "robots": keys}


def at_rest(poses, **keys):
    """Robots that stand until they get an order."""
    middle = np.mean(poses, axis=0)[:2]
    scenario = robots(poses, (np.array(poses)[:, :2] - middle).tolist())
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = "pose - offset"
    return {**scenario, "robots": keys}


def on_wheels(ros, scenario):
    bases = [Base(a["pose"], seed=k) for k, a in enumerate(scenario["agents"].values())]
    return Floor(ros, scenario["agents"], bases)


def under_cameras(ros, scenario, **traits):
    scenario["robots"]["odom_topic"] = MOCAP.odom_topic
    traits |= {"first_reading": None, "frame_id": "world", "odometry_rate": 25, "noise": 0.001}
    traits |= {"marker_height": 0.12, "radius": scenario["robots"].get("radius", 0.15)}
    bases = [Base(a["pose"], seed=k, **traits) for k, a in enumerate(scenario["agents"].values())]
    return Floor(ros, scenario["agents"], bases, [MOCAP] * len(bases))


def start(ros, scenario, *names, **keys):
    only = ",".join(names or scenario["agents"])
    return ros.start(scenario, "--use-sim-time", "--only", only, **REAL | keys)


def cut_the_power(run):
    processes = [*run.children(), run.process.pid]
    for end in (signal.SIGSTOP, signal.SIGKILL):  # so that none outlives another
        for pid in processes:
            os.kill(pid, end)
    until(lambda: not any(map(is_running, processes)))


def await_hold(floor, k, word):
    floor.until(lambda: word in floor.health(k)["hold_reason"], f"a hold for {word}", limit=20)


def await_start(floor):
    floor.await_agents()
    floor.until(lambda: floor.health(0)["done"] == "true", "the fleet to be in place")


def send_and_wait(ros, floor, goto):
    """Returns the command, which goes on waiting, once the fleet has its order."""
    sending = ros.spawn(*COMMAND, "send", "--goto", *goto, "--wait", f"--timeout={3 * PATIENCE}")
    floor.creep_until(lambda: floor.health(0)["order"] == "1", "the order")
    return sending


def check_that_they_stand(floor, *which, seconds=4):
    bases = [floor.bases[k] for k in which] or floor.bases
    before = [list(base.pose) for base in bases]
    floor.run(seconds)
    assert [base.pose for base in bases] == before


def check_arrival(floor, places):
    floor.until(lambda: misses(floor.bases, places).max() < THERE, "arrival", limit=90)
    assert misses(floor.until_still(1).bases, places).max() < THERE
    assert floor.gap > 0


def check_success(floor, sending, places):
    floor.until(lambda: sending.process.poll() is not None, "the command to end", limit=1000)
    sending.finish()
    assert misses(floor.bases, places).max() < THERE
    assert floor.gap > 0


@pytest.mark.parametrize("pose", ["copied", long("true")])
@pytest.mark.parametrize("degrees", [180, long(90)])
def test_a_wrong_heading_leads_to_a_hold_that_names_it(ros, degrees, pose):
    """If its `pose` was copied from the same readings, only its motion can show the fault."""
    error = math.radians(degrees)
    in_its_way = [-0.5 - 0.6 * math.cos(error), 0.6 * math.sin(error)]
    scenario = fleet(
        [[-0.5, 0, error * (pose == "copied")], [*in_its_way, 0]],
        [[-1.5, 0], in_its_way],
        max_speed=0.3,
        radius=0.17,
        arena=ARENA,
    )
    floor = under_cameras(ros, scenario)
    floor.bases[0].pose[2], floor.bases[0].yaw_error = 0.0, error
    run = start(ros, scenario)
    await_hold(floor.await_agents(), 0, "heading")
    check_that_they_stand(floor.until_still(1), 0)
    assert floor.gap > 0
    assert "heading" in run.output
    assert floor.health(0)["arrived"] == floor.health(1)["done"] == "false"


def test_poses_with_y_up_lead_to_holds_that_name_the_axis(ros):
    poses, places = [[-1, 1, 0], [1.5, -0.4, 3.14]], [[1, 1], [1.5, -0.4]]
    scenario = fleet(poses, places, max_speed=0.3, radius=0.17, arena=ARENA)
    floor = under_cameras(ros, scenario, up="y")
    start(ros, scenario)
    floor.await_agents()
    for k in range(2):
        await_hold(floor, k, "axis")
    assert floor.health(1)["arrived"] == "false"
    assert all(base.pose == base.start for base in floor.bases)


@pytest.mark.parametrize("its_agent_starts", ["at once", long("last")])
def test_all_hold_for_a_robot_that_was_switched_off_and_booted_elsewhere(ros, its_agent_starts):
    """It had never moved, so its odometry reads zero before and after."""
    poses = [[-2, 1, 0], [-2, 0, 0], [-2, -1, 0]]
    arena = [[-3, -2.5], [3, -2.5], [3, 2.5], [-3, 2.5]]
    scenario = at_rest(poses, odometry="first", arena=arena) | {"radio": "quiet"}
    floor = on_wheels(ros, scenario)
    start(ros, scenario, "a0", "a1")
    run, carried = start(ros, scenario, "a2"), floor.bases[2]
    await_start(floor)
    cut_the_power(run)
    carried.switch_off()
    carried.carry([-0.5, 1, 2])  # into the way of a0
    floor.run(6)
    carried.boot()
    if its_agent_starts == "at once":
        start(ros, scenario, "a2")
        floor.await_agents(2)
    await_hold(floor, 0, "a2")
    sending = send_and_wait(ros, floor, [0.5, 0])
    if its_agent_starts == "last":
        floor.run(6)
        start(ros, scenario, "a2")
        floor.await_agents(2)
    await_hold(floor, 2, "initialpose")
    assert "a2" in floor.health(1)["hold_reason"]
    assert all(base.pose == base.start for base in floor.bases[:2])
    assert sending.process.poll() is None
    check_success(floor.tell(2), sending, [[0.5, 1], [0.5, 0], [0.5, -1]])


def test_a_robot_that_never_moved_holds_when_its_odometry_restarts(ros):
    scenario = at_rest([[0, 0.5, 0], [0, -0.5, 0]])
    floor = on_wheels(ros, scenario)
    start(ros, scenario)
    await_start(floor)
    floor.bases[1].switch_off()
    floor.bases[1].carry([0.8, 0.5, 3])
    floor.run(1).bases[1].boot()
    await_hold(floor, 1, "initialpose")
    sending = send_and_wait(ros, floor, [1.5, 0])
    check_that_they_stand(floor)
    assert "a1" in floor.health(0)["hold_reason"]
    assert sending.process.poll() is None
    check_success(floor.tell(1), sending, [[1.5, 0.5], [1.5, -0.5]])


@pytest.mark.long
def test_odometry_that_dies_on_the_way_and_restarts_at_zero(ros):
    places = [[4, 0.5], [2, -0.5]]
    scenario = fleet([[-3, 0.5, 0], [0, -0.5, 0]], places)
    floor = on_wheels(ros, scenario)
    start(ros, scenario)
    floor.await_agents().until_moving(1).run(1).bases[1].silent = True
    check_that_they_stand(floor.run(2.5), 1, seconds=1)
    floor.bases[1].boot()
    await_hold(floor, 1, "initialpose")
    check_that_they_stand(floor.until_still(1))
    assert misses(floor.bases, places).min() > 0.5
    check_arrival(floor.tell(1), places)


@pytest.mark.parametrize("fault", ["repeat the last", long("stop coming")])
def test_a_robot_goes_on_by_itself_when_frozen_world_poses_come_back(ros, fault):
    places = [[2, 0], [0, 1.5]]
    scenario = fleet([[-1.5, 0, 0], [0, 1.5, 0]], places)
    floor = under_cameras(ros, scenario)
    start(ros, scenario)
    base = floor.await_agents().until_moving(0).run(1.5).bases[0]
    last_seen = list(base.pose)
    base.silent, base.repeats = fault == "stop coming", fault == "repeat the last"
    floor.run(5)
    assert 0.2 < math.dist(base.pose[:2], last_seen[:2]) < 1
    base.silent = base.repeats = False
    check_arrival(floor, places)


@pytest.mark.parametrize("speed", [0.5, long(math.inf)], ids=["in view", "out of view"])
def test_a_robot_with_world_poses_that_was_carried_holds_until_it_is_released(ros, speed):
    scenario = at_rest([[0, 0.5, 0], [0, -0.5, 0]])
    floor = under_cameras(ros, scenario)
    start(ros, scenario)
    await_start(floor)
    carried, spot = floor.bases[1], [1, 0.5, 1]
    carried.silent = speed == math.inf
    carried.carry(spot, speed)
    floor.run(4)
    carried.silent = False
    await_hold(floor, 1, "release")
    sending = send_and_wait(ros, floor, [2, 0])
    floor.until(lambda: misses(floor.bases, [2, 0.5])[0] < THERE, "a0 to go round it", limit=60)
    assert carried.pose == spot
    assert sending.process.poll() is None
    assert ros.hold("a1", False).success
    check_success(floor, sending, [[2, 0.5], [2, -0.5]])


def test_restarts_do_not_move_a_formation_round_the_starting_poses(ros):
    scenario = robots([[0, 0, 0], [3, 0, 3.14]], [[0, 0.5], [0, -0.5]])
    floor, places = on_wheels(ros, scenario), [[1.5, 0.5], [1.5, -0.5]]
    start(ros, scenario, "a0")
    run = start(ros, scenario, "a1")
    check_arrival(floor.await_agents(), places)
    for end in (cut_the_power, type(run).end):
        end(run)
        run = start(ros, scenario, "a1")
        floor.await_agents(1).until(lambda: floor.health(1)["members"] == "2", "the restart")
        assert misses(floor.until_still().bases, places).max() < THERE


@pytest.mark.parametrize("end", ["crash", long("shutdown")])
def test_a_hold_outlasts_an_hour_without_any_agent(ros, tmp_path, end):
    places = [[2, 0.5], [2, -0.5]]
    scenario = fleet([[0, 0.5, 0], [0, -0.5, 0]], places)
    floor = under_cameras(ros, scenario)
    run, holds = start(ros, scenario), floor.node.create_publisher(Bool, "/hold", 1)
    floor.await_agents()
    until(lambda: holds.get_subscription_count() >= 2)
    floor.until_moving()
    holds.publish(Bool(data=True))
    floor.until_still(1)
    folder = tmp_path / "ros/distopt_ros"
    until(lambda: len(list(folder.glob("*.json"))) == 4, "each robot's pose and hold on disk")
    cut_the_power(run) if end == "crash" else run.end()
    for file in folder.glob("*.json"):
        if "time" in (memory := json.loads(file.read_text())):
            file.write_text(json.dumps(memory | {"time": memory["time"] - 3600}))
        os.utime(file, (file.stat().st_mtime - 3600,) * 2)
    floor.run(2)
    held_at = [list(base.pose) for base in floor.bases]
    start(ros, scenario)
    floor.await_agents().run(4)
    for k in range(2):
        await_hold(floor, k, "by order")
    assert [base.pose for base in floor.bases] == held_at
    holds.publish(Bool(data=False))
    check_arrival(floor, places)


def test_a_hold_for_a_differing_scenario_outlasts_becoming_the_majority(ros):
    poses, places = [[0, 0.5, 0], [0, -0.5, 0], [0, 3, 0]], [[1, 0.5], [1, -0.5], [1, 3]]
    scenario = fleet(poses, places)
    floor, agents = on_wheels(ros, scenario), scenario["agents"]
    ours = {**scenario, "agents": {name: agents[name] for name in ("a0", "a1")}}
    theirs = {**scenario, "agents": {"a2": agents["a2"]}}
    start(ros, ours, "a0", start_timeout=3)
    start(ros, theirs, start_timeout=3)
    await_hold(floor.await_agents(0, 2), 0, "differs")
    start(ros, ours, "a1", start_timeout=3)
    floor.await_agents(1).run(8)
    assert floor.health(0)["held"] == "true"
    assert floor.bases[0].pose == floor.bases[0].start
    for name in ("a0", "a1"):
        ros.hold(name, False)
    check_arrival(floor, [*places[:2], poses[2][:2]])

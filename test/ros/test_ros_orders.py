"""`FleetClient` and the commands that operate a fleet, judged by the test bases' true poses."""

import json
import math
import os
import re
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Bool, Float64MultiArray, String

from bases import Base, misses
from distopt_ros import FleetClient, FleetError, ScenarioError
from ros_bases import Driver, Floor, stamp_of
from ros_support import PATIENCE, until
from support import COMMAND, ROOT, robots

pytestmark = pytest.mark.slow

OFFSETS = np.array([[0, -1], [0, 0], [0, 1]])
QUICK = {"first_reading": None, "frame_id": "map", "noise": 0.001}
LONG = {"timeout": PATIENCE}


def start(ros, scenario, driver=None, **keys):
    """Returns the run and the floor."""
    names, keys = list(scenario["agents"]), {"robots.simulator": False, "rate": 25, **keys}
    only = ",".join(names)
    run = ros.start(scenario, "--use-sim-time", "--only", only, duration=0, **keys)
    bases = [Base(agent["pose"], **QUICK) for agent in scenario["agents"].values()]
    return run, Floor(ros, names, bases, [driver or Driver()] * len(names)).await_agents()


def three(**keys):
    return robots([[*offset, 0] for offset in OFFSETS.tolist()], OFFSETS, **keys)


def during(floor, call, *arguments, **options):
    """The floor's time runs until the call has returned, and no longer."""
    with ThreadPoolExecutor() as pool:
        future = pool.submit(call, *arguments, **options)
        while not future.done():
            floor.step()
        return future.result()


def await_complaint(floor, call, *arguments, **causes):
    """The call fails each time. On a busy machine it may take several to hear the true causes."""

    def is_heard():
        with pytest.raises(FleetError) as late:
            during(floor, call, *arguments, timeout=1)
        return all(cause in late.value.missing.get(name, "") for name, cause in causes.items())

    until(is_heard, f"the causes {causes}")


def finish(floor, run, status=0):
    floor.until(lambda: run.process.poll() is not None, "the command to end", limit=1000)
    run.finish(status)
    return run.output


def values_of(message):
    values = {pair.key: pair.value for pair in message.status[0].values}
    return {**values, "stamp": stamp_of(message)}


def publisher_for(ros, kind, topic, hearers=1):
    publisher = ros.node.create_publisher(kind, topic, 1)
    until(lambda: publisher.get_subscription_count() >= hearers)
    return publisher


def test_a_client_on_a_node_that_spins(ros):
    scenario = three(order={"heading": 0.0, "spacing": 0.9}, start_timeout=1000)
    run, floor = start(ros, scenario, **{"robots.start_held": True})
    executor = ros.node.executor
    with FleetClient(ros.node) as fleet:
        assert during(floor, fleet.send, goto=np.array([0.6, 0]), **LONG) == 2
        await_complaint(floor, fleet.wait, **dict.fromkeys(floor.names, "held: by order"))
        assert during(floor, fleet.release, **LONG) == floor.names
        during(floor, fleet.wait, **LONG)
        assert misses(floor.bases, OFFSETS + [0.6, 0]).max() < 0.07

        with pytest.raises(ScenarioError, match="refused.*did you mean 'circle'"):
            during(floor, fleet.send, shape="cirlce", **LONG)
        with pytest.raises(ScenarioError, match="unknown robot 'b1'"):
            during(floor, fleet.hold, "b1", "a1", **LONG)
        during(floor, fleet.send, goto=None, **LONG)
        floor.until_moving(0, 2)
        assert floor.bases[1].is_still()
        status = until(lambda: during(floor, fleet.status, **LONG)["a1"])
        assert (status.order, status.hold, status.done) == (3, True, False)
        assert (status.terms["goto"], status.terms["spacing"]) == (None, 0.9)

        publisher_for(ros, String, "/a2/order").publish(String(data="goto: [1, 0]"))
        with pytest.raises(FleetError, match="a newer order has replaced"):
            during(floor, fleet.wait, **LONG)
        assert during(floor, fleet.release, "a1", **LONG) == ["a1"]
        during(floor, fleet.send, goto=[1, 0], wait=True, **LONG)
        assert misses(floor.bases, OFFSETS + [1, 0]).max() < 0.07

        floor.run(1.1)  # its last word is `done`
        os.kill(run.child("__ns:=/a2"), signal.SIGKILL)
        floor.run(2)  # the others vouch for it for a beacon's pause and a timeout: one second
        await_complaint(floor, fleet.wait, a2="silent")
        fleet.without.add("a2")
        assert during(floor, fleet.hold, **LONG) == ["a0", "a1"]
    assert ros.node.executor is executor
    with pytest.raises(FleetError, match="closed"):
        fleet.hold()


@pytest.mark.long
def test_the_commands_beside_a_dead_robot(ros):
    run, floor = start(ros, three(start_timeout=1000))

    def distopt(line):
        command, *words = line.split()
        return ros.spawn(*COMMAND, command, f"--timeout={PATIENCE}", *words)

    order = distopt("send --goto -1e-1 -t/10 --shape [[0,1],[1,0],[-1,0]] --speed null")
    assert finish(floor, order) == "every robot has order 1\n"
    terms = json.loads(floor.health(0)["terms"])
    assert (terms["goto"], terms["shape"][2]) == ([-0.1, "-t/10"], [-1, 0])
    table = ros.spawn(*COMMAND, "status")
    floor.until(lambda: re.search(r"a1 .* 1 (not )?done ", table.output), "the table", limit=1000)
    table.end()
    floor.until_moving()
    assert finish(floor, distopt("hold")) == "held: a0, a1, a2\n"
    held_at = floor.run(0.2).time

    os.kill(run.child("__ns:=/a2"), signal.SIGKILL)
    floor.run(1)
    assert all(base.still_for() >= floor.time - held_at for base in floor.bases)
    until(lambda: "a2: silent" in finish(floor, distopt("hold --timeout 2"), 1))
    holds, old = publisher_for(ros, Bool, "/hold", 2), floor.health(0)["switches"]
    release = distopt("release")
    floor.until(lambda: not floor.bases[0].is_still(), "the release", limit=1000)
    holds.publish(Bool(data=True))
    assert "a hold has been given meanwhile" in finish(floor, release, 1)
    held_at, releases = floor.run(1).time, publisher_for(ros, String, "/release", 2)
    for scope in ("fleet", "robot"):  # as if the network had delayed them
        releases.publish(String(data=f"{scope} {old}"))
    floor.run(1)
    assert all(base.still_for() >= floor.time - held_at for base in floor.bases)

    idle = rclpy.create_node("idle", context=ros.node.context)
    with FleetClient(idle) as fleet:
        assert during(floor, fleet.release, "a0", **LONG) == ["a0"]
    assert idle.executor is None
    floor.until(lambda: not floor.bases[0].is_still(), "the release of one")
    assert floor.bases[1].still_for() >= floor.time - held_at


def test_goals_and_no_status_that_pairs_the_new_with_the_old(ros):
    """Each status is judged by the true poses at the time when it comes."""
    nav2 = Driver(cmd_topic="goal_pose", cmd_type=PoseStamped, cancels=True)
    keys = {"robots.drive": "goal", "robots.goal_tolerance": 0.15}
    run, floor = start(ros, three(start_timeout=1000), nav2, **keys)
    inputs = [ros.listen(f"/{name}/status", DiagnosticArray) for name in floor.names]

    def carry_out(places, is_new):
        """Until all are done. `is_new` tells the statuses that must speak of these places."""
        done = set()
        while len(done) < len(inputs):
            floor.step()
            assert floor.time < 200
            for k, heard in enumerate(inputs):
                while heard:
                    if is_new(k, values := values_of(heard.popleft())):
                        away = misses(floor.bases, places)
                        assert values["arrived"] == "false" or away[k] < 0.35
                        assert values["done"] == "false" or away.max() < 0.35
                        if values["settled"] == "true" and values["place"]:
                            assert math.dist(json.loads(values["place"]), places[k]) < 0.01
                        if values["done"] == values["settled"] == "true":
                            done.add(k)

    floor.until(lambda: all(floor.health(k)["settled"] == "true" for k in range(3)))
    centre = np.mean([base.start[:2] for base in floor.bases[1:]] + [[2.4, -1]], axis=0)
    centres, informed = publisher_for(ros, Float64MultiArray, "/a0/center"), set()
    sent_at = 1 + floor.run(0.1).time  # on /clock
    while "follows the `center`" not in run.output:  # that topic is not reliable
        centres.publish(Float64MultiArray(data=[2.4, -1.0]))
        assert floor.run(0.04).time < 200
    taken_by = 1 + floor.time

    def has_centre(k, values):
        """The centre is private. Another agent sees only its estimate move, which ends `settled`
        at once, and `arrived` once it has moved by the robot's tolerance."""
        if values["stamp"] < sent_at:
            return False
        moved, is_settled = json.loads(values["place"])[0], values["settled"] == "true"
        has_taken = k == 0 and (not is_settled or values["stamp"] > taken_by)
        if has_taken or moved > (0.01 if is_settled else 0.16):
            informed.add(k)
        return k in informed

    carry_out(OFFSETS + centre, has_centre)

    goal = PoseStamped()
    goal.header.frame_id, goal.pose.position.x = "world", 1.6
    goal.pose.orientation.z, goal.pose.orientation.w = math.sin(0.15), math.cos(0.15)
    publisher_for(ros, PoseStamped, "/fleet_goal").publish(goal)
    turned = OFFSETS[:, 1:] * [-math.sin(0.3), math.cos(0.3)]
    carry_out(turned + [1.6, 0], lambda k, values: values["order"] == "1")


def test_the_example_works_through_its_tasks(ros):
    scenario = yaml.safe_load((ROOT / "config/mission.yaml").read_text("utf-8"))
    _, floor = start(ros, {**scenario, "events": [], "start_timeout": 1000})
    example, visited = ros.spawn(sys.executable, ROOT / "examples/tasks.py"), set()
    tasks = [(x, y) for x in range(-2, 3) for y in (-0.6, 0.6)]
    while example.process.poll() is None:
        slow = [base.pose[:2] for base in floor.run(0.04).bases if abs(base.speeds[0]) < 0.15]
        visited |= {task for task in tasks for at in slow if math.dist(task, at) < 0.07}
    assert len(re.findall("does the task", finish(floor, example))) == len(tasks)
    assert visited == set(tasks)
    assert np.abs(misses(floor.bases, [0, 0]) - 1).max() < 0.07
    assert floor.gap > 0

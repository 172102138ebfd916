"""A base that keeps its last command stops, whatever happens to its agent. No scenario here
names the watchdog, but to turn it off."""

import json
import os
import signal
import sys
import time

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from geometry_msgs.msg import PoseStamped, TwistStamped
from rosgraph_msgs.msg import Clock

from bases import Base
from distopt_ros import load_scenario
from distopt_ros.ros.launching.plan import Options, plan_fleet
from real_time_floor import RealTimeFloor, children_of, far_to_go
from ros_bases import TICK, Driver, Floor, set_stamp
from ros_support import is_running, until
from support import ROOT

pytestmark = pytest.mark.slow

NAV2 = Driver(cmd_topic="goal_pose", cmd_type=PoseStamped, cancels=True)


def start_agent(ros, scenario, *arguments):
    """As a user's own launch file does."""
    own = "-r", "__ns:=/a0", "-p", f"scenario:={ros.file_of(scenario)}"
    return ros.executable("agent", *own, *arguments)


def test_a_frozen_agents_base_stops_is_left_to_a_teleop_and_goes_on_with_the_agent(ros):
    floor, run = RealTimeFloor(ros, Driver()), ros.start_agents(far_to_go())
    floor.until_driving()
    agent = run.child("agent")
    (watchdog,) = children_of(agent)
    os.killpg(agent, signal.SIGSTOP)
    floor.until_stopped()
    floor.until(lambda: floor.time > floor.base.commands[-1][0] + 1, "the zeros to end", limit=30)
    os.killpg(agent, signal.SIGCONT)
    floor.until_driving()
    run.interrupt()
    floor.until_stopped().until(lambda: not is_running(watchdog), "the watchdog to end", limit=30)


def test_a_remapped_and_stamped_base_stops_after_a_crash_and_follows_the_next_agent(ros):
    floor = RealTimeFloor(ros, Driver(cmd_topic="mux/auto", cmd_type=TwistStamped))
    arguments = "-r", "cmd_vel:=mux/auto", "-p", "cmd_vel_stamped:=true", "--enclave", "/robot"
    run = start_agent(ros, far_to_go(), *arguments)
    floor.until_driving()
    node = "watchdog", "/a0/agent", "/robot"
    floor.until(lambda: node in ros.node.get_node_names_and_namespaces_with_enclaves(), limit=20)
    (watchdog,) = children_of(run.process.pid)
    os.killpg(run.process.pid, signal.SIGKILL)
    floor.until_stopped()
    start_agent(ros, far_to_go(), *arguments)
    floor.until(lambda: not is_running(watchdog), "the old watchdog to end", limit=30)
    floor.until_driving()


def test_one_watchdog_stops_a_base_and_nav2_whose_agents_share_a_process(ros, tmp_path):
    scenario = far_to_go(2)
    scenario["agents"]["a1"]["robot"] = {"drive": "goal"}
    plans = plan_fleet(load_scenario(scenario), Options(only=["a0", "a1"])).processes
    (tmp_path / "group").write_text(json.dumps([vars(plan.nodes[0]) for plan in plans]))
    floor = RealTimeFloor(ros, Driver(), NAV2)
    run = ros.spawn(sys.executable, ROOT / "scripts/agent", "--group", tmp_path / "group")
    floor.until_driving()
    (watchdog,) = children_of(run.process.pid)
    os.killpg(run.process.pid, signal.SIGKILL)
    floor.until_stopped().until(lambda: not is_running(watchdog), "the watchdog to end", limit=30)


@pytest.mark.parametrize(
    ("driver", "keys", "freezes"),
    [
        (Driver(), {}, True),
        (Driver(), {"watchdog": False}, False),
        (NAV2, {"drive": "goal"}, False),
    ],
    ids=["by the watchdog", "by the agent alone", "nav2"],
)
def test_a_robot_stops_while_the_clock_stalls_and_then_goes_on(ros, driver, keys, freezes):
    floor = RealTimeFloor(ros, driver)
    agent = start_agent(ros, far_to_go(**keys), "-p", "use_sim_time:=true").process
    floor.until_driving().pace = 0
    assert len(children_of(agent.pid)) == keys.get("watchdog", True)
    if freezes:
        agent.send_signal(signal.SIGSTOP)
    floor.until_stopped()
    agent.send_signal(signal.SIGCONT)
    floor.pace = 1
    floor.tell(0).until(lambda: floor.base.speeds[0] > 0.15, "it to go on", limit=9)


def test_a_slow_or_paused_simulation_does_not_disturb_a_robot(ros):
    base, message = Base([0, 0, 0]), Clock()
    floor, clock = Floor(ros, ["a0"], [base]), ros.node.create_publisher(Clock, "/clock", 1)
    ros.start_agents(far_to_go(), "--use-sim-time", rate=25)
    floor.await_agents().until_moving()
    base.commands.clear()
    for _ in range(4):
        for k in range(1, 16):  # 0.8 s from one command to the next
            set_stamp(message.clock, 1 + floor.time + k * TICK / 16)
            clock.publish(message)
            time.sleep(0.05)
        floor.step()
    moves = [any(speeds) for _, *speeds in base.commands]
    assert moves.count(True) >= 3
    assert moves.count(False) < 18  # a watchdog that stepped in would add 9 or more to each

    floor.until(lambda: base.speeds[0] > 0.45, "full speed")
    time.sleep(1)
    for _ in range(25):
        floor.step()
        assert base.speeds[0] > 0.35


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["dies", "freezes"])
def test_a_robot_holds_until_its_watchdog_is_replaced(ros, number):
    floor, run = RealTimeFloor(ros, Driver()), start_agent(ros, far_to_go())
    agent = run.process.pid
    floor.until_driving()
    (first,) = children_of(agent)
    os.kill(first, number)
    floor.until(lambda: set(children_of(agent)) - {first}, "another watchdog", limit=30)
    (second,) = children_of(agent)
    os.kill(second, signal.SIGSTOP)  # before it is up
    try:
        floor.until_stopped().until(lambda: "its watchdog is not up" in run.output, limit=20)
        assert floor.run(1).base.is_still()
    finally:
        os.kill(second, signal.SIGCONT)
    floor.until_driving()
    os.kill(agent, signal.SIGKILL)
    floor.until_stopped()


HANGING_STARTS = """
import subprocess, time

start, started = subprocess.Popen, []

def hang_after_the_first(*arguments, **options):
    time.sleep(600 if started else 0)
    started.append(start(*arguments, **options))
    return started[-1]

subprocess.Popen = hang_after_the_first
"""


def test_a_robot_stops_although_the_start_of_its_next_watchdog_hangs(ros, tmp_path):
    (plugin := tmp_path / "hanging_starts.py").write_text(HANGING_STARTS)
    floor = RealTimeFloor(ros, Driver())
    run = start_agent(ros, {**far_to_go(), "plugins": [str(plugin)]})
    floor.until_driving().run(2)
    os.kill(*children_of(run.process.pid), signal.SIGKILL)
    floor.until_stopped().until(lambda: "its watchdog is not up" in run.output, limit=20)
    run.process.kill()


def test_the_executable_stops_a_base_whose_agent_is_elsewhere_though_the_clock_stalls(ros):
    floor, scenario = RealTimeFloor(ros, Driver()), far_to_go(watchdog=False)
    ros.start(scenario, "--only", "watchdog", "--use-sim-time")
    floor.pace = 0
    floor.until(lambda: floor.base.commands, "the watchdog's first zero", limit=90)
    agent = start_agent(ros, scenario).process
    floor.until_driving()
    agent.kill()
    floor.until_stopped()
    floor.until(lambda: floor.time > floor.base.commands[-1][0] + 1, "the zeros to end", limit=30)


def test_the_executable_can_watch_one_robot(ros):
    ros.executable("watchdog", "-p", "scenario:=formation", "-p", "name:=r2")
    until(lambda: ros.node.count_publishers("/r2/cmd_vel"))
    assert ros.node.count_publishers("/r1/cmd_vel") == 0
    run = ros.executable("watchdog", "-p", "scenario:=formation", "-p", "name:=r9")
    run.finish(2)
    assert "unknown robot 'r9'" in run.output

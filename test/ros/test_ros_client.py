"""`FleetClient` as a guest in a user's program."""

import json
import os
import signal
import sys

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

import rclpy
from std_msgs.msg import Bool

from distopt_ros import FleetClient, FleetError
from ros_support import PATIENCE, is_running, until
from support import robots

pytestmark = pytest.mark.slow

ON_EVENTS = f"""
import os, sys, threading, rclpy
from rclpy.experimental import EventsExecutor
from distopt_ros import FleetClient
rclpy.init()
node, executor, ticked = rclpy.create_node("program"), EventsExecutor(), threading.Event()
node.create_timer(0.05, ticked.set)
executor.add_node(node)
def in_steps():
    while True:
        executor.spin_once(0.1)
threading.Thread(target=executor.spin if sys.argv[1] == "spin" else in_steps, daemon=True).start()
with FleetClient(node) as fleet:
    print(fleet.hold("a0", timeout={PATIENCE}), fleet.release(timeout={PATIENCE}))
ticked.clear()
print(sys.argv[1] == "spin" or ticked.wait({PATIENCE}), flush=True)
os._exit(0)
"""
BESIDE_OWN_NODES = """
import json, os, sys
from distopt_ros import FleetClient
before = dict(os.environ)
with FleetClient(discovery="localhost") as fleet:
    names = list(fleet.status(timeout=float(sys.argv[1])))
    maps = open("/proc/self/maps").read()
print(json.dumps([names, os.environ == before, "librmw" in maps]))
"""


def start_one(ros):
    return ros.start(robots([[0, 0, 0]], [[0, 0]], duration=0, rate=25), "--only", "a0,simulator")


@pytest.mark.parametrize("method", ["spin", "spin_once"])
def test_a_node_that_spins_on_the_events_executor(ros, method):
    """In the Kilted wheels its `spin` runs no callback, and blocks whoever wakes it or ends it."""
    pytest.importorskip("rclpy.experimental", reason="this rclpy has no EventsExecutor")
    start_one(ros)
    program = ros.spawn(sys.executable, "-c", ON_EVENTS, method)
    program.finish()
    assert "['a0'] ['a0']\nTrue" in program.output


def test_a_client_without_a_node_leaves_the_programs_middleware_alone(ros):
    """So its range cannot clash with that of the program's nodes, as it would under Cyclone DDS."""
    start_one(ros)
    program = ros.spawn(sys.executable, "-c", BESIDE_OWN_NODES, PATIENCE)
    program.finish()
    assert json.loads(program.output) == [["a0"], True, False]


def test_a_client_follows_the_remappings_of_its_node(ros):
    arguments = ["--ros-args", "-r", "/hold:=/stop"]
    node = rclpy.create_node("program", context=ros.node.context, cli_args=arguments)
    heard = ros.listen("/stop", Bool)
    with FleetClient(node) as fleet:

        def is_heard():
            with pytest.raises(FleetError, match="no agent with a robot is heard"):
                fleet.hold(timeout=0.5)
            return heard

        assert until(is_heard)[0].data


@pytest.mark.parametrize("victim", ["program", "helper"])
def test_the_program_and_its_helper_process_notice_each_others_death(ros, victim):
    text = "import distopt_ros as d; c = d.FleetClient(); print('open', flush=True); c.status(1e6)"
    program = ros.spawn(sys.executable, "-c", text)
    until(lambda: "open" in program.output)
    (helper,) = program.children()
    os.kill(helper if victim == "helper" else program.process.pid, signal.SIGKILL)
    until(lambda: not is_running(helper) and program.process.poll() is not None)
    said = "FleetError: this client's process has ended" in program.output
    assert said == (victim == "helper")

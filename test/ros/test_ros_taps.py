"""No tick destroys a subscription or a publisher."""

import ast
import threading

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from std_msgs.msg import Float64, String

from distopt_ros.ros.runtime import tap
from distopt_ros.ros.runtime.loop_node import LoopNode, best_effort
from ros_support import until
from support import ROOT, quadratics

PLUGIN = """
import threading
from rclpy.node import Node

def destroy(node, subscription, destroy=Node.destroy_subscription):
    in_tick = threading.current_thread() is threading.main_thread()
    print("destroyed", "in a tick" if in_tick else "elsewhere", flush=True)
    return destroy(node, subscription)

Node.destroy_subscription = destroy
"""


@pytest.fixture
def node(ros):
    node = LoopNode("taps", context=ros.node.context)
    yield node
    node.disposal.shutdown()
    node.destroy_node()


def hears(tap, publisher, message):
    return until(lambda: publisher.publish(message) or tap.take())


@pytest.mark.slow
def test_a_new_graph_ends_the_old_subscriptions_outside_the_tick(ros, tmp_path):
    (plugin := tmp_path / "watch.py").write_text(PLUGIN)
    run = ros.start_agents(quadratics([0, 3, 6], duration=0, rate=25, plugins=[str(plugin)]))
    graphs = ros.node.create_publisher(String, "/topology", 1)
    until(lambda: ros.health("a0")["members"] == "3" and graphs.get_subscription_count() == 3)
    graphs.publish(String(data="path"))
    until(lambda: run.output.count("destroyed") == 2, "a0 and a2 to part")
    assert "in a tick" not in run.output


def test_a_tap_changes_its_type_once_the_old_subscription_has_gone(node):
    is_free = threading.Event()
    node.disposal.submit(is_free.wait)
    reader = tap.Tap(node, "/tapped", Float64, best_effort(1))
    reader.change(String, best_effort(1))
    taken = reader.take()
    is_free.set()
    assert taken is None
    until(reader.open)
    assert hears(reader, node.create_publisher(String, "/tapped", 1), String(data="a")).data == "a"


def test_with_zenoh_a_subscription_is_kept_and_what_came_meanwhile_is_dropped(node, monkeypatch):
    monkeypatch.setattr(tap, "get_rmw_implementation_identifier", lambda: "rmw_zenoh_cpp")
    publisher = node.create_publisher(String, "/tapped", 1)
    reader, witness = (tap.Tap(node, "/tapped", String, best_effort(1)) for _ in range(2))
    hears(reader, publisher, String(data="first"))
    before = list(node.subscriptions)
    reader.close()
    until(lambda: hears(witness, publisher, String(data="stale")).data == "stale")
    assert hears(reader, publisher, String(data="fresh")).data == "fresh"
    assert list(node.subscriptions) == before


def test_no_code_of_a_tick_calls_destroy():
    for folder in ("messaging", "robot_io", "nodes"):
        for path in (ROOT / "distopt_ros/ros" / folder).glob("*.py"):
            calls = [n.func for n in ast.walk(ast.parse(path.read_text())) if type(n) is ast.Call]
            names = {call.attr for call in calls if isinstance(call, ast.Attribute)}
            assert not names & {"destroy_subscription", "destroy_publisher"}, path

"""What a running agent does with text and numbers that are too wild, or too large."""

import json
import math
import threading

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

import rclpy
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import SetBool

from bases import Base
from distopt_ros import FleetClient, ScenarioError
from distopt_ros.ros.messaging.urgent import serve_at_once
from ros_bases import Floor
from ros_support import PATIENCE, until
from support import COMMAND, robots

pytestmark = pytest.mark.slow

WILD = "x\x1b[2J\r\n[INFO] forged\x9b"


def start(ros, **base):
    scenario = robots([[0, 0, 0]], [[0, 0]], duration=0, rate=25)
    run = ros.start(scenario, "--use-sim-time", "--only", "a0", **{"robots.simulator": False})
    return run, Floor(ros, ["a0"], [Base([0, 0, 0], **base)]).await_agents()


def publish(ros, topic, message):
    publisher = ros.node.create_publisher(type(message), topic, 1)
    until(publisher.get_subscription_count)
    publisher.publish(message)
    return publisher


def is_plain(text):
    return all(line.isprintable() for line in text.split("\n")) and "\n[INFO] forged" not in text


def test_control_characters_reach_neither_the_log_nor_the_table(ros):
    run, floor = start(ros)
    goal, pose = PoseStamped(), PoseWithCovarianceStamped()
    goal.header.frame_id = pose.header.frame_id = WILD
    key = String(data=json.dumps({WILD: 1}))
    for topic, message in {"/order": key, "/topology": key, "/fleet_goal": goal}.items():
        publish(ros, topic, message)
    publish(ros, "/a0/initialpose", pose)
    floor.creep_until(lambda: run.output.count("forged") >= 4, "four refusals")
    assert not ros.set_parameter("a0", "cost", json.dumps({WILD: 1})).successful
    assert is_plain(run.output)

    report = ros.report_of("a0") or (floor.health(0) and ros.report_of("a0"))
    report.status[0].name, report.status[0].message = f"distopt: {WILD}", WILD
    table, diagnostics = ros.spawn(*COMMAND, "status"), publish(ros, "/diagnostics", report)
    until(lambda: diagnostics.publish(report) or "forged" in table.output, "the table")
    assert is_plain(table.output)


def test_a_centre_beyond_the_limit_on_lengths_is_not_driven_towards(ros):
    run, floor = start(ros)
    far = Float64MultiArray(data=[1e99, 0.0])
    centres = publish(ros, "/a0/center", far)
    floor.until(lambda: centres.publish(far) or "beyond 1e+07" in run.output, "the refusal", 20)
    reply = ros.set_parameter("a0", "cost", "{type: quadratic, center: [1e99, 0]}")
    assert (reply.successful, "beyond the limit" in reply.reason) == (False, True)
    assert math.hypot(*floor.run(3).bases[0].pose[:2]) < 0.01


def test_a_huge_order_is_refused_unread_and_the_largest_shape_is_not(ros):
    run, floor = start(ros)
    huge = [[k, k] for k in range(100_000)]
    publish(ros, "/order", String(data=json.dumps({"shape": huge})))
    floor.creep_until(lambda: "characters; the limit is 100,000" in run.output, "the refusal")
    with FleetClient(ros.node) as fleet, pytest.raises(ScenarioError, match="the limit is"):
        fleet.send(shape=huge)
    largest = [[-k * math.pi, -k * math.e] for k in range(1000)]
    publish(ros, "/order", String(data=json.dumps({"shape": largest})))
    floor.until(lambda: "order 1:" in run.output, "the order")


def test_an_urgent_service_answers_while_the_nodes_executor_is_stuck(ros):
    node = rclpy.create_node("stuck", context=ros.node.context)
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    is_stuck, may_go_on = threading.Event(), threading.Event()
    node.create_timer(0.01, lambda: is_stuck.set() or may_go_on.wait(2 * PATIENCE))
    serve_at_once(node, SetBool, "/a0/hold", lambda *_: SetBool.Response(message="held"))
    spinner = threading.Thread(target=executor.spin_once)
    spinner.start()
    assert is_stuck.wait(PATIENCE)
    assert [ros.hold("a0", True).message for _ in range(2)] == ["held"] * 2
    assert spinner.is_alive()
    may_go_on.set()
    spinner.join()


def test_the_hold_service_overtakes_a_graph_that_takes_long_to_read(ros):
    """Both are sent in turn, and the answers must come the other way round."""
    run, floor = start(ros)
    ros.hold("a0", False)
    graphs = publish(ros, "/topology", String(data="{first: 1}"))
    floor.creep_until(lambda: "first" in run.output)
    graphs.publish(String(data=json.dumps({"second": [[k, k] for k in range(400_000)]})))
    assert graphs.wait_for_all_acked(rclpy.duration.Duration(seconds=PATIENCE))
    assert ros.hold("a0", True).success
    assert "second" not in run.output

"""What every node has from its loop: the order of its log, and warnings of QoS."""

import re
import sys

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from ros_support import until

PROGRAM = """
import signal, sys, types
from std_msgs.msg import Bool
from distopt_ros.ros.entry import main
from distopt_ros.ros.runtime.loop_node import LATCHED, LoopNode

class Talker(LoopNode):
    def tick(self, elapsed):
        signal.signal(signal.SIGUSR1, lambda *_: self.log("line 50"))
        with self.executor._tasks_lock:  # as when a signal comes in the middle of `create_task`
            for k in range(50):
                self.log(f"line {k}", warn=k % 3 == 0)
            signal.raise_signal(signal.SIGUSR1)
        self.finished = True

class Hearer(LoopNode):
    def __init__(self, name):
        super().__init__(name)
        self.polled_subscription(Bool, "matched", 1)
        self.polled_subscription(Bool, "matched", LATCHED, quiet=True)
        self.destroy_subscription(self.polled_subscription(Bool, "dropped", 1))
        self.polled_subscription(Bool, "hold", 1)
        self.found = set()

    def get_publishers_info_by_topic(self, topic):  # a node's name may come after its publisher
        offers = super().get_publishers_info_by_topic(topic)
        if offers and topic not in self.found:
            self.found.add(topic)
            offers[0].node_name = "_NODE_NAME_UNKNOWN_"
        return offers

    def tick(self, elapsed):
        pass

create = lambda arguments: [globals()[sys.argv[1]]("own")]
sys.modules["distopt_ros.ros.nodes.own"] = types.SimpleNamespace(create=create)
main("own", [])
"""


def test_the_log_is_whole_and_in_order_and_a_signal_handler_may_add_to_it(ros):
    run = ros.spawn(sys.executable, "-c", PROGRAM, "Talker")
    run.finish()
    expected = [("INFO" if k % 3 else "WARN", str(k)) for k in range(51)]
    assert re.findall(r"\[(INFO|WARN)\].*: line (\d+)", run.output) == expected


def test_a_publisher_that_cannot_be_heard_is_warned_of(ros):
    unreliable = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    for topic, qos in (("/matched", 1), ("/dropped", unreliable), ("/hold", unreliable)):
        ros.node.create_publisher(Bool, topic, qos)
    run = ros.spawn(sys.executable, "-c", PROGRAM, "Hearer")
    until(lambda: "incompatible QoS" in run.output)
    run.interrupt()
    (warning,) = (line for line in run.output.splitlines() if "[WARN]" in line)
    assert "/test publishes /hold" in warning
    assert "best effort" in warning.lower()

"""A graph from outside reaches an agent that hears nobody."""

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from std_msgs.msg import String

from ros_support import until
from support import quadratics


@pytest.mark.slow
def test_an_agent_that_starts_after_its_only_neighbour_has_died_finds_the_new_graph(ros):
    path = ros.file_of(quadratics([0, 3, 6, 9], graph="path", duration=0, start_timeout=1, rate=25))

    def start(name):
        return ros.executable("agent", "-p", f"scenario:={path}", "-r", f"__ns:=/{name}")

    runs = [start("a2"), start("a3")]
    graphs = ros.node.create_publisher(String, "/topology", 1)
    until(lambda: graphs.get_subscription_count() == 2)
    graphs.publish(String(data="{edges: [[a0, a2], [a2, a3]]}"))
    until(lambda: all("it has taken a new graph" in run.output for run in runs), "the graph")
    start("a0")
    ros.agree(["a0", "a2", "a3"], 5)

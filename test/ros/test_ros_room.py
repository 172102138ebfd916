"""Robots in a room over ROS 2, judged by true poses, and what the monitor makes of them."""

import numpy as np
import pytest
from shapely.geometry import Point, Polygon

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from bases import bases_for
from ros_bases import Floor
from support import robots

ARENA = [[-1.6, -1.1], [1.8, -1.1], [1.8, 1.1], [-1.6, 1.1]]
TABLE = [[-0.3, -0.4], [0.2, -0.4], [0.2, 0.4], [-0.3, 0.4], [-0.1, 0]]
SHAPE = [[0, 0.5], [0, -0.5], [0.5, 0]]


@pytest.mark.slow
def test_an_order_takes_robots_round_a_table_and_the_monitor_follows_it(ros):
    starts = [[-1, 0.3, 0], [-1, -0.3, 0]]
    scenario = robots(starts, [[0, 0.3], [0, -0.3]], rate=25, duration=0, algorithm="tree_newton")
    scenario["robots"] |= {"arena": ARENA, "keep_out": [TABLE], "simulator": False}
    floor = Floor(ros, scenario["agents"], bases_for(scenario, 1))
    markers, orders = (
        ros.listen("/markers", MarkerArray),
        ros.node.create_publisher(String, "/order", 1),
    )
    run = ros.start(scenario, "--use-sim-time", "--strict")
    floor.await_agents().until(lambda: markers and orders.get_subscription_count() == 2)
    path, x = [], 1.8 - 0.23 - 0.5  # the empty place has to fit as well

    def shown(group):
        return [each for each in markers[-1].markers if each.ns == group]

    def away():
        path.append([base.pose[:2] for base in floor.bases])
        return np.hypot(*(np.array(path[-1]) - [[x, 0.5], [x, -0.5]]).T).max()

    while len(shown("places")) < 3:  # repeating an order does no harm
        orders.publish(String(data=f"{{goto: [1.5, 0], shape: {SHAPE}}}"))
        floor.run(0.2)
        assert away() and floor.time < 100
    floor.until(
        lambda: away() < 0.05 and min(base.still_for() for base in floor.bases) > 1, limit=60
    )
    summary = run.interrupt()

    free, points = Polygon(ARENA, [TABLE]), list(map(Point, np.vstack(path)))
    gap = min(map(free.boundary.distance, points)) - 0.15
    assert all(map(free.contains, points))
    assert min(gap, floor.gap) > 0
    assert summary["min_wall_gap"] == pytest.approx(gap, abs=0.05)
    assert (summary["order"]["number"], summary["order"]["goto"]) == (1, [1.5, 0])
    places = [[each.pose.position.x, each.pose.position.y] for each in shown("places")]
    np.testing.assert_allclose(places, np.add(SHAPE, [x, 0]), atol=0.005)
    for group, corners in (("arena", ARENA), ("keep_out", TABLE)):
        assert [[point.x, point.y] for point in shown(group)[0].points] == [*corners, corners[0]]

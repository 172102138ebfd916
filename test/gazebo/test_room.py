"""A room with the generated walls under Gazebo Classic's physics. See ./run."""

import numpy as np
from shapely.geometry import Point, Polygon
from test_physics import await_rest, simulate

from ros_support import until
from support import robots

ARENA = [[-2.2, -1.4], [2.2, -1.4], [2.2, 1.4], [0.3, 1.4], [0, 1], [-0.3, 1.4], [-2.2, 1.4]]
BENCH = [[-0.5, -0.6], [0.4, -0.6], [0.4, 0.2], [0.1, 0.2], [0.1, -0.3], [-0.5, -0.3]]
POST = {"center": [1.1, 0.6], "radius": 0.15}


def test_robots_cross_a_room_without_touching_its_walls(ros):
    starts = np.array([[-1.6, -0.4], [-1.6, 0.5], [1.6, 0], [1.6, -0.8]])
    places = starts * [-1, 1]
    poses = [[x, y, 0 if x < 0 else 3.14] for x, y in starts]
    scenario = robots(poses, (places - starts.mean(axis=0)).tolist(), rate=25)
    scenario["robots"] |= {"arena": ARENA, "keep_out": [BENCH, POST]}
    path, judge = simulate(ros, scenario)
    until(lambda: np.abs(np.subtract(path[-1], path[0])).max() > 0.1, "the robots to set off")
    await_rest(path)
    judge(places)
    floor = Polygon(ARENA, [BENCH]) - Point(POST["center"]).buffer(POST["radius"])
    points = list(map(Point, np.vstack(path)))
    gap = min(map(floor.boundary.distance, points)) - 0.15
    print(f"least gap to a wall: {gap:.3f} m")
    assert all(map(floor.contains, points))
    assert gap > 0

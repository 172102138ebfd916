"""Whole runs in Gazebo, judged by its true poses."""

import numpy as np
from gazebo_support import SQUARE, furthest
from shapely.geometry import LineString, Point, Polygon, box

from distopt_ros import load_scenario
from support import ROOT, circle_swap, robots


def least_gap(run, walls):
    paths = run.path.swapaxes(0, 1)
    return min(
        LineString(path).distance(walls) - r for path, r in zip(paths, run.radii, strict=True)
    )


def test_the_mission_ends_in_a_circle_on_its_marks(gazebo):
    run = gazebo("mission")
    column = [[x, 0] for x in np.arange(-2, 2.1, 0.8)]

    def is_marked():
        return len(marks := run.marks()) == 6 and furthest(marks, column, any_order=True) < 0.02

    run.wait_for(is_marked, "the marks of the column", 30)
    angles = np.arange(6) * np.pi / 3
    run.finish([4, 2] + np.column_stack([np.cos(angles), np.sin(angles)]), any_order=True)
    table = box(2.3, -1.7, 2.85, -0.7)
    assert least_gap(run, box(-2.8, -2.2, 5.6, 3.6).boundary | table) > 0


def test_robots_in_the_loop_meet_by_their_deadline(gazebo):
    offsets = [member.offset for member in load_scenario("closed_loop").members]
    places = np.add(offsets, [0.1, -0.4])
    run = gazebo("closed_loop")
    assert run.finish(places)["deadline_met"]
    assert furthest(run.path[run.times <= run.now - 5][-1], places) < 0.05  # 20 s of its 25


def test_twelve_robots_swap_places(gazebo):
    scenario, places = circle_swap(12)
    gazebo(scenario, duration=50).finish(places)


def test_a_holonomic_robot_crosses_a_room_sideways_among_unicycles(gazebo):
    arena = [[-2.2, -1.4], [2.2, -1.4], [2.2, 1.4], [0.3, 1.4], [0, 1], [-0.3, 1.4], [-2.2, 1.4]]
    bench = [[-0.5, -0.6], [0.4, -0.6], [0.4, 0.2], [0.1, 0.2], [0.1, -0.3], [-0.5, -0.3]]
    poses = np.array([[-1.6, 0.5, np.pi / 2], [-1.6, -0.4, 0], [1.6, -0.1, np.pi]])
    places = poses[:, :2] * [-1, 1]
    offsets = places - poses[:, :2].mean(axis=0)
    scenario = robots(poses.tolist(), offsets.tolist(), rate=25, duration=35)
    scenario["robots"] |= {"arena": arena, "keep_out": [bench]}
    agents = scenario["agents"]
    agents["a0"]["robot"] = {"model": "holonomic", "radius": 0.18, "cmd_vel_stamped": True}
    agents["world"] = agents.pop("a2")  # a name that SDF keeps for itself
    run = gazebo(scenario, models=["a0", "a1", "world-robot"])
    run.finish(places)
    assert np.abs(run.poses[:, 0, 3] - np.pi / 2).max() < 0.3, "it has turned"
    assert least_gap(run, Polygon(arena, [bench]).boundary) > 0


def test_the_guides_own_world(gazebo):
    folder = ROOT / "examples/gazebo"
    run = gazebo(folder / "hall.yaml", "--world", folder / "hall.sdf", world="hall")
    run.finish([[1.5, 0], [-1, -1.2], [-1, 1.2]])
    assert least_gap(run, Point(0, 0).buffer(0.3)) > 0
    assert (
        "distopt run hall.yaml --gazebo --world hall.sdf" in (ROOT / "docs/gazebo.md").read_text()
    )


def test_two_runs_at_once_keep_apart_even_on_one_domain_and_partition(gazebo, ros):
    ros.environment["GZ_PARTITION"] = f"shared_{ros.domain}"
    first = gazebo("formation", rate=25, duration=35)
    first.wait(3)
    nearby = [[0.5, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5]]
    offsets = {f"agents.r{k + 1}.offset": offset for k, offset in enumerate(nearby)}
    second = gazebo("formation", rate=25, duration=20, **offsets)
    assert first.partition == ros.environment["GZ_PARTITION"] != second.partition
    second.finish(nearby)
    first.finish(SQUARE)

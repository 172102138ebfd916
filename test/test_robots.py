"""Robots in the simulator: they arrive, keep apart and respect their limits."""

import numpy as np
import pytest

from distopt_ros import ScenarioError, load_scenario, simulate
from distopt_ros.analysis.preparation import prepare
from distopt_ros.sim.simulation import Simulation
from support import circle_swap, miss, positions, robots


def check_motion(result):
    """From the recorded paths alone: no contact, and no speed or turn beyond the limits."""
    trace, limits = result.trace, result.prepared.fleet.robots
    points = trace.extras["robot_x"] + 1j * trace.extras["robot_y"]
    first, second = np.triu_indices(points.shape[1], 1)
    closest = np.abs(points[:, first] - points[:, second]).min()
    assert closest >= 2 * limits.radius
    assert result.summary["min_separation"] == pytest.approx(closest, abs=1e-3)
    dt = np.diff(trace.time)[:, None]
    assert (np.abs(np.diff(points, axis=0)) / dt).max() <= limits.max_speed + 1e-9
    turns = np.abs(np.diff(trace.extras["robot_yaw"], axis=0)) / dt
    assert turns.max() <= limits.max_turn_rate + 1e-9


def until_still(scenario):
    before = []

    def moving(recorder):
        before.append(np.ravel(list(recorder.latest.extras.values())))
        return len(before) < 2 or not np.array_equal(*before[-2:])

    return Simulation(prepare(load_scenario(scenario))).run(moving)


def distances(result, places):
    return np.hypot(*(positions(result) - places).T)


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_formation(model):
    result = simulate("formation", {"robots.model": model})
    assert distances(result, [[-1, -1], [1, -1], [1, 1], [-1, 1]]).max() < 0.03
    check_motion(result)


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_twelve_robots_swap_across_a_circle(model):
    scenario, places = circle_swap(12)
    result = simulate(scenario, {"robots.model": model})
    assert distances(result, places).max() < 0.03
    check_motion(result)


@pytest.mark.parametrize("first", range(0, 100, 10))
def test_random_starts(first):
    for seed in range(first, first + 10):
        random, starts = np.random.default_rng(seed), []
        size = int(random.integers(3, 9))
        while len(starts) < size:
            point = random.uniform(-2.5, 2.5, 2)
            starts += [point] * all(np.hypot(*(point - other)) > 0.4 for other in starts)
        angles = 2 * np.pi * random.permutation(size) / size
        offsets = np.column_stack([np.cos(angles), np.sin(angles)])
        poses = np.column_stack([starts, random.uniform(-np.pi, np.pi, size)])
        result = until_still(robots(poses, offsets, rate=25, duration=60))
        assert distances(result, np.mean(starts, axis=0) + offsets).max() < 0.03, f"seed {seed}"
        check_motion(result)


def test_without_offsets_they_gather_round_the_weighted_point_and_stop():
    result = simulate("rendezvous", {"duration": 20})
    assert result.summary["arrived"]
    assert distances(result, [0.25, -0.5]).max() < 2 * 0.35  # two spacings
    assert np.ptp(result.trace.extras["robot_x"][-300:], axis=0).max() < 1e-3
    check_motion(result)


def test_a_heavy_weight_saves_its_robot_the_journey():
    scenario = robots([[0, 0, 0], [4, 0, 3]], [[0, 0], [1, 0]], duration=15)
    result = simulate(scenario, {"agents.a0.cost.weight": 19})
    assert distances(result, [[0.2, 0], [1.2, 0]]).max() < 0.03


def test_a_robot_killed_on_the_way_stops_and_the_others_go_round_it():
    poses = [[-3, 0, 0], [0, 2, -np.pi / 2], [3, 0, np.pi]]
    scenario = robots(poses, [[3, 0], [0, -3], [-3, 0]], graph="complete", duration=40)
    result = simulate(scenario, {"events": [{"at": 3.6, "kill": "a1"}], "robots.max_speed": 0.5})
    extras, after = result.trace.extras, result.trace.time > 3.7
    assert np.ptp(extras["robot_y"][after, 1]) == 0
    assert np.hypot(extras["robot_x"][-1, 1], extras["robot_y"][-1, 1]) < 0.7  # in their way
    assert distances(result, [[3, 0], [-3, 0]]).max() < 0.03
    check_motion(result)


def test_a_unicycle_never_slides_sideways():
    trace = simulate("formation", {"duration": 10}).trace
    steps = np.diff(trace.extras["robot_x"] + 1j * trace.extras["robot_y"], axis=0)
    heading = (trace.extras["robot_yaw"][1:] + trace.extras["robot_yaw"][:-1]) / 2
    assert np.abs(steps).max() > 1e-3
    assert miss((steps * np.exp(-1j * heading)).imag, 0) < 1e-12


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"agents.r2.pose": [2, 2.1, 0]}, "r2.pose: is 0.1 m from that of r1"),
        ({"agents.r2.offset": [-1, -1]}, "r2.offset: is 0 m from that of r1"),
        ({"agents.r2.pose": None}, "a simulated robot needs a `pose`"),
    ],
)
def test_impossible_placements_are_refused(keys, message):
    with pytest.raises(ScenarioError, match=message):
        simulate("formation", keys)

"""Arenas, obstacles and radio range in the simulator, judged by the true poses of test bases."""

import numpy as np
import pytest
from fleet_trials import THERE, Watched, fleet_at, judged, matched
from shapely.geometry import box
from shapely.ops import unary_union

from distopt_ros import ScenarioError, load_scenario, simulate
from distopt_ros.preparation.prepared import prepare
from support import miss, positions

ARENA, TABLE = box(-4, -3, 4, 3), box(-0.5, -0.8, 0.5, 0.8)
PAIR = np.array([0.4j, -0.4j])


def corners(polygon):
    return polygon.exterior.coords[:-1]


def room(points, offsets, obstacles=(TABLE,), arena=ARENA, **keys):
    robots = {"arena": corners(arena), "keep_out": list(map(corners, obstacles))}
    scenario = fleet_at(np.random.default_rng(0), points, offsets, robots=robots, **keys)
    return Watched(scenario, 0, arena.difference(unary_union(obstacles)))


def finished(done, limit=90):
    assert done.until(lambda: all(pilot.done for pilot in done.pilots), limit) < limit
    assert min(done.gap, done.off_walls) > 0
    return done.points


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        *(("rooms", seed) for seed in range(4)),
        ("door", 0),
        *(("ranges", seed) for seed in range(3)),
    ],
)
def test_random_trials(kind, seed):
    assert judged(kind, seed)[1] == []


@pytest.mark.parametrize(
    ("goto", "moved"),
    [([3.9, 0.5], [3.77 + 0.5j]), ([0, 0], [0.73, -0.73]), ([9, 9], [3.77 + 2.37j])],
)
def test_a_formation_that_does_not_fit_is_moved_as_a_whole(goto, moved):
    done = room(-2 + PAIR, PAIR, order={"goto": goto})
    points = finished(done)
    assert min(miss(points, point + PAIR) for point in moved) < THERE
    assert all("does not fit at the agreed point" in pilot.hindrance for pilot in done.pilots)


def test_with_a_speed_it_goes_round_a_table_as_a_whole():
    done = room(-2.5 + PAIR, PAIR, order={"goto": [2.5, 0.1], "speed": 0.2})
    assert miss(finished(done), 2.5 + 0.1j + PAIR) < THERE
    assert np.abs(np.array(done.path) @ [1, -1] - 0.8j).max() < 0.25


def test_with_a_speed_and_no_way_as_a_whole_each_takes_its_own():
    walls = box(-0.05, 0.35, 0.05, 3), box(-0.05, -3, 0.05, -0.35)
    done = room(-1.5 + PAIR, PAIR, walls, order={"goto": [1.5, 0], "speed": 0.3})
    assert miss(finished(done), 1.5 + PAIR) < THERE
    assert "each robot takes its own" in done.pilots[0].hindrance


def test_it_finds_its_way_out_of_a_bay():
    bay = box(-1, -1, 1, 1).difference(box(-2, -0.8, 0.8, 0.8))
    done = room(np.array([0j]), np.array([0j]), [bay], order={"goto": [2, 0]})
    assert abs(finished(done)[0] - 2) < THERE


def test_a_place_that_cannot_be_reached_is_reported_and_not_circled():
    wall = box(-0.1, -3, 0.1, 3)
    done = room(-2 + PAIR, PAIR, [wall], order={"goto": [2, 0]})
    done.until(lambda: False, 20)
    assert all("leave no way there" in pilot.hindrance for pilot in done.pilots)
    assert miss(done.points, done.path[0]) < THERE
    assert not any(pilot.arrived or pilot.done for pilot in done.pilots)


@pytest.mark.parametrize("start", [0.3, 0.6, 3.95, 5])
def test_a_robot_that_starts_in_a_forbidden_spot_holds_and_says_why(start):
    done = room(np.array([start, -2 + 0j]), PAIR, order={"goto": [-2, 2]})
    done.until(lambda: False, 12)
    assert "outside the `arena` or in a `keep_out`" in done.pilots[0].reason
    assert miss(done.points, [start, -2 + 1.6j]) < THERE


def test_obstacles_without_an_arena_and_a_restart_beside_one():
    keep_out = [{"center": [2, 0], "radius": 0.5}]
    events = [{"at": 5, "start": "a0"}]
    order = {"goto": [4, 0], "shape": "line"}
    scenario = fleet_at(np.random.default_rng(0), PAIR, robots={"keep_out": keep_out}, order=order)
    done = Watched(scenario | {"events": events}, 0)
    done.until(lambda: False, 30)
    assert np.abs(np.array(done.path) - 2).min() > 0.65
    assert matched(done.points, np.array([3.7, 4.3])).max() < THERE


def test_a_robot_gets_past_one_that_is_wedged_against_a_pillar():
    starts, places = (
        np.array([0.42 - 0.52j, 0.692 - 0.298j]),
        np.array([-0.13 + 0.31j, 0.69 - 0.32j]),
    )
    robots = {"keep_out": [{"center": [1.12, 0], "radius": 0.305}]}
    scenario = fleet_at(np.random.default_rng(0), starts, places, robots=robots, duration=15)
    assert miss(positions(simulate(scenario, {"order.goto": [0, 0]})) @ [1, 1j], places) < 0.03


def stands_for_good(done, by):
    done.until(lambda: False, by)
    before = done.points
    done.until(lambda: False, by + 25)
    return miss(np.array(done.path[-625:]), before) < THERE


@pytest.mark.long
def test_two_robots_do_not_oust_each_other_from_a_dead_end_for_ever():
    walls = box(1, 0.35, 4, 3), box(1, -3, 4, -0.35)
    done = room(np.array([0, -1 + 0j]), np.array([2.2, 3.2]) + 0j, walls, order={"goto": [0, 0]})
    done.until(lambda: any(pilot.obstruction for pilot in done.pilots), 200)
    assert stands_for_good(done, done.run.time + 15)


def test_robots_whose_places_are_out_of_range_stand_and_say_so():
    scenario = fleet_at(np.random.default_rng(0), PAIR, 2 * PAIR, network={"range": 1.3})
    done = Watched(scenario, 0)
    assert stands_for_good(done, 12)
    assert not done.splits
    assert all("out of `range`" in pilot.hindrance for pilot in done.pilots)


def test_a_crowd_does_not_reach_through_a_wall():
    robots = {"arena": corners(ARENA), "keep_out": [corners(box(0.25, -3, 0.3, 3))]}
    starts = np.array([-1, -1 + 1j, -1 - 1j, 0.5])
    scenario = fleet_at(np.random.default_rng(0), starts, robots=robots, duration=12)
    summary = simulate(scenario, {"order.goto": [-0.15, 0]}).summary
    assert not summary["arrived"]
    assert any(note.startswith("a3 cannot reach its place: walls") for note in summary["notes"])


def test_a_place_behind_a_wall_is_left_for_one_that_can_be_reached():
    order = {"goto": [0, 0], "shape": [[0.5, 0], [-3, 0], [-3, 2]]}
    done = room(-1 + PAIR, PAIR, [box(-0.1, -3, 0.1, 3)], order=order)
    assert matched(finished(done), np.array([-3, -3 + 2j])).max() < THERE


def test_a_robot_waits_for_the_one_whose_link_it_needs():
    scenario = fleet_at(np.random.default_rng(0), np.array([0, 1.7, 3.4]), network={"range": 1.8})
    scenario["agents"]["a0"]["pose"][2] = 3.14
    scenario["agents"]["a2"]["cost"]["weight"] = 4
    result = simulate(scenario)
    assert result.trace.extras["members"][25:].min() == 3
    assert miss(positions(result), [2.55, 0]) < 0.5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"robots.arena": [[0, 0], [1, 1], [1, 0], [0, 1]]}, r"crosses itself at \[0.5, 0.5\]"),
        ({"robots.arena": [[0, 0], [1, 1]]}, "robots.arena: expected at least 3"),
        ({"robots.keep_out": [[[0, 0], [1, 1], [2, 2]]]}, r"keep_out\[0\]: encloses nothing"),
        ({"robots.keep_out": [{"center": [0, 0]}]}, "the key 'radius' is missing"),
        ({"robots.arena": corners(TABLE)}, "fits nowhere in the room: its places span 2.00 by 2"),
        ({"agents.r1.robot": {"arena": corners(ARENA)}}, "unknown key 'arena'"),
        (
            {
                "robots.arena": corners(ARENA),
                "order": {"shape": "line", "spacing": 2, "heading": "t"},
            },
            "order: the formation fits nowhere in the room as it turns",
        ),
    ],
)
def test_an_unsound_room_is_refused(keys, message):
    with pytest.raises(ScenarioError, match=message):
        prepare(load_scenario("formation", keys))

"""What `distopt check` says of orders, rooms and range, before a run."""

import json

import pytest

from distopt_ros import load_scenario
from distopt_ros.advice.report import check_report
from distopt_ros.advice.report_text import format_report
from distopt_ros.preparation.prepared import prepare

ARENA = [[-4, -3], [4, -3], [4, 3], [-4, 3]]


def checked(offsets=(None,) * 3, center=(0, 0), **keys):
    """Of robots that stand at x = 0, -1, -2. Returns the report and its text."""
    agents = {}
    for k, offset in enumerate(offsets):
        cost = {"type": "quadratic", "center": center if isinstance(center, str) else list(center)}
        agents[f"a{k}"] = {"pose": [-k, 0, 0], "cost": cost} | (
            {"offset": offset} if offset else {}
        )
    scenario = {"agents": agents, "robots": {}, "algorithm": "tree_newton", "duration": 30, **keys}
    report = check_report(prepare(load_scenario(scenario)), seconds=0)
    return json.loads(json.dumps(report, allow_nan=False)), format_report(report, width=1000)


def row(spacing):
    return [[0, 0], [-spacing, 0], [-2 * spacing, 0]]


def test_each_order_is_listed_and_a_goto_is_said_to_replace_the_optimum():
    events = [{"at": 5, "order": {"goto": [3, 1], "shape": [[k, 0] for k in range(5)]}}]
    report, text = checked(order={"shape": [[0, 0], [1, 0]]}, events=events)
    counts = [
        [each[key] for key in ("at", "spare_robots", "empty_places")]
        for each in report["formations"]
    ]
    assert counts == [[0, 1, 0], [5, 0, 2]]
    assert text.count("order:  ") == 2
    assert "from 5 s an order's `goto` replaces it" in text
    assert "m/s" not in text
    assert "warning" not in text


@pytest.mark.parametrize(
    ("keys", "speed"),
    [
        ({"center": ["0.2*t", 0]}, 0.2),
        ({"order": {"goto": ["0.12*t", "0.16*t"]}}, 0.2),
        ({"order": {"goto": [3, 0], "speed": 0.2}}, 0.2),
        ({"events": [{"at": 9, "order": {"heading": "0.1*t"}}]}, None),
    ],
)
@pytest.mark.parametrize(("spacing", "too_fast"), [(0.45, True), (1.0, False)])
def test_the_highest_speed_is_named_whenever_the_formation_moves(keys, speed, spacing, too_fast):
    report, text = checked(row(spacing), **keys)
    last = report["formations"][-1]
    assert last["asked_speed"] == pytest.approx(speed or 0.1 * 2 * spacing, rel=1e-3)
    assert f"at up to {last['highest_speed']:.2g} m/s" in text
    assert ("is asked to move at" in text) is too_fast


def test_a_wide_robot_slows_a_formation_only_if_it_may_stand_close_to_another():
    """By the manual, the default robots need 0.63 m for 0.2 m/s."""
    places, order = [[0, 0], [-0.63, 0], [-3, 0]], {"goto": [3, 0], "speed": 0.5}
    cost = {"cost": {"type": "quadratic", "center": [0, 0]}}
    agents = {f"a{k}": cost | {"pose": [*xy, 0], "offset": xy} for k, xy in enumerate(places)}
    agents["a2"] |= {"robot": {"radius": 0.25}}
    own, shared = (
        checked(agents=agents, order=order | more)[0]["formations"][-1]["highest_speed"]
        for more in ({}, {"shape": places})
    )
    assert own == pytest.approx(0.2, abs=0.005)
    assert shared < 0.05


@pytest.mark.parametrize(
    ("offsets", "center", "hint"),
    [
        (row(1), "pose", True),
        (row(1), "pose - offset", False),
        ([[1, 1], [1, -1], [3, 0]], "pose", False),
    ],
)
def test_a_move_for_nothing_is_pointed_out(offsets, center, hint):
    assert ("moves them all by 1.00 m" in checked(offsets, center)[1]) is hint


@pytest.mark.parametrize(("spacing", "warns"), [(0.36, True), (0.42, False)])
def test_places_of_a_shape_that_are_too_close(spacing, warns):
    text = checked(order={"shape": "line", "spacing": spacing})[1]
    assert ("too close: 0.36 m apart" in text) is warns


def test_a_start_in_a_forbidden_spot_and_a_formation_that_is_moved():
    room = {"arena": ARENA, "keep_out": [{"center": [-2, 0.3], "radius": 0.2}]}
    report, text = checked(robots=room, order={"shape": row(1), "goto": [5, 2]})
    assert "a2 starts with its body outside" in text
    assert "a1 starts" not in text
    assert report["formations"][0]["shift"] == pytest.approx([4 - 0.23 - 5, 0], abs=0.005)
    assert "will be moved by 1.23 m" in text


@pytest.mark.parametrize(("door", "unreachable"), [(0.25, ["a0"]), (0.7, [])])
def test_a_place_that_no_route_reaches(door, unreachable):
    wall = [[1, -3], [1.2, -3], [1.2, 3 - door], [1, 3 - door]]
    report, text = checked(row(2), [2, 0], robots={"arena": ARENA, "keep_out": [wall]})
    assert report["formations"][0]["unreachable"] == unreachable
    assert ("no route takes a0 to its place at [2, 0]" in text) is bool(unreachable)


def test_whether_each_formation_is_within_range():
    events = [
        {"at": k, "order": {"spacing": spacing}} for k, spacing in ((1, 1.4), (2, 1.6), (3, 1))
    ]
    keys = {"order": {"shape": "line", "spacing": 1.3}, "events": events, "network": {"range": 1.5}}
    report, text = checked(**keys)
    states = [(each["connected"], each["tight"]) for each in report["range"]["formations"]]
    assert states == [(True, False), (True, True), (False, False), (True, False)]
    assert len(report["warnings"]) == 2
    assert "at 1 s is connected with less than 0.15 m to spare" in text
    assert checked(**keys, graph="path")[0]["range"]["formation"] is None


def test_a_navigation_stack_is_not_bound_by_range_or_room():
    robots = {"drive": "goal"}
    assert "nothing here" not in checked(row(1), robots=robots)[1]
    text = checked(row(1), robots={**robots, "arena": ARENA}, network={"range": 3})[1]
    assert "nothing here keeps that within `network.range` or to the room" in text

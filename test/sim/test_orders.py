"""Orders in the simulator, judged by the true poses of test bases."""

import cmath

import numpy as np
import pytest
from fleet_trials import THERE, Watched, apart, fleet_at, judged, matched, pairs
from scipy.optimize import linear_sum_assignment

from distopt_ros import ScenarioError, load_scenario, simulate
from distopt_ros.preparation.orders import checked_order
from distopt_ros.preparation.prepared import prepare
from distopt_ros.robots.navigation.assignment import SPARE, share_out
from support import estimates, miss, positions, robots

SQUARE = np.array([0.5 + 0.5j, 0.5 - 0.5j, -0.5 + 0.5j, -0.5 - 0.5j])
GRID = np.array([complex(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)])
FOUR = np.array([0, 1j, 1 + 2j, 2 + 2j])


def fleet(points, offsets=None, seed=0, **keys):
    return fleet_at(np.random.default_rng(seed), np.asarray(points, complex), offsets, **keys)


def watched(*arguments, seed=0, **keys):
    return Watched(fleet(*arguments, seed=seed, **keys), seed)


def run_to(done, time):
    done.until(lambda: False, time)
    return done


def give(done, robot, **entry):
    book, time = done.pilots[robot].follower.book, done.run.time
    book.give(checked_order(done.run.fleet, book.order, entry, time), f"at {time}", time)


def is_done(done):
    return all(pilot.done for pilot in done.pilots if pilot)


def test_the_assignment_costs_what_scipys_does():
    random = np.random.default_rng(0)
    for _ in range(300):
        robots, places = (random.normal(size=(random.integers(1, 40), 2)) @ [1, 1j] for _ in "ab")
        if random.random() < 0.5:  # ties
            robots, places = robots.round(), places.round()
        chosen, costs = np.array(share_out(robots, places)), np.abs(robots[:, None] - places) ** 2
        (rows,) = np.nonzero(chosen != SPARE)
        assert len(set(chosen[rows])) == min(costs.shape)
        least = costs[linear_sum_assignment(costs)].sum()
        assert costs[rows, chosen[rows]].sum() == pytest.approx(least, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3])
def test_a_random_change_of_shape(seed):
    figures, broken = judged("shapes", seed)
    assert broken == []
    assert figures["paths"] < 1.2
    assert figures["time"] < 1.6  # of simulated time, over the straight way's


@pytest.mark.parametrize(
    "algorithm", ["tree_newton", "zgs", "finite_time_zgs", "fixed_time_zgs", "zisp_pi", "aip_pi"]
)
def test_every_real_time_algorithm_goes_there_and_back_to_its_own_costs(algorithm):
    events = [{"at": 12, "order": {"goto": None}}]
    scenario = fleet([0, 1j], np.array([-0.5j, 0.5j]), order={"goto": [1, 0.5]}, events=events)
    result = simulate(scenario, {"algorithm": algorithm})
    there = np.searchsorted(result.trace.time, 11.9)
    assert miss(result.trace.estimate[there], [1, 0.5]) < 1e-3
    assert miss(result.trace.extras["robot_x"][there], 1) < 0.03
    assert miss(positions(result), [[0, 0], [0, 1]]) < 0.03
    assert result.passed(strict=True)


def test_one_hearer_is_enough_and_the_order_outlasts_a_restart_of_each_agent():
    events = [{"at": 5 + 3 * k, "start": f"a{k}"} for k in range(4)]
    done = run_to(watched(FOUR, FOUR - FOUR.mean(), events=events), 3)
    assert is_done(done)
    give(done, 2, goto=[5, 1], shape=pairs(SQUARE))
    assert not done.pilots[2].done
    plans = set()
    while done.run.time < 17 or not is_done(done):
        done.step()
        plans |= {
            pilot.follower.assignment.serial for pilot in done.pilots if pilot.follower.assignment
        }
        if any(pilot.done and pilot.follower.book.order.number for pilot in done.pilots):
            assert matched(done.points, 5 + 1j + SQUARE).max() < THERE
        assert done.run.time < 60
    assert (len(plans), done.shared_aims) == (1, 0)
    assert done.gap > 0


def test_a_lone_robot_keeps_its_order_through_a_crash():
    done = run_to(watched([0], np.array([0j]), events=[{"at": 3, "start": "a0"}]), 1)
    give(done, 0, goto=[2, 1])
    assert abs(run_to(done, 18).points[0] - (2 + 1j)) < THERE


@pytest.mark.parametrize("again", [5, 14])
def test_a_fleet_that_was_stopped_starts_again_without_its_order_but_held(again):
    times = {"leave": 3, "start": again}
    events = [{"at": at, kind: name} for kind, at in times.items() for name in ("a0", "a1")]
    done = run_to(watched([0, 1j], np.array([-0.5j, 0.5j]), events=events), 1)
    give(done, 0, goto=[4, 0.5])
    run_to(done, 2).pilots[0].hold_fleet(done.run.floor.clock(0), True)
    assert [pilot.follower.book.order.number for pilot in run_to(done, 2.9).pilots] == [1, 1]
    assert [pilot.follower.book.order.number for pilot in run_to(done, 20).pilots] == [0, 0]
    assert [pilot.held for pilot in done.pilots] == [True, True]


def test_the_last_lines_name_a_robot_whose_agent_is_down():
    for events, who in (([], "every robot"), ([{"at": 0.5, "kill": "a1"}], "whose agent runs")):
        keys = {"order": {"goto": [2, 0.5]}, "events": events}
        text = simulate(fleet([0, 1j], np.array([-0.5j, 0.5j]), **keys)).describe()
        assert f"{who} has arrived" in text
        assert ("whose agents are down: a1" in text) == bool(events)


@pytest.mark.parametrize("at", [0.4, 3])
def test_a_robot_goes_on_after_its_agent_froze_while_it_turned_or_drove(at):
    events = [{"at": at, "pause": "a0"}, {"at": at + 8, "resume": "a0"}]
    scenario = fleet([0], np.array([0j]), order={"goto": [-4, 0]}, events=events)
    scenario["agents"]["a0"]["pose"] = [0, 0, 0]
    done, hindrances = Watched(scenario, 0), set()
    while done.run.time < 30:
        done.step()
        hindrances.add(done.pilots[0].hindrance)
        assert not done.pilots[0].locator.doubt
    assert hindrances == {""}
    assert abs(done.points[0] + 4) < THERE


def test_with_fewer_places_the_others_keep_out_of_the_way():
    places = 0.6 * np.array([-1, 0, 1])
    done = watched(0.45 * GRID, order={"shape": pairs(places), "goto": [0.1, 0.2]})
    assert done.until(lambda: is_done(done), 60) < 60
    distances = np.sort(np.abs(0.1 + 0.2j + places[:, None] - done.points))
    assert distances[:, 0].max() < THERE
    assert np.sort(distances.ravel())[3] > 0.45
    assert done.gap > 0


def test_a_spare_robot_takes_over_from_one_that_dies_and_nothing_flips():
    places = np.array([4, 4 + 1j, 4 - 1j])
    events = [{"at": 2, "kill": "a1"}, {"at": 25, "start": "a1"}]
    order = {"shape": pairs(places), "goto": [0, 0]}
    done = watched([1j, 0, -1j, -1 + 2j], order=order, events=events, graph="complete")
    assert matched(run_to(done, 24).points[[0, 2, 3]], places).max() < THERE
    before = done.points
    assert miss(run_to(done, 35).points, before) < THERE
    assert is_done(done)
    assert done.shared_aims == 0


def test_a_circle_closes_up_without_a_robot_that_has_died_elsewhere():
    events = [{"at": 0.5, "kill": "a3"}]
    done = watched(FOUR, order={"shape": "circle", "spacing": 1, "goto": [-3, 0]}, events=events)
    living = run_to(done, 25).points[:3]
    assert miss(np.sort(apart(living))[:, :2], 1) < THERE
    assert abs(living.mean() + 3) < THERE


@pytest.mark.parametrize(("first", "then"), [(0, -3), (-3, 0)])
def test_a_line_makes_way_for_a_body_only_where_it_comes_to_rest(first, then):
    def cost(x):
        return {"type": "quadratic", "center": [x, 0]}

    scenario = fleet([-1 + 2j, 1 + 2j, 0.5], order={"shape": "line", "spacing": 1})
    for agent in scenario["agents"].values():
        agent["cost"] = cost(first)
    scenario["events"] = [{"at": 0.5, "kill": "a2"}]
    scenario["events"] += [{"at": 15, "agent": name, "cost": cost(then)} for name in ("a0", "a1")]
    done = run_to(Watched(scenario, 0), 35)
    places = np.array([-3.5, -2.5] if then else [-1, 0, 1])
    assert matched(done.points[:2], places).max() < THERE
    assert is_done(done)


@pytest.mark.parametrize(("shape", "goto"), [("line", [0.5, 0.5]), ("circle", [0.3, 0.3])])
def test_a_shape_grows_until_each_robot_has_a_place_beside_a_body(shape, goto):
    events = [{"at": 1, "kill": "a0"}, {"at": 7, "order": {"goto": goto, "shape": shape}}]
    done = run_to(watched(SQUARE, SQUARE, events=events), 8)
    assert done.until(lambda: is_done(done), 40) < 40
    living = done.points[1:] - complex(*goto)
    assert np.ptp(living.imag if shape == "line" else np.abs(living)) < 2 * THERE
    assert SPARE not in done.pilots[1].follower.assignment.places.values()
    summary = done.run.result().summary
    assert summary["arrived"] and "no place left" not in str(summary["notes"])


def test_with_more_places_the_nearest_are_taken():
    places = np.array([3, 1 + 1j, -4j, -1, 5j])
    done = watched([0, 1], order={"shape": pairs(places), "goto": [0, 0]})
    assert done.until(lambda: is_done(done), 20) < 20
    assert miss(done.points, [-1, 1 + 1j]) < THERE


def largest_miss(done, places_at, start, end):
    run_to(done, start)
    misses = []
    while done.run.time < end:
        done.step()
        misses.append(matched(done.points, places_at(done.run.time)).max())
    assert done.gap > 0
    return max(misses)


@pytest.mark.slow
@pytest.mark.parametrize("by", ["order", "costs"])
def test_a_grid_that_travels_keeps_its_shape(by):
    scenario = fleet(GRID, GRID, rate=50, graph="complete")
    if by == "order":
        scenario["order"] = {"goto": ["0.2*t", 0]}
    else:
        for agent in scenario["agents"].values():
            agent["cost"]["center"] = ["0.2*t", 0]
    assert largest_miss(Watched(scenario, 1), lambda t: 0.2 * t + GRID, 15, 35) < 0.1


@pytest.mark.slow
def test_a_column_follows_a_circle():
    column = np.array([0, -1, -2]) + 1

    def places_at(time):
        return 2 * cmath.exp(0.1j * time) + column * cmath.exp(1j * (0.1 * time + np.pi / 2))

    order = {"goto": ["2*cos(0.1*t)", "2*sin(0.1*t)"], "heading": "0.1*t + pi/2"}
    done = watched(places_at(0), order=order | {"shape": pairs(column + 0j)})
    assert largest_miss(done, places_at, 12, 75) < 0.1


def misshape(points, offsets):
    """How far they are from the shape, wherever it stands and however it is turned."""
    seen, shape = points - points.mean(), offsets - offsets.mean()
    return np.abs(seen - shape * cmath.exp(1j * cmath.phase(np.vdot(shape, seen)))).max()


def test_with_a_speed_it_travels_and_turns_as_a_whole_and_waits_for_a_straggler():
    done = watched(SQUARE, SQUARE, order={"goto": [3, 1], "heading": 1.5, "speed": 0.2})
    run_to(done, 9).pilots[1].hold(done.run.floor.clock(1), True)
    stood = run_to(done, 14).points
    assert miss(run_to(done, 18).points, stood) < THERE
    assert not any(pilot.arrived for pilot in done.pilots)
    done.pilots[1].hold(done.run.floor.clock(1), False)
    assert done.until(lambda: is_done(done), 50) < 50
    assert miss(done.points, 3 + 1j + SQUARE * cmath.exp(1.5j)) < THERE
    path = np.array(done.path)
    assert max(misshape(points, SQUARE) for points in path) < 0.3
    assert max(misshape(points, SQUARE) for points in path[25 * 24 :]) < 0.1
    assert np.abs(path[50:].mean(axis=1) - path[:-50].mean(axis=1)).max() / 2 < 0.21


def test_a_formation_that_its_spacing_slows_down_says_so_while_it_travels():
    for offsets, is_tight in ((SQUARE, False), (0.42 * SQUARE, True)):
        done = run_to(watched(offsets, offsets, order={"goto": [0.4, 0], "speed": 0.2}), 3)
        said = [pilot.hindrance for pilot in done.pilots]
        assert all(("allow the formation only 0.037 m/s" in text) == is_tight for text in said)
        assert done.until(lambda done=done: is_done(done), 40) < 40
        assert not any(pilot.hindrance for pilot in done.pilots)


def test_no_robot_is_much_faster_than_the_speed_while_they_form_up():
    done = watched(FOUR, order={"shape": "line", "goto": [1, 0], "speed": 0.1})
    speeds = np.abs(np.diff(run_to(done, 12).path, axis=0)) * 25
    assert 0.08 < speeds.max() <= 0.12 + 1e-9


def test_a_flow_that_is_tuned_for_stiff_costs_follows_an_order():
    scenario = fleet([0, 1j], np.array([0, 1j]), events=[{"at": 1, "order": {"goto": [1, 0]}}])
    for agent in scenario["agents"].values():
        agent["cost"] = {"type": "expression", "f": "8000*(x1^2 + x2^2) + x1^4"}
    assert simulate(scenario, {"algorithm": "aip_pi", "duration": 10}).summary["converged"]


def test_robots_that_stand_in_formation_stay():
    scenario = fleet([0, -1.5, -3], np.array([0, -1.5, -3]) + 0j, duration=5)
    for agent in scenario["agents"].values():
        agent["cost"] = {"type": "distance", "center": "pose - offset"}
    result = simulate(scenario)
    assert np.ptp(result.trace.extras["robot_x"], axis=0).max() == 0
    assert result.passed(strict=True)


def test_no_robot_drives_round_the_crowd():
    extras = simulate("rendezvous").trace.extras
    points = extras["robot_x"] + 1j * extras["robot_y"]
    driven = np.abs(np.diff(points, axis=0)).sum(axis=0)
    assert (driven / np.abs(points[-1] - points[0])).max() < 1.1


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ({"shape": "sqare"}, "order.shape: unknown shape 'sqare'; did you mean 'square'"),
        ({"goto": [1]}, "order.goto: expected at least 2 value"),
        ({"goto": ["x", 1]}, "uses x; expected a number or a formula in t"),
        ({"heading": "log(3 - t)"}, "order.heading: is undefined at t ="),
        ({"shape": "line", "spacing": 0.2}, "order.spacing: places . and . are 0.2 m apart"),
        ({"shape": [[0, 0], [0, 0.1]]}, "order.shape: places 1 and 2 are 0.1 m apart"),
        ({"speed": 0}, "order.speed: expected more than 0"),
        ({"go": [0, 0]}, "did you mean 'goto'"),
        ({}, "expected at least one of"),
    ],
)
def test_a_bad_order_is_refused_with_its_cause(order, message):
    with pytest.raises(ScenarioError, match=message):
        prepare(load_scenario(fleet(FOUR, shapes={"square": pairs(SQUARE)}, order=order)))


def test_an_order_needs_robots_and_a_real_time_algorithm():
    with pytest.raises(ScenarioError, match="order: needs `robots`"):
        load_scenario("mixed_costs", {"order.goto": [0, 0]})
    with pytest.raises(ScenarioError, match="extra goes in rounds, and takes no order"):
        prepare(load_scenario("formation", {"order.goto": [0, 0], "algorithm": "extra"}))


@pytest.mark.slow
def test_a_spare_robot_that_has_made_way_does_not_wait_for_a_way_back():
    """a1 and a3 have no places. Once they have moved aside, links keep them from their spots."""
    poses = [[0.08, 0.99, -1.63], [-0.76, -1.05, -2.71], [0.76, -0.12, 1.92]]
    poses += [[0.31, -0.99, 3.14], [-0.62, -0.56, -2.14], [0.21, 0.39, 2.66]]
    links = ["03", "01", "14", "12", "25", "34", "45"]
    shape = [[0.37, 0.2], [-0.52, -0.14], [0.13, -0.57], [-0.58, 0.52]]
    discs = [([0.793, 0.562], 0.363), ([-0.943, 0.071], 0.288), ([-0.788, 1.665], 0.155)]
    scenario = robots(poses, [pose[:2] for pose in poses], rate=50, network={"range": 2.4})
    scenario["robots"] = {"keep_out": [{"center": c, "radius": r} for c, r in discs]}
    scenario["graph"] = {"edges": [[f"a{k}" for k in link] for link in links]}
    scenario["order"] = {"goto": [0.44, 0.95], "shape": shape}
    done = Watched(scenario, 2)
    for pilot in done.pilots:  # as after an earlier drive, so that they meet in just this way
        pilot.locator.heading.restart(error=0.0)
    assert done.until(lambda: is_done(done), 60) < 60
    assert done.gap > 0


@pytest.mark.slow
def test_a_convoy_does_not_wait_for_a_stack_whose_way_a_body_blocks():
    events = [{"at": 0.1, "kill": "a2"}]
    order = {"shape": [[0, 1], [0, -1]], "goto": [4, 0], "speed": 0.3}
    scenario = fleet([1j, -1j, 2.5 + 1j], order=order, events=events, graph="complete")
    scenario["agents"]["a0"]["robot"] = {"drive": "goal"}
    scenario["agents"]["a2"]["robot"] = {"radius": 0.6}
    done = Watched(scenario, 0)
    assert done.until(lambda: is_done(done), 90) < 90
    assert miss(done.points[:2], [4 + 1j, 4 - 1j]) < 2 * THERE
    assert done.gap > 0


def test_a_robot_beside_a_travelling_place_has_not_arrived_in_some_larger_shape():
    order = {"shape": "line", "spacing": 1, "goto": ["0.001*t", 0]}
    scenario = fleet([0.5, 3j], order=order, duration=0.2)
    scenario["agents"]["a1"]["standby"] = True
    result = simulate(scenario)
    assert miss(positions(result)[0], [0.5, 0]) < 0.02
    assert not result.summary["arrived"]


@pytest.mark.parametrize("flow", ["aip_pi", "zisp_pi"])
def test_a_goto_after_an_optimum_on_the_tip_of_a_distance(flow):
    agents = {
        f"a{k}": {
            "pose": [k, 0, 0],
            "offset": [k - 1, 0],
            "cost": {"type": "distance", "center": [k, 0], "weight": 1 + k / 4},
        }
        for k in range(3)
    }
    agents["a0"]["standby"] = True  # its own tip is its optimum, and that of a2 the others'
    events = [{"at": 0.5, "start": "a0"}, {"at": 1, "order": {"goto": [1, 1]}}]
    scenario = {"agents": agents, "robots": {}, "events": events, "rate": 25, "duration": 12}
    assert miss(estimates(simulate(scenario, {"algorithm": flow})), [1, 1]) < 1e-6

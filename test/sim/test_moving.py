"""Costs and demands that move, links that go by range, and agents that join."""

import re

import numpy as np
import pytest
from scipy import optimize

from distopt_ros import ScenarioError, simulate
from support import (
    CENTRES,
    DISPATCH,
    FLOWS,
    between,
    dispatch_by_scipy,
    distopt_here,
    estimates,
    formulas,
    miss,
    quadratics,
    robots,
)


def lag_in_ticks(algorithm, graph, size, movers, cost="quadratic"):
    """The optimum moves at 1 m/s, although only some of the centres do."""
    centres = [f"{size / len(movers)}*t" if k in movers else 0 for k in range(size)]
    scenario = (
        quadratics(centres) if cost == "quadratic" else formulas(*(f"(x - {c})^2" for c in centres))
    )
    result = simulate(scenario, {"algorithm": algorithm, "graph": graph, "duration": 0.5 * size})
    late = result.trace.time >= result.trace.time[-1] / 2
    lag = np.abs(result.trace.estimate[late, :, 0] - result.trace.time[late, None]).max()
    assert result.summary["tracking_error"] == pytest.approx(lag, rel=0.01)
    assert not result.trace.extras["settled"][late].any()
    return 100 * lag


@pytest.mark.parametrize(
    ("graph", "diameter", "cost"),
    [("ring", 6, "formula"), ("path", 11, "quadratic"), ("star", 2, "quadratic")],
)
@pytest.mark.parametrize("movers", [range(12), [0], [11]], ids=["all", "the root", "the last"])
@pytest.mark.slow
def test_the_lag_of_tree_newton(graph, diameter, movers, cost):
    assert lag_in_ticks("tree_newton", graph, 12, movers, cost) <= 4 * diameter + 5 + 1e-6


def test_tree_newton_follows_costs_that_are_not_quadratic():
    scenario = formulas(*(f"cosh(x - t - {k})" for k in range(-3, 4)), algorithm="tree_newton")
    trace = simulate(scenario, {"duration": 4}).trace
    assert miss(trace.estimate[200:, :, 0], trace.time[200:, None]) <= (4 * 3 + 5) / 100


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize(("graph", "diameter"), [("ring", 6), ("path", 11)])
@pytest.mark.parametrize("movers", [range(12), [0]], ids=["all", "one"])
@pytest.mark.long
def test_the_lag_of_the_flows(flow, graph, diameter, movers):
    lag = lag_in_ticks(flow, graph, 12, movers)
    assert lag <= (2 * diameter**2 if flow == "aip_pi" else 4 * diameter + 5)


@pytest.mark.slow
def test_load_following_keeps_to_its_limits_and_close_to_the_load():
    trace = simulate("load_following").trace
    amounts, load = trace.estimate[:, :, 0], 750 + 400 * np.sin(2 * np.pi * trace.time / 20)
    assert ((amounts >= DISPATCH[2]) & (amounts <= DISPATCH[3])).all()
    assert (amounts == DISPATCH[2]).any() and (amounts == DISPATCH[3]).any()
    mismatch = np.abs(amounts.sum(axis=1) - load)
    assert mismatch[trace.time > 0.3].max() < 10.1
    assert miss(trace.optimum[250, :, 0], dispatch_by_scipy(*DISPATCH, 1150)) < 1e-6


@pytest.mark.slow
def test_robots_keep_their_formation_round_a_moving_target():
    trace = simulate("tracking", {"duration": 30}).trace
    places = 1.6 * np.exp(1j * trace.time[:, None] / 20) + np.array([1, 1j, -1, -1j]) * (0.5 + 0.5j)
    away = np.abs(trace.extras["robot_x"] + 1j * trace.extras["robot_y"] - places)
    assert away[trace.time > 15].max() < 0.1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"agents.a0.cost.center": ["x + t", 0]}, "center: 'x . t' uses x"),
        ({"agents.a0.cost.center": ["1/t", 0]}, "is undefined at t = 0"),
        ({"agents.a0.cost.center": ["sqrt(2 - t)", 0]}, "center: is undefined at t = 3"),
        ({"agents.a0.cost.center": "psoe"}, "did you mean 'pose'"),
        (
            {"agents.a0.cost": {"type": "expression", "f": "(5 - t)*x1^2 + x2^2"}},
            "at t = .*not convex",
        ),
        ({"network.range": 3}, "needs `robots`"),
        ({"graph": "path", "agents.a2.standby": True}, "a0 and a3 cannot reach each other"),
        ({"algorithm": "extra", "agents.a2.standby": True}, "these take agents on standby"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(ScenarioError, match=message):
        simulate(quadratics(), keys)


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "zisp_pi", "tree_newton"])
@pytest.mark.slow
def test_groups_that_come_into_range_merge(algorithm):
    """Each pair first goes to its own point, which brings the pairs within 3 m."""
    poses = [[-4, 0, 0], [-4, 1, 0], [4, 0, 3], [4, 1, 3]]
    scenario = robots(poses, [[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]])
    centres = {f"agents.a{k}.cost.center": [x, 0] for k, x in enumerate([-0.6, -0.6, 0.2, 0.2])}
    keys = {"algorithm": algorithm, "network.range": 3, "duration": 18, "rate": 50}
    result = simulate(scenario, {**keys, **centres})
    assert miss(between(result, 2, 3)[:, :, 0], [-0.6, -0.6, 0.2, 0.2]) < 1e-6
    assert miss(estimates(result), [-0.2, 0]) < 1e-6
    assert result.passed(strict=True)
    assert set(result.trace.extras["members"][[150, -1]].ravel()) == {2, 4}


def test_check_says_whether_the_start_and_the_formation_are_connected():
    for reach, words in ((5, "connected; .* is connected"), (3, "NOT connected; .* is connected")):
        report = distopt_here(
            "check", "formation", "--rehearse=0", "--set", f"network.range={reach}"
        ).stdout
        assert re.search(f"range: +the start is {words}", report)
    assert (
        "formation is NOT"
        in distopt_here("check", "formation", "--rehearse=0", "--set", "network.range=1").stdout
    )


@pytest.mark.parametrize("algorithm", [*FLOWS, "tree_newton"])
def test_an_agent_on_standby_joins(algorithm):
    scenario = quadratics(algorithm=algorithm, events=[{"at": 6, "start": "a5"}], duration=14)
    result = simulate(scenario, {"agents.a5.standby": True})
    assert miss(between(result, 5.9, 6), CENTRES[:5].mean(axis=0)) < 1e-6
    assert result.trace.extras["settled"][590, :5].all()
    assert miss(estimates(result), CENTRES.mean(axis=0)) < 1e-6


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "zisp_pi", "tree_newton"])
@pytest.mark.parametrize("spike", [1e12, 3e38])
@pytest.mark.slow
def test_a_spike_in_a_centre_leaves_no_trace(algorithm, spike):
    def centre(at, x):
        return {"at": at, "agent": "a0", "cost": {"type": "quadratic", "center": x}}

    events = [centre(1, spike), centre(1.3, 8)]
    result = simulate(quadratics([0, 4], [1, 3], algorithm=algorithm, events=events, duration=12))
    assert miss(estimates(result), 5) < 1e-6


def test_a_median_that_moves_is_not_caught_at_a_corner():
    """The search starts at the first centre, which moves and is not the optimum."""
    points = np.array([[1.37, -2.302], [-4.59, -4.835], [3.133, 4.128], [1.066, 2.295]])
    weights = [1.54, 1.94, 1.82, 1.0]
    agents = {
        f"a{k}": {"cost": {"type": "distance", "center": [f"{x} + t/2" for x in c], "weight": w}}
        for k, (c, w) in enumerate(zip(points, weights, strict=True))
    }
    median = optimize.minimize(lambda x: weights @ np.linalg.norm(x - points, axis=1), [0, 0]).x
    result = simulate({"agents": agents, "algorithm": "tree_newton", "duration": 2})
    assert miss(estimates(result), median + 1) < 0.5 * (4 * 2 + 5) / 100


def test_nor_at_the_only_corner_that_moves():
    """Along its way the slope stays the same, so only the lost turn shows the motion."""
    points = np.array([[-0.19, 0.82], [0.65, -0.17], [-0.98, -0.27], [0.31, -0.45], [0.89, -0.75]])
    agents = {
        f"a{k}": {"cost": {"type": "distance", "center": c}} for k, c in enumerate(points.tolist())
    }
    agents["a0"]["cost"] |= {"center": ["-0.19 - 0.004*t", "0.82 - 0.001*t"], "weight": 2}
    points[0] -= [0.04, 0.01]
    median = optimize.minimize(
        lambda x: [2, 1, 1, 1, 1] @ np.linalg.norm(x - points, axis=1), [0, 0]
    ).x
    keys = {"algorithm": "tree_newton", "graph": "complete", "rate": 10, "duration": 10}
    assert miss(estimates(simulate({"agents": agents, **keys})), median) < 0.01

"""`tree_newton` is exact within a few diameters."""

import networkx as nx
import numpy as np
import pytest

from distopt_ros import load_scenario, simulate
from distopt_ros.preparation.prepared import prepare
from support import (
    DISPATCH,
    LOSSY,
    MIXED_OPTIMUM,
    dispatch_by_scipy,
    distopt_here,
    estimates,
    miss,
    quadratics,
)

SHAPES = {
    "ring": lambda size: nx.cycle_graph(min(size, 300)),  # the work grows with its square
    "path": lambda size: nx.path_graph(min(size, 300)),
    "grid": lambda size: nx.grid_2d_graph(int(size**0.5), size // int(size**0.5)),
    "random": lambda size: nx.connected_watts_strogatz_graph(size, 4, 1.0, seed=size),
}
each_shape = pytest.mark.parametrize("shape", SHAPES)
each_size = pytest.mark.parametrize("size", [6, 48, pytest.param(1000, marks=pytest.mark.slow)])


def fleet(shape, size, spread=1.0, **keys):
    graph = nx.convert_node_labels_to_integers(SHAPES[shape](size))
    random = np.random.default_rng(size)
    centres, weights = random.uniform(-1, 1, (len(graph), 2)), random.uniform(0.5, 4, len(graph))
    edges = [[f"a{a}", f"a{b}"] for a, b in graph.edges]
    keys = {"algorithm": "tree_newton", "graph": {"edges": edges}, **keys}
    return quadratics(spread * centres, weights, **keys), graph, spread * centres, weights


def diameter(graph):
    return nx.diameter(graph, usebounds=True)


@each_shape
@each_size
@pytest.mark.parametrize(("spread", "network"), [(1, {}), (1e6, {}), (1, LOSSY)])
@pytest.mark.long
def test_quadratic_costs(shape, size, spread, network):
    scenario, graph, centres, weights = fleet(shape, size, spread, network=network)
    ticks = 15 * diameter(graph) + 40 if network else 3 * diameter(graph) + 10
    result = simulate(scenario, {"duration": ticks / 100})
    assert miss(estimates(result), np.average(centres, axis=0, weights=weights)) < 1e-6
    bound = result.summary["settling_bound"]
    assert result.settling_time <= bound <= (2 if network else 1) * ticks / 100


@each_shape
@pytest.mark.parametrize("size", [6, 48, pytest.param(144, marks=pytest.mark.slow)])
def test_the_costs_of_mixed_costs(shape, size):
    scenario, graph, _, _ = fleet(shape, size)
    costs = [member.spec for member in load_scenario("mixed_costs").members]
    for k, agent in enumerate(scenario["agents"].values()):
        agent["cost"] = costs[k % 6]
    duration = (25 * diameter(graph) + 20) / 100
    assert miss(estimates(simulate(scenario, {"duration": duration})), MIXED_OPTIMUM) < 1e-6


@each_shape
@each_size
@pytest.mark.parametrize("victim", [0, 3], ids=["the root", "another"])
@pytest.mark.long
def test_a_death(shape, size, victim):
    scenario, graph, centres, weights = fleet(shape, size)
    at = (4 * diameter(graph) + victim) / 100
    graph.remove_node(victim)
    groups = [list(group) for group in nx.connected_components(graph)]
    end = at + 1 + (8 * max(diameter(graph.subgraph(group)) for group in groups) + 20) / 100
    result = simulate(scenario, {"events": [{"at": at, "kill": f"a{victim}"}], "duration": end})
    for rows in groups:
        expected = np.average(centres[rows], axis=0, weights=weights[rows])
        assert miss(result.trace.estimate[-1, rows], expected) < 1e-6


@pytest.mark.parametrize("total", [300, 400, 850, 1150, 1200])
def test_a_dispatch_meets_its_total_and_its_limits_from_the_first_answer(total):
    result = simulate("dispatch", {"algorithm": "tree_newton", "total": total, "duration": 1})
    amounts = result.trace.estimate[:, :, 0]
    assert miss(amounts[-1], dispatch_by_scipy(*DISPATCH, total)) < 1e-6
    assert ((amounts >= DISPATCH[2]) & (amounts <= DISPATCH[3])).all()
    assert miss(amounts[::-1][:20].sum(axis=1), total) < 1e-9


def test_a_probe_outside_some_costs_domain():
    agents = {"a": "(x + 9)^2", "b": "-log(x - 5)", "c": "-log(7 - x)"}
    agents = {name: {"cost": {"type": "expression", "f": f}} for name, f in agents.items()}
    x = estimates(simulate({"agents": agents, "algorithm": "tree_newton", "duration": 3}))
    assert miss(2 * (x + 9) - 1 / (x - 5) + 1 / (7 - x), 0) < 1e-6


def test_check_judges_a_deadline_by_the_bound():
    bound = prepare(load_scenario("formation", {"algorithm": "tree_newton"})).bound.seconds
    for deadline, status in ((bound, 0), (bound - 0.01, 1)):
        gains = f"algorithm={{type: tree_newton, deadline: {deadline}}}"
        assert (
            distopt_here("check", "formation", "--rehearse=0", "--set", gains).returncode == status
        )


def test_check_says_that_a_cycle_of_graphs_slows_it():
    report = distopt_here(
        "check", "switching_joint", "--rehearse=0", "--set", "algorithm=tree_newton"
    ).stdout
    assert "a hop may wait a cycle of 0.5 s; fixed_time_zgs does not wait" in report


@pytest.mark.parametrize("algorithm", ["tree_newton", "fixed_time_zgs"])
def test_waves_need_not_wait_for_the_next_of_several_connected_graphs(algorithm):
    switching = {"dwell": 10, "graphs": ["ring", "star"]}
    result = simulate(quadratics(algorithm=algorithm, switching=switching, duration=4))
    assert result.settling_time <= result.summary["settling_bound"] < 10
    assert result.trace.extras["settled"][-1].all()


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_a_median_never_leaves_its_points_far(seed):
    random = np.random.default_rng(seed)
    points = random.uniform(-10, 10, random.choice([3, 5, 7])) + random.choice([0, 1e4])
    agents = {f"a{k}": {"cost": {"type": "distance", "center": c}} for k, c in enumerate(points)}
    events = [{"at": 1, "kill": f"a{k}"} for k in (0, 1)]
    scenario = {"agents": agents, "events": events, "graph": "complete", "duration": 4}
    result = simulate(scenario, {"algorithm": "tree_newton", "rate": 50})
    seen = result.trace.estimate[np.isfinite(result.trace.estimate)]
    assert points.min() - 0.01 <= seen.min() and seen.max() <= points.max() + 0.01
    assert miss(estimates(result), np.median(points[2:])) < 1e-6


@pytest.mark.parametrize("weight", [0.1, 0.7, 10.91])
@pytest.mark.parametrize("size", [6, 10, 14])
def test_rounding_does_not_throw_a_median_off_a_tie(weight, size):
    """Slopes of such weights need not add up to exactly zero between the two middle points."""
    points = np.arange(size) ** 1.5
    costs = ({"type": "distance", "center": c, "weight": weight} for c in points)
    agents = {f"a{k}": {"cost": cost} for k, cost in enumerate(costs)}
    result = simulate({"agents": agents, "graph": "star", "duration": 2})
    seen = result.trace.estimate[result.trace.time > 1]
    assert points[size // 2 - 1] - 1e-6 <= seen.min() <= seen.max() <= points[size // 2] + 1e-6
    assert result.trace.estimate.min() >= 0 and result.trace.estimate.max() <= points[-1]
    assert result.trace.extras["settled"][-1].all()


@pytest.mark.parametrize("weight", [733_400, 735_000])
def test_a_group_settles_on_a_corner_that_is_only_just_its_optimum(weight):
    """In map coordinates. The bound on that group's rounding is coarser than the tolerance."""
    corner, other = [-3800000.1202, -3040000.08572], [-3800000.03326, -3039999.8423]
    costs = [
        {"type": "distance", "center": corner, "weight": weight},
        {"type": "distance", "center": other, "weight": 731_100},
        {"type": "quadratic", "center": [-3799999.9, -3040000.06], "weight": 6e7},
    ]
    agents = {f"a{k}": {"cost": cost} for k, cost in enumerate(costs)}
    events = [{"at": 2, "kill": "a2"}]
    result = simulate({"agents": agents, "rate": 10, "events": events, "duration": 10})
    assert result.trace.extras["settled"][-10:, :2].all()
    assert miss(result.trace.estimate[-1, :2], corner) < 1e-5  # its tip is rounded

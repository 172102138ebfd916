"""The methods that go in rounds."""

import numpy as np
import pytest

from distopt_ros import ScenarioError, load_scenario, simulate
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from support import (
    AWFUL,
    CENTRES,
    DIRECTED,
    PENALISED,
    ROOT,
    ROUNDS,
    estimates,
    iterates,
    logistic_gradient,
    miss,
    quadratics,
    root_of_sum,
)

DATA = ROOT / "config/papers/data"
MEAN = CENTRES.mean(axis=0)
EXACT = [*ROUNDS, "fado"]
CYCLE = {"dwell": 0.05, "graphs": ["ring", "star"]}


def on_its_graph(method):
    return {"algorithm": method, **({} if method in DIRECTED else {"graph.directed": False})}


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.slow
def test_logistic_regression_against_scipy(method):
    gradient = logistic_gradient(np.loadtxt(DATA / "classes.csv", delimiter=",", skiprows=1), 1.0)
    result = simulate("digraph", {**on_its_graph(method), "duration": 0, "tolerance": 1e-9})
    graph = result.prepared.fleet.stages[0].union
    unbalanced = (np.bincount(graph.sender) != np.bincount(graph.hearer)).any()
    assert unbalanced == (method in DIRECTED)
    assert miss(estimates(result), root_of_sum([gradient], 5)) < 1e-8


@pytest.mark.parametrize("method", ROUNDS)
@pytest.mark.slow
def test_a_bad_network_changes_no_iterate(method):
    clean = simulate("digraph", {**on_its_graph(method), "duration": 2})
    keys = {"network": {**AWFUL, "duplicate": 0.2}, "agents.a3.rate": 50, "duration": 8}
    rough = simulate("digraph", {**on_its_graph(method), **keys})
    expected, found = iterates(clean), iterates(rough)
    assert max(number for _, number in found) > 35
    assert max(miss(x, expected[key]) for key, x in found.items()) < 1e-12


@pytest.mark.parametrize("method", ["extra", "admm"])
def test_rounding_does_not_add_up_far_from_the_origin(method):
    centres = 3.28e6 - 1e-6 * np.array([[3073], [22850], [2129], [6292], [3079], [23980], [16550]])
    scenario = quadratics(centres.tolist(), algorithm=method, graph="star", duration=20)
    assert miss(estimates(simulate(scenario)), centres.mean()) < 1e-9


def textbook(method, step, rounds):
    """The published recursions, as matrices, on a ring of quadratic costs."""
    w = (np.eye(6) + np.roll(np.eye(6), 1, 0) + np.roll(np.eye(6), -1, 0)) / 3
    x, y, before = 0 * CENTRES, -CENTRES, None
    for _ in range(rounds):
        if method == "extra":
            moved = w @ x - step * (x - CENTRES)
            if before is not None:
                moved = x + w @ x - (before + w @ before) / 2 - step * (x - before)
        else:
            moved = w @ x - step * y if method == "diging" else w @ (x - step * y)
        x, y, before = moved, w @ y + moved - x, x
    return x


@pytest.mark.parametrize("method", ["extra", "diging", "push_pull"])
def test_iterates_are_those_of_the_published_recursion(method):
    result = simulate(quadratics(algorithm={"type": method, "step": 0.1}, duration=0.2))
    assert miss(estimates(result), textbook(method, 0.1, 20)) < 1e-13


@pytest.mark.parametrize("agents", [50, 100, 150, 200])
@pytest.mark.slow
def test_ftc_heavy_ball_follows_the_centralised_heavy_ball(agents):
    rows = np.loadtxt(DATA / "clouds.csv", delimiter=",", skiprows=1)
    gradient = logistic_gradient(rows[np.arange(len(rows)) % 200 < agents], agents)
    run = Simulation(prepare(load_scenario(f"heavy_ball_{agents}")))
    step, momentum = run.fleet.gains["step"], run.fleet.gains["momentum"]
    x = before = np.zeros(3)
    for _ in range(25):
        x, before = x - step * gradient(x) / agents + momentum * (x - before), x
        held = run.block.estimate.copy()
        while np.array_equal(run.block.estimate, held):
            run.step()
        assert miss(run.block.estimate, x) < 1e-7
    assert miss(x, 0) > 0.05


@pytest.mark.parametrize(("size", "falls_back"), [(6, False), (30, None), (90, True)])
def test_ftc_heavy_ball_on_paths(size, falls_back):
    random = np.random.default_rng(size)
    centres, weights = random.normal(size=(size, 2)), random.uniform(1, 3, size)
    keys = {"algorithm": "ftc_heavy_ball", "graph": "path", "tolerance": 1e-9, "duration": 0}
    result = simulate(quadratics(centres, weights, **keys))
    assert miss(estimates(result), np.average(centres, axis=0, weights=weights)) < 1e-9
    assert falls_back in (None, "filter is not accurate" in result.describe())


def test_arnh_needs_fewer_rounds_with_momentum():
    plain = simulate("digraph", {"algorithm.momentum": 0})
    tuned = simulate("digraph")
    assert tuned.summary["algorithm"]["momentum"] > 0
    assert tuned.settling_time < 0.7 * plain.settling_time


def test_arnh_with_steps_and_momenta_of_each_agents_own():
    step = simulate("digraph", {"duration": 0.1}).summary["algorithm"]["step"]
    shares = np.linspace(0.7, 1, 10)
    gains = {"type": "arnh", "step": step * shares, "momentum": 0.3 * shares[::-1], "b": 1}
    assert simulate("digraph", {"algorithm": gains}).converged


def test_the_star_with_passive_followers():
    assert miss(estimates(simulate("push_pull_star")), [2, 1]) < 1e-9


@pytest.mark.parametrize("method", ["diging", "push_pull"])
def test_gradient_tracking_follows_a_switching_graph(method):
    result = simulate(quadratics(algorithm=method, switching=CYCLE, network={"loss": 0.2}))
    assert miss(estimates(result), MEAN) < 1e-6


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ("digraph", {"algorithm": "zgs"}, "can take a digraph: .*arnh, .*frost, .*push_pull"),
        ("digraph", {"graph": {"type": "path", "directed": True}}, "not strongly connected"),
        ("digraph", {"algorithm.step": [1, 2]}, "one for each of the 10 agents"),
        ("push_pull_star", {"algorithm.push": {"type": "star", "directed": True}}, "common root"),
        ("push_pull_star", {"algorithm.step": [0, 1, 1, 1]}, "positive step at a common root"),
        ("dispatch", {"algorithm": "admm"}, "admm cannot allocate"),
        *(
            (
                "switching",
                {"algorithm": method},
                "cannot follow a switching graph: these can: .*diging",
            )
            for method in ("extra", "frost", "arnh", "admm", "ftc_heavy_ball", "fado", *PENALISED)
        ),
        *(("digraph", {"algorithm": m}, "needs an undirected graph") for m in ("fado", *PENALISED)),
    ],
)
def test_what_a_method_cannot_do_is_refused(source, keys, message):
    with pytest.raises(ScenarioError, match=message):
        simulate(source, keys)


@pytest.mark.parametrize("method", EXACT + PENALISED)
@pytest.mark.parametrize("restart", [[], [{"at": 0.12, "start": "a2"}]], ids=["dead", "restarted"])
@pytest.mark.slow
def test_a_death_stops_the_rounds_and_is_named(method, restart):
    result = simulate(quadratics(algorithm=method, events=[{"at": 0.1, "kill": "a2"}, *restart]))
    assert not result.converged
    assert ("a2 has restarted" if restart else "a2 is silent") in result.describe()


@pytest.mark.parametrize("method", [method for method in EXACT + PENALISED if method != "admm"])
def test_divergence_is_reported_with_the_remedy(method):
    result = simulate(quadratics(algorithm={"type": method, "step": 20}, duration=30))
    assert not result.converged
    assert "diverge" in result.describe()
    assert "lower `step`" in result.describe()
    assert np.isfinite(estimates(result)).all()


@pytest.mark.parametrize("method", EXACT)
def test_a_cost_may_change_between_rounds(method):
    event = {"at": 0.5, "agent": "a0", "cost": {"type": "quadratic", "center": [6, 6]}}
    result = simulate(quadratics(algorithm=method, events=[event], duration=0))
    assert miss(estimates(result), MEAN + 1) < 1e-6

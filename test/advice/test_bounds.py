"""A settling bound that is reported holds for the sampled run."""

import numpy as np
import pytest

from distopt_ros import load_scenario
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from support import LOSSY, formulas, quadratics, random_convex, random_edges, random_matrix


def random_problem(seed):
    random = np.random.default_rng(seed)
    size, dimension = int(random.integers(2, 9)), int(random.integers(1, 4))
    centres = random.normal(size=(size, dimension)) * 10 ** random.uniform(-1, 4)
    weights = [random_matrix(random, dimension) for _ in range(size)]
    scenario = quadratics(centres, weights, seed=seed, rate=random.choice([20, 100]))
    if seed % 10 == 0:
        for agent in scenario["agents"].values():
            agent["cost"] = random_convex(random, dimension)[0]
    low, high = 10 ** random.uniform(0, 1.5, 2)
    scenario["algorithm"] = [
        {"type": "fixed_time_zgs"},
        {"type": "finite_time_zgs"},
        {"type": "fixed_time_zgs", "alpha1": low, "alpha2": high, "q": random.uniform(0.5, 2.5)},
        {"type": "finite_time_zgs", "gain": 10 * low, "exponent": random.uniform(0.3, 0.8)},
    ][random.integers(4)]
    graphs = [{"edges": random_edges(random, size)} for _ in range(random.choice([1, 1, 2, 3]))]
    scenario["switching"] = {"dwell": random.uniform(0.1, 1), "graphs": graphs}
    return {**scenario, "network": LOSSY if random.random() < 0.3 else {}}


@pytest.mark.parametrize("first", range(0, 210, 30))
@pytest.mark.slow
def test_bounds_hold_on_random_problems(first):
    for seed in range(first, first + 30):
        run = Simulation(prepare(load_scenario(random_problem(seed))))
        bound = run.recorder.prepared.bound.seconds
        while not run.settled_for(1):
            run.step()
            assert run.time <= bound or run.recorder.settled_at is not None, f"seed {seed}"


def test_the_fixed_time_bound_is_the_papers_with_the_links_counted():
    gains = {"type": "fixed_time_zgs", "alpha1": 2, "alpha2": 2, "p": 3, "q": 2}
    scenario = formulas(*(f"(x - {k})^2" for k in range(6)), algorithm=gains)
    bound = prepare(load_scenario(scenario)).bound
    assert bound.continuous == pytest.approx(3.18 * (12 / 6) ** (1 / 6), abs=0.01)


def test_the_sextic_example_has_the_published_figures():
    survey = prepare(load_scenario("sextic")).survey
    assert survey.lambda2() == pytest.approx(0.5858, abs=1e-4)
    own = np.arange(1, 7) - 3.5
    assert survey.levels.energy == pytest.approx((own**6 / 8 + 0.75 * own**2).sum())


@pytest.mark.parametrize(
    "keys", [{"algorithm": "zgs"}, {"algorithm": "zisp_pi"}, {"events": [{"at": 1, "kill": "a1"}]}]
)
def test_no_bound_is_given_where_no_theorem_applies(keys):
    assert prepare(load_scenario(quadratics(**keys))).bound is None

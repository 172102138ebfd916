"""Printed bounds and accepted deadlines: `python test/helpers/bound_trials.py COUNT [FIRST]`."""

import os
import sys
from concurrent.futures import ProcessPoolExecutor

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from distopt_ros import load_scenario
from distopt_ros.advice.deadline import judge_deadline
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from random_fleets import Costs, draw_setting, pick
from support import PI


def random_problem(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(*pick(random, {(2, 9): 0.9, (9, 40): 0.1})))
    keys, rates, _ = draw_setting(random, size)
    costs = Costs(random, pick(random, {"quadratic": 0.65, "matrix": 0.25, "formula": 0.1}))
    own = [costs.draw() for _ in range(size)]
    agents = {f"a{k}": {**each.entry, "rate": rates[k]} for k, each in enumerate(own)}
    return {**keys, "agents": agents, "seed": seed}, costs.optimum(own), random


def settling_time(prepared, optimum, limit=np.inf):
    """Judged by the independent optimum. It has to stay there for half as long again."""
    run, since = Simulation(prepared), 0.0
    while run.time < 1.5 * since + 20 / prepared.fleet.lowest_rate and since <= limit:
        run.step()
        since = run.time if np.abs(run.block.estimate - optimum).max() > 1e-6 else since
    return since + 1 / prepared.fleet.rate


def bound_trial(seed):
    """The bound over the real time, and whether the costs are quadratic."""
    for attempt in range(100):
        scenario, optimum, random = random_problem(seed + attempt * 10**6)
        scenario["algorithm"] = ["fixed_time_zgs", "finite_time_zgs"][seed % 2]
        prepared = prepare(load_scenario(scenario))
        if prepared.bound:  # there is none for graphs that are connected only together
            break
    if random.random() < 0.4:  # gains of the user's own, down to a thousandth of the chosen ones
        gains, slower = dict(prepared.fleet.gains), min(1, prepared.fleet.lowest_rate / 10)
        for key in sorted(gains.keys() & {"gain", "alpha1", "alpha2"}):
            gains[key] *= slower * 10 ** random.uniform(-2, 0)
        gains.update({"q": random.uniform(1, 2.5)} if "q" in gains else {})
        scenario["algorithm"] = {"type": scenario["algorithm"], **gains}
        prepared = prepare(load_scenario(scenario))
    bound = prepared.bound.seconds
    return bound / settling_time(prepared, optimum, bound), prepared.survey.quadratic


def deadline_trial(seed):
    """A deadline close to the real time. None if it is refused; else whether other runs meet it."""
    scenario, optimum, random = random_problem(seed)
    scenario["algorithm"] = {"type": ["fixed_time_zgs", *PI][seed % 3]}
    limit = 1500 / scenario["rate"]
    real = settling_time(prepare(load_scenario(scenario)), optimum, limit)
    scenario["algorithm"]["deadline"] = deadline = min(real, limit) * random.uniform(0.9, 1.4)
    if not judge_deadline(prepare(load_scenario(scenario)), advise=False).feasible:
        return None
    others = (prepare(load_scenario(scenario, {"seed": seed + k})) for k in (0, 1000))
    return all(settling_time(each, optimum, deadline) <= deadline + 1e-9 for each in others)


if __name__ == "__main__":
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    seeds = np.arange(first, first + int(sys.argv[1]))
    with ProcessPoolExecutor() as pool:
        ratios, quadratic = map(np.array, zip(*pool.map(bound_trial, seeds.tolist()), strict=True))
        print(f"{(ratios >= 1).sum()} of {len(seeds)} bounds held; broken: {seeds[ratios < 1]}")
        spread = np.percentile(ratios[quadratic], [0, 50, 90]).round(2)
        print(f"bound over real time, quadratic costs: least, median, 90 % {spread}", flush=True)
        met = np.array(list(pool.map(deadline_trial, seeds.tolist())), float)
    print(f"{(met == 1).sum()} of {(met >= 0).sum()} accepted deadlines held: {seeds[met == 0]}")
    sys.exit(int((ratios < 1).any() or (met == 0).any() or spread[1] > 10))

"""Draws disturbances and noise, for the flows of one seed in ten."""

import numpy as np

from support import FLOWS

from .draw_costs import pick, short


def draw_perturbations(seed, scenario, costs, tick):
    """A pulse ends, and then the optimum has to come. The others last, at about the tolerance or
    far above it."""
    written = scenario.get("algorithm")
    name = written["type"] if isinstance(written, dict) else written
    if seed % 10 != 9 or name not in FLOWS or "capacity" in scenario.get("network", ()):
        return
    random, agents = np.random.default_rng([seed, 12]), list(scenario["agents"].values())
    kind = pick(random, {"pulse": 3, "constant": 1, "wave": 2, "noise": 3})
    tolerance, end = scenario.get("tolerance", 1e-6), short(tick * random.uniform(20, 300))
    size = costs.length / 30 if random.random() < 0.3 else tolerance * 10 ** random.uniform(-2, 1)
    size = costs.length / 10 if kind == "pulse" else size

    def law():
        height = short(size * random.normal() / (30 * tick))
        pulse = f"{height}*max(0, 1 - abs(2*t/{end} - 1))"
        return {"pulse": pulse, "wave": f"{height}*sin(t/{short(end / 6)})"}.get(kind, height)

    for agent in random.choice(agents, random.integers(1, len(agents) + 1), replace=False):
        if kind == "noise":
            agent["noise"] = short(size)
        elif costs.dimension and "problem" not in scenario and random.random() < 0.5:
            agent["disturbance"] = [law() for _ in range(costs.dimension)]
        else:
            agent["disturbance"] = law()

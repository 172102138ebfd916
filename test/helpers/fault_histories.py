"""Random fault histories in the simulator: `python test/fault_histories.py COUNT [FIRST]`.

After the faults stop, every connected group must reach the weighted mean of its own members'
centres. The groups and that mean are worked out here, apart from the package.
"""

import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import networkx as nx
import numpy as np

from distopt_ros import load_scenario
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from support import FLOWS, quadratics, random_edges

TOLERANCE = 1e-6
PATIENCE = 600  # seconds of virtual time after the last fault


def history(seed):
    """A scenario, and the optimum of each agent that runs at its end."""
    random = np.random.default_rng(seed)
    size, flow = int(random.integers(3, 8)), FLOWS[seed % 5]
    centres, weights = random.uniform(-5, 5, (size, 2)), random.uniform(0.5, 3, size)
    scenario = quadratics(centres.tolist(), weights.tolist(), algorithm=flow, seed=seed, rate=50)
    edges = random_edges(random, size)
    if flow != "aip_pi" and random.random() < 0.4:
        others = random_edges(random, size)
        graphs = [edges, others] if random.random() < 0.5 else [edges[::2], edges[1::2]]
        dwell = random.uniform(0.05, 0.6)
        scenario["switching"] = {"dwell": dwell, "graphs": [{"edges": each} for each in graphs]}
        edges = graphs[0] + graphs[1]
    else:
        scenario["graph"] = {"edges": edges}
    if random.random() < 0.6:
        faults = random.uniform(0, [0.5, 0.05, 0.05, 0.3])
        scenario["network"] = dict(
            zip(("loss", "delay", "jitter", "duplicate"), faults, strict=True)
        )
    if random.random() < 0.2:
        scenario["agents"]["a0"]["rate"] = 25
    if flow.endswith("pi") and random.random() < 0.5:
        for agent, value in zip(
            scenario["agents"].values(), centres - centres.mean(axis=0), strict=True
        ):
            agent["integral"] = value.tolist()

    events, dead, paused, cuts, time = [], set(), set(), set(), 0.0
    for _ in range(random.integers(1, 9)):
        time += random.choice([0.02, 0.3, 1.5]) * random.random()
        k = int(random.integers(size))
        name, kind = (
            f"a{k}",
            random.choice(["life", "restart", "pause", "link", "link", "graph", "cost"]),
        )
        if kind == "restart" or (kind == "life" and name in dead):
            event = {"start": name}
            dead, paused = dead - {name}, paused - {name}
        elif kind == "life":
            event, dead = {"kill": name}, dead | {name}
        elif kind == "pause":
            event, paused = {"resume" if name in paused else "pause": name}, paused ^ {name}
        elif kind == "link" and cuts and random.random() < 0.4:
            a, b = min(cuts)
            event, cuts = {"restore": [a, b]}, cuts - {(a, b), (b, a)}
        elif kind == "link" and edges:
            a, b = random.permutation(edges[random.integers(len(edges))][:2]).tolist()
            event = {"cut": [a, b], "one_way": bool(random.random() < 0.5)}
            cuts |= {(a, b)} if event["one_way"] else {(a, b), (b, a)}
        elif kind == "graph":
            edges = [edge for edge in random_edges(random, size) if random.random() < 0.85]
            event = {"graph": {"edges": edges}}
        else:
            centres[k] = random.uniform(-5, 5, 2)
            cost = {"type": "quadratic", "center": centres[k].tolist(), "weight": weights[k]}
            event = {"agent": name, "cost": cost}
        events.append({"at": time, **event})

    graph = nx.empty_graph(scenario["agents"])
    graph.add_edges_from((a, b) for a, b, _ in edges if not {(a, b), (b, a)} & cuts)
    graph.remove_nodes_from(dead | paused)
    optimum = {}
    for group in nx.connected_components(graph):
        rows = [int(name[1:]) for name in group]
        optimum |= dict.fromkeys(rows, np.average(centres[rows], axis=0, weights=weights[rows]))
    return {**scenario, "events": events}, optimum


def trial(seed):
    """Seconds from the last fault until the fleet is right for good, or infinity."""
    scenario, optimum = history(seed)
    run = Simulation(prepare(load_scenario(scenario)))
    last, rows, expected = (
        scenario["events"][-1]["at"],
        list(optimum),
        np.array(list(optimum.values())),
    )
    # It must stay right for as long as a silent link takes to be given up.
    hold, right_since = run.fleet.link_timeout + 0.5, None
    while run.time < last + PATIENCE:
        run.step()
        if run.time > last and (
            not rows or np.abs(run.block.estimate[rows] - expected).max() <= TOLERANCE
        ):
            right_since = right_since or run.time
            if run.time > right_since + hold:
                return right_since - last if run.result().converged == bool(rows) else np.inf
        else:
            right_since = None
    return np.inf


if __name__ == "__main__":
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    seeds = range(first, first + int(sys.argv[1]))
    with ProcessPoolExecutor() as pool:
        times = np.array(list(pool.map(trial, seeds, chunksize=20)))
    failed = [seed for seed, time in zip(seeds, times, strict=True) if np.isinf(time)]
    middle, high, worst = np.percentile(times[np.isfinite(times)], [50, 99, 100])
    print(f"{len(seeds) - len(failed)} of {len(seeds)} histories ended within {TOLERANCE:g}")
    print(f"recovery: median {middle:.1f} s, 99th percentile {high:.1f} s, worst {worst:.1f} s")
    if failed:
        sys.exit(f"failed: {failed[:50]} {dict(Counter(FLOWS[seed % 5] for seed in failed))}")

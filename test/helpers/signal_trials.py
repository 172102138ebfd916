"""Random switching signals of every kind that are jointly connected, and ways to write one."""

import networkx as nx
import numpy as np

from distopt_ros import load_scenario
from distopt_ros.graphs.graph import Graph
from distopt_ros.graphs.signals import Switching
from distopt_ros.preparation.prepared import prepare
from distopt_ros.scenario.stages import build_stage
from distopt_ros.sim.simulation import Simulation
from support import quadratics

KINDS = ["cycle", "dwells", "random", "markov", "failing", "file", "events", "messages"]
_LONGEST = 600  # seconds of a run


def edges(pairs):
    return {"edges": [[f"a{a}", f"a{b}"] for a, b in pairs]}


def halves(size):
    """Of a ring: every other link."""
    return [[(k, (k + 1) % size) for k in range(first, size, 2)] for first in (0, 1)]


def as_events(turns):
    """`turns` are pairs of a start and the links from then on."""
    events = [{"at": at, "graph": edges(pairs)} for at, pairs in turns[1:]]
    return {"graph": edges(turns[0][1]), "events": events}


def as_table(turns, path):
    ends = [at for at, _ in turns[1:]] + [""]
    spans = zip(turns, ends, strict=True)
    rows = (f"{at},{end},a{a},a{b}\n" for (at, pairs), end in spans for a, b in pairs)
    path.write_text("start,end,a,b\n" + "".join(rows))
    return {"switching": {"file": str(path)}}


def settle(scenario, optimum, messages=(), longest=_LONGEST):
    """The time from which all estimates stay at the `optimum`, for a tenth longer and a second.
    `messages` are turns, each of which the agents learn only as it begins."""
    run = Simulation(prepare(load_scenario({"duration": longest, **scenario})))
    waiting, stages, missed_at = list(messages)[::-1], {}, 0.0
    while run.time < 1.1 * missed_at + 1:
        while waiting and waiting[-1][0] <= run.time + 1.01 / run.fleet.rate:
            at, pairs = waiting.pop()
            arcs = [(*ends, 1) for a, b in pairs for ends in ((a, b), (b, a))]
            graph = stages.setdefault(tuple(pairs), Graph.from_arcs(run.fleet.size, arcs))
            for follower in run.agents, run.world:
                follower.add_stage(build_stage(at, Switching([graph])))
        run.step()
        if not np.abs(run.block.estimate - optimum).max() <= run.fleet.tolerance:
            missed_at = run.time
        if missed_at > longest:
            return np.inf
    assert run.recorder.settled_at is not None, "the judge has another optimum"
    return missed_at


def draw_signal(seed, folder):
    """A scenario of 4 to 30 agents without an algorithm, its optimum, and any messages."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    size, count = int(random.integers(4, 31)), int(random.integers(2, 4))
    graph = nx.Graph((k, int(random.integers(k))) for k in range(1, size))
    graph = nx.cycle_graph(size) if random.random() < 0.3 else graph
    more = random.integers(size, size=(int(size * random.uniform(0, 1.5)), 2)).tolist()
    graph.add_edges_from((a, b) for a, b in more if a != b)
    pairs = [tuple(pair) for pair in random.permutation(list(graph.edges)).tolist()]
    pieces = [pairs[k::count] for k in range(count)]
    dwell = float(random.choice([0.01, 0.03, 0.05, 0.1, 0.2]))
    cycle = {"graphs": list(map(edges, pieces)), "dwell": dwell}
    chain = random.random((count, count)) + 0.1
    switching = {
        "cycle": cycle,
        "dwells": cycle | {"dwell": (dwell * random.uniform(0.5, 2, count)).tolist()},
        "random": cycle | {"sequence": "random", "dwell": {"min": dwell / 2, "max": 2 * dwell}},
        "markov": cycle | {"sequence": (chain / chain.sum(axis=1, keepdims=True)).tolist()},
        "failing": cycle | {"graphs": [edges(pairs)], "links_up": random.uniform(0.3, 0.95)},
    }
    # Each piece comes back within five turns, and so within `link_timeout`.
    order = np.concatenate([random.permutation(count) for _ in range(1500 // count)])
    times = np.cumsum(random.uniform(0.1, 0.2, len(order))).round(3).tolist()
    turns = list(zip([0.0, *times], (pieces[k] for k in order), strict=False))
    if kind in switching:
        keys = {"switching": switching[kind]}
    elif kind == "messages":
        keys = {"graph": edges(pairs)}
    else:
        keys = as_table(turns, folder / "links.csv") if kind == "file" else as_events(turns)
    centres, weights = 3 * random.normal(size=size), 10 ** random.random(size)
    scenario = quadratics(centres, weights, seed=seed, tolerance=1e-4, **keys)
    return scenario, np.average(centres, weights=weights), turns * (kind == "messages")

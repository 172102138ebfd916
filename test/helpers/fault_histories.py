"""Random fault histories in the simulator: `python test/helpers/fault_histories.py COUNT [FIRST]`.

After the faults stop, every connected group must reach the optimum of its own members, and not rest
long at a wrong answer on the way. With quadratic costs, no estimate may stray by more than twice
the furthest centre. Once the news of the last fault has had its time, no claim to be settled may be
false, and in the end every agent must make the claim, and count its group right.
"""

import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import networkx as nx
import numpy as np

from distopt_ros import load_scenario
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from random_fleets import Costs, draw_setting, edges_of_any_kind, pick
from support import FLOWS, PI, ZGS

ALGORITHMS = [*FLOWS, "tree_newton"]
TOLERANCE = 1e-6
PATIENCE = 30_000  # ticks of the slowest agent in which the error must at least halve
STALL = 500  # such ticks for which wrong estimates may stand still, beyond ten timeouts or so
KINDS = {"quadratic": 0.6, "matrix": 0.15, "allocation": 0.17, "formula": 0.07, "logistic": 0.01}


class Era(NamedTuple):
    """From one event to the next."""

    at: float
    rows: list  # the agents that run
    optimum: np.ndarray  # of each of them
    reach: np.ndarray  # how far from that the furthest centre lies, of all that there have been
    members: list  # of the group of each
    diameter: int


class History:
    def __init__(self, seed):
        self._random = random = np.random.default_rng(seed)
        self.algorithm = ALGORITHMS[seed % len(ALGORITHMS)]
        size = int(random.integers(*pick(random, {(2, 8): 0.94, (8, 16): 0.05, (16, 40): 0.01})))
        keys, rates, self._edges = draw_setting(random, size)
        self._costs = Costs(random, pick(random, KINDS), limited=self.algorithm not in ZGS)
        self._own = [self._costs.draw() for _ in range(size)]
        self._centres = [own.centre for own in self._own]
        agents = {f"a{k}": {**own.entry, "rate": rates[k]} for k, own in enumerate(self._own)}
        if self.algorithm in PI and self._costs.kind == "formula":
            values = random.normal(size=(size, self._costs.dimension))
            for agent, value in zip(agents.values(), values - values.mean(axis=0), strict=True):
                agent["integral"] = value
        self._dead, self._paused, self._cuts = set(), set(), set()
        events, self.eras, time = [], [self._era(0.0)], 0.0
        for _ in range(random.integers(1, 9)):
            time += random.choice([1, 10, 60]) * random.random() / rates.min()
            events.append({"at": time, **self._event(int(random.integers(size)))})
            self.eras.append(self._era(time))
        problem = "allocation" if self._costs.kind == "allocation" else "consensus"
        self.scenario = {**keys, "algorithm": self.algorithm, "problem": problem, "seed": seed}
        self.scenario |= {"agents": agents, "events": events}

    def _event(self, k):
        random, name = self._random, f"a{k}"
        kind = random.choice(["life", "restart", "pause", "link", "link", "graph", "cost"])
        if kind == "restart" or (kind == "life" and name in self._dead):
            self._dead -= {name}
            self._paused -= {name}
            return {"start": name}
        if kind == "life":
            self._dead |= {name}
            return {"kill": name}
        if kind == "pause":
            self._paused ^= {name}
            return {"pause" if name in self._paused else "resume": name}
        if kind == "link" and self._cuts and random.random() < 0.4:
            a, b = min(self._cuts)
            self._cuts -= {(a, b), (b, a)}
            return {"restore": [a, b]}
        if kind == "link" and self._edges:
            a, b = random.permutation(self._edges[random.integers(len(self._edges))][:2]).tolist()
            one_way = bool(random.random() < 0.5)
            self._cuts |= {(a, b)} if one_way else {(a, b), (b, a)}
            return {"cut": [a, b], "one_way": one_way}
        if kind == "graph":
            edges = edges_of_any_kind(random, len(self._own))
            self._edges = [edge for edge in edges if random.random() < 0.85]
            return {"graph": {"edges": self._edges}}
        self._own[k] = self._costs.draw()
        self._centres.append(self._own[k].centre)
        return {"agent": name, **self._own[k].entry}

    def _era(self, time):
        graph = nx.empty_graph(f"a{k}" for k in range(len(self._own)))
        graph.add_edges_from((a, b) for a, b, _ in self._edges if not {(a, b), (b, a)} & self._cuts)
        graph.remove_nodes_from(self._dead | self._paused)
        groups = [[int(name[1:]) for name in group] for group in nx.connected_components(graph)]
        optimum = [x for rows in groups for x in self._costs.optimum([self._own[k] for k in rows])]
        reach = np.full(len(optimum), np.inf)
        if self._centres[0] is not None:
            reach = [np.linalg.norm(self._centres - x, axis=1).max() for x in optimum]
        members = [len(rows) for rows in groups for _ in rows]
        hops = [nx.diameter(graph.subgraph(each)) for each in nx.connected_components(graph)]
        rows, diameter = sum(groups, []), max(hops, default=0)
        return Era(time, rows, np.array(optimum), np.array(reach), members, diameter)


class Verdict(NamedTuple):
    fault: str  # empty if all went well
    recovery: float  # ticks of the slowest agent from the last event until the fleet is right
    stray: float  # the furthest that an estimate was from its optimum, over the furthest centre


def news_time(fleet, diameter):
    """As docs/nodes.md states it."""
    network, cycle = fleet.network, fleet.stages[0].cycle
    ticks = 1 if fleet.algorithm == "tree_newton" else max(4, 0.04 * fleet.lowest_rate)
    hop = ticks / fleet.lowest_rate / (1 - network.loss) + network.delay + network.jitter + cycle
    return fleet.link_timeout + 5 * (diameter + 1) * hop


def trial(seed):
    history = History(seed)
    run, eras = Simulation(prepare(load_scenario(history.scenario))), history.eras
    fleet, last = run.fleet, eras[-1].at
    # It must stay right for as long as a silent link takes to be given up.
    hold = 1.5 * fleet.link_timeout + 2 * fleet.stages[-1].cycle
    right_since, stray, now = None, 0.0, 0
    least, fell_at = np.inf, last
    stood, moved_at = run.block.estimate.copy(), last
    while run.time < fell_at + PATIENCE / fleet.lowest_rate:
        run.step()
        while now + 1 < len(eras) and eras[now + 1].at <= run.time + 1e-9:
            now += 1
        era, right = eras[now], True
        if era.rows:
            errors = run.block.estimate[era.rows] - era.optimum
            right, claims = np.abs(errors).max() <= TOLERANCE, run.block.claims
            known = not now or run.time > era.at + news_time(fleet, era.diameter)
            if (
                known
                and not right
                and np.abs(errors[claims.settled[era.rows]]).max(initial=0) > TOLERANCE
            ):
                return Verdict("false claim", np.inf, stray)
            if run.time > last + hold and np.abs(errors).max() < least / 2:
                least, fell_at = np.abs(errors).max(), run.time
            if (
                right
                or run.time <= last
                or np.abs(run.block.estimate - stood).max() > TOLERANCE / 1e3
            ):
                stood, moved_at = run.block.estimate.copy(), run.time
            elif run.time > moved_at + 7 * hold + STALL / fleet.lowest_rate:
                return Verdict("stalled", np.inf, stray)
            if now and not right:
                stray = max(stray, (np.linalg.norm(errors, axis=1) / era.reach).max())
        right_since = (right_since or run.time) if right and run.time > last else None
        if right_since and run.time > right_since + hold and _all_claim(run.block.claims, era):
            fault = "misjudged" if run.result().converged != bool(era.rows) else ""
            fault = "strayed" if stray > 2 else fault
            return Verdict(fault, (right_since - last) * fleet.lowest_rate, stray)
    return Verdict("never claimed" if right_since else "never right", np.inf, stray)


def _all_claim(claims, era):
    return claims.settled[era.rows].all() and claims.members[era.rows].tolist() == era.members


if __name__ == "__main__":
    first = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    seeds, verdicts = range(first, first + int(sys.argv[1])), []
    with ProcessPoolExecutor() as pool:
        for seed, verdict in zip(seeds, pool.map(trial, seeds, chunksize=10), strict=True):
            verdicts.append(verdict)
            if verdict.fault:
                print(f"seed {seed}, {ALGORITHMS[seed % len(ALGORITHMS)]}: {verdict}", flush=True)
    faults, ticks, strays = zip(*verdicts, strict=True)
    middle, high, worst = np.percentile([t for t in ticks if t < np.inf], [50, 99, 100])
    print(f"{faults.count('')} of {len(seeds)} histories passed")
    print(f"recovery in ticks: median {middle:.0f}, 99th percentile {high:.0f}, worst {worst:.0f}")
    print(f"the furthest estimate was {max(strays):.2f} times as far as the furthest centre")
    sys.exit(f"failed: {dict(Counter(filter(None, faults)))}" if any(faults) else 0)

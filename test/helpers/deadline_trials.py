"""Random fleets with a deadline and changes. `python -m deadline_trials COUNT FIRST` runs them.

`check` judges each scenario with one seed, and the run that counts has another. Its errors are
measured against closed forms.
"""

import sys
from typing import NamedTuple

import networkx as nx
import numpy as np

from distopt_ros import load_scenario, simulate
from distopt_ros.advice.deadline import judge_deadline
from distopt_ros.preparation.prepared import prepare
from support import PI, dispatch_by_scipy

TOLERANCE, LINK_TIMEOUT = 1e-4, 0.6


class Trial(NamedTuple):
    flow: str
    is_accepted: bool
    is_met: bool = False
    shares: tuple = ()  # of the deadline that each recovery took
    law_share: float = 0.0


def _edges(random, size):
    graph = nx.cycle_graph(random.permutation(size).tolist())
    chords = random.integers(size, size=(random.choice([0, size // 3, size]), 2))
    graph.add_edges_from((a, b) for a, b in chords.tolist() if a != b)
    return [[f"a{a}", f"a{b}"] for a, b in graph.edges]


def _cost(random, dimension):
    centre = random.uniform(-10, 10, dimension).round(2).tolist()
    return {"type": "quadratic", "center": centre, "weight": round(random.uniform(0.5, 3), 2)}


def draw(seed):
    random = np.random.default_rng(seed)
    size, allocates = int(random.integers(4, 21)), random.random() < 0.35
    dimension = 1 if allocates else int(random.integers(1, 3))
    flow = str(random.choice(PI if allocates else [*PI, "finite_time_zgs", "fixed_time_zgs"]))
    agents = {f"a{k}": {"cost": _cost(random, dimension)} for k in range(size)}
    for agent in agents.values() if allocates else ():
        agent |= {"demand": round(random.uniform(-3, 3), 2), "limits": [-8, 8]}
    network = {"loss": random.choice([0, 0.05, 0.2]), "delay": random.choice([0, 0, 0.02])}
    scenario = {"agents": agents, "network": {key: float(x) for key, x in network.items()}}
    if (kind := random.random()) < 0.2:
        graphs = [_edges(random, size) for _ in range(2)]
    elif kind < 0.3:  # they are connected only together
        graphs = (edges := _edges(random, size))[::2], edges[1::2]
    if kind < 0.3:
        dwell = float(random.choice([0.1, 0.3, 1.0] if kind < 0.2 else [0.05, 0.1]))
        scenario["switching"] = {"dwell": dwell, "graphs": [{"edges": each} for each in graphs]}
    else:
        scenario["graph"] = {"edges": _edges(random, size)}

    deadline, events, dead = round(random.uniform(2, 10), 1), [], None
    time = deadline
    for _ in range(random.integers(4)):
        name = str(random.choice([each for each in agents if each != dead]))
        event = {"agent": name, "cost": _cost(random, dimension)}
        if (luck := random.random()) < 0.4:
            event, dead = ({"start": dead}, None) if dead else ({"kill": name}, name)
        elif luck < 0.7 and allocates:
            event = {"agent": name, "demand": round(random.uniform(-6, 6), 2)}
        events.append({"at": (time := round(time + random.uniform(0.1, 0.5), 2)), **event})
        time += deadline + _noticing(scenario) * ("kill" in event)
    return scenario | {
        "problem": "allocation" if allocates else "consensus",
        "algorithm": {"type": flow, "deadline": deadline},
        "events": events,
        "duration": round(time + 0.2, 2),
        "rate": 50,
        "tolerance": TOLERANCE,
        "link_timeout": LINK_TIMEOUT,
    }


def _noticing(scenario):
    return LINK_TIMEOUT + 0.1 + 2 * scenario.get("switching", {}).get("dwell", 0)


def _optimum(agents):
    centres, weights = (np.array([a["cost"][key] for a in agents]) for key in ("center", "weight"))
    if "demand" not in agents[0]:
        return np.average(centres, axis=0, weights=weights)
    total = sum(agent["demand"] for agent in agents)
    return dispatch_by_scipy(-weights * centres[:, 0], weights / 2, -8, 8, total)[:, None]


def _is_met(scenario, trace):
    """From each deadline until the next event."""
    agents, running = dict(scenario["agents"]), dict.fromkeys(scenario["agents"], True)
    events = [{"at": 0}, *scenario["events"], {"at": np.inf}]
    for event, following in zip(events, events[1:], strict=False):
        if name := event.get("agent"):
            agents[name] = agents[name] | {k: event[k] for k in event.keys() & {"cost", "demand"}}
        if name := event.get("kill") or event.get("start"):
            running[name], agents[name] = "start" in event, agents[name]
        due = event["at"] + scenario["algorithm"]["deadline"]
        due += _noticing(scenario) * ("kill" in event)
        rows = (trace.time >= due - 1e-9) & (trace.time < following["at"] - 1e-9)
        optimum = _optimum([agents[name] for name in agents if running[name]])
        if not np.abs(trace.estimate[rows][:, list(running.values())] - optimum).max() <= TOLERANCE:
            return False
    return True


def trial(seed):
    scenario = draw(seed)
    flow, deadline = scenario["algorithm"].values()
    if not judge_deadline(prepare(load_scenario(scenario)), advise=False).feasible:
        return Trial(flow, False)
    result = simulate(scenario | {"seed": 1000 + seed})
    summary = result.summary
    is_met = _is_met(scenario, result.trace) and summary["deadline_met"]
    shares = tuple(round((each["seconds"] or 0) / deadline, 2) for each in summary["recoveries"])
    return Trial(flow, True, is_met, shares, summary["law_share"])


if __name__ == "__main__":
    count, seed = map(int, sys.argv[1:])
    accepted = []
    while len(accepted) < count:
        print(seed, *(found := trial(seed)), flush=True)
        accepted, seed = accepted + [found] * found.is_accepted, seed + 1
    print(f"{sum(each.is_met for each in accepted)} of {count} accepted deadlines were met")
    for flow in sorted({each.flow for each in accepted}):
        shares = [share for each in accepted if each.flow == flow for share in each.shares]
        print(f"{flow} arrives after {np.median(shares):.2f} of its deadline, at the median")
    sys.exit(not all(each.is_met for each in accepted))

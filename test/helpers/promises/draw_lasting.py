"""Faults that go on for as long as a flow is watched."""

import numpy as np

from support import FLOWS

from .draw_costs import pick, short

_EVERY, _OFFSET = 25, 9  # the seeds that get such faults
_RATE, _END = 25, 45.0  # seconds; `link_timeout` is one


def is_lasting(seed):
    return seed % _EVERY == _OFFSET


def draw_lasting(seed):
    """A fleet that one fault at a time leaves connected, and a new cost amid the faults."""
    random = np.random.default_rng([seed, 11])
    names = [f"a{k}" for k in range(random.integers(4, 9))]

    def cost(centre):
        return {"type": "quadratic", "center": short(centre), "weight": short(random.uniform(1, 3))}

    agents = {name: {"cost": cost(random.uniform(-5, 5))} for name in names}
    edges = [[name, names[k - 1]] for k, name in enumerate(names)]
    edges += [["a0", name] for name in names[2:-1] if random.random() < 0.15]
    faults = pick(random, {_flapping_links: 1, _crashes_in_turn: 1})(random, names[1:], edges)
    change = {"at": short(random.uniform(3, 12)), "agent": "a0", "cost": cost(60)}
    scenario = {
        "seed": seed,
        "duration": 0,
        "rate": _RATE,
        "algorithm": str(random.choice(FLOWS)),
        "graph": {"edges": edges},
        "radio": pick(random, {"full": 3, "quiet": 1}),
        "events": sorted([*faults, change], key=lambda event: event["at"]),
        "agents": agents,
    }
    if random.random() < 0.3:
        network = {"loss": random.uniform(0, 0.1), "delay": random.uniform(0, 1 / _RATE)}
        scenario["network"] = {key: short(value) for key, value in network.items()}
    if random.random() < 0.2:
        scenario |= {"problem": "allocation", "total": 10}
    return scenario


def _in_turn(random, victims, begins, ends):
    """One at a time. Some are over before `link_timeout`, and some are not."""
    lasts, pause = random.uniform(0.2, 2.5), 10 ** random.uniform(-1.1, 0)
    for k, at in enumerate(np.arange(random.uniform(0.5, 3), _END, lasts + pause)):
        victim = victims[k % len(victims)]
        yield {"at": short(at, 6), begins: victim}
        yield {"at": short(at + lasts, 6), ends: victim}


def _flapping_links(random, _names, edges):
    chosen = random.permutation(len(edges))[: pick(random, {1: 2, 2: 1})]
    events = _in_turn(random, [edges[k] for k in chosen], "cut", "restore")
    return [
        {key: list(value) if key != "at" else value for key, value in e.items()} for e in events
    ]


def _crashes_in_turn(random, names, _edges):
    victims = random.permutation(names)[: random.integers(1, len(names) + 1)].tolist()
    return list(_in_turn(random, victims, "kill", "start"))

"""One seed's trial, and the small scenario that repeats a failure."""

import copy

import numpy as np

from distopt_ros import ScenarioError
from support import PI, ZGS

from .draw_mishaps import draw_mishap
from .judge import judge, prepared, write
from .scenarios import draw

_SHRINKING = 40  # runs that may be spent on making a failure smaller
_FLAGS = {"befall": "--mishap", "acts": "--operator", "test_bases": "--test-bases"}
_WITHOUT = {"befall": None, "acts": [], "test_bases": False}


def scenario_of(seed):
    """Some get the gains that `check` prints, as users paste them in, and some lower ones."""
    (scenario, files), random = draw(seed), np.random.default_rng([seed, 1])
    if random.random() > 0.12 or "algorithm" not in scenario:
        return scenario, files
    try:
        fleet = prepared(scenario, files).fleet
    except ScenarioError:
        return scenario, files  # the judge will say so
    written = scenario["algorithm"] if isinstance(scenario["algorithm"], dict) else {}
    gains = {key: np.array(value).tolist() for key, value in fleet.gains.items()} | written
    if fleet.algorithm in ZGS + PI and random.random() < 0.5:
        for key in sorted(gains.keys() & {"gain", "alpha1", "alpha2", "speed"}):
            gains[key] *= 10 ** random.uniform(-0.7, 0)
    return {**scenario, "algorithm": {"type": fleet.algorithm, **gains}}, files


def on_test_bases(seed, scenario):
    """Three fleets in four. The others have the bases of `distopt sim`."""
    return "robots" in scenario and seed % 4 > 0


def trial(seed):
    scenario, files = scenario_of(seed)
    return judge(scenario, files, on_test_bases(seed, scenario), befall=draw_mishap)


def _simpler(scenario):
    """The ways to leave out one thing."""
    events = [("events", k) for k in reversed(range(len(scenario.get("events", ()))))]
    network = [("network", key) for key in scenario.get("network", ())]
    optional = ("switching", "graph", "link_timeout", "tolerance", "order", "radio")
    keys = [(key,) for key in optional if key in scenario]
    room = scenario.get("robots", {})
    keys += [("robots", "keep_out", k) for k in reversed(range(len(room.get("keep_out", ()))))]
    keys += [("robots", key) for key in room.keys() & {"arena"}]
    own = ("rate", "start", "standby", "robot")
    agents = scenario["agents"].items()
    return events + network + keys + [("agents", a, k) for a, e in agents for k in own if k in e]


def _without(scenario, path):
    holder = scenario = copy.deepcopy(scenario)
    for key in path[:-1]:
        holder = holder[key]
    del holder[path[-1]]
    return scenario


def write_failure(seed, verdict, folder):
    """Returns the file. `distopt sim` runs it up to the step that breaks the promise."""
    scenario, files = scenario_of(seed)
    needs = {}
    if "robots" in scenario:
        needs = {"befall": draw_mishap, "acts": None, "test_bases": on_test_bases(seed, scenario)}
    for key in list(needs):
        without = needs | {key: _WITHOUT[key]}
        if without != needs and judge(scenario, files, **without).promise == verdict.promise:
            needs = without
    verdict = judge(scenario, files, **needs)
    for path in _simpler(scenario)[:_SHRINKING]:
        smaller = _without(scenario, path)
        if (again := judge(smaller, files, **needs)).promise == verdict.promise:
            scenario, verdict = smaller, again
    remark = "".join(f"# {line}\n" for line in f"Seed {seed}. {verdict.detail}".splitlines())
    if flags := [_FLAGS[key] for key, value in needs.items() if value != _WITHOUT[key]]:
        remark += f"# It takes more than `sim`: python -m promises THIS_FILE {' '.join(flags)}\n"
    if verdict.algorithm:  # a shorter `duration` must not change which one is chosen
        scenario = {"algorithm": verdict.algorithm, **scenario, "duration": round(verdict.time, 9)}
    return write(folder / str(seed), scenario, files, remark)

"""Puts the robots of some random fleets in the loop, and leaves out what the manual refuses."""

import re

import numpy as np

from support import FLOWS

from .draw_costs import short
from .draw_robots import scattered
from .formation import Formation, keys_of_robots

_SHARE = 0.4  # of the fleets that could be
_WITH_DEADLINE = "finite_time_zgs", "fixed_time_zgs", "zisp_pi", "aip_pi"


def has_feedback(scenario):
    return scenario.get("robots", {}).get("feedback", False)


def draw_feedback(seed, scenario):
    random, agents = np.random.default_rng([seed, 13]), list(scenario["agents"].values())
    written = scenario.get("algorithm")
    gains = written if isinstance(written, dict) else {"type": written}
    is_plain = not any(agent.keys() & {"noise", "disturbance"} for agent in agents)
    is_plain &= "capacity" not in scenario.get("network", ())
    if not ("robots" in scenario and gains["type"] in FLOWS and is_plain):
        return
    if random.random() > _SHARE:
        return
    scenario["robots"] |= {"feedback": True, "drive": "cmd_vel"}
    keys = keys_of_robots(scenario)
    offsets = scattered(random, keys["radius"].tolist(), 0.8, 0.25).tolist()
    for agent, offset in zip(agents, offsets, strict=True):
        agent.setdefault("offset", offset)
        agent.pop("start", None)
        agent.get("robot", {}).pop("drive", None)
    scenario["tolerance"] = keys["goal_tolerance"].min().item()
    gains.pop("deadline", None)
    if gains["type"] in _WITH_DEADLINE and random.random() < 0.5:
        scenario["algorithm"] = gains | {"deadline": short(random.uniform(10, 60))}
        if random.random() < 0.6:  # the judge holds only an undisturbed fleet to it
            scenario.pop("events", None)
    for holder in (scenario, *scenario.get("events", ())):
        if "order" in holder:
            holder["order"] = only_goto(holder["order"])


def only_goto(order):
    return {"goto": order.get("goto")}


def is_rightly_refused(scenario, cause):
    """For places that do not lie well within the room, round the point that the `cause` names."""
    named = re.search(r"places round \[(\S+), (\S+)\] are .* from where they fit", cause)
    if not (named and has_feedback(scenario)):
        return False
    formation, point = Formation(scenario), complex(*map(float, named.groups()))
    places = point + np.array([complex(*agent["offset"]) for agent in scenario["agents"].values()])
    needed = formation.of["radius"] + formation.of["margin"] + formation.of["goal_tolerance"]
    return formation.room.clearance(places).min() < needed.max() + 0.05

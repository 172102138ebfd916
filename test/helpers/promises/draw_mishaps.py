"""A random fault of one robot's pose, of a kind that can be noticed."""

import math
from typing import NamedTuple

import numpy as np

from .draw_costs import pick
from .formation import keys_of_robots
from .limited_scene import is_limited

_SHARE = 0.5  # of the fleets on test bases
_WITH_WORLD_POSES = {"heading": 4, "silence": 1.5, "repeats": 1.5, "carried": 4}
_WITH_WHEELS = {"silence": 2, "reboot": 2, "carried": 3}


class Mishap(NamedTuple):
    """`heading`: its world poses have a wrong yaw. `silence`, `repeats`: its poses stop coming,
    or repeat the last. `reboot`: its wheel odometry restarts at zero. `carried`: it is put down
    elsewhere; with wheel odometry it is off meanwhile."""

    kind: str
    robot: int
    at: float = 0.0
    seconds: float = 0.0  # for which the poses fail; may be infinite for `silence`
    help_after: float = 5.0  # seconds until an operator sees to a robot that holds
    error: float = 0.0  # of the yaw
    pose_is_copied: bool = False  # from the wrong readings, and so agrees with them


def draw_mishap(scenario, bases):
    """None for some fleets. Spared are robots that a navigation stack drives, and fleets with
    constraints or a limited channel."""
    random = np.random.default_rng([scenario["seed"], 11])
    driven = np.flatnonzero(keys_of_robots(scenario)["drive"] == "cmd_vel")
    is_spared = is_limited(scenario) or "capacity" in scenario.get("network", {})
    if random.random() > _SHARE or is_spared or not len(driven):
        return None
    k = int(random.choice(driven))
    kind = pick(random, _WITH_WHEELS if bases[k].first_reading else _WITH_WORLD_POSES)
    if kind == "heading":
        error = math.radians(random.uniform(30, 330))
        return Mishap(kind, k, error=error, pose_is_copied=bool(random.random() < 0.7))
    at, seconds = random.uniform(0.1, pick(random, {4: 3, 15: 1})), random.uniform(0.2, 7)
    name = list(scenario["agents"])[k]
    starts = [event["at"] for event in scenario.get("events", []) if event.get("start") == name]
    if starts and random.random() < 0.6:  # together with its agent
        at = max(float(random.choice(starts)) - seconds, 0.1)
    if kind == "silence" and random.random() < 0.4:
        seconds = math.inf
    return Mishap(kind, k, at, seconds, random.uniform(4, 9))

"""Random robots, with room at their starts and their places."""

import math

import numpy as np

from .draw_costs import pick, short


def scattered(random, radii, reach, gap):
    points = []
    while len(points) < len(radii):
        point, radius = random.uniform(-reach, reach, 2).round(2), radii[len(points)]
        if all(math.dist(point, p) > radius + r + gap for p, r in zip(points, radii, strict=False)):
            points.append(point)
        else:
            reach *= 1.002
    return np.array(points)


def _keys(random, share, counts_members):
    """Each key of a robot with the chance `share`."""
    keys = {
        "model": pick(random, {"unicycle": 1, "holonomic": 1}),
        "radius": short(random.uniform(0.08, 0.35), 2),
        "max_speed": short(random.uniform(0.25, 1.0), 2),
        "max_turn_rate": short(random.uniform(1.0, 3.0), 2),
        "max_acceleration": short(random.uniform(0.5, 2), 2),
        "max_turn_acceleration": short(random.uniform(3, 8), 2),
        "latency": short(random.uniform(0.2, 0.5), 2),
        "command_timeout": short(random.uniform(0.5, 0.8), 2),
        "margin": short(random.uniform(0.05, 0.08), 2),
        "goal_tolerance": short(random.uniform(0.03, 0.08), 2),
        "odometry": pick(random, dict.fromkeys(["auto", "start", "first", "world"], 1)),
        "odom_timeout": short(random.uniform(0.4, 1), 2),
        "odom_topic": "base/odom",
        "cmd_vel_topic": "base/cmd_vel",
        "cmd_vel_stamped": True,
        "drive": pick(random, {"cmd_vel": 3, "goal": 1}),
        "goal_frame": "map",
        "start_held": True,
        "on_loss": pick(random, {"regroup": 1, "hold": counts_members}),
        "watchdog": pick(random, {True: 3, False: 1}),
    }
    return {key: value for key, value in keys.items() if random.random() < share}


def draw_robots(random, size, counts_members):
    """The scenario's `robots`, and the keys of each agent."""
    shared = _keys(random, pick(random, {0: 1, 0.25: 2}), counts_members)
    share = pick(random, {0: 1, 0.3: 1})
    own = [_keys(random, share, counts_members) for _ in range(size)]
    radii = [{**shared, **keys}.get("radius", 0.15) for keys in own]
    starts = scattered(random, radii, random.uniform(0.8, 2), 0.05)
    offsets = scattered(random, radii, random.uniform(0.5, 1.5), 0.25)
    layout = pick(random, {"any": 5, "crossing": 2, "grid": 1 + 9 * (size > 6), "crowd": 1})
    if layout == "crossing":
        starts = scattered(random, radii, random.uniform(1, 2), 0.25)
        offsets = (starts.mean(axis=0) - starts).round(3)
    elif layout == "grid":
        side, spacing = math.ceil(size**0.5), max(4 * max(radii), 2 * max(radii) + 0.25)
        offsets = spacing * (np.array([divmod(k, side) for k in range(size)]) - (side - 1) / 2)
    agents = []
    for keys, start, offset in zip(own, starts.tolist(), offsets.round(3).tolist(), strict=True):
        agents.append({"pose": [*start, short(random.uniform(-np.pi, np.pi), 3)]})
        if layout != "crowd":
            agents[-1]["offset"] = offset
        elif "goal" in (shared.get("drive"), keys.get("drive")):
            keys["drive"] = "cmd_vel"  # `check` warns that they would all get the same goal
        if keys:
            agents[-1]["robot"] = keys
    if random.random() < 0.1:
        shared["simulator"] = bool(random.integers(2))
    return shared, agents

"""Random orders, and what an operator does while the fleet runs."""

import numpy as np

from .draw_costs import pick, short
from .draw_feedback import has_feedback, only_goto
from .draw_robots import scattered


def draw_shape(random, radii):
    """It may have fewer places than there are robots, or more."""
    count = max(len(radii) + pick(random, {0: 5, -1: 2, -2: 1, 2: 2}), 1)
    return scattered(random, [max(radii)] * count, random.uniform(0.4, 1), 0.3).tolist()


def _law(random, value, speed):
    speed = short(speed * random.uniform(-1, 1), 2)
    return f"{value} + " + pick(random, {f"{speed}*t": 2, f"{4 * speed:.3g}*sin(t/4)": 1})


def draw_order(random, radii, names):
    """`names` are those of the scenario's `shapes`."""
    goto, heading = random.uniform(-1.2, 1.2, 2).round(2).tolist(), short(random.uniform(-3, 3), 3)
    if random.random() < 0.12:
        goto = [_law(random, each, 0.04) for each in goto]
    shapes = {"line": 2, "circle": 2, "grid": 2, "list": 2, None: 1} | dict.fromkeys(names, 3)
    shape = pick(random, shapes)
    keys = {
        "goto": None if random.random() < 0.15 else goto,
        "shape": draw_shape(random, radii) if shape == "list" else shape,
        "spacing": pick(random, {short(2 * max(radii) + random.uniform(0.3, 0.6), 2): 5, None: 1}),
        "heading": pick(random, {heading: 8, _law(random, heading, 0.03): 1, None: 1}),
        "speed": pick(random, {short(random.uniform(0.2, 0.6), 2): 4, None: 1}),
    }
    shares = {"goto": 0.6, "shape": 0.6, "spacing": 0.2, "heading": 0.35, "speed": 0.2}
    order = {key: value for key, value in keys.items() if random.random() < shares[key]}
    return order or draw_order(random, radii, names)


def draw_orders(random, radii, events):
    """The scenario's keys. Orders often come just before or after one of its `events`."""
    keys, times = {}, [event["at"] for event in events]
    if random.random() < 0.3:
        keys["shapes"] = {name: draw_shape(random, radii) for name in ("wedge", "dock")}
    first = random.random() < 0.6
    if first:
        keys["order"] = draw_order(random, radii, keys.get("shapes", ()))
    for _ in range(pick(random, {0: 5 * first, 1: 4, 2: 1.5, 4: 0.5})):
        at = random.uniform(0.1, pick(random, {4: 4, 15: 1}))
        if times and random.random() < 0.4:
            at = abs(random.choice(times) + random.uniform(-0.3, 0.3))
        order = draw_order(random, radii, keys.get("shapes", ()))
        events = [*events, {"at": short(at), "order": order}]
    return keys | ({"events": sorted(events, key=lambda event: event["at"])} if events else {})


def draw_acts(scenario, radii, takes_orders):
    """As events, each with the number of the robot to try first."""
    random, acts = np.random.default_rng([scenario["seed"], 3]), []
    if random.random() < 0.15:
        at = random.uniform(0, 4)
        acts += [{"at": at, "held": True}, {"at": at + random.uniform(3, 9), "held": False}]
    for _ in range(pick(random, {0: 16, 1: 3, 2: 1}) if takes_orders else 0):
        order = draw_order(random, radii, scenario.get("shapes", ()))
        order = only_goto(order) if has_feedback(scenario) else order
        acts.append({"at": random.uniform(0, pick(random, {3: 4, 12: 1})), "order": order})
    acts.sort(key=lambda act: act["at"])
    return [act | {"to": int(random.integers(len(radii)))} for act in acts]

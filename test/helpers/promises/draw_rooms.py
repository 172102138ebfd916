"""Random rooms round the robots' starts."""

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon, box

from .draw_costs import pick
from .room import body_of, discs

_OFF_WALLS = 0.07  # metres between a wall and a robot at its start


def _corners(polygon):
    return np.round(polygon.exterior.coords[:-1], 3).tolist()


def _arena(random, robots, gap):
    """A box, or an L whose arms are wider than the `gap`."""
    left, bottom, right, top = robots.bounds + random.uniform(0.1, 1.2, 4) * [-1, -1, 1, 1]
    half = gap / 2 + 0.4
    arena = box(min(left, -half), min(bottom, -half), max(right, half), max(top, half))
    x, y = np.add(arena.bounds[:2], gap + random.uniform(0.1, 1.5, 2))
    notch = box(x, y, 99, 99)
    if random.random() < 0.6 and notch.distance(robots) > _OFF_WALLS:
        return arena.difference(notch)
    return arena


def _obstacle(random, x, y):
    a, b = random.uniform([0.1, 0.2], [0.4, 0.7]).tolist()
    kind = pick(random, {"disc": 2, "table": 2, "screen": 1, "corner": 1})
    if kind == "disc":
        return {"center": [round(x, 3), round(y, 3)], "radius": round(a, 3)}
    body = box(-0.03, -b, 0.03, b) if kind == "screen" else box(-a, -b, a, b)
    if kind == "corner":
        body = body.difference(box(-a / 2, -b / 2, 9, 9))
    return _corners(affinity.translate(affinity.rotate(body, random.uniform(0, 360)), x, y))


def draw_room(random, starts, radii):
    """Keys of `robots`. Most rooms have no gap under six radii. A few have a robot in a wall."""
    robots = discs(starts, radii)
    keys, walls, gap = {}, [], 6.1 * max(radii)
    if random.random() < 0.7:
        keys["arena"] = _corners(_arena(random, robots, gap))
        walls.append(Polygon(keys["arena"]).boundary)
    wanted, least = random.integers(0 if keys else 1, 6), pick(random, {gap: 4, 0: 1})
    for _ in range(8 * wanted):
        entry = _obstacle(random, *random.uniform(-2, 2, 2).tolist())
        body = body_of(entry)
        is_clear = body.distance(robots) > _OFF_WALLS
        is_spaced = all(body.distance(wall) >= least for wall in walls)
        if is_clear and is_spaced and len(keys.get("keep_out", ())) < wanted:
            keys.setdefault("keep_out", []).append(entry)
            walls.append(body)
    if random.random() < 0.06:
        k = random.integers(len(starts))
        keys.setdefault("keep_out", []).append({"center": starts[k], "radius": radii[k] / 2})
    return keys

"""Random shapes, rooms, doors, ranges, wrong headings, carried robots and closed loops, on the
test bases.

Each trial takes a seed, and returns its figures. `python -m fleet_trials KIND COUNT [FIRST]` runs
many. Nothing here takes a place or a distance from the package, apart from `aims`.
"""

import argparse
import math
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import reduce

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components
from shapely import affinity
from shapely.geometry import Point, Polygon, box
from shapely.ops import unary_union

from bases import least_gap
from distopt_ros import ScenarioError, load_scenario
from distopt_ros.advice.deadline import judge_deadline
from distopt_ros.preparation.prepared import prepare
from distopt_ros.robots.geometry import Pose
from distopt_ros.sim.simulation import Simulation
from sim_bases import bases_for_simulation

RADIUS, TOP_SPEED = 0.15, 0.5
_FORMED = 3.0  # seconds after the start at which a fleet gets its new shape
THERE = 0.08  # metres: `goal_tolerance`, and the noise of a localised pose
FOR_A_PLACE = 0.23  # metres to a wall: `radius`, `margin` and `goal_tolerance`
_NOTICED = 1.5  # seconds within which a claim that a fault has made false is withdrawn
_BRAKING = 1.0  # metres that a person leaves free round a robot that drives
_CAMERAS = {"first_reading": None, "frame_id": "world"}
_WHEELS = {"first_reading": (0, 0, 0), "frame_id": "odom", "grip": 1, "noise": 0.002}


def pairs(points):
    return np.column_stack([points.real, points.imag]).round(4).tolist()


def fleet_at(random, points, offsets=None, **keys):
    agents = {}
    for k, xy in enumerate(pairs(points)):
        pose = [*xy, round(random.uniform(-3.1, 3.1), 2)]
        agents[f"a{k}"] = {"pose": pose, "cost": {"type": "quadratic", "center": xy}}
        if offsets is not None:
            agents[f"a{k}"]["offset"] = pairs(offsets)[k]
    common = {"rate": 25, "duration": 0, "algorithm": "tree_newton", "robots": {}}
    return {**common, "agents": agents, **keys}


def apart(points):
    return np.abs(points[:, None] - points) + np.diag(np.full(len(points), np.inf))


def matched(points, places):
    """Each point's distance from its place, for the least sum of their squares."""
    distances = np.abs(points[:, None] - places)
    return distances[linear_sum_assignment(distances**2)]


class Watched:
    """A simulation on test bases, and all that their true poses have shown."""

    def __init__(self, scenario, seed, floor=None, spoil=None, **traits):
        """`spoil` is shown the bases before anything has read their poses."""
        adapters = bases_for_simulation(scenario, seed, **traits)
        self.scenario, self.bases = scenario, [adapter.base for adapter in adapters]
        if spoil:
            spoil(self.bases)
        self.run = Simulation(prepare(load_scenario(scenario)), adapters)
        self._floor, self._range = floor, scenario.get("network", {}).get("range")
        self.gap = self.off_walls = math.inf
        self.path, self.splits, self.shared_aims = [self.points], 0, 0

    @property
    def points(self):
        return np.array([complex(*base.pose[:2]) for base in self.bases])

    @property
    def aims(self):
        return np.array(
            [math.nan if p is None or p.place is None else p.place for p in self.pilots]
        )

    @property
    def pilots(self):
        return self.run.floor.pilots

    def step(self):
        self.run.step()
        points = self.points
        self.path.append(points)
        self.gap = min(self.gap, least_gap(self.bases))
        self.shared_aims += bool((apart(self.aims) < RADIUS).any())
        if self._floor:
            centres = [Point(point.real, point.imag) for point in points]
            walls = self._floor.boundary
            room = np.array([walls.distance(c) * self._floor.contains(c) for c in centres])
            self.off_walls = min(self.off_walls, (room - [b.radius for b in self.bases]).min())
        if self._range:
            self.splits += connected_components(apart(points) <= self._range)[0] > 1

    def until(self, condition, limit):
        """The time at which it has come true, or infinity."""
        while self.run.time < limit:
            self.step()
            if condition():
                return self.run.time
        return math.inf

    def wait(self, seconds):
        self.until(lambda: False, self.run.time + seconds)

    def hold(self, k, held):
        self.pilots[k].hold(self.run.floor.clock(k), held)


def shape_of(random, count):
    """With neighbours four radii apart."""
    steps, kind = np.arange(count), random.choice(["line", "circle", "grid", "blocks", "blob"])
    if kind == "circle":
        places = np.exp(2j * np.pi * steps / count) / (2 * math.sin(math.pi / count))
    elif kind == "blob":
        cells = [0j]
        while len(cells) < count:
            cell = random.choice(cells) + 1j ** random.integers(4)
            cells += [cell] * (cell not in cells)
        places = np.array(cells)
    else:
        width = {"line": count, "grid": math.ceil(count**0.5)}.get(kind) or random.integers(2, 4)
        places = steps % width + 1j * (steps // width)
    return 4 * RADIUS * (places - places.mean()) * np.exp(1j * random.uniform(0, math.tau))


def shapes(seed):
    """From one formed shape to another, whose middle is up to 3 m away."""
    random = np.random.default_rng([1, seed])
    count = int(random.integers(4, 37))
    start, shape = shape_of(random, count), shape_of(random, count)
    goto = random.choice([0, random.uniform(0, 3)]) * np.exp(1j * random.uniform(0, math.tau))
    order = {"shape": pairs(shape), "goto": pairs(np.array([goto]))[0]}
    watched = Watched(
        fleet_at(random, start, start, events=[{"at": _FORMED, "order": order}]), seed
    )
    watched.until(lambda: False, _FORMED)
    start, watched.shared_aims = watched.points, 0  # until now, each had an estimate of its own
    places, straight = goto + shape, matched(start, goto + shape)
    watched.until(
        lambda: all(p.follower.assignment and p.place is not None for p in watched.pilots), 10
    )
    taken = places[np.abs(watched.aims[:, None] - places).argmin(axis=1)]
    # The robots go by their measured poses, and so may break a near tie the other way.
    noise = np.array([base.noise for base in watched.bases])
    excess = (np.abs(start - taken) ** 2).sum() - (straight**2).sum()
    ideal = straight.max() / TOP_SPEED + 2
    seconds = watched.until(lambda: np.abs(watched.points - taken).max() < THERE, 8 * ideal)
    seconds -= _FORMED
    driven = np.abs(np.diff(watched.path, axis=0)).sum()
    figures = {"time": seconds / ideal, "paths": driven / straight.sum(), "gap": watched.gap}
    figures["cost over SciPy's"] = excess / (straight**2).sum()
    is_least = excess <= 8 * np.sqrt((noise**2 * np.abs(start - taken) ** 2).sum()) + 1e-3
    return watched, figures, {"time": figures["time"] <= 3, "assignment": is_least}


def random_room(random):
    """The scenario's keys, the free floor, and its narrowest gap."""
    width, depth = random.uniform(4, 8), random.uniform(3, 6)
    arena = box(0, 0, width, depth)
    if random.random() < 0.4:  # an L, or a U
        left, right = random.uniform(0.35, 0.6) * width, random.choice([0.75, 1.1]) * width
        arena = arena.difference(box(left, random.uniform(0.5, 0.7) * depth, right, 99))
    obstacles, written, least = [], [], random.choice([0, 6 * RADIUS], p=[0.2, 0.8])
    wanted = random.integers(6)
    for _ in range(200):
        x, y, kind = random.uniform(0, width), random.uniform(0, depth), random.integers(4)
        a, b = random.uniform(0.1, 0.5), random.uniform(0.3, 0.9)
        body = box(-a, -b, a, b)
        if kind == 1:
            body = box(-0.03, -b, 0.03, b)
        elif kind == 2:
            body = body.difference(box(-a / 2, -b / 2, 9, 9))
        body = affinity.translate(affinity.rotate(body, random.uniform(0, 360)), x, y)
        entry = np.round(body.exterior.coords[:-1], 3).tolist()
        body = Polygon(entry)
        if kind == 3:
            entry = {"center": [round(x, 3), round(y, 3)], "radius": round(a, 3)}
            body = Point(entry["center"]).buffer(entry["radius"], 64)
        spaced = all(body.distance(other) >= least for other in [arena.boundary, *obstacles])
        if len(obstacles) < wanted and spaced and arena.contains(body.centroid):
            obstacles.append(body)
            written.append(entry)
    corners = np.round(arena.exterior.coords[:-1], 3).tolist()
    arena = Polygon(corners)
    gaps = [
        a.distance(b) for k, a in enumerate(obstacles) for b in [arena.boundary, *obstacles[:k]]
    ]
    floor = arena.difference(unary_union(obstacles))
    return {"arena": corners, "keep_out": written}, floor, min(gaps, default=math.inf)


def scattered(random, count, floor, off_walls, spacing):
    inner, points = floor.buffer(-off_walls), []
    for _ in range(20_000):
        x, y = random.uniform(inner.bounds[:2], inner.bounds[2:])
        is_free = all(abs(complex(x, y) - point) > spacing for point in points)
        if is_free and inner.contains(Point(x, y)):
            points.append(complex(x, y))
        if len(points) == count:
            break
    return np.array(points)


def random_order(random, count, floor):
    order = {"goto": random.uniform(floor.bounds[:2], floor.bounds[2:]).round(2).tolist()}
    kind = random.choice(["line", "circle", "grid", "spots", "own"])
    order |= {"shape": str(kind), "heading": round(random.uniform(-3.1, 3.1), 2), "speed": None}
    if kind == "spots":
        spots = scattered(random, max(count + random.integers(-2, 3), 1), floor, 0.3, 0.6)
        order |= {"shape": pairs(spots - complex(*order["goto"])), "heading": 0}
    elif kind == "own":
        order |= {"shape": None, "heading": 0}
    if random.random() < 0.2:
        order["speed"] = 0.2
    return order


def places_of(scenario, order, count, turned_by=None):
    """From the agreed point, as the manual gives them."""
    shape, steps = order.get("shape"), np.arange(count)
    if shape is None:
        return np.array([complex(*agent["offset"]) for agent in scenario["agents"].values()])
    if isinstance(shape, list):
        return np.array(shape) @ [1, 1j]
    width = count if shape == "line" else math.ceil(count**0.5)
    places = steps % width + 1j * (steps // width)
    if shape == "circle" and count > 1:
        places = np.exp(2j * np.pi * steps / count) / (2 * math.sin(math.pi / count))
    return 4 * RADIUS * (places - places.mean()) * np.exp(1j * order["heading"])


def rooms(seed):
    random = np.random.default_rng([2, seed])
    keys, floor, narrowest = random_room(random)
    start = scattered(random, random.integers(2, 13), floor, RADIUS + 0.03, 2 * RADIUS + 0.05)
    count = len(start)
    own = scattered(random, count, floor, 0.3, 0.6)
    if len(own) < count:
        return rooms(seed + 10**12)
    scenario, at, order = fleet_at(random, start, own - own.mean(), robots=keys), 0.0, {}
    events, alive = scenario.setdefault("events", []), np.ones(count, bool)
    for _ in range(random.integers(1, 5)):
        at, k = round(at + random.uniform(0, 10), 2), random.integers(count)
        kind = random.choice(["order", "kill", "start"], p=[0.6, 0.15, 0.25])
        if kind == "order":
            wish = random_order(random, count, floor)
            try:
                prepare(load_scenario({**scenario, "events": [{"at": at, "order": wish}]}))
            except ScenarioError as error:
                assert "fits nowhere" in str(error)
                continue
            events.append({"at": at, "order": (order := wish)})
        elif kind == "start" or alive.sum() > 1:
            k = random.choice(np.flatnonzero(~alive)) if kind == "start" and not alive.all() else k
            events.append({"at": at, str(kind): f"a{k}"})
            alive[k] = kind == "start"
    scenario["graph"] = "complete"
    watched = Watched(scenario, seed, floor)
    watched.until(lambda: False, at + 6 * (not alive.all()) + 1)
    living = [pilot for pilot, lives in zip(watched.pilots, alive, strict=True) if lives]

    def has_ended():
        return all(
            p.report and (p.done or p.navigator.blocked or p.reason or p.arrived) for p in living
        )

    seconds, quiet = math.inf, 0
    while quiet < 75 and watched.run.time < at + 300:
        watched.step()
        quiet = quiet + 1 if has_ended() else 0
    if is_in_formation(watched, order, alive, floor):
        seconds = watched.run.time - 3 - at
    figures = {"gap": watched.gap, "off walls": watched.off_walls}
    is_owed = narrowest >= 6 * RADIUS and not is_blocked(watched, alive, floor)
    if math.isfinite(seconds):
        figures["seconds to arrive"] = seconds
    figures["arrival is owed" if is_owed else "arrival is not owed"] = 1
    if not is_owed and math.isfinite(seconds):
        figures["arrives although that is not owed"] = 1
    return watched, figures, {"arrival": math.isfinite(seconds) or not is_owed}


def is_blocked(watched, alive, floor):
    """Whether a dead robot narrows a gap below six radii, or stands on a place."""
    dead, aims = watched.points[~alive], watched.aims[alive]
    walls = np.array([floor.boundary.distance(Point(point.real, point.imag)) for point in dead])
    narrows = (walls < 7 * RADIUS).any() or (apart(dead) < 8 * RADIUS).any()
    return narrows or (np.abs(aims[:, None] - dead) < 2 * RADIUS + 0.1).any()


def is_in_formation(watched, order, alive, floor):
    """Whether the living stand in the order's shape, and that is as near its point as it fits."""
    scenario, points = watched.scenario, watched.points[alive]
    centres = [complex(*agent["cost"]["center"]) for agent in scenario["agents"].values()]
    wanted = complex(*order["goto"]) if order else np.mean(np.array(centres)[alive])
    inner = floor.buffer(-FOR_A_PLACE + 0.005, 16)
    for size in range(alive.sum(), len(alive) + 1):
        shape = places_of(scenario, order, size)
        fits = reduce(
            lambda a, b: a & b, [affinity.translate(inner, -p.real, -p.imag) for p in shape]
        )
        if fits.is_empty:
            continue
        point = watched.pilots[alive.argmax()].follower.aim.frame.pose.point  # checked next
        there = Point(point.real, point.imag)
        tight = fits.buffer(-0.02)  # a sliver may count or not
        least = tight.distance(Point(wanted.real, wanted.imag))
        if fits.distance(there) > 0.01 or abs(point - wanted) > least + 0.01:
            continue
        if order.get("shape") is None:
            misses = np.abs(points - point - shape[alive])
        else:
            dead = np.abs(point + shape[:, None] - watched.points[~alive]).min(axis=1, initial=9)
            places = point + shape[dead > 2 * RADIUS + 0.07]
            misses = matched(points, point + shape)
            if len(points) > len(places):
                misses = np.abs(places[:, None] - points).min(axis=1, initial=9)
        if misses.max(initial=0) < THERE:
            return True
    return False


def door(seed):
    """Three robots from each side, through a door four radii wide."""
    random = np.random.default_rng([3, seed])
    walls = [box(-0.05, 2 * RADIUS, 0.05, 2), box(-0.05, -2, 0.05, -2 * RADIUS)]
    arena = box(-3, -2, 3, 2)
    keys = {
        "arena": arena.exterior.coords[:-1],
        "keep_out": [w.exterior.coords[:-1] for w in walls],
    }
    sides = box(-3, -2, -0.05, 2), box(0.05, -2, 3, 2)
    start = np.concatenate([scattered(random, 3, side, 0.25, 0.4) for side in sides])
    places = np.concatenate([scattered(random, 3, side, 0.3, 0.6) for side in sides[::-1]])
    scenario = fleet_at(random, start, places, robots=keys, order={"goto": [0, 0]})
    watched = Watched(scenario, seed, arena.difference(unary_union(walls)))
    seconds = watched.until(lambda: np.abs(watched.points - places).max() < THERE, 300)
    figures = {"seconds": seconds, "gap": watched.gap, "off walls": watched.off_walls}
    return watched, figures, {"arrival": math.isfinite(seconds)}


def grown(random, count, reach, spacing):
    """Connected, and often only just."""
    points, thin = [0j], random.random() < 0.5
    while len(points) < count:
        length = reach * random.uniform(0.7 if thin else 0.3, 1)
        point = random.choice(points) + length * np.exp(1j * random.uniform(0, math.tau))
        points += [point] * all(
            abs(point - p) > (0.65 * reach if thin else spacing) and abs(point - p) > spacing
            for p in points
        )
    return random.permutation(points) - np.mean(points)


def ranges(seed):
    """The final formation is connected with 15 cm to spare, as `distopt check` asks."""
    random = np.random.default_rng([4, seed])
    count, reach = int(random.integers(2, 11)), round(random.uniform(1.2, 3), 2)
    start, offsets = (
        grown(random, count, reach - 0.01, 0.4),
        grown(random, count, reach - 0.15, 0.6),
    )
    scenario = fleet_at(random, start, offsets, network={"range": reach})
    scenario["robots"]["on_loss"] = str(random.choice(["regroup", "hold"]))
    weights = random.choice([1, 1, 4, 20], count)
    for agent, weight in zip(scenario["agents"].values(), weights.tolist(), strict=True):
        agent["cost"]["weight"] = weight
    places, watched = np.average(start, weights=weights) + offsets, Watched(scenario, seed)
    seconds = watched.until(lambda: np.abs(watched.points - places).max() < THERE, 400)
    kept = {"arrival": math.isfinite(seconds), "connected": not watched.splits}
    return watched, {"seconds": seconds, "gap": watched.gap}, kept


class Questioned(Watched):
    """It also counts the steps at which a robot falsely says `arrived` or `done`."""

    def __init__(self, scenario, seed, floor, **options):
        super().__init__(scenario, seed, floor, **options)
        self._offsets, self.false_claims = places_of(scenario, {}, 0), 0
        self._excused_at = np.zeros(len(self.bases))  # when each was in place, or had no agent

    def places_at(self, time):
        """Each order has a `goto`, and no shape."""
        events = [{"at": 0, "order": self.scenario["order"]}, *self.scenario.get("events", [])]
        orders = [event["order"] for event in events if "order" in event and event["at"] <= time]
        return complex(*orders[-1]["goto"]) + self._offsets

    @property
    def misses(self):
        return np.abs(self.points - self.places_at(self.run.time))

    def step(self):
        super().step()
        time, is_dead = self.run.time, [pilot is None for pilot in self.pilots]
        self._excused_at[(self.misses < 1.5 * THERE) | is_dead] = time
        away = self._excused_at < time - _NOTICED
        for k, pilot in enumerate(self.pilots):
            if pilot:
                self.false_claims += (pilot.arrived and away[k]) or (pilot.done and away.any())

    def is_done(self):
        return self.misses.max() < THERE and all(pilot and pilot.done for pilot in self.pilots)


def close_by(random, layout, way):
    """Starts, places and an arena. The first robot wants to go along x, but goes `way`."""
    gap, arena = random.uniform(0.06, 0.3), box(-4, -4, 4, 4)
    near = 2 * RADIUS + gap
    if layout == "neighbour":
        start, places = [near * way], [near * way]
    elif layout == "ringed":
        start = places = (near + 0.25) * np.exp(1j * np.radians([75, 145, 215, 285]))
    elif layout == "corridor":
        arena = box(-FOR_A_PLACE - gap, -FOR_A_PLACE - gap, 4, FOR_A_PLACE + gap)
        start, places = [3.5], [3.5]
    elif layout == "abreast":
        start = (near + 0.15) * np.array([1j, -1j])
        places = start + 2.5
    else:
        start, places = [2 + 0.1j, 1 - 1.5j], [-1, 1 + 1.5j]
    return np.array([0j, *start]), np.array([2.5 + 0j, *places]), arena


def headings(seed):
    """World poses whose yaw is off by a multiple of 30 degrees. Any 240 seeds in a row have each
    angle with each model and layout, and a `pose` that is copied from the readings or is true."""
    random = np.random.default_rng([5, seed])
    error, model = math.radians(30 * (seed % 12)), ["unicycle", "holonomic"][seed // 12 % 2]
    layout = ["neighbour", "ringed", "corridor", "abreast", "crossing"][seed // 24 % 5]
    start, places, arena = close_by(random, layout, np.exp(-1j * error))
    keys = {"model": model, "arena": arena.exterior.coords[:-1]}
    scenario = fleet_at(random, start, places, robots=keys, order={"goto": [0, 0]})

    def misdefine(bases):
        bases[0].yaw_error = error
        bases[0].pose[2] -= error * (seed // 120 % 2 == 0)

    watched = Questioned(scenario, seed, arena, spoil=misdefine, **_CAMERAS)
    base = watched.bases[0]
    if error:
        watched.until(lambda: "heading" in watched.pilots[0].reason, 60)
        watched.wait(10)
        kept = {"names it": "heading" in watched.pilots[0].reason, "stands": base.still_for() > 8}
        kept["no other is blamed"] = not any("its heading" in p.reason for p in watched.pilots[1:])
        figures = {"metres driven with a wrong heading": abs(watched.points[0])}
    else:
        figures = {"seconds with a right heading": watched.until(watched.is_done, 90)}
        kept = {"arrival": watched.is_done()}
    figures |= {"gap": watched.gap, "off walls": watched.off_walls}
    return watched, figures, kept | {"false claim": not watched.false_claims}


def spot_for(random, watched, floor):
    """Anywhere, or as often in another robot's way."""
    spot, k = scattered(random, 1, floor, FOR_A_PLACE, 0)[0], random.integers(1, len(watched.bases))
    if random.random() < 0.5:
        here, there = watched.points[k], watched.places_at(math.inf)[k]
        spot = here + random.random() * (there - here)
    is_far = abs(spot - watched.points[0]) > 0.5
    return spot if is_far and is_clear(watched, spot) else spot_for(random, watched, floor)


def is_clear(watched, spot):
    """Whether a person would put a robot down there."""
    wanted = [2 * RADIUS + 0.1 + _BRAKING * (not base.is_still()) for base in watched.bases]
    return (np.abs(watched.points - spot) > wanted)[1:].all()


def carry_in_view(random, watched, floor):
    base, speed = watched.bases[0], random.uniform(0.2, 1.5)
    while True:
        spot = spot_for(random, watched, floor)
        base.carry([spot.real, spot.imag, random.uniform(-3.1, 3.1)], speed)
        while abs(watched.points[0] - spot) > 0.06 * speed:
            watched.step()
        if is_clear(watched, spot):
            return watched.until(lambda: not base.is_carried, math.inf)


CARRIED = ["in view", "out of view", "with its agent", "before its agent", "while its agent runs"]


def carried(seed):
    """The first robot is carried to a random spot, before an order or while all are under way.
    With world poses it is in view or not. With wheel odometry it is switched off, and boots."""
    random, how = np.random.default_rng([6, seed]), CARRIED[seed % len(CARRIED)]
    arena, count, is_seen = box(-3, -2.5, 3, 2.5), random.integers(3, 6), "view" in how
    start = scattered(random, count, box(-3, -2.5, -0.5, 2.5), 0.3, 0.7)
    lifted_at = round(random.uniform(3, 6), 2)
    put_down_at = round(lifted_at + random.uniform(1, 14), 2)
    ordered_at = random.choice([1, put_down_at + round(random.uniform(2, 6), 2)]).item()
    events = [{"at": ordered_at, "order": {"goto": [3.5, 0]}}]
    if how in ("with its agent", "before its agent"):
        back_at = put_down_at + 0.1 + 8 * (how == "before its agent")
        events += [{"at": lifted_at, "kill": "a0"}, {"at": back_at, "start": "a0"}]
    keys = {"arena": arena.exterior.coords[:-1]}
    keys |= {"odometry": "first"} if not is_seen and random.random() < 0.5 else {}
    events.sort(key=lambda event: event["at"])
    scenario = fleet_at(random, start, start, robots=keys, order={"goto": [0, 0]}, events=events)
    watched = Questioned(scenario, seed, arena, **_CAMERAS if is_seen else _WHEELS)
    base = watched.bases[0]
    watched.until(lambda: False, lifted_at)
    if how == "in view":
        carry_in_view(random, watched, arena)
    else:
        base.switch_off()
        watched.until(lambda: False, put_down_at)
        spot = spot_for(random, watched, arena)
        base.carry([spot.real, spot.imag, random.uniform(-3.1, 3.1)])
        base.boot()
    watched.wait(3)
    before = watched.points
    watched.wait(15)
    moved, pilot, now = (
        np.abs(watched.points - before),
        watched.pilots[0],
        watched.run.floor.clock(0),
    )
    kept = {"it holds": not moved[0] and bool(pilot.reason)}
    if is_seen:
        pilot.hold(now, False)
    else:
        kept["the others hold"] = not moved.any() and all(
            "a0" in p.reason for p in watched.pilots[1:]
        )
        pilot.locator.tell(now, Pose.of(base.pose))
    kept["arrival"] = math.isfinite(watched.until(watched.is_done, watched.run.time + 120))
    figures = {"gap": watched.gap, "off walls": watched.off_walls}
    return watched, figures, kept | {"false claim": not watched.false_claims}


GOAL_TOLERANCE = 0.03
_HELD, _PUSH, _PUSH_SPEED, _STILL = 20.0, 1.0, 0.5, 4.0  # s, m, m/s, s
_FLOWS = ["fixed_time_zgs", "zisp_pi", "finite_time_zgs", "aip_pi", "zgs"]


def closed_loop(random, flow):
    """A scenario, and the places at its optimum. Half the fleets have to pass each other."""
    count = int(random.integers(3, 13))
    side = random.uniform(1.2, 2.2) * count**0.5
    start, offsets = (
        scattered(random, count, box(0, 0, side, side), 0, 0.6),
        shape_of(random, count),
    )
    if random.random() < 0.5:
        offsets = offsets[linear_sum_assignment(np.abs(start[:, None] - offsets) ** 2)[1]]
    keys = {"feedback": True, "model": str(random.choice(["unicycle", "holonomic"]))}
    scenario = fleet_at(random, start, offsets, robots=keys, algorithm={"type": flow})
    weights = random.choice([1, 1, 2, 3], count)
    for agent, weight in zip(scenario["agents"].values(), weights.tolist(), strict=True):
        agent["cost"]["weight"] = weight
    ring = [[f"a{k}", f"a{(k + 1) % count}"] for k in range(count)]
    halves = [{"edges": ring[::2]}, {"edges": ring[1::2]}]  # connected only together
    cycles = [(["ring", "star"], 2), (["path", "complete", "ring"], 2), (halves, 0.6)]
    graphs, longest = cycles[random.integers(3)]
    scenario["switching"] = {"graphs": graphs, "dwell": round(random.uniform(0.2, longest), 2)}
    scenario["network"] = {"loss": round(random.uniform(0, 0.3), 2)}
    scenario["network"]["delay"] = round(random.uniform(0, 0.03), 3)
    scenario["seed"] = int(random.integers(1000))
    return scenario, np.average(start, weights=weights) + offsets


def accepted_deadline(scenario, seconds):
    """The first from these `seconds` on, in steps of a half, that `distopt check` accepts."""
    for _ in range(8):
        scenario["algorithm"]["deadline"] = seconds = round(float(seconds), 1)
        if judge_deadline(prepare(load_scenario(scenario)), advise=False).feasible:
            return seconds
        seconds *= 1.5
    return math.nan


def comes_to_rest(watched, places):
    """How far the furthest robot is from its place, once all have stood for a while. A slow flow
    may let them pause short of their places, so there they must stand for longer."""
    began = watched.run.time
    while watched.run.time < began + 300:
        watched.wait(1)
        stood = min(watched.run.time - began, *(base.still_for() for base in watched.bases))
        miss = np.abs(watched.points - places).max()
        if stood > (_STILL if miss <= GOAL_TOLERANCE else 5 * _STILL):
            return miss
    return math.inf


def push(watched, k, way):
    """Along the floor. Nobody tells the agent."""
    steps = round(_PUSH / _PUSH_SPEED * watched.scenario["rate"])
    for _ in range(steps):
        watched.bases[k].pose[0] += _PUSH / steps * way.real
        watched.bases[k].pose[1] += _PUSH / steps * way.imag
        watched.step()


def feedback(seed):
    """Odd seeds have a deadline. In the others a robot is held on its way. Then the outermost is
    pushed away from the rest, and released; with a deadline, it is held meanwhile."""
    random, has_deadline = np.random.default_rng([7, seed]), seed % 2
    flows = _FLOWS[: 4 if has_deadline else 5]  # the linear flow takes none
    scenario, places = closed_loop(random, flows[seed // 2 % len(flows)])
    start = np.array([complex(*agent["pose"][:2]) for agent in scenario["agents"].values()])
    straight, figures, kept = np.abs(places - start).max() / TOP_SPEED, {}, {}
    deadline = has_deadline and accepted_deadline(scenario, random.uniform(4, 6) * straight)
    watched = Watched(scenario, seed)
    if has_deadline:
        watched.wait(deadline)
    else:
        watched.wait(random.uniform(0, 4))
        watched.hold(held := random.integers(len(places)), True)
        watched.wait(_HELD)
        watched.hold(held, False)
    figures["miss"] = comes_to_rest(watched, places)
    if has_deadline:
        is_away = np.abs(np.array(watched.path) - places).max(axis=1) > GOAL_TOLERANCE
        arrival = (np.flatnonzero(is_away).max() + 1) / scenario["rate"]
        figures["deadline over the straight way"] = deadline / straight
        figures["arrival over the deadline"] = arrival / deadline
        kept["deadline"] = arrival <= deadline
        kept["true deadline_met"] = watched.run.result().summary["deadline_met"] == kept["deadline"]
    outward = places - places.mean()
    k = np.abs(outward).argmax()
    watched.hold(k, has_deadline)
    push(watched, k, outward[k] / abs(outward[k]))
    watched.wait(_HELD if has_deadline else 2)
    watched.hold(k, False)
    figures["miss after a push"] = comes_to_rest(watched, places)
    kept["arrival"] = figures["miss"] <= GOAL_TOLERANCE
    kept["return"] = figures["miss after a push"] <= GOAL_TOLERANCE
    return watched, figures | {"gap": watched.gap}, kept


KINDS = {"shapes": shapes, "rooms": rooms, "door": door, "ranges": ranges}
KINDS |= {"headings": headings, "carried": carried, "feedback": feedback}


def judged(kind, seed):
    """The figures of one trial, and the promises that it breaks."""
    watched, figures, kept = KINDS[kind](seed)
    kept |= {"contact": watched.gap > 0, "walls": watched.off_walls > 0}
    kept["two aim for one place"] = kind != "shapes" or not watched.shared_aims
    return figures, [promise for promise, is_kept in kept.items() if not is_kept]


def main():
    parser = argparse.ArgumentParser(prog="python -m fleet_trials", description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("count", type=int)
    parser.add_argument("first", nargs="?", type=int, default=int(time.time()) * 1000)
    parser.add_argument("--workers", type=int)
    options, found, failures = parser.parse_args(), {}, 0
    seeds = range(options.first, options.first + options.count)
    with ProcessPoolExecutor(options.workers) as pool:
        verdicts = pool.map(judged, [options.kind] * len(seeds), seeds)
        for seed, (figures, broken) in zip(seeds, verdicts, strict=True):
            for name, value in figures.items():
                found.setdefault(name, []).append(value)
            if broken:
                failures += 1
                print(f"seed {seed} breaks: {', '.join(broken)}; {figures}", flush=True)
    for name, values in found.items():
        least, middle, most = np.min(values), np.median(values), np.max(values)
        print(f"{name}, in {len(values)}: least {least:.3g}, median {middle:.3g}, most {most:.3g}")
    print(f"{options.kind}, from seed {seeds[0]}: {len(seeds) - failures} of {len(seeds)} pass")
    return bool(failures)


if __name__ == "__main__":
    raise SystemExit(main())

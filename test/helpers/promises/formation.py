"""Where an order puts the places, by the scenario's text."""

import cmath
import math

import numpy as np

from .answers import has_time, value_at
from .room import Room

_DEFAULTS = {"radius": 0.15, "margin": 0.05, "goal_tolerance": 0.03, "latency": 0.4}
_DEFAULTS |= {"max_speed": 0.5, "max_turn_rate": 2.0, "max_acceleration": 0.5}
_DEFAULTS |= {"command_timeout": 0.5, "drive": "cmd_vel", "on_loss": "regroup", "odometry": "auto"}
_DEFAULTS |= {"odom_timeout": 0.5}
_ROUNDING = 0.01  # metres by which two polygons for one curve may differ
_CRAWLING = 0.01  # m/s, at which the tightest formation travels
_SWEEP = 0.1  # metres between two looks at a place that turns


def keys_of_robots(scenario):
    """Each key's value for every robot."""
    agents = scenario["agents"].values()
    keys = [_DEFAULTS | scenario["robots"] | agent.get("robot", {}) for agent in agents]
    keys = [{"watchdog": not each.get("simulator", True)} | each for each in keys]
    return {key: np.array([each[key] for each in keys]) for key in [*_DEFAULTS, "watchdog"]}


def _built_in(name, count):
    if name == "circle" and count > 1:
        corners = np.exp(1j * np.linspace(0, math.tau, count, endpoint=False))
        return corners / abs(corners[1] - corners[0])
    columns = math.ceil(count**0.5) if name == "grid" else count
    places = np.array([complex(k % columns, k // columns) for k in range(count)])
    return places - places.mean()


class Formation:
    def __init__(self, scenario):
        agents, keys = scenario["agents"].values(), scenario["robots"]
        self.of = of = keys_of_robots(scenario)
        self.room = Room(keys) if keys.get("arena") or keys.get("keep_out") else None
        self.crowd = np.array(["offset" not in agent for agent in agents])
        self.crowd_reach = (2 * of["radius"].max() + of["margin"].max()) * (
            len(agents) ** 0.5 + 0.5
        )
        self._own = np.array([complex(*agent.get("offset", [0, 0])) for agent in agents])
        self._shapes, self._footprints = scenario.get("shapes", {}), {}
        self._needs = of["radius"] + of["margin"] + of["goal_tolerance"]
        parked = 2 * (of["radius"] + of["goal_tolerance"]) + of["margin"] + 0.15
        self._spacing = np.maximum(4 * of["radius"], parked).max()

    def grows(self, order):
        """Whether the shape is built in, and so has as many places as are wanted."""
        return isinstance(order["shape"], str) and order["shape"] not in self._shapes

    def offsets(self, order, size):
        """Without a shape, one for each robot. `size` is that of a built-in shape."""
        if (shape := order["shape"]) is None:
            return self._own
        if self.grows(order):
            return _built_in(shape, size) * (order["spacing"] or self._spacing)
        return np.array(self._shapes[shape] if isinstance(shape, str) else shape) @ [1, 1j]

    def _clearances(self, order, offsets):
        return self._needs if order["shape"] is None else np.full(len(offsets), self._needs.max())

    def _footprint(self, order, size):
        """With all the room that the formation may ask for: at each heading, and for a crowd."""
        if (key := (repr(order), size)) not in self._footprints:
            offsets, heading = self.offsets(order, size), order["heading"] or 0.0
            needs = 1.01 * self._clearances(order, offsets) + _ROUNDING
            if order["shape"] is None:
                needs = np.where(self.crowd, max(self.crowd_reach / 2, needs.max()), needs)
            angles = [value_at(heading, 0.0)]
            if has_time(heading):
                angles, needs = [value_at(heading, t) for t in range(601)], needs + _SWEEP / 2
            low, turn, footprint = min(angles), min(np.ptp(angles), math.tau), []
            for offset, need in zip(offsets.tolist(), needs.tolist(), strict=True):
                looks = np.linspace(low, low + turn, math.ceil(turn * abs(offset) / _SWEEP) + 1)
                footprint += [(offset * cmath.exp(1j * angle), need) for angle in looks]
            self._footprints[key] = tuple(footprint)
        return self._footprints[key]

    def convoy_speed(self, order, size):
        """At which every robot can stop short of the next place, if its news is 0.15 s old."""
        of, offsets = self.of, self.offsets(order, size)
        offsets = offsets if order["shape"] else offsets[~self.crowd]
        apart = np.abs(offsets[:, None] - offsets)[np.triu_indices(len(offsets), 1)]
        room = max(apart.min(initial=1e9) - (2 * of["radius"] + of["margin"]).max() - 0.03, 0.0)
        late, braking = of["latency"] + of["command_timeout"] + 0.15, of["max_acceleration"]
        speeds = np.sqrt((braking * late) ** 2 + 2 * braking * room) - braking * late
        return max(speeds.min(), _CRAWLING)

    def surely_fits(self, order, size):
        return not (self.room and self.room.region(self._footprint(order, size)).is_empty)

    def places(self, order, size, time, wanted, chosen):
        """Round the `wanted` point, or the nearest at which they fit. Several may be as near, so
        the robots' `chosen` point counts if it is as good."""
        offsets = self.offsets(order, size)
        offsets = offsets * cmath.exp(1j * value_at(order["heading"] or 0.0, time))
        if self.room is None:
            return wanted + offsets
        nearest = self.room.nearest(self._footprint(order, size), wanted)
        if nearest is None:
            return chosen + offsets
        is_near = abs(chosen - wanted) < abs(nearest - wanted) + _ROUNDING
        if is_near and nearest != wanted:
            spare = self.room.clearance(chosen + offsets) - self._clearances(order, offsets)
            if spare.min() > -(_SWEEP / 2 if has_time(order["heading"]) else _ROUNDING):
                return chosen + offsets
        return nearest + offsets

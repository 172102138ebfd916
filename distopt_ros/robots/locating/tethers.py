"""The links of `network.range` that a robot must not give up.

A link may go if its two ends stay connected by others that are safe to rely on. Those are links
that are clearly within range, since their own ends will look before they let them go; and links
that are just within range, if they end up clearly shorter than this one. So no two links are given
up for each other, and a ring of taut links opens where the formation needs it to.
"""

from __future__ import annotations

import numpy as np

from ...common.linalg import Array
from ...fleet.settings import Fleet
from ...graphs.graph import Graph
from ..driving.stopping import Tether, Zone, stopping_distance
from .peers import Peers

CLEARLY = 0.15  # metres
_MISJUDGED = 0.05  # metres beyond the range at which a link may yet exist


class Tethers:
    def __init__(self, fleet: Fleet, index: int) -> None:
        assert fleet.robots
        self._fleet, self._robots, self._index = fleet, fleet.robots, index
        robot = fleet.robots[index]
        self._ahead = robot.max_speed * robot.latency + stopping_distance(robot, robot.max_speed)
        self._graph: Graph | None = None
        self.use(fleet.stages[0].union)

    def use(self, graph: Graph) -> None:
        """The links that the fleet has, if they are within range."""
        if graph is not self._graph:
            self._graph, self._wired = graph, np.zeros((graph.size, graph.size), bool)
            self._wired[graph.sender, graph.hearer] = True

    def needed(
        self, now: float, peers: Peers, zone: Zone, uncertainty: float, place: complex
    ) -> list[Tether]:
        """Of the links that the robot could stretch too far. It has that `zone` and `place`."""
        reach, own = self._fleet.network.range, self._robots[self._index]
        mates = [m for m in peers.mates(now) if m.duty.at_work or self._fleet.regular[m.number]]
        others = [peers.obstacle(now, mate.number) for mate in mates]
        numbers = [self._index, *(mate.number for mate in mates)]
        zones = [zone, *(other.zone for other in others)]
        doubts = [
            o.radius - self._robots[m.number].radius for o, m in zip(others, mates, strict=True)
        ]
        points, doubt = np.array([each.apex for each in zones]), np.array([uncertainty, *doubts])
        wired, lengths = self._wired[np.ix_(numbers, numbers)], np.abs(points[:, None] - points)
        longest = lengths + _outward(zones, points) + doubt[:, None] + doubt
        exists = wired[0] & (lengths[0] - uncertainty - doubt < reach + _MISJUDGED)
        stretched = exists & (longest[0] + self._ahead > reach - CLEARLY)
        if not stretched.any():
            return []
        speaks = np.array([True, *(mate.is_fresh for mate in mates)])
        places = np.array([place, *(mate.duty.place for mate in mates)])
        final = np.abs(places[:, None] - places)
        taut = wired & speaks & speaks[:, None] & (longest < reach - own.margin / 2)
        short, tethers = taut & (longest < reach - own.margin - CLEARLY), []
        for k in np.flatnonzero(stretched).tolist():
            reliable = short | (taut & (final < final[0, k] - CLEARLY))
            reliable[0, k] = reliable[k, 0] = False
            if not _connects(reliable, k):
                margin = max(own.margin, others[k - 1].margin)
                is_final = not _connects(wired & (final < reach), k)
                tethers.append(
                    Tether(others[k - 1], reach - margin - uncertainty - doubt[k], is_final)
                )
        return tethers


def _outward(zones: list[Zone], points: Array) -> Array:
    """How much further apart each two robots can get before they stand, at the most."""
    course, spread, length = np.array([zone[1:] for zone in zones]).T[:, :, None]
    away = points[:, None] - points
    aside = np.clip(np.abs(np.angle(away * np.exp(-1j * course))) - spread, 0.0, np.pi / 2)
    along, across = (
        length * np.cos(aside),
        length * np.sin(np.minimum(aside + 2 * spread, np.pi / 2)),
    )
    return np.asarray(np.hypot(np.abs(away) + along + along.T, across + across.T) - np.abs(away))


def _connects(links: Array, other: int) -> bool:
    """Whether they lead from the first robot to the `other`."""
    reached = front = links[0]
    while front.any() and not reached[other]:
        front = links[front].any(axis=0) & ~reached
        reached = reached | front
    return bool(reached[other])

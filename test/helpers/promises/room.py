"""A scenario's arena and obstacles, by Shapely."""

import math
from itertools import combinations

import numpy as np
import shapely
from shapely import affinity


def body_of(entry):
    if isinstance(entry, dict):
        return shapely.Point(entry["center"]).buffer(entry["radius"], 32)
    return shapely.Polygon(entry)


class Room:
    def __init__(self, keys):
        arena = shapely.Polygon(keys["arena"]) if "arena" in keys else shapely.Point().buffer(0)
        bodies = [body_of(entry) for entry in keys.get("keep_out", ())]
        walls = bodies if arena.is_empty else [arena.boundary, *bodies]
        self.gap = min((a.distance(b) for a, b in combinations(walls, 2)), default=math.inf)
        arena = shapely.box(-1e3, -1e3, 1e3, 1e3) if arena.is_empty else arena
        self._floor = arena.difference(shapely.union_all(bodies))
        self._boundary, self._inner, self._regions = self._floor.boundary, {}, {}
        shapely.prepare(self._floor)

    def clearance(self, points):
        """From each point to the nearest wall; negative where no robot may be."""
        distances = shapely.distance(self._boundary, shapely.points(points.real, points.imag))
        is_free = shapely.contains_xy(self._floor, points.real, points.imag)
        return np.where(is_free, distances, -distances)

    def separates(self, here, there, clearance, points, radii):
        """Whether walls and bodies leave no way of that clearance between the two points."""
        bodies = shapely.buffer(shapely.points(points.real, points.imag), radii)
        free = self._floor.difference(shapely.union_all(bodies)).buffer(-clearance)
        ends = (shapely.Point(end.real, end.imag) for end in (here, there))
        return len({shapely.distance(shapely.get_parts(free), end).argmin() for end in ends}) > 1

    def region(self, footprint):
        """The points from which each offset of the `footprint` has its clearance."""
        if footprint not in self._regions:
            parts = []
            for offset, clearance in footprint:
                if clearance not in self._inner:
                    self._inner[clearance] = self._floor.buffer(-clearance)
                parts.append(affinity.translate(self._inner[clearance], -offset.real, -offset.imag))
            self._regions[footprint] = shapely.intersection_all(parts)
        return self._regions[footprint]

    def nearest(self, footprint, point):
        """The nearest point of that region; None if it has none."""
        if (region := self.region(footprint)).is_empty:
            return None
        line = shapely.shortest_line(region, shapely.Point(point.real, point.imag))
        return complex(*line.coords[0])

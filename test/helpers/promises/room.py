"""A scenario's arena and obstacles, by Shapely; Ubuntu 22.04 has its version 1.8."""

import math
from functools import reduce
from itertools import combinations

import numpy as np
from shapely import affinity
from shapely.geometry import Point, Polygon, box
from shapely.ops import nearest_points, unary_union
from shapely.prepared import prep


def body_of(entry):
    if isinstance(entry, dict):
        return Point(entry["center"]).buffer(entry["radius"], 32)
    return Polygon(entry)


def discs(centres, radii):
    """Their union; `centres` are rows of x and y."""
    pairs = zip(centres, np.broadcast_to(radii, len(centres)), strict=True)
    return unary_union([Point(centre).buffer(radius, 8) for centre, radius in pairs])


class Room:
    def __init__(self, keys):
        arena = Polygon(keys["arena"]) if "arena" in keys else Point().buffer(0)
        bodies = [body_of(entry) for entry in keys.get("keep_out", ())]
        walls = bodies if arena.is_empty else [arena.boundary, *bodies]
        self.gap = min((a.distance(b) for a, b in combinations(walls, 2)), default=math.inf)
        arena = box(-1e3, -1e3, 1e3, 1e3) if arena.is_empty else arena
        self._floor = arena.difference(unary_union(bodies))
        self._boundary, self._inner, self._regions = self._floor.boundary, {}, {}
        self._contains = prep(self._floor).contains

    def clearance(self, points):
        """From each point to the nearest wall; negative where no robot may be."""
        spots = [Point(point.real, point.imag) for point in points]
        distances = np.array([self._boundary.distance(spot) for spot in spots])
        is_free = [self._contains(spot) for spot in spots]
        return np.where(is_free, distances, -distances)

    def separates(self, here, there, clearance, points, radii):
        """Whether walls and bodies leave no way of that clearance between the two points."""
        bodies = discs(np.column_stack([points.real, points.imag]), radii)
        free = self._floor.difference(bodies).buffer(-clearance)
        parts, ends = getattr(free, "geoms", [free]), (Point(z.real, z.imag) for z in (here, there))
        return len({np.argmin([part.distance(end) for part in parts]) for end in ends}) > 1

    def region(self, footprint):
        """The points from which each offset of the `footprint` has its clearance."""
        if footprint not in self._regions:
            parts = []
            for offset, clearance in footprint:
                if clearance not in self._inner:
                    self._inner[clearance] = self._floor.buffer(-clearance)
                parts.append(affinity.translate(self._inner[clearance], -offset.real, -offset.imag))
            self._regions[footprint] = reduce(lambda a, b: a & b, parts)
        return self._regions[footprint]

    def nearest(self, footprint, point):
        """The nearest point of that region; None if it has none."""
        if (region := self.region(footprint)).is_empty:
            return None
        spot, _ = nearest_points(region, Point(point.real, point.imag))
        return complex(*spot.coords[0])

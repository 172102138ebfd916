"""Boxes that line a room's polygons without standing on its free floor.

Every physics engine has boxes, while few take a polygon that is not convex.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from ....fleet.settings import Room

_THICKNESSES = 0.1, 0.03, 0.01, 0.003  # metres; a thin or pointed obstacle has room for little
_SHORTEST = 0.01  # metres


class Box(NamedTuple):
    centre: complex
    along: complex  # its length and direction
    thickness: float


def wall_boxes(room: Room) -> Iterator[Box]:
    from shapely.geometry import Polygon
    from shapely.geometry.polygon import orient

    # The solid side is to the left of each edge.
    for corners in room.polygons:
        obstacle = orient(Polygon(corners))
        yield from _lining(obstacle.exterior, obstacle)
    if room.arena:
        arena = orient(Polygon(room.arena), sign=-1)
        yield from _lining(arena.exterior, arena.envelope.buffer(1).difference(arena))


def _lining(ring: Any, solid: Any) -> Iterator[Box]:
    points, roomy = [complex(*xy) for xy in ring.coords], solid.buffer(1e-6)
    for start, end in pairwise(points):
        yield from _boxes(start, end, roomy)


def _boxes(start: complex, end: complex, solid: Any) -> Iterator[Box]:
    from shapely.geometry import Polygon

    if abs(along := end - start) < 1e-9:
        return
    middle = (start + end) / 2
    for thickness in _THICKNESSES:
        inward = 1j * thickness * along / abs(along)
        corners = (start, end, end + inward, start + inward)
        if solid.contains(Polygon([(corner.real, corner.imag) for corner in corners])):
            yield Box(middle + inward / 2, along, thickness)
            return
    if abs(along) > _SHORTEST:
        yield from _boxes(start, middle, solid)
        yield from _boxes(middle, end, solid)

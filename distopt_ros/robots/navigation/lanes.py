"""Right of way. A robot that gets nowhere draws a ticket and shows a lane, which the others clear.

The lowest ticket goes first. A robot that steps aside shows the way that it needs for that as a
lane too, with the same ticket and one more depth, so that a whole crowd gives way. One that holds
a link which a lane would stretch too far gives way by following.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...common import limits
from ..driving.stopping import Lane, Obstacle
from ..geometry import unit
from .routes import Disc
from .spots import Beyond, Hemming, Strip, spot_aside
from .steering import BERTH, Steering, View

_LENGTH = 1.5  # metres of a lane, for robots of the default size
_PULL = 0.35  # metres along a lane to which a robot that holds its link has to let it go
_DEEPEST = 16
_CORNERS = 3
_RETHINK = 0.3  # seconds between two choices of a spot


def _first_stretch(start: complex, route: Sequence[complex], length: float) -> tuple[complex, ...]:
    corners = []
    for corner in route[:_CORNERS]:
        step = corner - start
        corners.append(start + min(abs(step), length) * unit(step))
        start, length = corner, length - abs(step)
        if length <= 0:
            break
    return tuple(corners)


def lane_of_stack(index: int, here: complex, place: complex) -> Lane:
    """A robot that a navigation stack drives cannot give way, so its ticket is below all others."""
    return Lane(index + 1, 0, index, _first_stretch(here, [place], _LENGTH))


class RightOfWay:
    def __init__(self, index: int, steering: Steering) -> None:
        self._index, self._steering = index, steering
        self.ticket = 0  # 0 for none
        self.lane: Lane | None = None
        self.spot, self._chosen_at = complex(math.inf), -math.inf

    def draw_ticket(self, view: View) -> None:
        shown = (other.lane.ticket for other in view.around.robots if other.lane)
        turn = max([self.ticket, limits.ROBOTS, *shown]) // limits.ROBOTS + 1
        self.ticket = turn * limits.ROBOTS + self._index

    def show(self, view: View, route: Sequence[complex]) -> None:
        corners = _first_stretch(view.here, route, _LENGTH * self._steering.size)
        self.lane = Lane(self.ticket, 0, self._index, corners)

    def superiors(self, view: View) -> list[Obstacle]:
        """The robots whose lanes come before its own, the first first."""
        if not view.around.is_asked:
            return []
        found = [(other.lane, other) for other in view.around.robots if other.lane]
        claimed = {lane.ticket for lane, _ in found if not lane.depth}
        found.sort(key=lambda each: each[0][:3])
        return [other for lane, other in found if lane.ticket in claimed and self._binds(lane)]

    def _binds(self, lane: Lane) -> bool:
        if lane.depth >= _DEEPEST or 0 < self.ticket <= lane.ticket:
            return False
        return self.lane is None or lane.ticket != self.lane.ticket or lane[:3] < self.lane[:3]

    def _areas(self, view: View, other: Obstacle, berth: float) -> list[Strip | Beyond]:
        """Where it must not be, for the sake of a robot with a lane."""
        assert other.lane
        start, corners, steering = other.zone.apex, other.lane.corners, self._steering
        areas: list[Strip | Beyond] = []
        if abs(start - view.here) < (_LENGTH + 2.5) * steering.size + other.radius:
            areas.append(Strip([start, *corners], steering.clearance(view, other) + berth))
        for tether in view.around.tethers:
            if tether.other.zone.apex == start:
                areas.append(
                    Beyond(_first_stretch(start, corners, _PULL)[-1], tether.reach - 2 * berth)
                )
        return areas

    def hindered(
        self, view: View, superiors: Sequence[Obstacle], point: complex, berth: float
    ) -> Lane | None:
        """The first lane that it would hinder at that point."""
        for other in superiors:
            for area in self._areas(view, other, berth):
                if area.covers(point):
                    return other.lane
        return None

    def step_aside(self, view: View, superiors: Sequence[Obstacle], cause: Lane) -> complex:
        """The way to its spot."""
        here, steering, since = view.here, self._steering, view.now - self._chosen_at
        if since > _RETHINK:
            solid: list[Disc] = []
            yielding: list[Disc] = []
            for other in view.around.robots:
                disc = other.zone.apex, steering.clearance(view, other)
                (solid if other.fixed or other in superiors else yielding).append(disc)
            areas = [area for other in superiors for area in self._areas(view, other, 2 * BERTH)]
            hemming = Hemming(
                steering.walls, steering.off_walls + view.fix.uncertainty, solid, yielding
            )
            chosen = self.spot if since < 2 * _RETHINK else here
            self.spot = spot_aside(here, areas, hemming, view.place.point, chosen, steering.size)
            self._chosen_at = view.now
        self.lane = Lane(cause.ticket, cause.depth + 1, self._index, (self.spot,))
        return self.spot - here

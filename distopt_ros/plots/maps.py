"""The plane: the room, the places, and the paths of robots or estimates."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.patches import Circle, Polygon

from ..common.linalg import Array
from ..fleet.settings import Room
from ..judging.journeys import crowds, last_samples, places_at
from ..judging.outcome import Outcome
from . import style

_MOST_ORDERS = 8  # whose places are marked


def lay_out_plane(axes: Any, result: Outcome) -> Array:
    """Label `axes`. Returns the paths of the robots, or else estimates: (samples, agents, 2)."""
    trace = result.trace
    if not result.prepared.fleet.robots:
        style.dress(axes, "$x_1$", "$x_2$")
        axes.locator_params(axis="x", nbins=4)  # map coordinates would run into each other
        return trace.estimate[:, :, :2]
    style.dress(axes, "x (m)", "y (m)")
    room = result.prepared.fleet.room
    axes.set_aspect("equal", adjustable="box" if room and room.arena else "datalim", anchor="N")
    if room:
        _draw_room(axes, room)
    return np.dstack([trace.extras["robot_x"], trace.extras["robot_y"]])


def _draw_room(axes: Any, room: Room) -> None:
    """The view takes in all of the arena, but not obstacles that are far from the robots."""
    obstacles = [Polygon(corners) for corners in room.polygons]
    posts = [Circle((x, y), radius) for x, y, radius in room.discs]
    solid = PatchCollection([*obstacles, *posts], facecolor="#cccccc", edgecolor=style.FAINT)
    axes.add_collection(solid, autolim=False)
    if room.arena:
        axes.add_patch(Polygon(room.arena, fill=False, edgecolor=style.INK, linewidth=1.2))


def place_rings(result: Outcome, sample: int) -> PatchCollection:
    """The formation's places as they are at that sample, also the empty ones, and any crowd."""
    robots, places = result.prepared.fleet.robots, places_at(result, sample)
    assert robots
    radius = max(robot.radius + robot.margin for robot in robots)
    circles = [(place, radius) for place in places.formation.tolist()]
    crowd = crowds(result, sample)
    circles += [(place, crowd.max()) for place in np.unique(places.points[crowd > 0]).tolist()]
    rings = [Circle((at.real, at.imag), size) for at, size in circles if np.isfinite(at)]
    look: dict[str, Any] = {"edgecolor": style.INK, "linewidth": 0.8, "zorder": 3, "gid": "places"}
    return PatchCollection(rings, facecolor="none", **look)


def _draw_places(axes: Any, result: Outcome) -> None:
    """Those of earlier orders are faint. Each order's number stands in its places."""
    samples = result.trace.samples
    *earlier, last = last_samples(result)[-_MOST_ORDERS:]
    for sample in earlier:
        places = places_at(result, sample).formation
        if (number := samples[sample].order.number) and len(places) <= style.FEW:
            for place in places.tolist():
                ring = {"boxstyle": "circle,pad=0.12", "fc": "white", "ec": style.FAINT, "lw": 0.6}
                look = {"ha": "center", "va": "center_baseline", "fontsize": 7, "zorder": 2.5}
                axes.text(place.real, place.imag, number, color=style.QUIET, bbox=ring, **look)
            axes.update_datalim(np.column_stack([places.real, places.imag]))
    axes.add_collection(place_rings(result, last))


def draw_paths(axes: Any, result: Outcome) -> None:
    trace, fleet = result.trace, result.prepared.fleet
    paths, palette = lay_out_plane(axes, result), style.colours(fleet.size)
    shown = style.shown(fleet.size)
    look = {"linewidth": 1 if fleet.size <= style.FEW else 0.5, "markevery": [0], "markersize": 3}
    for k in shown:
        axes.plot(*paths[:, k].T, color=palette[k], marker="o", **look)
        if fleet.robots:
            is_alive, radius = result.world.running[k], fleet.robots[k].radius
            axes.add_patch(Circle(paths[-1, k], radius, color=palette[k], fill=is_alive, zorder=3))
            if not is_alive:
                axes.plot(*paths[-1, k], "x", color=palette[k], zorder=3)
    title = "paths of the estimates"
    if fleet.robots:
        _draw_places(axes, result)
        title = "paths and places" + (", by order" if trace.samples[-1].order.number > 1 else "")
    axes.plot(*trace.optimum[-1, shown].T, "*", color=style.INK, markersize=8, zorder=4)
    axes.set_title(title, fontsize=10, pad=4)

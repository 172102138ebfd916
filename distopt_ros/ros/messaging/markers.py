"""Robots, estimates, live links, places and the room for RViz, in the frame `map`.

That is the frame of AMCL and Nav2. RViz gives its poses in the frame that it shows, and AMCL drops
a pose in any other.
"""

from __future__ import annotations

import colorsys
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from ...fleet.settings import Fleet, Polygon, Room
from ...judging.observer import Observer
from ..runtime.loop_node import LoopNode

_GREY = (0.5, 0.5, 0.5)
_DARK = (0.15, 0.15, 0.15)
_DOT = (0.1, 0.1, 0.1)  # metres


class Markers:
    def __init__(self, node: LoopNode, fleet: Fleet) -> None:
        self._fleet = fleet
        self._room = _room_markers(fleet.room) if fleet.room else []
        self._publisher = node.create_publisher(MarkerArray, "markers", 1)

    def publish(self, observer: Observer) -> None:
        fleet, latest = self._fleet, observer.recorder.latest
        if latest is None or self._publisher.get_subscription_count() == 0:
            return
        estimates = np.hstack([latest.estimate, np.zeros((fleet.size, 1))])[:, :2]
        places = estimates
        if fleet.robots:
            places = np.column_stack([latest.extras["robot_x"], latest.extras["robot_y"]])
        known = np.isfinite(places + estimates).all(axis=1)
        markers = [Marker(action=Marker.DELETEALL)]  # with a namespace, it would clear only that
        for k in np.flatnonzero(known).tolist():
            colour = colorsys.hsv_to_rgb(k / fleet.size, 0.7, 0.9) if latest.running[k] else _GREY
            if latest.running[k]:
                markers.append(_marker("estimates", k, Marker.SPHERE, estimates[k], _DOT, colour))
            if fleet.robots:
                size = (2 * fleet.robots[k].radius, 2 * fleet.robots[k].radius, 0.08)
                markers.append(_marker("robots", k, Marker.CYLINDER, places[k], size, colour))
            label = _marker("names", k, Marker.TEXT_VIEW_FACING, places[k], (0, 0, 0.2), colour)
            label.text, label.pose.position.z = fleet.names[k], 0.3
            markers.append(label)
        links = _marker("links", 0, Marker.LINE_LIST, (0, 0), (0.015, 0, 0), _GREY)
        shown = known & latest.running
        for one, other in sorted(observer.live_links):
            if shown[one] and shown[other]:
                links.points += [Point(x=x, y=y) for x, y in places[[one, other]].tolist()]
        if fleet.robots:
            width = 2 * max(robot.radius + robot.margin for robot in fleet.robots)
            for k, place in enumerate(observer.recorder.places().formation.tolist()):
                at, size = (place.real, place.imag), (width, width, 0.01)
                markers.append(_marker("places", k, Marker.CYLINDER, at, size, _GREY))
                markers[-1].color.a = 0.35
        self._publisher.publish(MarkerArray(markers=[*markers, links, *self._room]))


def _room_markers(room: Room) -> list[Marker]:
    markers = [_outline("arena", 0, room.arena)] if room.arena else []
    markers += [_outline("keep_out", k, corners) for k, corners in enumerate(room.polygons)]
    for k, (x, y, radius) in enumerate(room.discs, len(room.polygons)):
        size = (2 * radius, 2 * radius, 0.08)
        markers.append(_marker("keep_out", k, Marker.CYLINDER, (x, y), size, _DARK))
    return markers


def _outline(group: str, number: int, corners: Polygon) -> Marker:
    marker = _marker(group, number, Marker.LINE_STRIP, (0, 0), (0.03, 0, 0), _DARK)
    marker.points = [Point(x=float(x), y=float(y)) for x, y in (*corners, corners[0])]
    return marker


def _marker(group: str, number: int, kind: int, at: Any, size: Any, colour: Any) -> Marker:
    marker = Marker(ns=group, id=number, type=kind)
    marker.header.frame_id = "map"
    marker.pose.position.x, marker.pose.position.y = map(float, at)
    marker.scale.x, marker.scale.y, marker.scale.z = map(float, size)
    marker.color.r, marker.color.g, marker.color.b = colour
    marker.color.a = 1.0
    return marker

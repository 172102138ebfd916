"""Robots' poses in the world, from their `odom` topics."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry

from ..arrays import Array
from ..fleet import Fleet
from ..robots.bodies import compose
from .loop_node import LoopNode, best_effort, take


def _near(a: Array, b: Array) -> bool:
    return math.dist(a[:2], b[:2]) < 0.05 and math.cos(a[2] - b[2]) > 0.99


class Odometers:
    """Until a robot is heard it stands at its scenario `pose`; after that, where it last was."""

    def __init__(self, node: LoopNode, fleet: Fleet, own: int | None = None) -> None:
        assert fleet.robots
        self._node, self._mode = node, fleet.robots.odometry
        self._starts = np.array([pose or [0.0] * 3 for pose in fleet.poses])
        self.poses = np.array([pose or [math.nan] * 3 for pose in fleet.poses])
        self.heard_at = np.full(fleet.size, -math.inf)  # also after a reading that is not finite
        self._frames: dict[int, Array] = {}
        topics = [
            "odom" if k == own else node.topic_of(n, "odom") for k, n in enumerate(fleet.ros_names)
        ]
        # A best-effort subscription matches reliable and best-effort publishers alike.
        self._subscriptions = [
            node.polled_subscription(Odometry, t, best_effort(1)) for t in topics
        ]

    def read(self, robots: Iterable[int]) -> None:
        for robot in robots:
            if message := take(self._subscriptions[robot]):
                self._update(robot, message)

    def _update(self, robot: int, message: Any) -> None:
        at, q = message.pose.pose.position, message.pose.pose.orientation
        sine, cosine = 2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
        if not math.isfinite(at.x + at.y + sine + cosine) or sine == cosine == 0:
            self.heard_at[robot] = -math.inf
            return
        reading = np.array([at.x, at.y, math.atan2(sine, cosine)])
        if robot not in self._frames:
            start, zero = self._starts[robot], np.zeros(3)
            named_world = message.header.frame_id.strip("/") in ("world", "map")
            looks_world = named_world or (_near(reading, start) and not _near(reading, zero))
            in_world = self._mode == "world" or (self._mode == "auto" and looks_world)
            self._frames[robot] = zero if in_world else start
        self.poses[robot] = compose(self._frames[robot], reading)
        self.heard_at[robot] = self._node.uptime

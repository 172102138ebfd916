"""Hears the other robots: their beacons, and the odometry of those whose agents are silent."""

from __future__ import annotations

import math

import numpy as np
from std_msgs.msg import Float64MultiArray

from ...common.linalg import Array
from ...fleet.settings import Fleet
from ...robots.locating.beacon import Beacon
from ...robots.locating.peers import Peers
from ..messaging.float_arrays import unpack
from ..runtime.loop_node import Every, LoopNode, best_effort, take
from .odometry import PoseTopic

_SURVEY = 0.12  # seconds between two reads of the beacons of robots that are far away
_FAR = 2.5  # metres, on top of what two robots cover in two seconds
_GRACE = 2.0  # seconds after the start in which beacons are awaited, before odometry is tried


class PeerLink:
    def __init__(self, node: LoopNode, fleet: Fleet, peers: Peers, own: int | None) -> None:
        assert fleet.robots
        self._node, self._fleet, self._robots, self._peers = node, fleet, fleet.robots, peers
        self._beacons = {
            k: node.polled_subscription(
                Float64MultiArray, node.topic_of(name, "beacon"), best_effort(1)
            )
            for k, name in enumerate(fleet.ros_names)
            if k != own
        }
        self._odometry: dict[int, PoseTopic] = {}
        self._survey, self._near = Every(_SURVEY), list(self._beacons)
        self._reach = _FAR + max(4 * robot.max_speed + 2 * robot.radius for robot in fleet.robots)

    def read(self, here: complex | None) -> None:
        """Robots far from `here` are read less often."""
        now, fleet, peers = self._node.uptime, self._fleet, self._peers
        survey = self._survey.due(now)
        for k in self._beacons if survey else self._near:
            if raw := take(self._beacons[k], raw=True):
                try:
                    beacon = Beacon.of(unpack(raw), fleet.fingerprint, k, fleet.size)
                except ValueError:
                    continue
                peers.hear(now, beacon)
        if survey:
            known = peers.poses(now)
            self._near = [
                k
                for k in self._beacons
                if here is None or k not in known or abs(known[k].pose.point - here) < self._reach
            ]
            self._follow(peers.unreported(now) if now > _GRACE else [])
        if self._odometry:
            for k in self._odometry.keys() & peers.unreported(now):
                for reading in self._odometry[k].read():
                    peers.read_odometry(now, k, reading)

    def _follow(self, robots: list[int]) -> None:
        node = self._node
        for k in self._odometry.keys() - robots:
            self._odometry.pop(k).close()
        for k in robots - self._odometry.keys():
            topic = node.topic_of(self._fleet.ros_names[k], self._robots[k].odom_topic)
            self._odometry[k] = PoseTopic(node, topic)

    def poses(self) -> Array:
        """Every robot's likeliest [x, y, yaw]; NaN for one of which nothing is known."""
        known = self._peers.poses(self._node.uptime)
        rows = [
            known[k].pose.numbers() if k in known else [math.nan] * 3
            for k in range(self._fleet.size)
        ]
        return np.array(rows)

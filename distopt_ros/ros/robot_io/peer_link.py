"""The topics on which the other robots are heard."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray

from ...common.linalg import Array
from ...fleet.settings import Fleet
from ...robots.locating.beacon import Beacon
from ...robots.locating.listener import Listener
from ...robots.locating.peers import Peers
from ...robots.locating.report import Report
from ..messaging.float_arrays import unpack_with_text
from ..runtime.loop_node import LoopNode, best_effort, take
from .beacons import SELDOM
from .lookout import Lookout, beacon_for
from .odometry import PoseTopic

_NOT_IN_FILE = -1


class PeerLink:
    def __init__(self, node: LoopNode, fleet: Fleet, peers: Peers, own: int | None) -> None:
        assert fleet.robots
        self._node, self._fleet, self._robots, self._peers = node, fleet, fleet.robots, peers
        topic = SELDOM if fleet.radio == "quiet" else "beacon"
        topic = topic if own is None else beacon_for(fleet.ros_names[own])
        self._beacons = {
            k: node.polled_subscription(
                Float64MultiArray, node.topic_of(name, topic), best_effort(1)
            )
            for k, name in enumerate(fleet.ros_names)
            if k != own
        }
        self._listener = Listener(peers, self._take_beacons, self._open_odometry)
        self._lookout = None if own is None else Lookout(node, fleet.ros_names[own], self._fellows)

    def _fellows(self) -> set[str]:
        return set(self._fleet.ros_names) - set(self._peers.strangers.names)

    def read(self) -> None:
        self._listener.read(self._node.uptime)

    def _take_beacons(self) -> Iterator[Beacon]:
        names = self._fleet.ros_names
        for robot, subscription in self._beacons.items():
            if beacon := self._take(subscription, robot):
                yield beacon
        for name, subscription in self._lookout.subscriptions().items() if self._lookout else ():
            if name in names and (beacon := self._take(subscription, names.index(name))):
                yield beacon
            elif name not in names and (beacon := self._take(subscription, _NOT_IN_FILE)):
                self._peers.strangers.hear(self._node.uptime, name, beacon)

    def _take(self, subscription: Any, robot: int) -> Beacon | None:
        if not (raw := take(subscription, raw=True)):
            return None
        numbers, text = unpack_with_text(raw)
        try:
            return Beacon.of(numbers, self._fleet.fingerprint, robot, self._fleet.size, text)
        except ValueError:
            return None

    def _open_odometry(self, robot: int) -> PoseTopic:
        topic = self._node.topic_of(self._fleet.ros_names[robot], self._robots[robot].odom_topic)
        return PoseTopic(self._node, topic)

    def reports(self) -> dict[int, Report]:
        return self._peers.poses(self._node.uptime)

    def retired(self) -> Array:
        """Whether each robot is off the floor."""
        found = np.zeros(self._fleet.size, bool)
        found[list(self._peers.retired(self._node.uptime))] = True
        return found

    def poses(self) -> Array:
        """Every robot's likeliest [x, y, yaw]; NaN for one of which nothing is known."""
        known = self.reports()
        rows = [
            known[k].pose.numbers() if k in known else [math.nan] * 3
            for k in range(self._fleet.size)
        ]
        return np.array(rows)

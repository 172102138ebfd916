"""The topics on which the other robots are heard."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from std_msgs.msg import Float64MultiArray

from ...common.linalg import Array
from ...fleet.settings import Fleet
from ...robots.locating.beacon import Beacon
from ...robots.locating.listener import Heard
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
        self._lookout = None if own is None else Lookout(node, fleet.ros_names[own], self._fellows)
        self._odometry: dict[int, PoseTopic] = {}
        self._silent: Sequence[int] = ()

    def _fellows(self) -> set[str]:
        return set(self._fleet.ros_names) - set(self._peers.strangers.names)

    def take(self, silent: Sequence[int]) -> Heard:
        """The beacons that have come, and the odometry of the robots whose agents are `silent`."""
        names, strangers = self._fleet.ros_names, []
        raws = [(k, raw) for k, each in self._beacons.items() if (raw := take(each, raw=True))]
        for name, raw in self._lookout.read() if self._lookout else ():
            if name in names:
                raws.append((names.index(name), raw))
            elif beacon := self._decoded(raw, _NOT_IN_FILE):
                strangers.append((name, beacon))
        beacons = [beacon for k, raw in raws if (beacon := self._decoded(raw, k))]
        if silent != self._silent:
            self._follow(silent)
        readings = [(k, reading) for k in silent for reading in self._odometry[k].read()]
        return Heard(beacons, readings, strangers)

    def _decoded(self, raw: bytes, robot: int) -> Beacon | None:
        numbers, text = unpack_with_text(raw)
        try:
            return Beacon.of(numbers, self._fleet.fingerprint, robot, self._fleet.size, text)
        except ValueError:
            return None

    def _follow(self, silent: Sequence[int]) -> None:
        for k in set(self._silent).difference(silent):
            self._odometry[k].close()
        for k in silent - self._odometry.keys():
            topic = self._node.topic_of(self._fleet.ros_names[k], self._robots[k].odom_topic)
            self._odometry[k] = PoseTopic(self._node, topic)
        self._silent = silent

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

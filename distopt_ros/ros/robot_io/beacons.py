"""The topics on which a robot sends its beacons. One without a subscriber costs no packet."""

from __future__ import annotations

from typing import Any

from std_msgs.msg import Float64MultiArray

from ...core.robot import Output
from ...fleet.settings import Fleet
from ...robots.locating.beacon import Beacon, Envelope
from ...robots.locating.report import Report
from ..messaging.float_arrays import pack
from ..runtime.loop_node import LoopNode, best_effort
from .lookout import beacon_for

SELDOM = "beacon/seldom"  # for a monitor, with `radio: quiet`
_MOVING, _STILL = 0.2, 1.0  # seconds between two of those


class Beacons:
    def __init__(self, node: LoopNode, fleet: Fleet, index: int) -> None:
        self._node, self._fingerprint = node, fleet.fingerprint
        others = (each for each in enumerate(fleet.ros_names) if each[0] != index)
        self._for_robots = {k: self._publisher(beacon_for(name)) for k, name in others}
        self._seldom, self._seldom_at = self._publisher(SELDOM), 0.0
        # Last, so that whoever finds this one has found the others.
        self._for_anyone = self._publisher("beacon")

    def _publisher(self, topic: str) -> Any:
        return self._node.create_publisher(Float64MultiArray, topic, best_effort(1))

    def send(self, now: float, output: Output, report: Report | None) -> None:
        beacon = output.beacon
        for robot, copy in output.copies:
            self._publish(self._for_robots[robot], copy)
        if self._for_anyone.get_subscription_count():
            self._publish(self._for_anyone, beacon)
        pause = _STILL if report and report.still and not report.leaving else _MOVING
        if now >= self._seldom_at + pause or (report and report.leaving):
            self._seldom_at = now
            self._publish(self._seldom, beacon.addressed(Envelope(pause), beacon.text))

    def _publish(self, publisher: Any, beacon: Beacon) -> None:
        publisher.publish(pack(beacon.numbers(self._fingerprint), beacon.text))

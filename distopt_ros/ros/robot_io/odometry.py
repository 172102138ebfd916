"""A robot's pose topic, in any of the three types that it may have."""

from __future__ import annotations

import math
import zlib

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from ...common.every import Every
from ...robots.locating.pose_filter import Reading
from ..messaging.poses import read_attitude, read_pose
from ..runtime.loop_node import LATCHED, LoopNode, best_effort
from ..runtime.tap import Tap

_GAP = 0.25  # seconds without a reading, in which its publisher may have been replaced
_TYPES = {
    "nav_msgs/msg/Odometry": Odometry,
    "geometry_msgs/msg/PoseStamped": PoseStamped,
    "geometry_msgs/msg/PoseWithCovarianceStamped": PoseWithCovarianceStamped,
}


class PoseTopic:
    """Until it hears something, it keeps adapting its type and QoS to the topic's publisher."""

    def __init__(self, node: LoopNode, topic: str) -> None:
        self._node, self._topic = node, topic
        # A best-effort subscription matches reliable and best-effort publishers alike.
        self._tap = Tap(node, topic, Odometry, best_effort(1))
        self._looks, self._heard_at = Every(0.25), -math.inf
        self._publishers: set[int] = set()  # all that it has seen
        self._source = 0  # the newest of those
        self._gaps = 0.0, 0.0  # seconds between its last three readings
        self.problem = ""

    @property
    def interval(self) -> float:
        """Seconds between two readings, as far as that is more than one dropout. It is 0 for a
        source that is silent while the robot stands."""
        return 0.0 if self._tap.kind is PoseWithCovarianceStamped else min(self._gaps)

    def read(self) -> list[Reading | None]:
        """The newest reading, if there is one. None stands for one that is not finite."""
        now = self._node.uptime
        if (message := self._tap.take()) is None:
            if now - self._heard_at > 1.0 and self._looks.due(now):
                self._adapt()
            return []
        if self._looks.due(now) or now - self._heard_at > _GAP:
            self._note_publishers()
        self._gaps = self._gaps[1], now - self._heard_at if self._heard_at > -math.inf else 0.0
        self._heard_at, self.problem = now, ""
        if (pose := read_pose(message)) is None:
            return [None]
        header, sparse = message.header, self._tap.kind is PoseWithCovarianceStamped
        stamp, (tilt, height) = (
            header.stamp.sec + header.stamp.nanosec / 1e9,
            read_attitude(message),
        )
        return [Reading(pose, stamp, header.frame_id, sparse, tilt, height, self._source)]

    def _note_publishers(self) -> None:
        """Before Kilted, a message does not say whose it is. One that has died stays listed."""
        offers = self._node.get_publishers_info_by_topic(self._topic)
        new = {zlib.crc32(bytes(offer.endpoint_gid)) for offer in offers} - self._publishers
        self._publishers |= new
        self._source = min(new, default=self._source)

    def _adapt(self) -> None:
        node = self._node
        publishers = node.get_publishers_info_by_topic(self._topic)
        usable = [each for each in publishers if each.topic_type in _TYPES]
        name = node.resolve_topic_name(self._topic)
        self.problem = "" if publishers else f"nothing publishes {name}; see `robots.odom_topic`"
        if publishers and not usable:
            self.problem = f"{name} is a {publishers[0].topic_type}; expected {' or '.join(_TYPES)}"
        if not usable:
            return
        kind, qos = _TYPES[usable[0].topic_type], usable[0].qos_profile
        latched = (
            kind is PoseWithCovarianceStamped  # its last word still holds
            and qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
            and qos.reliability == ReliabilityPolicy.RELIABLE
        )
        self._tap.change(kind, LATCHED if latched else best_effort(1))

    def close(self) -> None:
        """Until the next `read`."""
        self._tap.close()

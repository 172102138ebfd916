"""Poses in the plane, from and to ROS messages."""

from __future__ import annotations

import math
from typing import Any

from ...robots.geometry import Pose


def read_pose(message: Any) -> Pose | None:
    """None if it is not finite, or has no orientation."""
    pose = getattr(message.pose, "pose", message.pose)
    at, q = pose.position, pose.orientation
    sine, cosine = 2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
    if not abs(at.x) + abs(at.y) + abs(sine) + abs(cosine) < 1e100 or sine == cosine == 0:
        return None
    return Pose(complex(at.x, at.y), math.atan2(sine, cosine))


def read_attitude(message: Any) -> tuple[float, float]:
    """The angle between the body's z axis and the frame's, and the z coordinate."""
    pose = getattr(message.pose, "pose", message.pose)
    q = pose.orientation
    return 2 * math.atan2(math.hypot(q.x, q.y), math.hypot(q.z, q.w)), pose.position.z


def write_pose(target: Any, pose: Pose) -> None:
    target.position.x, target.position.y = pose.point.real, pose.point.imag
    target.orientation.z, target.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)

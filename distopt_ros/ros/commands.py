"""`cmd_vel` in either of its two types."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from .loop_node import LoopNode


def command_type(stamped: bool) -> Any:
    return TwistStamped if stamped else Twist


def write_command(node: LoopNode, stamped: bool, command: Sequence[float]) -> Any:
    message = command_type(stamped)()
    if stamped:
        message.header.stamp = node.get_clock().now().to_msg()
        message.header.frame_id = "base_link"
    twist = message.twist if stamped else message
    twist.linear.x, twist.linear.y, twist.angular.z = command
    return message


def read_command(message: Any) -> list[float]:
    twist = getattr(message, "twist", message)
    return [twist.linear.x, twist.linear.y, twist.angular.z]

"""`cmd_vel` in either of its two types."""

from __future__ import annotations

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from ...robots.geometry import Command


def command_type(stamped: bool) -> Any:
    return TwistStamped if stamped else Twist


def write_command(stamped: bool, command: Command) -> Any:
    """The stamp stays zero. `diff_drive_controller` then goes by its own clock, whereas it would
    drop a command stamped by a clock that is behind, and never time out one from a clock ahead."""
    message = command_type(stamped)()
    if stamped:
        message.header.frame_id = "base_link"
    twist = message.twist if stamped else message
    twist.linear.x, twist.linear.y = command.velocity.real + 0.0, command.velocity.imag + 0.0
    twist.angular.z = command.turn + 0.0
    return message


def read_command(message: Any) -> Command:
    twist = getattr(message, "twist", message)
    return Command(complex(twist.linear.x, twist.linear.y), twist.angular.z)

"""Stands in for `ros_gz_bridge`, which has no wheel, on Gazebo's Python bindings.

It reads the same file, and knows the types that our runs put in it."""

from __future__ import annotations

import pkgutil
import sys
from collections import deque
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from ..robot_io.commands import command_type
from ..runtime.loop_node import LoopNode, best_effort, take


def _gz(package: str, module: str = "") -> Any:
    """Before Jetty a package has its version in its name, as in `gz.msgs11`."""
    names = (each.name for each in pkgutil.iter_modules(import_module("gz").__path__))
    newest = max(name for name in names if name.rstrip("0123456789") == package)
    return import_module(f"gz.{newest}.{module}".rstrip("."))


def _copy(source: Any, target: Any, fields: str = "xyz") -> None:
    for name in fields:
        setattr(target, name, getattr(source, name))


def _copy_twist(source: Any, target: Any) -> None:
    _copy(source.linear, target.linear)
    _copy(source.angular, target.angular)


def _fill_clock(source: Any, target: Clock) -> None:
    target.clock.sec, target.clock.nanosec = source.sim.sec, source.sim.nsec


def _fill_odometry(source: Any, target: Odometry) -> None:
    header, stamp = target.header, source.header.stamp
    frames = {each.key: each.value[0] for each in source.header.data}
    header.stamp.sec, header.stamp.nanosec = stamp.sec, stamp.nsec
    header.frame_id, target.child_frame_id = frames["frame_id"], frames["child_frame_id"]
    _copy(source.pose.position, target.pose.pose.position)
    _copy(source.pose.orientation, target.pose.pose.orientation, "xyzw")
    _copy_twist(source.twist, target.twist.twist)


_TO_ROS: dict[str, tuple[Any, Callable[[Any, Any], None]]] = {
    "gz.msgs.Clock": (Clock, _fill_clock),
    "gz.msgs.Odometry": (Odometry, _fill_odometry),
}


class BridgeNode(LoopNode):
    """It passes on only the newest message of each topic, so it never falls behind."""

    period = 0.005

    def __init__(self) -> None:
        super().__init__("gazebo_bridge")
        file = self.fixed_parameter("config_file", "", "The topics, as for ros_gz_bridge.")
        self._gazebo = _gz("transport").Node()
        self._relays: list[Callable[[], None]] = []
        for row in yaml.safe_load(Path(file).read_bytes()):
            name = row["gz_type_name"].rpartition(".")[2]
            gz_type = getattr(_gz("msgs", f"{name.lower()}_pb2"), name)
            connect = self._to_ros if row["direction"] == "GZ_TO_ROS" else self._to_gazebo
            self._relays.append(connect(row, gz_type))

    def _to_ros(self, row: dict[str, str], gz_type: Any) -> Callable[[], None]:
        ros_type, fill = _TO_ROS[row["gz_type_name"]]
        publisher, message = self.create_publisher(ros_type, row["ros_topic_name"], 1), ros_type()
        newest: deque[bytes] = deque(maxlen=1)  # Gazebo's thread puts it here
        self._gazebo.subscribe_raw(
            row["gz_topic_name"],
            lambda data, _: newest.append(data),
            row["gz_type_name"],
            _gz("transport").SubscribeOptions(),
        )

        def relay() -> None:
            if newest:
                fill(gz_type.FromString(newest.pop()), message)
                publisher.publish(message)

        return relay

    def _to_gazebo(self, row: dict[str, str], gz_type: Any) -> Callable[[], None]:
        ros_type = command_type(stamped=row["ros_type_name"].endswith("Stamped"))
        commands = self.polled_subscription(ros_type, row["ros_topic_name"], best_effort(1))
        publisher, message = self._gazebo.advertise(row["gz_topic_name"], gz_type), gz_type()

        def relay() -> None:
            if command := take(commands):
                _copy_twist(getattr(command, "twist", command), message)
                publisher.publish(message)

        return relay

    def tick(self, elapsed: float) -> None:
        for relay in self._relays:
            relay()


def create(arguments: list[str]) -> list[LoopNode]:
    """The first argument is the folder that has the bindings."""
    sys.path.append(arguments[0])
    return [BridgeNode()]

"""The topics that pass between ROS and Gazebo, in the format that `ros_gz_bridge` reads."""

from __future__ import annotations

import posixpath

from ....fleet.settings import Fleet
from .robots import command_topic, pose_topic


def bridged_topics(fleet: Fleet, namespace: str, clock: str) -> list[dict[str, str]]:
    """`clock` is the ROS topic for the simulated time."""
    assert fleet.robots
    rows = [_row(clock, "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock")]
    for name, robot in zip(fleet.ros_names, fleet.robots, strict=True):
        command = posixpath.join(namespace, name, robot.cmd_vel_topic)
        odometry = posixpath.join(namespace, name, robot.odom_topic)
        twist = "geometry_msgs/msg/" + ("TwistStamped" if robot.cmd_vel_stamped else "Twist")
        rows += [
            _row(command, command_topic(name), twist, "gz.msgs.Twist", direction="ROS_TO_GZ"),
            _row(odometry, pose_topic(name), "nav_msgs/msg/Odometry", "gz.msgs.Odometry"),
        ]
    return rows


def _row(
    ros: str, gz: str, ros_type: str, gz_type: str, direction: str = "GZ_TO_ROS"
) -> dict[str, str]:
    topics = {"ros_topic_name": ros, "gz_topic_name": gz}
    return {**topics, "ros_type_name": ros_type, "gz_type_name": gz_type, "direction": direction}

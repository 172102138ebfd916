"""A scenario's robots in Gazebo, through ros_gz."""

from launch import LaunchDescription

from distopt_ros.ros.launching.descriptions import describe


def generate_launch_description() -> LaunchDescription:
    return describe("gazebo")

"""A switching graph; also scenario:=switching_joint and scenario:=switching_partition."""

from launch import LaunchDescription

from distopt_ros.ros.launching.descriptions import describe


def generate_launch_description() -> LaunchDescription:
    return describe("switching")

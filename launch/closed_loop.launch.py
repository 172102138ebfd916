"""Six robots in the loop meet by a deadline, in the built-in simulator."""

from launch import LaunchDescription

from distopt_ros.ros.launching.descriptions import describe


def generate_launch_description() -> LaunchDescription:
    return describe("closed_loop")

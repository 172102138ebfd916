"""One agent on its own robot: scenario:=FILE name:=AGENT."""

from launch import LaunchDescription

from distopt_ros.ros.launching.descriptions import agent_description


def generate_launch_description() -> LaunchDescription:
    return agent_description()

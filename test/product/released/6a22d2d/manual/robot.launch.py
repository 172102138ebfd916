# robot.launch.py
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def generate_launch_description():
    here = Path(__file__).resolve().parent
    agent = Node(
        package="distopt_ros",
        executable="agent",
        namespace=LaunchConfiguration("name"),
        parameters=[str(here / "params.yaml"), {"scenario": str(here / "fleet.yaml")}],
        remappings=[("cmd_vel", "cmd_vel_auto")],  # to a multiplexer
        respawn=True,
    )
    return LaunchDescription([DeclareLaunchArgument("name"), agent])

"""A switching graph. Others are `scenario:=switching_joint`, `switching_partition`,
`switching_random`, `switching_markov` and `switching_failing`."""

from launch import LaunchDescription

from distopt_ros.ros.launching.descriptions import describe


def generate_launch_description() -> LaunchDescription:
    return describe("switching")

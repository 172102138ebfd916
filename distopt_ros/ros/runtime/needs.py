"""Says what to install for a command or a function that needs ROS."""

from importlib.util import find_spec

from ...common.errors import ScenarioError

_NEEDS_ROS = (
    "`{}` needs ROS 2, and {} is not installed. Source a ROS 2 installation "
    "(source /opt/ros/jazzy/setup.bash), or run `pip install '.[ros]'` in the checkout. "
    "`distopt sim` needs neither."
)


def need(command: str, packages: list[str]) -> None:
    for package in packages:
        if find_spec(package) is None:
            raise ScenarioError(_NEEDS_ROS.format(command, package))


def need_nodes(command: str, has_robots: bool) -> None:
    packages = ["rclpy", "std_msgs", "diagnostic_msgs", "nav_msgs", "visualization_msgs"]
    need(command, [*packages, "std_srvs"] if has_robots else packages)

"""Finds the Gazebo that `ros_gz` was built for, and gives the commands that start it."""

from __future__ import annotations

import os
import re
import shutil
from pathlib import Path

from ...common.errors import ScenarioError

_OLDEST = 8  # Harmonic; Fortress, which is 6, has other names for its plugins and messages
_ADVICE = (
    "install ros-jazzy-ros-gz (Harmonic) or ros-kilted-ros-gz (Ionic); on Humble, "
    "ros-humble-ros-gzharmonic from Gazebo's own repository, in place of ros-humble-ros-gz"
)


def gazebo_commands(ros_gz_sim: Path | None, world: Path, headless: bool) -> list[list[str]]:
    """`ros_gz_sim` is that package's share folder.

    Its own launch file goes through a shell, and `gz sim` with a window forks. A signal would
    reach neither's child, so the server and the window are started directly, one by one.
    """
    launch_file = ros_gz_sim and ros_gz_sim / "launch/gz_sim.launch.py"
    if not (launch_file and launch_file.is_file()):
        raise ScenarioError(f"Gazebo needs ros_gz_sim and ros_gz_bridge; {_ADVICE}")
    found = re.search(r"gz_version['\"],\s*default_value=['\"](\d+)", launch_file.read_text())
    if found and int(found[1]) < _OLDEST:
        raise ScenarioError(f"ros_gz is built for Gazebo {found[1]}, which is too old; {_ADVICE}")
    if (program := shutil.which("gz")) is None:
        raise ScenarioError(f"there is no `gz` command; {_ADVICE}")
    version = ["--force-version", found[1]] if found else []
    server, window = [program, "sim", "-s", "-r", str(world)], [program, "sim", "-g"]
    return [command + version for command in [server, window][: 1 if headless else 2]]


def gazebo_environment() -> dict[str, str]:
    """ROS keeps Gazebo's plugins among its own libraries."""
    paths = (os.environ.get(name) for name in ("GZ_SIM_SYSTEM_PLUGIN_PATH", "LD_LIBRARY_PATH"))
    return {"GZ_SIM_SYSTEM_PLUGIN_PATH": os.pathsep.join(filter(None, paths))}

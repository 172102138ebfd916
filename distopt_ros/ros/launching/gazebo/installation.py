"""Finds Gazebo and a bridge for it: `ros_gz` in an installation of ROS 2, or else our own."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ....common.errors import ScenarioError
from ...runtime.process import entry_command

_OLDEST = 8  # Harmonic; Fortress, which is 6, has other names for its plugins and messages
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_ADVICE = (
    "with ROS 2 installed, install ros-jazzy-ros-gz or ros-kilted-ros-gz (on Humble, "
    "ros-humble-ros-gzharmonic from Gazebo's own repository); with the wheels, run "
    f"`micromamba create -n gazebo -c conda-forge python={_PYTHON} gz-sim=10 gz-transport-python` "
    "and put that environment's `bin` on PATH"
)


@dataclass(frozen=True)
class Installation:
    gz: Path
    bridge: list[str]  # a command that takes the parameter `config_file`
    bridge_environment: dict[str, str] = field(default_factory=dict)
    version: list[str] = field(default_factory=list)  # the arguments of `gz sim` that choose it

    def environment(self, variables: Mapping[str, str]) -> dict[str, str]:
        """What to lay over an environment for `gz sim`.

        It embeds the first Python on PATH, which has to be its own. ROS keeps Gazebo's plugins
        among its own libraries, and conda tells where the renderer is only on activation."""
        found = {
            "PATH": joined(str(self.gz.parent), variables.get("PATH")),
            "GZ_SIM_SYSTEM_PLUGIN_PATH": joined(
                variables.get("GZ_SIM_SYSTEM_PLUGIN_PATH"), variables.get("LD_LIBRARY_PATH")
            ),
        }
        if (renderer := self.gz.parents[1] / "lib/OGRE-Next").is_dir():
            found["OGRE2_RESOURCE_PATH"] = str(renderer)
        return found


def joined(*paths: str | None) -> str:
    return os.pathsep.join(filter(None, paths))


def find_installation(variables: Mapping[str, str]) -> Installation:
    if (program := shutil.which("gz", path=variables.get("PATH"))) is None:
        raise ScenarioError(f"Gazebo's command `gz` is not on PATH; {_ADVICE}")
    gz = Path(program).absolute()
    if bridge := _in_ros(variables, "lib/ros_gz_bridge/parameter_bridge"):
        return Installation(gz, [str(bridge), "--ros-args"], version=_version_for_ros(variables))
    return _with_our_bridge(gz)


def _in_ros(variables: Mapping[str, str], path: str) -> Path | None:
    prefixes = filter(None, variables.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    return next(filter(Path.is_file, (Path(prefix, path) for prefix in prefixes)), None)


def _version_for_ros(variables: Mapping[str, str]) -> list[str]:
    """Several may be installed, and `ros_gz` talks only to the one that it was built for."""
    launch_file = _in_ros(variables, "share/ros_gz_sim/launch/gz_sim.launch.py")
    text = launch_file.read_text() if launch_file else ""
    found = re.search(r"gz_version['\"],\s*default_value=['\"](\d+)", text)
    if found and int(found[1]) < _OLDEST:
        raise ScenarioError(f"ros_gz is built for Gazebo {found[1]}, which is too old; {_ADVICE}")
    return ["--force-version", found[1]] if found else []


def _with_our_bridge(gz: Path) -> Installation:
    """It needs Gazebo's Python bindings, which lie beside `gz`, and the C++ library that they
    were built with. NumPy and rclpy would load the system's, which may be older."""
    libraries = gz.resolve().parents[1] / "lib"
    for folder in (f"python{_PYTHON}/site-packages", "python3/dist-packages"):
        if any((libraries / folder).glob("gz/transport*")):
            bridge = entry_command("gazebo_bridge", str(libraries / folder), "--ros-args")
            cpp = libraries / "libstdc++.so.6"
            return Installation(gz, bridge, {"LD_PRELOAD": str(cpp)} if cpp.exists() else {})
    raise ScenarioError(
        f"there is no ros_gz_bridge, and {gz} has no bindings for Python {_PYTHON}; {_ADVICE}"
    )

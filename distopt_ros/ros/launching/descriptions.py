"""What the launch files share. Only this module and `crew` import `launch`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction

from ...common.errors import ScenarioError
from ...scenario.loading import load_scenario
from ...scenario.sources import parse_mapping, shipped_folder
from .arguments import DESCRIPTIONS, LAUNCH_FILES, Arguments, flag, is_confined, launch_options
from .crew import Crew
from .discovery import confinement, server_of, whole_graph
from .gazebo.session import Gazebo
from .plan import plan_fleet


def describe(file: str) -> LaunchDescription:
    """The content of `launch/FILE.launch.py`.

    The group keeps its defaults from the including file. It reads only the arguments that it
    declares, so that the including file's own do not reach it."""
    defaults = LAUNCH_FILES[file]

    def build(context: Any) -> list[Any]:
        arguments = {name: context.launch_configurations[name] for name in defaults}
        return _actions(context, arguments, in_gazebo=file == "gazebo")

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=DESCRIPTIONS[name])
        for name, default in defaults.items()
    ]
    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=build)])])


def _actions(context: Any, arguments: Arguments, in_gazebo: bool) -> list[Any]:
    options = launch_options(arguments, context.launch_configurations.get("ros_namespace", ""))
    params_file = arguments["params_file"]
    if params_file and not Path(params_file).is_file():
        raise ScenarioError(f"params_file:={params_file}; there is no such file")
    if flag(arguments, "rviz") and not _share("rviz2"):
        raise ScenarioError("rviz:=true needs RViz; install ros-$ROS_DISTRO-rviz2")
    scenario = load_scenario(arguments["scenario"], parse_mapping(arguments["set"]))
    simulates = scenario.fleet.simulated and (options.only is None or "simulator" in options.only)
    confined = is_confined(arguments, starts_simulation=in_gazebo or simulates)
    reach = (confinement if confined else whole_graph)(context.environment)
    with_server = not confined and bool(server_of(context.environment))
    gazebo = None
    if in_gazebo:
        headless = flag(arguments, "headless")
        gazebo = Gazebo(dict(context.environment), confined, arguments["world"], headless)
    options = replace(options, with_server=with_server)
    plan = (gazebo.plan if gazebo else plan_fleet)(scenario, options)
    crew = Crew(context, plan.processes, flag(arguments, "use_respawn"), params_file, reach, gazebo)
    actions = [LogInfo(msg=f"warning: {warning}") for warning in plan.warnings]
    if confined:
        actions.append(LogInfo(msg="running on this machine only; `discovery:=subnet` lifts that"))
    if gazebo:
        actions.append(LogInfo(msg=gazebo.describe()))
    if flag(arguments, "rviz"):
        view: dict[str, Any] = {"arguments": ["-d", str(shipped_folder() / "fleet.rviz")]}
        topics = "/markers", "/fleet_goal"
        view["remappings"] = [(name, options.namespace.rstrip("/") + name) for name in topics]
        actions.append(crew.add(package="rviz2", executable="rviz2", **view))
    return actions + crew.start()


def _share(package: str) -> Path | None:
    try:
        return Path(get_package_share_directory(package))
    except PackageNotFoundError:
        return None

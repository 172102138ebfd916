"""What the launch files share. This is the only module that imports `launch`."""

from __future__ import annotations

import atexit
import os
import shlex
import shutil
import signal
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from ...common.errors import ScenarioError
from ...files.document import parse_document
from ...scenario.loading import Scenario, load_scenario
from ...scenario.sources import shipped_folder
from ..runtime.process import PARENT
from . import gazebo_world
from .arguments import DESCRIPTIONS, LAUNCH_FILES
from .plan import Options, ProcessPlan, plan_fleet


def describe(file: str) -> LaunchDescription:
    """The content of `launch/FILE.launch.py`."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=DESCRIPTIONS[name])
        for name, default in LAUNCH_FILES[file].items()
    ]
    build = {"agent": _agent, "gazebo": _gazebo}.get(file, _fleet)
    return LaunchDescription([*declared, OpaqueFunction(function=build)])


def _flag(context: Any, name: str) -> bool:
    value = context.launch_configurations.get(name, "false").lower()
    if value not in ("true", "false", "1", "0"):
        raise ScenarioError(f"{name}:={value}; expected true or false")
    return value in ("true", "1")


def _scenario(context: Any, **forced: Any) -> Scenario:
    overrides = parse_document(context.launch_configurations["set"], "set").data or {}
    if not isinstance(overrides, dict):
        raise ScenarioError("set:= expects a mapping such as '{rate: 50}'")
    return load_scenario(context.launch_configurations["scenario"], {**overrides, **forced})


def _options(context: Any) -> Options:
    return Options(
        out=context.launch_configurations.get("out") or None,
        namespace=context.launch_configurations.get("ros_namespace", ""),
        window=_flag(context, "window"),
        animate=_flag(context, "animate"),
        use_sim_time=_flag(context, "use_sim_time"),
        watchdog=_flag(context, "watchdog"),
    )


def _fleet(context: Any) -> list[Any]:
    only = [name.strip() for name in context.launch_configurations["only"].split(",")]
    options = replace(_options(context), only=only if any(only) else None)
    return _actions(context, _scenario(context), options)


def _agent(context: Any) -> list[Any]:
    options = replace(_options(context), only=[context.launch_configurations["name"]])
    return _actions(context, _scenario(context), options)


def _gazebo(context: Any) -> list[Any]:
    scenario, folder = _scenario(context, **gazebo_world.overrides(_scenario(context))), _scratch()
    options = replace(_options(context), use_sim_time=True, watchdog=True)
    world, bridge = gazebo_world.write_files(scenario, folder, options.namespace)
    arguments = f"-r {'-s ' * _flag(context, 'headless')}{shlex.quote(str(world))}"
    source = PythonLaunchDescriptionSource(
        [FindPackageShare("ros_gz_sim"), "/launch/gz_sim.launch.py"]
    )
    return [
        *_actions(context, scenario, options),
        IncludeLaunchDescription(
            source, launch_arguments=[("gz_args", arguments), ("on_exit_shutdown", "true")]
        ),
        Node(
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(bridge)}],
        ),
    ]


def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="distopt-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _actions(context: Any, scenario: Scenario, options: Options) -> list[Any]:
    plan, folder = plan_fleet(scenario, options), _scratch()
    actions = [LogInfo(msg=f"warning: {warning}") for warning in plan.warnings]
    if _flag(context, "rviz"):
        arguments = ["-d", str(shipped_folder() / "fleet.rviz")]
        actions.append(Node(package="rviz2", executable="rviz2", arguments=arguments))
    return actions + [_node(process, folder) for process in plan.processes]


def _node(process: ProcessPlan, folder: Path) -> Node:
    def on_exit(event: Any, context: Any) -> Any:
        if context.is_shutdown:
            return None
        if event.returncode == -signal.SIGKILL and process.downtimes:
            wait, again = process.restarted()
            return TimerAction(period=float(wait), actions=[_node(again, folder)])
        ended = process.executable == "monitor" and event.returncode >= 0
        return Shutdown(reason="the run is over") if ended else None

    if len(process.nodes) > 1:
        placed: dict[str, Any] = {"arguments": process.group_arguments(folder)}
    else:
        (node,) = process.nodes
        values = {k: ParameterValue(v, value_type=type(v)) for k, v in node.parameters.items()}
        placed = {"namespace": node.namespace, "parameters": [values]}
    patient = {"sigterm_timeout": "300"} if process.executable == "monitor" else {}  # it saves
    return Node(
        package="distopt_ros",
        executable=process.executable,
        output="screen",
        additional_env={PARENT: str(os.getpid())},
        on_exit=on_exit,
        **placed,
        **patient,
    )

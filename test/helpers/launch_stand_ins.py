"""Stand-ins for the few classes of `launch` that our launch files use, where it is not installed.

They start no process. They keep what matters to us: a group takes its configurations and its
environment with it when it ends, a node reads both when it starts, and timers and exit handlers
run outside every group. test/ros/test_launch.py has the real thing.
"""

import importlib
import json
import sys
from pathlib import Path
from types import SimpleNamespace

_OURS = [f"distopt_ros.ros.launching.{name}" for name in ("crew", "descriptions")]


class Launch:
    """The context, and a test's handle on it."""

    def __init__(self):
        self.launch_configurations, self.environment = {}, {}
        self.is_shutdown = False
        self.running, self.timers, self.told_to_end = [], [], []

    def visit(self, actions):
        for action in actions or []:
            self.visit(action(self))

    def find(self, word):
        """The one running process with this executable or namespace."""
        (found,) = (each for each in self.running if word in (each.executable, each.namespace))
        return found

    def exit(self, word, status):
        self.running.remove(process := self.find(word))
        self.visit(process.on_exit(SimpleNamespace(action=process, returncode=status), self))

    def let_timers_fire(self):
        """Returns their periods."""
        timers, self.timers = self.timers, []
        for _, actions in timers:
            self.visit(actions)
        return [period for period, _ in timers]


class Process:
    def __init__(self, on_exit=None, executable="", namespace="", parameters=(), **options):
        self.on_exit, self.namespace = on_exit, namespace
        self.executable, self.arguments = options.get("name", executable), options.get("arguments")
        self._own, self._options = parameters, options

    def __call__(self, launch):
        self.remappings = list(launch.launch_configurations.get("ros_remaps", []))
        self.environment = {**launch.environment, **self._options.get("additional_env", {})}
        self.parameters = dict(launch.launch_configurations.get("global_params", []))
        for values in self._own:
            if isinstance(values, str):
                values = json.loads(Path(values).read_bytes())["/**"]["ros__parameters"]
            self.parameters |= values
        launch.running.append(self)


def group(actions):
    def visit(launch):
        before = dict(launch.launch_configurations), dict(launch.environment)
        launch.visit(actions)
        launch.launch_configurations, launch.environment = before

    return visit


def argument(name, default_value, description):
    def visit(launch):
        launch.launch_configurations.setdefault(name, default_value)

    return visit


def timer(period, actions):
    return lambda launch: launch.timers.append((period, actions))


def shutdown(process_matcher):
    return lambda launch: launch.told_to_end.extend(filter(process_matcher, launch.running))


def install(monkeypatch):
    """Returns our `describe`, imported afresh on top of the stand-ins."""
    modules = {
        "ament_index_python.packages": {
            "PackageNotFoundError": KeyError,
            "get_package_share_directory": str,
        },
        "launch": {"LaunchDescription": list},
        "launch.actions": {
            "DeclareLaunchArgument": argument,
            "EmitEvent": lambda event: event,
            "ExecuteProcess": Process,
            "GroupAction": group,
            "LogInfo": lambda msg: lambda launch: None,
            "OpaqueFunction": lambda function: function,
            "TimerAction": timer,
        },
        "launch.events.process": {"ShutdownProcess": shutdown},
        "launch_ros.actions": {"Node": Process},
    }
    with monkeypatch.context() as patch:
        for name, content in modules.items():
            patch.setitem(sys.modules, name, SimpleNamespace(**content))
        for name in _OURS:
            patch.delitem(sys.modules, name, raising=False)
        describe = importlib.import_module(_OURS[-1]).describe
        for name in _OURS:
            del sys.modules[name]
    return describe

"""The processes of one launch file. It restarts and ends those, and touches no others."""

from __future__ import annotations

from copy import copy
from functools import partial
from pathlib import Path
from typing import Any

from launch.actions import EmitEvent, ExecuteProcess, GroupAction, OpaqueFunction, TimerAction
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from ..runtime.process import launcher_variable
from .plan import ProcessPlan
from .roster import Roster


class Crew:
    def __init__(
        self, context: Any, roster: Roster, folder: Path, params_file: str, reach: dict[str, str]
    ) -> None:
        """`reach` has the environment variables that say how far discovery goes."""
        # `SetRemap` and `SetParameter` keep lists here, and later ones add to the same lists.
        self._configurations = {k: copy(v) for k, v in context.launch_configurations.items()}
        self._environment = dict(context.environment)
        self._roster, self._folder, self._reach = roster, folder, reach
        self._users_files = [params_file] if params_file else []
        self._actions: list[Any] = []

    def node(self, plan: ProcessPlan) -> Node:
        file = plan.write(self._folder)
        options: dict[str, Any] = {"arguments": ["--group", file], "parameters": self._users_files}
        if len(plan.nodes) == 1:
            files = [file, *self._users_files]
            options = {"namespace": plan.nodes[0].namespace, "parameters": files}
        if plan.executable == "monitor":
            options["sigterm_timeout"] = "300"  # it saves the results
        return self.add(
            package="distopt_ros",
            executable=plan.executable,
            output="screen",
            additional_env=launcher_variable(),
            on_exit=partial(self._on_exit, plan),
            **options,
        )

    def add(self, **options: Any) -> Any:
        """A node or a program that is ended with the run."""
        options["additional_env"] = self._reach | options.get("additional_env", {})
        action = Node(**options) if "package" in options else ExecuteProcess(**options)
        self._actions.append(action)
        return action

    def end(self, *_: Any) -> list[Any]:
        self._roster.over = True
        return [EmitEvent(event=ShutdownProcess(process_matcher=lambda it: it in self._actions))]

    def _on_exit(self, plan: ProcessPlan, event: Any, context: Any) -> list[Any]:
        if context.is_shutdown or self._roster.over:
            return []
        if restart := self._roster.exited(plan, event.returncode):
            wait, again = restart
            group = GroupAction([OpaqueFunction(function=partial(self._start_again, again))])
            return [TimerAction(period=float(wait), actions=[group])]
        return self.end() if self._roster.over else []

    def _start_again(self, plan: ProcessPlan, context: Any) -> list[Node]:
        """By now the including file's groups have ended, and with them its remappings, its
        parameters and its environment. So the node gets a group in which they hold again."""
        context.launch_configurations.clear()
        context.launch_configurations.update(self._configurations)
        context.environment.clear()
        context.environment.update(self._environment)
        return [] if self._roster.over else [self.node(plan)]

"""The processes of one launch file. It restarts and ends those, and touches no others."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any

from launch.actions import EmitEvent, ExecuteProcess, GroupAction, OpaqueFunction, TimerAction
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from ..runtime.process import launcher_variable
from .gazebo.session import Gazebo
from .plan import ProcessPlan
from .roster import Roster


class Crew:
    def __init__(
        self,
        context: Any,
        plans: list[ProcessPlan],
        respawn: bool,
        params_file: str,
        reach: dict[str, str],
        gazebo: Gazebo | None,
    ) -> None:
        """`reach` has the environment variables that say how far discovery goes."""
        # `SetRemap` and `SetParameter` keep lists here, and later ones add to the same lists.
        self._configurations = {k: copy(v) for k, v in context.launch_configurations.items()}
        self._environment = dict(context.environment)
        self._plans, self._gazebo = plans, gazebo
        self._new_roster = partial(Roster, plans, respawn, ends_with_monitor=False)
        self._roster = self._new_roster()
        self._folder = Path(tempfile.mkdtemp(prefix="distopt-"))
        atexit.register(shutil.rmtree, self._folder, ignore_errors=True)
        self._variables = reach | launcher_variable() | (gazebo.environment if gazebo else {})
        self._users_files = [params_file] if params_file else []
        self._actions: list[Any] = []
        self._nodes: list[Any] = []  # of the fleet, that have not ended

    def start(self) -> list[Any]:
        programs = [
            self.add(
                cmd=program.command,
                name=program.label,
                output="screen",
                additional_env=program.environment,
                on_exit=self._end,
            )
            for program in (self._gazebo.programs if self._gazebo else [])
        ]
        return [*map(self._node, self._plans), *programs]

    def _node(self, plan: ProcessPlan) -> Node:
        file = plan.write(self._folder)
        options: dict[str, Any] = {"parameters": self._users_files}
        if len(plan.nodes) == 1:
            files = [file, *self._users_files]
            options = {"namespace": plan.nodes[0].namespace, "parameters": files}
        if plan.executable == "monitor":
            options["sigterm_timeout"] = "300"  # it saves the results
        node = self.add(
            package="distopt_ros",
            executable=plan.executable,
            arguments=plan.arguments(file),
            output="screen",
            remappings=plan.remappings or None,
            on_exit=partial(self._on_exit, plan),
            **options,
        )
        self._nodes.append(node)
        return node

    def add(self, **options: Any) -> Any:
        """A node or a program that is ended with the run."""
        options["additional_env"] = self._variables | options.get("additional_env", {})
        action = Node(**options) if "package" in options else ExecuteProcess(**options)
        self._actions.append(action)
        return action

    def _end(self, *_: Any) -> list[Any]:
        self._roster.over, self._roster.begins_again = True, False
        return _shut_down(self._actions)

    def _on_exit(self, plan: ProcessPlan, event: Any, context: Any) -> list[Any]:
        self._nodes.remove(event.action)
        roster = self._roster
        if context.is_shutdown:
            return []
        if not roster.over:
            if restart := roster.exited(plan, event.returncode):
                wait, again = restart
                return [TimerAction(period=float(wait), actions=[self._later(roster, [again])])]
            if roster.over and not roster.begins_again:
                return self._end()
            if roster.begins_again and self._nodes:
                return _shut_down(list(self._nodes))
        if self._gazebo and roster.begins_again and not self._nodes:
            self._gazebo.forget()
            self._roster = self._new_roster()
            return [self._later(self._roster, self._plans)]
        return []

    def _later(self, roster: Roster, plans: list[ProcessPlan]) -> GroupAction:
        """By then the including file's groups have ended, and with them its remappings, its
        parameters and its environment. So the nodes get a group in which those hold again."""

        def start(context: Any) -> list[Node]:
            context.launch_configurations.clear()
            context.launch_configurations.update(self._configurations)
            context.environment.clear()
            context.environment.update(self._environment)
            return [] if roster.over else list(map(self._node, plans))

        return GroupAction([OpaqueFunction(function=start)])


def _shut_down(actions: list[Any]) -> list[Any]:
    return [EmitEvent(event=ShutdownProcess(process_matcher=lambda it: it in actions))]

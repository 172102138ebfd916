"""Lets a node start from the parameter `scenario`, without `distopt run` or our launch files."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from ...common.errors import ScenarioError, unknown
from ..runtime.loop_node import LoopNode


class MisplacedError(Exception):
    """The node belongs in another namespace."""

    def __init__(self, node: LoopNode, namespace: str) -> None:
        self.node, self.namespace = node, namespace


def read_config(node: LoopNode, executable: str) -> dict[str, Any]:
    """This node's part of the scenario."""
    text = node.fixed_parameter("config", "", "Set by the launchers, in place of `scenario`.")
    source = node.fixed_parameter("scenario", "", "A scenario file, or a shipped one's name.")
    settings = node.fixed_parameter("set", "", "Overrides, as a YAML mapping: '{rate: 50}'.")
    name = executable
    if executable == "agent":
        name = node.fixed_parameter("name", "", "The agent; by default, its namespace's name.")
    if text:
        return json.loads(text)
    if not source:
        raise ScenarioError(
            f"{node.get_fully_qualified_name()} has no `scenario` parameter; pass "
            "`--ros-args -p scenario:=FILE`, or a parameter file with a section for this node"
        )
    return _planned(node, executable, str(source), str(settings), str(name))


def _planned(
    node: LoopNode, executable: str, source: str, settings: str, name: str
) -> dict[str, Any]:
    from ...scenario.loading import load_scenario
    from ...scenario.sources import parse_mapping
    from ..launching.plan import Options, plan_fleet

    scenario, here = load_scenario(source, parse_mapping(settings)), node.get_namespace()
    fleet, name = scenario.fleet, name or here.rpartition("/")[2]
    if executable == "agent" and name not in fleet.names + fleet.ros_names:
        cause = unknown("agent", name, fleet.names) if name else "it is missing"
        raise ScenarioError(f"the parameter `name`: {cause}")
    plan = plan_fleet(scenario, Options(only=[name], namespace=here, makes_folder=False))
    (planned,) = next(each for each in plan.processes if each.executable == executable).nodes
    if executable == "agent" and planned.namespace != here:
        raise MisplacedError(node, planned.namespace)
    for warning in plan.warnings:
        node.log(warning, warn=True)
    return json.loads(planned.parameters["config"])


def placed(make: Callable[..., LoopNode]) -> LoopNode:
    """A node cannot change its namespace, so a misplaced one is made again, with its parameters."""
    try:
        return make()
    except MisplacedError as error:
        parameters = list(error.node.given_parameters().values())
        error.node.destroy_node()
        arguments = ["--ros-args", "-r", f"__ns:={error.namespace}"]
        return make(cli_args=arguments, parameter_overrides=parameters)

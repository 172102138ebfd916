"""Changes to an agent's own problem that reach it while it runs.

They are parsed and checked on the executor's thread, and queued for the next tick. The modules
that do so are imported only then.
"""

from __future__ import annotations

import json
import threading
from collections import deque
from dataclasses import asdict
from typing import Any, NamedTuple

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter
from std_msgs.msg import String

from ...common.errors import ScenarioError
from ...core.agents import Agents
from ...costs.build import as_written
from ...fleet.laws import as_in_a_scenario
from ...fleet.member import Member
from ...fleet.settings import Fleet
from ..runtime.loop_node import LATCHED, LoopNode
from ..runtime.realtime import without_collection
from .lasting import Lasting

_KEYS = "cost", "demand", "cap", "limits", "constraints"
_PATIENCE = 0.25  # seconds for which a reply waits until a setting is in force and stored


class _Request(NamedTuple):
    changes: dict[str, Any]
    at_launch: bool  # then it counts as set at the start of the run, also after a restart
    kept: threading.Event


def _as_parameter(value: Any) -> Any:
    """A parameter can be a list of numbers, but of nothing else."""
    if isinstance(value, str | float) or (value and all(isinstance(v, float) for v in value)):
        return value
    return json.dumps(value).replace("Infinity", '"inf"').replace('-"inf"', '"-inf"')


def _as_written(value: Any) -> Any:
    return json.loads(value) if isinstance(value, str) and value[0] in "[{" else value


class OwnProblem:
    """An agent's `cost` and the like as parameters, and as the latched `problem`."""

    def __init__(self, node: LoopNode, agents: Agents) -> None:
        self._node, self._agents, self._agent = node, agents, agents.each[0]
        self.lasting = Lasting(node, agents)
        self._announced: tuple[int, Member | None] = -1, None  # the agent's revision and member
        self._inbox: deque[_Request] = deque()
        self.publisher = node.create_publisher(String, "problem", LATCHED)
        self._mirroring: int | None = None
        for name, value in self._values().items():
            about = ParameterDescriptor(description=f"A scenario's `{name}`.", dynamic_typing=True)
            given = node.declare_parameter(name, value, about).value
            if given != value:
                self._inbox.append(_Request(self._checked({name: given}), True, threading.Event()))
        node.add_on_set_parameters_callback(self._on_set)

    @property
    def fleet(self) -> Fleet:
        return self._agents.fleet

    @property
    def member(self) -> Member:
        return self._agent.member

    @property
    def has_changed(self) -> bool:
        """Since it was last announced, and by more than the steps of a motion."""
        return self._agent.revision != self._announced[0]

    @property
    def has_moved(self) -> bool:
        return self.member is not self._announced[1]

    def _values(self) -> dict[str, Any]:
        member = self.member
        values: dict[str, Any] = {"cost": json.dumps(as_written(member.spec))}
        if self.fleet.allocates:
            law = as_in_a_scenario(member.demand_law)
            values["cap" if self.fleet.capped else "demand"] = law or member.demand
        if self.fleet.allocates or self.fleet.constrained:
            values["limits"] = list(member.limits)
        if self.fleet.constrained:
            values["constraints"] = member.constraints
        return {name: _as_parameter(value) for name, value in values.items()}

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        entry = {p.name: p.value for p in parameters if p.name in _KEYS}
        if entry and self._mirroring != threading.get_ident():
            try:
                request = _Request(self._checked(entry), False, threading.Event())
            except ScenarioError as error:
                return SetParametersResult(successful=False, reason=str(error))
            self._inbox.append(request)
            if self._agents.time is not None:
                request.kept.wait(_PATIENCE)
        return SetParametersResult(successful=True)

    def _checked(self, entry: dict[str, Any]) -> dict[str, Any]:
        with without_collection():
            from ...files.document import parse_document
            from ...preparation.prepared import checked_changes

            for name, value in entry.items():
                if isinstance(value, str):
                    entry[name] = parse_document(value, name).data
                elif hasattr(value, "tolist"):
                    entry[name] = value.tolist()
            return self.member.ready(checked_changes(self.fleet, self.member, entry))

    def hand_over(self, time: float) -> None:
        """To the agent: what parameters have set, also in its earlier incarnations."""
        if not (self._inbox or self.lasting.is_in_use):
            return
        while self._inbox and self._inbox[0].at_launch:
            self._agents.set(0, self._inbox.popleft().changes, 0.0)
        self.lasting.recall()
        while self._inbox:
            changes, _, kept = self._inbox.popleft()
            self._agents.set(0, changes, time)
            self.lasting.keep(kept)
        self.lasting.keep()

    def announce(self, time: float) -> None:
        values, is_step = self._values(), not self.has_changed
        self._announced = self._agent.revision, self.member
        self._mirroring = threading.get_ident()
        self._node.set_parameters([Parameter(name, value=value) for name, value in values.items()])
        self._mirroring = None
        report = {name: _as_written(value) for name, value in values.items()}
        report["pose"], law = self.member.pose, self.member.demand_law
        if isinstance(law, dict) and "rows" not in law:  # the monitor has the scenario's files
            del report["cap" if self.fleet.capped else "demand"]
        if (order := self._agent.order).number:
            report["order"] = asdict(order)
        self.publisher.publish(String(data=json.dumps({"time": time, "step": is_step, **report})))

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

from ...agents import Block
from ...agents.script import Script
from ...agents.timebase import TimeBase
from ...common.errors import ScenarioError
from ...costs.build import as_written
from ...fleet.laws import as_in_a_scenario
from ...fleet.member import Member
from ...fleet.order import Order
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

    def __init__(self, node: LoopNode, fleet: Fleet, member: Member, timebase: TimeBase) -> None:
        self._node, self.fleet, self._timebase = node, fleet, timebase
        self.member = member
        self.lasting = Lasting(node, fleet, member, timebase)
        self.has_changed, self.has_moved = True, False  # since it was last announced
        self._inbox: deque[_Request] = deque()
        self.publisher = node.create_publisher(String, "problem", LATCHED)
        self._mirroring: int | None = None
        for name, value in self._values().items():
            about = ParameterDescriptor(description=f"A scenario's `{name}`.", dynamic_typing=True)
            given = node.declare_parameter(name, value, about).value
            if given != value:
                self._inbox.append(_Request(self._checked({name: given}), True, threading.Event()))
        node.add_on_set_parameters_callback(self._on_set)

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
            if self._timebase.time is not None:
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

    def take(self, time: float, script: Script, block: Block) -> dict[str, Any]:
        """The changes by parameters, also by earlier ones, unless a later event has undone them."""
        changes: dict[str, Any] = {}
        settings = []
        while self._inbox and self._inbox[0].at_launch:
            given, _, kept = self._inbox.popleft()
            settings += self.lasting.set(given, 0.0, block, kept)
            changes |= self.lasting.settings.others(given)
        settings += self.lasting.recall(block)
        while self._inbox:
            given, _, kept = self._inbox.popleft()
            settings += self.lasting.set(given, time, block, kept)
            changes |= self.lasting.settings.others(given)
        for setting in settings:
            changes |= script.latest(*setting)
        return changes

    def change(self, changes: dict[str, Any]) -> Member:
        self.member, self.has_changed = self.member.changed(changes), True
        return self.member

    def move(self, step: dict[str, Any]) -> Member:
        self.member, self.has_moved = self.member.changed(step), True
        return self.member

    def announce(self, time: float, order: Order | None) -> None:
        values, is_step = self._values(), not self.has_changed
        self.has_changed = self.has_moved = False
        self._mirroring = threading.get_ident()
        self._node.set_parameters([Parameter(name, value=value) for name, value in values.items()])
        self._mirroring = None
        report = {name: _as_written(value) for name, value in values.items()}
        report["pose"], law = self.member.pose, self.member.demand_law
        if isinstance(law, dict) and "rows" not in law:  # the monitor has the scenario's files
            del report["cap" if self.fleet.capped else "demand"]
        if order and order.number:
            report["order"] = asdict(order)
        self.publisher.publish(String(data=json.dumps({"time": time, "step": is_step, **report})))

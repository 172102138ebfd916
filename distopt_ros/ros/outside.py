"""Changes that reach a running node from outside: of the graph, and of an agent's own problem.

They are parsed and checked on the executor's thread, and queued for the next tick. The modules
that do so are imported only then.
"""

from __future__ import annotations

import json
import math
import threading
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter
from std_msgs.msg import String

from ..algorithms import ALGORITHMS, Flow
from ..costs.build import as_written
from ..errors import ScenarioError
from ..fleet import Fleet, Member
from ..graph import Stage
from .loop_node import LATCHED, LoopNode


class Topology:
    """Takes graphs from `topology`. An agent repeats each on the latched `topology/current`, for
    those that missed the command or start later."""

    def __init__(self, node: LoopNode, fleet: Fleet, repeats: bool) -> None:
        self._node, self._fleet, self._repeats = node, fleet, repeats
        self._inbox: deque[tuple[float | None, Stage]] = deque(maxlen=16)
        self._publisher: Any = None
        self._newest = -math.inf
        self._topic = f"{node.fleet_namespace}/topology"
        node.create_subscription(String, self._topic, self._on_command, 10)
        node.create_subscription(String, f"{self._topic}/current", self._on_repeat, LATCHED)

    def _on_command(self, message: String) -> None:
        try:
            self._inbox.append((None, self._parse(message.data)))
        except ScenarioError as error:
            self._node.get_logger().error(f"the new topology is refused: {error}")

    def _parse(self, text: str) -> Stage:
        from ..analysis.soundness import check_stage
        from ..files.document import parse_document
        from ..scenario.graphs import build_graph, build_stage
        from ..scenario.names import Names
        from ..scenario.validation import validated
        from ..shapes import GRAPH

        fleet = self._fleet
        if not issubclass(ALGORITHMS[fleet.algorithm], Flow):
            raise ScenarioError(
                f"{fleet.algorithm} goes in rounds, and takes no graph from outside"
            )
        spec = validated(parse_document(text, "topology").data, GRAPH)
        if isinstance(spec, dict) and "file" in spec:
            raise ScenarioError("`file` is not read on a message's word; send `edges`")
        graph = build_graph(spec, Names(fleet.names), fleet.seed, Path())
        stage = build_stage(0.0, [graph], 0.0, fleet.network, fleet.rate)
        check_stage(fleet, stage, first=False)
        return stage

    def _on_repeat(self, message: String) -> None:
        try:
            plain = json.loads(message.data)
            stage = Stage.from_plain(plain["stage"])
            (graph,) = stage.graphs
            sound = (
                plain["fingerprint"] == self._fleet.fingerprint
                and issubclass(ALGORITHMS[self._fleet.algorithm], Flow)
                and stage.groups.shape == (self._fleet.size,)
                and np.isin(graph.arcs[:, :2], np.arange(graph.size)).all()
                and np.isfinite([stage.at, stage.handover, *graph.weight]).all()
                and not graph.directed
            )
        except (ValueError, KeyError, TypeError, OverflowError):
            sound = False
        if sound:
            self._inbox.append((stage.at, replace(stage, dwell=0.0)))

    def take(self, time: float, current: Stage) -> Stage | None:
        """A stage that is to replace the `current` one."""
        while self._inbox:
            at, stage = self._inbox.popleft()
            stage = replace(stage, at=time if at is None else at)
            same = len(current.graphs) == 1 and np.array_equal(stage.union.arcs, current.union.arcs)
            if same or stage.at <= max(self._newest, current.at):
                continue
            self._newest = stage.at
            if self._repeats:
                self._repeat(stage)
            return replace(stage, at=min(stage.at, time))
        return None

    def _repeat(self, stage: Stage) -> None:
        if self._publisher is None:
            self._publisher = self._node.create_publisher(String, f"{self._topic}/current", LATCHED)
        plain = {"fingerprint": self._fleet.fingerprint, "stage": stage.to_plain()}
        self._publisher.publish(String(data=json.dumps(plain)))


class OwnProblem:
    """An agent's `cost`, `demand` and `limits` as parameters, and as the latched `problem`."""

    def __init__(self, node: LoopNode, fleet: Fleet, member: Member) -> None:
        self._node, self._fleet = node, fleet
        self.member = member
        self._inbox: deque[dict[str, Any]] = deque()
        self.publisher = node.create_publisher(String, "problem", LATCHED)
        self._mirroring: int | None = None
        node.add_on_set_parameters_callback(self._on_set)
        for name, value in self._values().items():
            descriptor = ParameterDescriptor(
                description=f"As in a scenario: {name}.", dynamic_typing=True
            )
            self._mirroring = threading.get_ident()
            given = node.declare_parameter(name, value, descriptor).value
            self._mirroring = None
            if given != value:
                self._inbox.append(self._checked({name: given}))

    def _values(self) -> dict[str, Any]:
        member = self.member
        values: dict[str, Any] = {"cost": json.dumps(as_written(member.spec))}
        if self._fleet.problem == "allocation":
            values.update(demand=member.demand, limits=list(member.limits))
        return values

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        entry = {p.name: p.value for p in parameters if p.name in ("cost", "demand", "limits")}
        if entry and self._mirroring != threading.get_ident():
            try:
                self._inbox.append(self._checked(entry))
            except ScenarioError as error:
                return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _checked(self, entry: dict[str, Any]) -> dict[str, Any]:
        from ..analysis.preparation import checked_changes
        from ..files.document import parse_document

        for name, value in entry.items():
            if isinstance(value, str):
                entry[name] = parse_document(value, name).data
            elif hasattr(value, "tolist"):
                entry[name] = value.tolist()
        return checked_changes(self._fleet, self.member, entry)

    def take(self) -> dict[str, Any]:
        return self._inbox.popleft() if self._inbox else {}

    def announce(self, time: float) -> None:
        values = self._values()
        self._mirroring = threading.get_ident()
        self._node.set_parameters([Parameter(name, value=value) for name, value in values.items()])
        self._mirroring = None
        report = {**values, "cost": as_written(self.member.spec), "pose": self.member.pose}
        self.publisher.publish(String(data=json.dumps({"time": time, **report})))

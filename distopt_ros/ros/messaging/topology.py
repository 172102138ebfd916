"""New graphs that reach a node while it runs.

They are parsed and checked on the executor's thread, and queued for the next tick. The modules
that do so are imported only then.
"""

from __future__ import annotations

import json
import math
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from std_msgs.msg import String

from ...algorithms import ALGORITHMS
from ...common.errors import ScenarioError
from ...fleet.settings import Fleet
from ...graphs.graph import Graph
from ...graphs.signals import Switching
from ...graphs.stage import Stage
from ..runtime.loop_node import LATCHED, LoopNode
from ..runtime.realtime import without_collection


class Topology:
    """Takes graphs from `topology`. An agent repeats each on the latched `topology/current`, for
    those that missed the command or start later.

    It cannot spread by gossip in `state`, as other shared state does: the graph says whose `state`
    an agent hears, and one that restarts may have none of its first neighbours left."""

    def __init__(self, node: LoopNode, fleet: Fleet, repeats: bool) -> None:
        self._node, self._fleet, self._repeats = node, fleet, repeats
        self.inbox: deque[tuple[float | None, Stage]] = deque(maxlen=16)
        self._publisher: Any = None
        self._newest = -math.inf
        self.latest: Stage | None = None  # the last that `take` returned
        self._topic = f"{node.fleet_namespace}/topology"
        node.create_subscription(String, self._topic, self._on_command, 10)
        node.create_subscription(String, f"{self._topic}/current", self._on_repeat, LATCHED)

    def _on_command(self, message: String) -> None:
        try:
            with without_collection():
                self.inbox.append((None, self._parse(message.data)))
        except ScenarioError as error:
            self._node.log(f"the new topology is refused: {error}", error=True)

    def _parse(self, text: str) -> Stage:
        from ...common.json_schema import GRAPH
        from ...files.document import parse_document
        from ...preparation.soundness import check_stage
        from ...scenario.graphs import build_graph
        from ...scenario.names import Names
        from ...scenario.stages import build_stage
        from ...scenario.validation import validated

        fleet = self._fleet
        if not ALGORITHMS[fleet.algorithm].real_time:
            raise ScenarioError(
                f"{fleet.algorithm} goes in rounds, and takes no graph from outside"
            )
        spec = validated(parse_document(text, "topology").data, GRAPH)
        if isinstance(spec, dict) and "file" in spec:
            raise ScenarioError("`file` is not read on a message's word; send `edges`")
        graph = build_graph(spec, Names(fleet.names), fleet.seed, Path())
        stage = build_stage(0.0, Switching([graph]))
        check_stage(fleet, stage, first=False)
        if graph.directed and not fleet.directed:
            raise ScenarioError("a fleet that has started on undirected graphs takes no digraph")
        return stage

    def _on_repeat(self, message: String) -> None:
        try:
            plain, size = json.loads(message.data), self._fleet.size
            graph, at, gap = Graph.from_arcs(size, plain["arcs"]), float(plain["at"]), plain["gap"]
            groups = np.array(plain["groups"], int)
            sound = (
                plain["fingerprint"] == self._fleet.fingerprint
                and ALGORITHMS[self._fleet.algorithm].real_time
                and groups.shape == (size,)
                and np.isin(graph.arcs[:, :2], np.arange(graph.size)).all()
                and np.isfinite([at, *graph.weight]).all()
                and 0 < gap <= 1
                and (self._fleet.directed or not graph.directed)
            )
        except (ValueError, KeyError, TypeError, OverflowError):
            sound = False
        if sound:
            self.inbox.append((at, Stage.steady(at, graph, groups, gap)))

    def take(self, time: float, current: Stage) -> Stage | None:
        """A stage that is to replace the `current` one."""
        while self.inbox:
            at, stage = self.inbox.popleft()
            stage = replace(stage, at=time if at is None else at)
            same = not current.switches and stage.union.key == current.union.key
            if same or stage.at <= max(self._newest, current.at):
                continue
            self._newest = stage.at
            if self._repeats:
                self._repeat(stage)
            self.latest = replace(stage, at=min(stage.at, time))
            return self.latest
        return None

    def _repeat(self, stage: Stage) -> None:
        if self._publisher is None:
            self._publisher = self._node.create_publisher(String, f"{self._topic}/current", LATCHED)
        plain = {"fingerprint": self._fleet.fingerprint, "at": stage.at, "gap": stage.gap}
        plain |= {"arcs": stage.union.arcs.tolist(), "groups": stage.groups.tolist()}
        self._publisher.publish(String(data=json.dumps(plain)))

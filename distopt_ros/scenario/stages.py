"""From a scenario's `graph`, `switching` and events to its stages."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ..common import limits
from ..common.errors import ScenarioError, under
from ..files.text import read_text
from ..graphs import connectivity
from ..graphs.graph import Graph
from ..graphs.schedule import turns
from ..graphs.signals import EARLY, Signal, Switching, TimedLinks
from ..graphs.stage import Stage
from .graph_times import is_timed, read_spells
from .graphs import build_graph, path_of
from .names import Names

_MEASURED = 64  # graphs of a signal, at most, that get a spectral gap of their own
_MOST_TURNS = 1000  # of an opening
_FILE_KEYS = {"file", "directed", "decimal", "node_name"}
_MOST_DRAWS = 10  # turns of a random signal in a tick
_ROUNDING = 0.02  # of a row of chances, which may be written with two digits


def build_stage(at: float, signal: Signal) -> Stage:
    graphs = signal.graphs
    connected = signal.keeps_graphs and all(graph.connected for graph in graphs)
    gaps = {graph.checksum: _gap(graph) for graph in graphs[:_MEASURED] if graph.connected}
    gap = min(gaps.values()) if connected else _gap(signal.union)
    degree = float(signal.mean.in_degrees().mean()) or 1.0
    groups = connectivity.groups(signal.union)
    return Stage(at, signal, groups, connected, gap, gaps, signal.cycle, degree)


@lru_cache(maxsize=_MEASURED)
def _gap(graph: Graph) -> float:
    return max(connectivity.walk_gap(graph), 1e-12)


def opening_of(stages: list[Stage], timeout: float) -> Stage:
    """The first stage, unless events soon replace it, or it leaves agents apart. Then it is a
    cycle of the first graphs, as which the same signal could have been written."""
    starts = [stage.at for stage in stages[1:]] + [math.inf]
    union = stages[0].union
    for stage, end in zip(stages, starts, strict=True):
        union = Graph.union([union, stage.union])
        if union.connected and end >= timeout - EARLY:
            break
    if stage is stages[0]:
        return stage
    first = list(islice(turns(stages, 0.0, max(stage.at, timeout - 2 * EARLY)), _MOST_TURNS))
    if not Graph.union([turn.graph for turn in first]).connected:  # some links have had no turn
        return stages[0] if stages[0].union.connected else build_stage(0.0, Switching([union]))
    dwells = [min(turn.end - turn.start, timeout) for turn in first]
    return build_stage(0.0, Switching([turn.graph for turn in first], dwells))


class StageReader:
    def __init__(self, data: dict[str, Any], names: Names, folder: Path) -> None:
        self._data, self._names, self._folder = data, names, folder
        self._graphs: dict[str, Graph] = {}  # a signal may name one graph thousands of times
        self._signal = self._first_signal()
        self._later = [
            (float(entry["at"]), self._graph(entry["graph"], "events", k, "graph"))
            for k, entry in enumerate(data.get("events", []))
            if "graph" in entry
        ]

    @property
    def is_directed(self) -> bool:
        return self._signal.directed or any(graph.directed for _, graph in self._later)

    def stages(self, gains: dict[str, Any]) -> list[Stage]:
        """The `pull` and `push` graphs among the `gains` are replaced by their arcs."""
        data, signal = self._data, self._signal
        steady = {
            graph: build_stage(0.0, Switching([graph])) for graph in {g for _, g in self._later}
        }
        later = [replace(steady[graph], at=at) for at, graph in self._later]
        if "pull" in gains or "push" in gains:  # messages travel on both
            if "switching" in data or later or isinstance(signal, TimedLinks):
                cause = "separate `pull` and `push` graphs cannot switch"
                raise ScenarioError(cause, ("algorithm",))
            both = {
                k: self._graph(gains[k], "algorithm", k) if k in gains else signal.union
                for k in ("pull", "push")
            }
            gains.update({key: each.arcs.tolist() for key, each in both.items()})
            signal = Switching([Graph.union(list(both.values()))])
        return [build_stage(0.0, signal), *sorted(later, key=lambda stage: stage.at)]

    def _graph(self, spec: Any, *key: str | int) -> Graph:
        if (text := repr(spec)) not in self._graphs:
            with under(*key):
                graph = build_graph(spec, self._names, self._data["seed"], self._folder)
            self._graphs[text] = graph
        return self._graphs[text]

    def _first_signal(self) -> Signal:
        data = self._data
        if "graph" in data and "switching" in data:
            raise ScenarioError("expected either `graph` or `switching`, not both", ("switching",))
        if "switching" in data:
            with under("switching"):
                return self._switching(data["switching"])
        spec = data.get("graph", "complete" if "range" in data.get("network", {}) else "ring")
        if isinstance(spec, dict) and "file" in spec and spec.keys() <= _FILE_KEYS:
            with under("graph", "file"):
                text = read_text(path := path_of(spec, self._folder), limits.DATA_BYTES)
                if is_timed(text, self._names, path):
                    return self._timed_links(text, path, spec)
        return Switching([self._graph(spec, "graph")])

    def _timed_links(self, text: str, path: Path, spec: dict[str, Any]) -> Signal:
        spells = np.array(read_spells(text, self._names, path, spec)).reshape(-1, 5)
        if not len(spells):
            raise ScenarioError(f"{path} has no links from 0 s on")
        times = spells[:, :2]
        until = self._data["duration"] or float(times[times < limits.MAGNITUDE].max()) + 1.0
        if (first := times.min()) >= until:
            cause = f"its first link comes at {first:.12g} s, after the `duration` of {until:g} s"
            raise ScenarioError(f"{path}: {cause}; expected seconds from the start of the run")
        return TimedLinks(len(self._names), spells, until)

    def _switching(self, spec: dict[str, Any]) -> Signal:
        if "file" in spec:
            for key in spec.keys() - _FILE_KEYS:
                raise ScenarioError("does not go with `file`, which has its own times", (key,))
            with under("file"):
                path = path_of(spec, self._folder)
                return self._timed_links(read_text(path, limits.DATA_BYTES), path, spec)
        for key in spec.keys() & _FILE_KEYS:
            raise ScenarioError("belongs to `file`, or to one of the `graphs`", (key,))
        for key in ("dwell", "graphs"):
            if key not in spec:
                raise ScenarioError(f"the key '{key}' is missing")
        graphs = [self._graph(each, "graphs", k) for k, each in enumerate(spec["graphs"])]
        with under("dwell"):
            dwell, spread = _dwells(spec["dwell"], len(graphs))
        with under("sequence"):
            chances = _chances(spec.get("sequence", "cycle"), len(graphs))
        links_up, seed = spec.get("links_up", 1.0), self._data["seed"]
        signal = Switching(graphs, dwell, spread, chances, links_up, seed)
        least = 1 / (_MOST_DRAWS * self._data["rate"])
        if signal.is_drawn and min(dwell) + spread / 2 < least:
            cause = f"a random signal needs at least {least:g} s at this `rate`, a tenth of a tick"
            raise ScenarioError(cause, ("dwell",))
        return signal


def _dwells(dwell: Any, count: int) -> tuple[list[float], float]:
    """The least time in each graph, and how much longer it may be."""
    if isinstance(dwell, dict):
        if dwell["max"] < dwell["min"]:
            raise ScenarioError(f"`max` is {dwell['max']:g}, less than `min`")
        return [float(dwell["min"])] * count, float(dwell["max"] - dwell["min"])
    if isinstance(dwell, list) and len(dwell) != count:
        raise ScenarioError(f"has {len(dwell)} times; expected one for each of the {count} graphs")
    return np.broadcast_to(np.array(dwell, float), count).tolist(), 0.0


def _chances(sequence: Any, count: int) -> list[list[float]]:
    if isinstance(sequence, str):
        return [[1.0] * count] if sequence == "random" else []
    if len(sequence) != count or any(len(row) != count for row in sequence):
        raise ScenarioError(f"expected {count} rows of {count} chances, one for each graph")
    for k, row in enumerate(sequence):
        if abs(sum(row) - 1) > _ROUNDING:
            raise ScenarioError(f"the chances add up to {sum(row):g}; expected 1", (k,))
    steps = [(i, j, 1.0) for i, j in np.argwhere(np.array(sequence) > 0)]
    if (groups := connectivity.groups(Graph.from_arcs(count, steps))).any():
        apart = int(np.argmax(groups != groups[0]))
        raise ScenarioError(
            f"the chain cannot go from graphs.0 to graphs.{apart} and back; for a change that is "
            "for good, use an event's `graph`"
        )
    return sequence


def later_networks(data: dict[str, Any]) -> list[tuple[float, dict[str, Any]]]:
    """The keys of `network` as each event leaves them. A key that it lacks keeps its value."""
    keys, found = data.get("network", {}), []
    for entry in sorted(data.get("events", []), key=lambda entry: entry["at"]):
        if "network" in entry:
            found.append((float(entry["at"]), keys := keys | entry["network"]))
    return found

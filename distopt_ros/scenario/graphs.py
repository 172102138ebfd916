"""From a scenario's description of a graph to a Graph."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, pairwise, permutations
from pathlib import Path
from typing import Any

import numpy as np

from ..common import limits
from ..common.errors import ScenarioError, brief, under
from ..files.document import scalar
from ..files.text import named_file
from ..graphs.graph import Graph
from .graph_files import Edge, read_edges
from .names import Names


def build_graph(spec: Any, names: Names, seed: int, folder: Path) -> Graph:
    spec = {"type": spec} if isinstance(spec, str) else spec
    if sum(key in spec for key in ("type", "edges", "file")) != 1:
        raise ScenarioError("expected exactly one of `type`, `edges` and `file`")
    directed = spec.get("directed", False)
    if "file" in spec:
        with under("file"):
            edges, directed = read_edges(path_of(spec, folder), names, spec)
    elif "edges" in spec:
        edges = [_edge(entry, k, names) for k, entry in enumerate(spec["edges"])]
    else:
        edges = [(i, j, 1.0) for i, j in _pairs(spec, len(names), seed) if i != j]
    _check_size(len(edges))
    weights: dict[tuple[int, int], float] = {}
    for i, j, weight in edges:
        for arc in ((i, j),) if directed else ((i, j), (j, i)):
            if weights.setdefault(arc, weight) != weight:
                pair = f"{names.names[i]}-{names.names[j]}"
                raise ScenarioError(f"the link {pair} has the weights {weights[arc]} and {weight}")
    return Graph.from_arcs(len(names), [(*arc, weight) for arc, weight in weights.items()])


def path_of(spec: dict[str, Any], folder: Path) -> Path:
    return named_file(folder, str(spec["file"]))


def _check_size(edges: float) -> None:
    if edges > limits.EDGES:
        raise ScenarioError(f"{edges:,.0f} links are beyond the limit of {limits.EDGES:,}")


def _edge(entry: Sequence[Any], k: int, names: Names) -> Edge:
    with under("edges", k):
        i, j = names.index(entry[0]), names.index(entry[1])
        weight = scalar(str(entry[2])) if len(entry) > 2 else 1.0
        if i == j:
            raise ScenarioError(f"links {names.names[i]} to itself; expected two agents")
        if not isinstance(weight, int | float) or not 0 < weight <= limits.MAGNITUDE:
            raise ScenarioError(f"expected a positive weight; got {brief(entry[2])}")
    return i, j, float(weight)


def _pairs(spec: dict[str, Any], size: int, seed: int) -> list[tuple[int, int]]:
    kind, directed = spec["type"], spec.get("directed", False)
    if kind in ("ring", "path"):
        return list(pairwise([*range(size), 0] if kind == "ring" else range(size)))
    if kind == "star":
        return [(0, k) for k in range(1, size)]
    if kind == "complete":
        _check_size(size * (size - 1) / 2)
        return list(permutations(range(size), 2) if directed else combinations(range(size), 2))
    # A random path (a cycle, if directed) through all agents, then random links up to the degree.
    wanted = round(size * min(spec.get("degree", 4), size - 1) / (1 if directed else 2))
    _check_size(wanted)
    random = np.random.RandomState(spec.get("seed", seed) % 2**32)
    order = random.permutation(size).tolist()
    pairs: set[tuple[int, int]] = set()
    candidates = list(pairwise(order + order[:1] if directed else order))
    wanted = max(wanted, len(candidates) if size > 1 else 0)
    while len(pairs) < wanted:
        for i, j in candidates:
            if i != j and len(pairs) < wanted:
                pairs.add((i, j) if directed or i < j else (j, i))
        candidates = random.randint(size, size=(wanted, 2)).tolist()
    return sorted(pairs)

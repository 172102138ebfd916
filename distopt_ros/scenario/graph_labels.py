"""Which agents the nodes of a graph file are."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from ..common import limits
from ..common.errors import ScenarioError, unknown
from .graph_matrices import Edge, number
from .names import Names

Labelled = tuple[str, str, str, float]  # where it stands, two labels and a weight


def agents_of(labels: Iterable[str], names: Names) -> dict[str, int | None]:
    """Labels are the agents' names, or else their places in the scenario, counted from 0 or 1."""
    index = {label: names.find(label) for label in labels}
    numbers = {label: number(label) for label in index}
    if None not in index.values() or None in numbers.values():
        return index
    first = 0 if 0 in numbers.values() else 1
    places = {float(k + first): k for k in range(len(names))}
    return {label: places.get(numbers[label] or 0.0) for label in index}


def resolve(edges: list[Labelled], names: Names, path: Path) -> list[Edge]:
    index = agents_of({label for edge in edges for label in edge[1:3]}, names)
    resolved = []
    for where, a, b, weight in edges:
        i, j = index[a], index[b]
        if i is None or j is None:
            cause = unknown("agent", a if i is None else b, names.names)
            raise ScenarioError(f"{path}, {where}: {cause}")
        if not 0 < weight <= limits.MAGNITUDE:
            raise ScenarioError(f"{path}, {where}: weight {weight}; expected a positive number")
        if i != j:
            resolved.append((i, j, weight))
    return resolved

"""Which format a graph file has; and edge lists and adjacency lists."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

from ..common import limits
from ..common.errors import ScenarioError, brief
from ..files.cells import Rows, split_rows
from ..files.decimals import Decimals
from ..files.text import read_text
from .graph_labels import Labelled, resolve
from .graph_matrices import Edge, market_edges, matrix_edges, number
from .graph_times import is_timed
from .graph_xml import xml_edges
from .names import Names

_HEADINGS = [  # of an edge list's sender, hearer and weight
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        "source|from|src|[su]|(end)?nodes?.?1",
        "target|to|dst|[tv]|(end)?nodes?.?2",
        "weights?|w",
    )
]


def read_edges(path: Path, names: Names, spec: dict[str, Any]) -> tuple[list[Edge], bool]:
    """The edges in a file, and whether they are directed. `spec` has the scenario's keys."""
    text, directed = read_text(path, limits.DATA_BYTES), spec.get("directed")
    if text.lstrip().lower().startswith("%%matrixmarket"):
        return market_edges(text, names, path, directed), bool(directed)
    if is_timed(text, names, path):
        raise ScenarioError(f"{path} has timed links, which belong in `switching.file`")
    if text.lstrip().startswith("<"):
        labelled, says_directed = xml_edges(text, names, path, spec.get("node_name"))
        return resolve(labelled, names, path), says_directed if directed is None else directed
    # NetworkX writes attributes as a dictionary, of which only the weight matters.
    text = re.sub(r"\{[^{}\n]*\}", _weight_of_attributes, text)
    rows, delimiter = split_rows(text, path)
    rows = _with_points(rows, Decimals.of(rows, delimiter, spec.get("decimal")), names, path)
    if path.suffix == ".adjlist" or re.search(r"(?m)^# GMT ", text):
        labelled = [(f"row {n}", row[0], other, 1.0) for n, row in rows for other in row[1:]]
    elif (headed := _by_heading(rows, names)) is not None:
        labelled = _edge_list(headed, names, path)
    elif (edges := matrix_edges(rows, names, path, directed)) is not None:
        return edges, bool(directed)
    else:
        labelled = _edge_list(rows, names, path)
    if not labelled:  # as after a failed export
        raise ScenarioError(f"{path} has no links; a graph without any is `edges: []`")
    return resolve(labelled, names, path), bool(directed)


def _weight_of_attributes(match: re.Match[str]) -> str:
    weight = re.search(r"['\"]weight['\"]:\s*(?:np\.\w+\()?([^,})]+)", match.group())
    return weight.group(1) if weight else ""


def _with_points(rows: Rows, decimals: Decimals, names: Names, path: Path) -> Rows:
    """The rows with their numbers as Python writes them. A name stays as it is."""

    def rewritten(cell: str, line: int) -> str:
        if not ("." in cell or "," in cell) or names.find(cell) is not None:
            return cell
        if doubt := decimals.doubt(cell):
            raise ScenarioError(f"{path}, row {line}: {doubt}")
        value = decimals.number(cell)
        return cell if math.isnan(value) else repr(value)

    return [(line, [rewritten(cell, line) for cell in cells]) for line, cells in rows]


def _by_heading(rows: Rows, names: Names) -> Rows | None:
    """Under a header, the cells of sender, hearer and any weight, in that order; else None."""
    for k, (_, header) in enumerate(rows[:4]):
        titles = {n: cell for n, cell in enumerate(header) if names.find(cell) is None}
        found = [[n for n in titles if heading.fullmatch(titles[n])] for heading in _HEADINGS]
        labels_rows = set(header[1:]) <= {cells[0] for _, cells in rows[k + 1 :]}  # of a matrix
        if found[0] and found[1] and not labels_rows:
            columns = [matches[0] for matches in found if matches]
            if len(header) == 3 and not found[2]:  # the third column, whatever it is called
                columns += set(range(3)) - set(columns)
            padded = ((line, cells + [""] * len(header)) for line, cells in rows[k + 1 :])
            return [(line, [cells[n] for n in columns]) for line, cells in padded]
    return None


def _edge_list(rows: Rows, names: Names, path: Path) -> list[Labelled]:
    edges = []
    for line, cells in rows:
        weight = number(cells[2]) if len(cells) == 3 else 1.0
        if len(cells) not in (2, 3) or weight is None or weight <= 0:
            raise ScenarioError(
                f"{path}, row {line}: {brief(' '.join(cells))}; expected two agents and perhaps "
                f"a positive weight, or else a matrix with {len(names)} rows and columns"
            )
        edges.append((f"row {line}", cells[0], cells[1], weight))
    return edges

"""Edge lists, adjacency lists and matrices, Matrix Market, GraphML and GEXF."""

from __future__ import annotations

import re
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from ..common import limits
from ..common.errors import ScenarioError, brief, unknown
from ..files.cells import Rows, parse_number, split_rows
from ..files.text import read_text
from .names import Names

Edge = tuple[int, int, float]
_Labelled = tuple[str, str, str, float]  # where it stands, two labels and a weight
_HEADINGS = [  # of an edge list's sender, hearer and weight
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        "source|from|src|[su]|(end)?nodes?.?1",
        "target|to|dst|[tv]|(end)?nodes?.?2",
        "weights?|w",
    )
]


def read_edges(path: Path, names: Names, directed: bool | None) -> tuple[list[Edge], bool]:
    """The edges in a file, and whether they are directed. `directed` is what the user said."""
    text = read_text(path, limits.DATA_BYTES)
    if text.lstrip().lower().startswith("%%matrixmarket"):
        return _matrix_market(text, names, path, directed), bool(directed)
    if text.lstrip().startswith("<"):
        labelled, says_directed = _xml(text, names, path)
        return _resolve(labelled, names, path), says_directed if directed is None else directed
    # NetworkX writes attributes as a dictionary, of which only the weight matters.
    text = re.sub(r"\{[^{}\n]*\}", _weight_of_attributes, text)
    rows = split_rows(text, path)
    if path.suffix == ".adjlist" or re.search(r"(?m)^# GMT ", text):
        labelled = [(f"row {n}", row[0], other, 1.0) for n, row in rows for other in row[1:]]
    elif (matrix := _matrix(rows, names, path)) is not None:
        if directed is None and not np.array_equal(matrix, matrix.T):
            raise _not_symmetric(path)
        return [(i, j, matrix[i, j]) for i, j in np.argwhere(matrix > 0) if i != j], bool(directed)
    else:
        labelled = _edge_list(rows, names, path)
    return _resolve(labelled, names, path), bool(directed)


def _not_symmetric(path: Path) -> ScenarioError:
    return ScenarioError(
        f"the matrix in {path} is not symmetric; say `directed: true` (the row's agent sends to "
        "the column's) or `directed: false`"
    )


def _matrix_market(text: str, names: Names, path: Path, directed: bool | None) -> list[Edge]:
    from scipy import io, sparse

    size, data = len(names), (text.strip() + "\n").encode()
    try:
        rows, columns, entries, _, field, _ = io.mminfo(BytesIO(data))
        if (
            (rows, columns) != (size, size)
            or entries > 2 * limits.EDGES + size
            or field == "complex"
        ):
            raise ValueError(f"it is a {field} {rows} x {columns} matrix, for {size} agents")
        matrix = sparse.csr_matrix(io.mmread(BytesIO(data)), dtype=float)
    except (ValueError, OverflowError, IndexError, RuntimeError) as error:
        raise ScenarioError(f"{path} is no Matrix Market file of this graph: {error}") from None
    if directed is None and (matrix != matrix.T).nnz:
        raise _not_symmetric(path)
    arcs = zip(*sparse.find(matrix), strict=True)
    return _resolve(
        [
            (f"entry {i + 1} {j + 1}", names.names[i], names.names[j], w)
            for i, j, w in arcs
            if i != j
        ],
        names,
        path,
    )


def _is_no_edge_list(body: list[list[str]], names: Names) -> bool:
    """Whether these are rows of a symmetric matrix, of which some are not links."""
    size = len(names)
    numbers = np.array([[_number(cell) for cell in cells[-size:]] for cells in body], float)

    def is_link(cells: list[str]) -> bool:
        ends = (names.find(c) is not None or _number(c) in range(size + 1) for c in cells[:2])
        return (
            len(cells) <= 3
            and all(ends)
            and cells[0] != cells[1]
            and 0 not in map(_number, cells[2:])
        )

    return np.array_equal(numbers, numbers.T) and not all(map(is_link, body))


def _weight_of_attributes(match: re.Match[str]) -> str:
    weight = re.search(r"['\"]weight['\"]:\s*(?:np\.\w+\()?([^,})]+)", match.group())
    return weight.group(1) if weight else ""


def _number(cell: str) -> float | None:
    try:
        return parse_number(cell, "," if "," in cell else ".")
    except ValueError:
        return None


def _matrix(rows: Rows, names: Names, path: Path) -> Any:
    """The adjacency matrix, with or without labels, or None if the rows are not one."""
    size = len(names)
    body = [cells for _, cells in rows[-size:]]
    if len(body) < size or {len(cells) for cells in body} not in ({size}, {size + 1}):
        return None
    numbers = [[_number(cell) for cell in cells[-size:]] for cells in body]
    # An edge list of two or three agents is square too.
    hollow = all(numbers[k][k] == 0 for k in range(size))
    if size <= 3 and (len(rows) > size + 2 or not (hollow or _is_no_edge_list(body, names))):
        return None
    for (line, cells), values in zip(rows[-size:], numbers, strict=True):
        for column, value in enumerate(values, len(cells) - size):
            if value is None or value < 0:
                cause = f"{brief(cells[column])}; expected a weight of 0 or more"
                raise ScenarioError(f"{path}, row {line}, column {column + 1}: {cause}")
    labels = [cells[0] for cells in body] if len(body[0]) > size else []
    if len(rows) > size and len(rows[-size - 1][1]) >= size:
        labels = labels or rows[-size - 1][1][-size:]
    found = [names.find(label) for label in labels]
    if None not in found and len(set(found)) == size:
        order = np.argsort(np.array(found))
        return np.array(numbers)[np.ix_(order, order)]
    if any(k is not None and _number(labels[n]) is None for n, k in enumerate(found)):
        raise ScenarioError(f"{path}: the labels {brief(labels)} are not the agents' names")
    if labels and len(body[0]) == size and set(labels) <= {"0", "1"} and size > 2:
        raise ScenarioError(f"{path} has more rows than the {size} agents")
    return np.array(numbers)


def _by_heading(rows: Rows, names: Names) -> Rows:
    """Under a header, the cells of sender, hearer and any weight, in that order."""
    for k, (_, header) in enumerate(rows[:4]):
        titles = {n: cell for n, cell in enumerate(header) if names.find(cell) is None}
        found = [[n for n in titles if heading.fullmatch(titles[n])] for heading in _HEADINGS]
        if found[0] and found[1]:
            columns = [matches[0] for matches in found if matches]
            if len(header) == 3 and not found[2]:  # the third column, whatever it is called
                columns += set(range(3)) - set(columns)
            padded = ((line, cells + [""] * len(header)) for line, cells in rows[k + 1 :])
            return [(line, [cells[n] for n in columns]) for line, cells in padded]
    return rows


def _edge_list(rows: Rows, names: Names, path: Path) -> list[_Labelled]:
    edges = []
    for line, cells in _by_heading(rows, names):
        weight = _number(cells[2]) if len(cells) == 3 else 1.0
        if len(cells) not in (2, 3) or weight is None or weight <= 0:
            raise ScenarioError(
                f"{path}, row {line}: {brief(' '.join(cells))}; expected two agents and perhaps "
                f"a positive weight, or else a matrix with {len(names)} rows and columns"
            )
        edges.append((f"row {line}", cells[0], cells[1], weight))
    return edges


def _xml(text: str, names: Names, path: Path) -> tuple[list[_Labelled], bool]:
    import networkx as nx

    kind = "GEXF" if "<gexf" in text[:2000] else "GraphML"
    if "<!ENTITY" in text:
        raise ScenarioError(f"{path} defines XML entities; expected plain {kind}")
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", text)
    try:
        if kind == "GEXF":  # Gephi's version 1.3 has the same nodes and edges as 1.2
            text = re.sub(r"http://(www\.)?gexf.net/1\.3", "http://www.gexf.net/1.2draft", text)
            graph = nx.read_gexf(BytesIO(text.encode()))
            labels = dict(graph.nodes(data="label"))
            if None not in map(names.find, labels.values()):
                graph = nx.relabel_nodes(graph, labels)
        else:
            graph = nx.parse_graphml(text)
        edges = [
            (f"edge {a}-{b}", a, b, float(data.get("weight", data.get("Weight", 1.0))))
            for a, b, data in graph.edges(data=True)
        ]
    except (nx.NetworkXException, SyntaxError, ValueError, KeyError, TypeError) as error:
        raise ScenarioError(f"{path} is not valid {kind}: {error}") from None
    return edges, graph.is_directed()


def _resolve(edges: list[_Labelled], names: Names, path: Path) -> list[Edge]:
    """Labels are the agents' names, or else their places in the file, counted from 0 or 1."""
    index = {label: names.find(label) for edge in edges for label in edge[1:3]}
    numbers = {label: _number(label) for label in index}
    if None in index.values() and None not in numbers.values():
        first = 0 if 0 in numbers.values() else 1
        places = {float(k + first): k for k in range(len(names))}
        index = {label: places.get(numbers[label] or 0.0) for label in index}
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

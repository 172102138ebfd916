"""Adjacency matrices and Laplacians, as rows of cells or in the Matrix Market format."""

from __future__ import annotations

import math
import re
from io import BytesIO, StringIO
from pathlib import Path

import numpy as np

from ..common import limits
from ..common.errors import ScenarioError, brief
from ..common.linalg import Array
from ..files.cells import Rows
from ..files.decimals import parse_number
from .names import Names

Edge = tuple[int, int, float]
_BLANKS = ("", "-", "\u2013", "\u2014", ".")
_MARKET_INTEGERS = re.compile(r"[-+\d\s]*")
_MARKET_REALS = re.compile(r"(\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?(\s|$)){0,3}\s*")
_ROUNDING = 0.03  # of a Laplacian's degrees, which may be printed with two digits


def number(cell: str) -> float | None:
    value = parse_number(cell)
    return None if math.isnan(value) else value


def market_edges(text: str, names: Names, path: Path, directed: bool | None) -> list[Edge]:
    from scipy import io, sparse

    size, data = len(names), (text.strip() + "\n").encode()
    try:
        if not re.search(r"(?m)^[ \t]*\d", text):  # SciPy 1.8 would look for one for ever
            raise ValueError("it has no line of numbers")
        rows, columns, entries, form, field, symmetry = io.mminfo(BytesIO(data))
        too_many = entries > 2 * limits.EDGES + size
        if (rows, columns) != (size, size) or too_many or field == "complex":
            raise ValueError(f"it is a {field} {rows} x {columns} matrix, for {size} agents")
        is_triangle = (form, symmetry) == ("array", "symmetric")
        _check_market_numbers(text, field, size * (size + 1) // 2 if is_triangle else 0)
        matrix = sparse.csr_matrix(io.mmread(BytesIO(data)), dtype=float)
        if not (np.abs(matrix.data) <= limits.MAGNITUDE).all():
            raise ValueError("it has entries that are not finite, or too large")
    except (ValueError, OverflowError, IndexError, RuntimeError, TypeError) as error:
        raise ScenarioError(f"{path} is no Matrix Market file of this graph: {error}") from None
    senders, hearers, values = sparse.find(matrix)
    return _edges(senders, hearers, values, names, path, directed)


def _check_market_numbers(text: str, field: str, least_entries: int) -> None:
    """SciPy 1.17 reads `1,5` as 1, and fills a triangle that is cut short with zeros."""
    spelling = _MARKET_INTEGERS if field == "integer" else _MARKET_REALS
    entries = -1  # the first numbers are the matrix's size
    for row, line in enumerate(StringIO(text), 1):
        numbers = line.partition("%")[0].strip()
        if not spelling.fullmatch(numbers):
            raise ValueError(f"row {row} is {brief(numbers)}; expected plain {field} numbers")
        entries += bool(numbers)
    if entries < least_entries:
        raise ValueError("it ends before its last entry")


def matrix_edges(rows: Rows, names: Names, path: Path, directed: bool | None) -> list[Edge] | None:
    """The edges of a matrix with or without labels, or None if the rows are not a matrix."""
    size = len(names)
    if len(rows) < size:
        return None
    above = rows[-size - 1][1] if len(rows) > size else []
    header = above if len(above) in (size, size + 1) else []
    body = _with_blank_ends(rows[-size:], header, names)
    widths = {len(cells) for _, cells in body}
    if widths not in ({size}, {size + 1}):
        return None
    if max(widths) <= 3 and not _is_small_matrix(rows, body, header, names):
        return None
    row_labels = [cells[0] for _, cells in body] if widths == {size + 1} else []
    senders, hearers = _orders(row_labels, header, names, path)
    matrix = np.zeros((size, size))
    for i, (line, cells) in zip(senders, body, strict=True):
        for column, j in enumerate(hearers, len(cells) - size):
            value = 0.0 if cells[column] in _BLANKS else number(cells[column])
            if value is None and i != j:
                cause = f"{brief(cells[column])}; expected a weight"
                raise ScenarioError(f"{path}, row {line}, column {column + 1}: {cause}")
            matrix[i, j] = value or 0.0
    rows_of, columns_of = np.nonzero(matrix)
    return _edges(rows_of, columns_of, matrix[rows_of, columns_of], names, path, directed)


def _edges(
    rows: Array, columns: Array, values: Array, names: Names, path: Path, directed: bool | None
) -> list[Edge]:
    """From a matrix's entries that are not zero. Negative ones make it a Laplacian, D − A."""
    off = rows != columns
    diagonal = np.bincount(rows[~off], values[~off], len(names))
    senders, hearers, weights = rows[off], columns[off], values[off]
    if (weights < 0).any():
        degrees = [np.bincount(ends, -weights, len(names)) for ends in (senders, hearers)]
        unequal = [~np.isclose(diagonal, each, _ROUNDING, 0) for each in degrees]
        if (weights > 0).any() or all(each.any() for each in unequal):
            k, row = int(np.argmax(weights < 0)), int(np.argmax(unequal[0]))
            ends = f"{names.names[senders[k]]} and {names.names[hearers[k]]}"
            cause = f"the row of {names.names[row]} sums to {diagonal[row] - degrees[0][row]:g}"
            if (weights > 0).any():
                cause = f"the entry for {ends} is {weights[k]:g}"
            raise ScenarioError(
                f"{path}: {cause}; expected weights of 0 or more, or a Laplacian, which has none "
                "above 0 off its diagonal, and whose rows or columns each sum to 0"
            )
        weights = -weights
    edges = list(zip(senders.tolist(), hearers.tolist(), weights.tolist(), strict=True))
    if directed is None and set(edges) != {(j, i, weight) for i, j, weight in edges}:
        raise ScenarioError(
            f"the matrix in {path} is not symmetric; say `directed: true` (the row's agent sends "
            "to the column's) or `directed: false`"
        )
    return edges


def _agents(labels: list[str], names: Names) -> list[int] | None:
    """Whose these labels are, if they are all the names, or all the places from 0 or from 1."""
    found = [k for k in map(names.find, labels) if k is not None]
    if len(labels) == len(set(found)) == len(names):
        return found
    numbers = [n for n in map(number, labels) if n is not None]
    for first in (0, 1):
        if sorted(numbers) == list(range(first, first + len(names))):
            return [int(n) - first for n in numbers]
    return None


def _with_blank_ends(body: Rows, header: list[str], names: Names) -> Rows:
    """Between labels on both sides, a row may end in empty cells, which are zeros."""
    size, labels = len(names), [cells[0] for _, cells in body]
    plainly_labels = len(header) > size or all(number(label) is None for label in labels)
    if plainly_labels and sorted(labels) == sorted(header[-size:]):
        return [(line, cells + [""] * (size + 1 - len(cells))) for line, cells in body]
    return body


def _faults_as_links(rows: list[list[str]], names: Names) -> int:
    """How many things would be wrong with these rows in an edge list, loops aside."""
    ends = [cell for cells in rows for cell in cells[:2]]
    unknown = min(
        sum(names.find(end) is None for end in ends),
        sum(number(end) not in range(len(names)) for end in ends),
        sum(number(end) not in range(1, len(names) + 1) for end in ends),
    )
    weightless = sum((number(cell) or 0) <= 0 for cells in rows for cell in cells[2:])
    return unknown + weightless


def _is_small_matrix(rows: Rows, body: Rows, header: list[str], names: Names) -> bool:
    """An edge list of two or three agents can be square too."""
    size = len(names)
    lines = [cells for _, cells in rows[-size:]]  # as written, without blank ends
    if header and not header[0]:  # an empty corner
        return True
    if _agents(header[-size:], names) and _faults_as_links([header, *lines], names) > 1:
        return True
    matrix = np.array([[number(cell) for cell in cells[-size:]] for _, cells in body], float)
    if len(rows) > size + 2 or np.isnan(matrix[~np.eye(size, dtype=bool)]).any():
        return False
    if (matrix.diagonal() == 0).all():
        return True
    if header and not _faults_as_links([header, *lines], names):
        return False
    loops = sum(len(set(cells[:2])) < 2 for cells in lines)
    slips = 0 if np.array_equal(matrix, matrix.T) else 1  # that an edge list may have, and stay one
    return _faults_as_links(lines, names) + loops > slips


def _orders(
    row_labels: list[str], header: list[str], names: Names, path: Path
) -> tuple[list[int], list[int]]:
    """The agent of each row, and of each column. Labels on one side serve for both."""
    size = len(names)
    column_labels = header[-size:]
    senders, hearers = _agents(row_labels, names), _agents(column_labels, names)
    for labels, agents in ((row_labels, senders), (column_labels, hearers)):
        named = any(names.find(label) is not None and number(label) is None for label in labels)
        if named and not agents:
            raise ScenarioError(f"{path}: the labels {brief(labels)} are not the agents' names")
    if order := senders or hearers:
        return order, hearers or order
    if header and None not in map(number, header) and size > 2:
        raise ScenarioError(f"{path} has more rows than the {size} agents")
    if len(set(row_labels)) < len(row_labels):
        raise ScenarioError(f"{path} has more columns than the {size} agents, or a label twice")
    places = list(range(size))
    if row_labels and sorted(row_labels) == sorted(column_labels):
        return places, [row_labels.index(label) for label in column_labels]
    return places, places

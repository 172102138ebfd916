"""Files of timed links: a table with `start`, `end`, `a` and `b`, or a dynamic GEXF file."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

from ..common import limits
from ..common.errors import ScenarioError, brief
from ..files.cells import split_rows
from ..files.decimals import Decimals
from .graph_labels import Labelled, resolve
from .graph_xml import xml_spells
from .names import Names

Spell = tuple[float, float, int, int, float]  # start, end, sender, hearer and weight

_SECONDS = r"([ _]?time)?([ _]?[(\[]?s(ec(onds)?)?[)\]]?)?"
_HEADINGS = {
    "start": f"(t_?)?(start|begin|onset){_SECONDS}",
    "end": f"(t_?)?(end|stop|terminus){_SECONDS}",
    "a": "a|source|from|src|u|i|node.?1",
    "b": "b|target|to|dst|v|j|node.?2",
    "weight": "weights?|w",
}
_SHORTEST = 1e-6  # seconds
_TITLE_ROWS = 8  # at most, above the header
_XML_TIME = re.compile(r"<(edge|node|spell|slice)\b[^>]*\s(start|end|timestamp)\w*\s*=")


def is_timed(text: str, names: Names, path: Path) -> bool:
    if text.lstrip().startswith("<"):
        return "<gexf" in text[:2000] and bool(_XML_TIME.search(text))
    rows = split_rows("\n".join(text[:20_000].split("\n")[:100]), path)[0][:_TITLE_ROWS]
    titles = ([cell for cell in cells if names.find(cell) is None] for _, cells in rows)
    return any({"start", "end"} <= _columns(cells).keys() for cells in titles)


def read_spells(text: str, names: Names, path: Path, spec: dict[str, Any]) -> list[Spell]:
    """An undirected link has a spell for each way. `spec` has the scenario's keys."""
    if text.lstrip().startswith("<"):
        found, directed = xml_spells(text, names, path, spec.get("node_name"))
    else:
        found, directed = _table_spells(text, path, spec.get("decimal")), False
    for (where, a, b, _), start, end in found:
        if a == b:
            raise ScenarioError(f"{path}, {where}: links {a} to itself; expected two agents")
        if not start < end:
            raise ScenarioError(f"{path}, {where}: ends at {end:g} s, but starts at {start:g} s")
        if end - start < _SHORTEST:
            raise ScenarioError(f"{path}, {where}: lasts less than {_SHORTEST:g} s")
    if len(found) > limits.EDGES:
        raise ScenarioError(f"{path} has more than the limit of {limits.EDGES:,} timed links")
    spells = []
    edges = resolve([edge for edge, _, _ in found], names, path)
    for (i, j, weight), (_, start, end) in zip(edges, found, strict=True):
        ways = [(i, j)] if spec.get("directed", directed) else [(i, j), (j, i)]
        spells += [(max(start, 0.0), min(end, limits.MAGNITUDE), *way, weight) for way in ways]
    return [spell for spell in spells if spell[1] > 0]


def _columns(header: list[str]) -> dict[str, int]:
    return {
        column: k
        for k, cell in reversed(list(enumerate(header)))
        for column, pattern in _HEADINGS.items()
        if re.fullmatch(pattern, cell, re.IGNORECASE)
    }


def _table_spells(
    text: str, path: Path, decimal: str | None
) -> list[tuple[Labelled, float, float]]:
    rows, delimiter = split_rows(text, path)
    for k, (_, header) in enumerate(rows[:_TITLE_ROWS]):
        if (columns := _columns(header)).keys() >= {"start", "end", "a", "b"}:
            rows = [(line, cells + [""] * len(header)) for line, cells in rows[k + 1 :]]
            break
    else:
        raise ScenarioError(f"{path}: expected a header with `start,end,a,b`, or a GEXF file")
    numeric = [k for column, k in columns.items() if column not in ("a", "b")]
    decimals = Decimals.of([(n, [row[k] for k in numeric]) for n, row in rows], delimiter, decimal)

    def number(line: int, cells: list[str], column: str, blank: float = math.nan) -> float:
        cell = cells[columns[column]] if column in columns else ""
        if doubt := decimals.doubt(cell):
            raise ScenarioError(f"{path}, row {line}: {doubt}")
        value = math.inf if (column, cell.lower()) == ("end", "inf") else decimals.number(cell)
        if math.isnan(value := value if cell else blank):
            found = brief(cell) if cell else "nothing"
            raise ScenarioError(f"{path}, row {line}: expected a number as `{column}`; got {found}")
        return value

    spells = []
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise ScenarioError(f"{path}, row {line}: has more cells than the header")
        times = number(line, cells, "start"), number(line, cells, "end", math.inf)
        ends = cells[columns["a"]], cells[columns["b"]]
        spells.append(((f"row {line}", *ends, number(line, cells, "weight", 1.0)), *times))
    return spells

"""One agent's samples: the columns and the rows that it takes from its file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import ScenarioError, under
from ..common.json_schema import COUNT, DECIMAL, FLAG, NAME, NON_NEGATIVE, TEXT, key, row
from ..common.linalg import Array
from ..files.cells import is_missing
from ..files.table import Table, read_table
from .layout import Layout, label_of

_COLUMNS = {"type": ["string", "number", "array"], "items": NAME, "minItems": 1}
DATA_KEYS = {
    "data": key(TEXT, "A CSV or LIBSVM file, relative to the scenario."),
    "target": key(
        _COLUMNS,
        "A column's heading or number (the last); `ridge` takes a list for several outputs.",
    ),
    "inputs": key(
        _COLUMNS, "The columns to fit on (all others, but for IDs, text and empty ones)."
    ),
    "regularization": key(NON_NEGATIVE, "δ, for this agent (1)."),
    "intercept": key(
        FLAG,
        "Whether to fit a constant term, which δ leaves alone (true, unless there is a `basis`).",
    ),
    "part": key(row(COUNT, 2), "`[k, n]`: only every n-th row, from row k, counted from 1."),
    "header": key(FLAG, "Whether a first row of numbers, such as `0,1,2`, names the columns."),
    "decimal": DECIMAL,
    "missing": key({"enum": ["error", "drop"]}, "`drop`: skip incomplete rows (`error`)."),
    "indices": key(
        row({"type": "integer", "minimum": 0, "maximum": 10**6}, 2),
        "LIBSVM: `[first, last]` (those of all the agents' files on this machine).",
    ),
}
_WITH_UNIT = re.compile(r"[^\w\s]?\s?[-+]?\d[\d.,]*\s?\D{0,4}")  # such as $1.20 or 3 kg
_ID = re.compile(
    r"(?i:(.*[ _.-])?(id|uuid|idx)|id[ _.-].*|index|row([ _.]?(number|names?))?|no\.?|nr\.?|#"
    r"|serial([ _.]?n\w*)?|.*code[ _.]?number|unnamed: ?0)|\w*[a-z]I[Dd]"
)


class Samples:
    """`layout` says what the weights mean. One that is given is the fleet's, and rules."""

    def __init__(
        self,
        data: str,
        classify: bool,
        intercept: bool,
        target: Any = None,
        inputs: Any = None,
        part: Sequence[int] = (1, 1),
        header: bool | None = None,
        decimal: str | None = None,
        missing: str = "error",
        indices: Sequence[int] | None = None,
        layout: dict[str, Any] | None = None,
    ) -> None:
        with under("data"):
            table = read_table(Path(data), decimal, header)
        if indices:
            with under("indices"):
                table = _within(table, *indices)
        with under("data"):
            of_fleet = Layout(**layout).inputs if layout else None
            self._table = table = table.covering([*_listed(inputs), *(of_fleet or ())])
        self.notes = list(table.notes)
        with under("target"):
            targets = self._last(classify) if target is None else _named(table, target)
        if classify and len(targets) != 1:
            raise ScenarioError("expected one column of labels", ("target",))
        with under("inputs"):
            columns = self._others(targets) if inputs is None else _named(table, inputs)
            if len({*columns, *targets}) < len(columns) + len(targets):
                raise ScenarioError("names a column twice, or names the target")
        if not columns:
            raise ScenarioError(f"{data} has no input column beside the target", ("data",))
        with under("data"):
            labels = self._labels(targets[0]) if classify else []
            input_names, output_names = _headings(table, columns), _headings(table, targets)
            sparse = table.indices is not None and inputs is None and output_names == ["label"]
            self.layout = Layout(input_names, output_names, labels, len(columns), intercept, sparse)
            if layout:
                self.layout = Layout(**layout).merged(self.layout, "the fleet", data)
                if table.header:
                    columns = _named(table, self.layout.inputs)
                    targets = _named(table, self.layout.outputs)
        rows = self._rows(part, [*columns, *targets], missing == "drop")
        with under("data"):
            self.inputs = table.numbers(columns, rows)
            self.targets = (
                self._signs(targets[0], rows) if classify else table.numbers(targets, rows)
            )

    def _uselessness(self, column: int) -> str:
        given = np.count_nonzero(~self._table.missing(column))
        if not given:
            return "is empty"
        return "holds text" if 2 * np.isfinite(self._table.parsed(column)).sum() < given else ""

    def _last(self, classify: bool) -> list[int]:
        if self._table.indices is not None:
            return [self._table.column("label")]
        for column in reversed(range(len(self._table.columns))):
            if self._can_be_target(column, classify):
                if column < len(self._table.columns) - 1:
                    chosen = f"{self._table.path}: {self._table.title(column)}"
                    self.notes.append(f"{chosen} is taken as the target; `target` chooses another")
                return [column]
        raise ScenarioError(f"{self._table.path} has no column of numbers")

    def _can_be_target(self, column: int, classify: bool) -> bool:
        cells, missing = self._table.columns[column], self._table.missing(column)
        if classify and 2 * missing.sum() < len(cells):
            kinds = {cell.casefold() for cell in set(cells) if not is_missing(cell)}
            if len(kinds) <= 9:
                return True
        if self._uselessness(column):  # amounts such as $1.20 are to be refused, not passed over
            return 2 * sum(bool(_WITH_UNIT.fullmatch(c.casefold())) for c in cells) > len(cells)
        return not self._is_id(column)

    def _is_id(self, column: int) -> bool:
        table = self._table
        named = table.header and _ID.fullmatch(table.header[column]) and len(table.columns) > 2
        return bool(named) and not (table.parsed(column) % 1 > 0).any()

    def _looks_like_ids(self, column: int) -> bool:
        """Distinct whole numbers that count the rows, or that are large and come first."""
        values = self._table.parsed(column)
        if (
            len(values) < 10
            or (values != values.round()).any()
            or len(np.unique(values)) < len(values)
        ):
            return False
        return bool((np.diff(values) == 1).all() or (column == 0 and values.min() > 1e4))

    def _others(self, targets: list[int]) -> list[int]:
        table, kept = self._table, []
        for column in (k for k in range(len(table.columns)) if k not in targets):
            where = f"{table.path}: {table.title(column)}"
            why = self._uselessness(column)
            if not why and self._is_id(column):
                why = "holds IDs"
            if why:
                self.notes.append(f"{where} {why}, and is left out; `inputs` chooses the columns")
                continue
            kept.append(column)
            if self._looks_like_ids(column) and len(table.columns) > len(targets) + 1:
                self.notes.append(
                    f"{where} looks like IDs, but is fitted; `inputs` can leave it out"
                )
        return kept

    def _rows(self, part: Sequence[int], columns: list[int], drop: bool) -> Array:
        table = self._table
        if part[0] > min(part[1], len(table.lines)):
            raise ScenarioError(
                "expected [k, n] with k at most n and the number of rows", ("part",)
            )
        rows = np.arange(part[0] - 1, len(table.lines), part[1])
        if drop:
            lacking = np.any([table.missing(column) for column in columns], axis=0)
            rows = rows[~lacking[rows]]
            if lacking.any():
                self.notes.append(f"{table.path}: {lacking.sum()} incomplete rows are skipped")
            if not len(rows):
                raise ScenarioError(f"{table.path}: every row is incomplete", ("missing",))
        return rows

    def _spellings(self, column: int) -> dict[str, str]:
        """The label that each different cell stands for, in their order; none for a missing one."""
        table = self._table
        cells = (cell for cell in dict.fromkeys(table.columns[column]) if not is_missing(cell))
        return {cell: label_of(cell, table.decimals.number(cell)) for cell in cells}

    def _labels(self, column: int) -> list[str]:
        seen: dict[str, str] = {}
        for cell, label in self._spellings(column).items():
            seen.setdefault(label.casefold(), label)
            if len(seen) > 2:
                first, second, _ = seen.values()
                line = self._table.lines[self._table.columns[column].index(cell)]
                raise ScenarioError(
                    f"{self._table.path}, row {line}: label {label}, after {first} and {second}; "
                    f"expected two classes in {self._table.title(column)} (`target` chooses it)"
                )
        return Layout.in_order(seen.values())

    def _signs(self, column: int, rows: Array) -> Array:
        cells, positive = self._table.columns[column], self.layout.positive.casefold()
        spellings = self._spellings(column).items()
        sign_of = {cell: 1.0 if label.casefold() == positive else -1.0 for cell, label in spellings}
        signs = np.array([sign_of.get(cells[k], 0.0) for k in rows.tolist()])
        if not signs.all():
            raise self._table.refusal(rows[np.abs(signs).argmin()], column)
        return signs[:, None]


def _listed(names: Any) -> list[Any]:
    if names is None:
        return []
    return names if isinstance(names, list) else [names]


def _named(table: Table, names: Any) -> list[int]:
    return [table.column(name) for name in _listed(names)]


def _headings(table: Table, columns: list[int]) -> list[str] | None:
    return [table.header[k] for k in columns] if table.header else None


def _within(table: Table, first: int, last: int) -> Table:
    if table.indices is None:
        raise ScenarioError(f"belongs to LIBSVM data, and {table.path} is not in that format")
    if first > table.indices[0] or last < table.indices[-1]:
        raise ScenarioError(
            f"leave out some of the indices {table.indices[0]} to {table.indices[-1]} of "
            f"{table.path}; `inputs` chooses among them"
        )
    return table.covering([first, last])

"""Tables from CSV and LIBSVM files: where the data begin, their headings, and their numbers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import product
from pathlib import Path

import numpy as np

from ..common import limits
from ..common.errors import MissingDataError, ScenarioError, brief, unknown
from ..common.linalg import Array
from . import libsvm
from .cells import Rows, is_missing, is_number, split_rows
from .decimals import Decimals
from .headings import heading_rows
from .text import read_text

_SUMMARY = re.compile(r"(?i)((grand )?totals?|sum(me)?|gesamt|average|avg|mean):?")


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str] | None
    columns: list[tuple[str, ...]]  # the cells
    lines: list[int]
    decimals: Decimals
    skipped: int  # columns of row labels, which come before all these
    notes: list[str]
    other_headings: list[list[str]] = field(default_factory=list)  # such as the units
    indices: range | None = None  # of a LIBSVM file: they head its columns, before "label"
    _parsed: dict[int, Array] = field(default_factory=dict, init=False)
    _doubted: dict[int, bool] = field(default_factory=dict, init=False)

    def find(self, name: str | float) -> int | None:
        """The index of the column with this heading, in the header or else in a row beside it."""
        spellings: list[Callable[[str], str]] = [str.strip, str.casefold]
        others = self.other_headings if isinstance(name, str) else []  # 1 may be a unit
        for row, spelling in product([self.header or [], *others], spellings):
            headings = [spelling(heading) for heading in row[: len(self.columns)]]
            if headings.count(spelling(str(name))) > 1:
                raise ScenarioError(f"{self.path} has more than one column called '{name}'")
            if spelling(str(name)) in headings:
                return headings.index(spelling(str(name)))
        return None

    def column(self, name: str | float) -> int:
        """The index of a column given by its heading, or by its number counted from 1."""
        if (found := self.find(name)) is not None:
            return found
        if not isinstance(name, str) and name in range(1, len(self.columns) + 1):
            return int(name) - 1
        if self.header is None:
            raise ScenarioError(
                f"{self.path} has no header, so '{name}' names no column; "
                f"expected a column number from 1 to {len(self.columns)}"
            )
        raise ScenarioError(f"{self.path}: {unknown('column', name, self.header)}")

    def covering(self, names: Sequence[str | float]) -> Table:
        """A LIBSVM table reaches these indices too, with zeros. Any other stays as it is."""
        wanted = [int(name) for name in names if re.fullmatch(r"[0-9]{1,9}", str(name))]
        if self.indices is None or all(index in self.indices for index in wanted):
            return self
        every = [*self.indices, *wanted]
        indices = libsvm.span(min(every), max(every), len(self.lines), self.path)
        *inputs, labels = self.columns
        given, zeros = dict(zip(self.indices, inputs, strict=True)), ("0",) * len(self.lines)
        columns = [*(given.get(index, zeros) for index in indices), labels]
        header = [*map(str, indices), "label"]
        return replace(self, header=header, columns=columns, indices=indices)

    def title(self, column: int) -> str:
        heading = f" ('{self.header[column]}')" if self.header else ""
        return f"column {column + self.skipped + 1}{heading}"

    def parsed(self, column: int) -> Array:
        """NaN for every cell that is no number."""
        if column not in self._parsed:
            self._parsed[column] = self.decimals.numbers(self.columns[column])
        return self._parsed[column]

    def missing(self, column: int) -> Array:
        """Per cell: whether it is empty, or says so."""
        missing, cells = np.isnan(self.parsed(column)), self.columns[column]
        missing[missing] = list(map(cache(is_missing), (cells[k] for k in missing.nonzero()[0])))
        return missing

    def numbers(
        self, columns: Sequence[int], rows: Array | slice = slice(None), advice: str = ""
    ) -> Array:
        """Every cell has to be one number. Any `advice` is for a cell that is none."""
        chosen = np.arange(len(self.lines))[rows]
        values = np.column_stack([self.parsed(column)[chosen] for column in columns])
        if np.isnan(values).any():
            row, k = np.argwhere(np.isnan(values))[0]
            raise self.refusal(int(chosen[row]), columns[k], advice)
        if self.decimals.mark is None:
            for row, column in product(chosen.tolist(), filter(self._has_doubts, columns)):
                if doubt := self.decimals.doubt(self.columns[column][row]):
                    cause = f"{doubt} (`predict` has --decimal)"
                    raise ScenarioError(f"{self._place(row, column)}: {cause}")
        return values

    def _has_doubts(self, column: int) -> bool:
        if column not in self._doubted:
            self._doubted[column] = any(map(self.decimals.doubt, set(self.columns[column])))
        return self._doubted[column]

    def refusal(self, row: int, column: int, advice: str = "") -> ScenarioError:
        cell = self.columns[column][row]
        what, usual = brief(cell), "expected a number"
        if is_missing(cell):
            what = "a missing value"
            usual = "fill it in, or in a scenario skip such rows with `missing: drop`"
        elif row == 0 and self.header is None:
            usual += ", or `header: true` if this row names the columns (`predict` has --header)"
        return ScenarioError(f"{self._place(row, column)}: {what}; {advice or usual}")

    def _place(self, row: int, column: int) -> str:
        return f"{self.path}, row {self.lines[row]}, {self.title(column)}"

    @property
    def values(self) -> Array:
        return self.numbers(range(len(self.columns)))


def read_table(path: Path, decimal: str | None = None, header: bool | None = None) -> Table:
    try:
        status = path.stat()
    except (OSError, ValueError):
        raise MissingDataError(f"there is no data file {path}") from None
    return _read_table(path, decimal, header, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=8)  # agents often take parts of one file
def _read_table(
    path: Path, decimal: str | None, has_header: bool | None, _version: tuple[int, int]
) -> Table:
    text = read_text(path, limits.DATA_BYTES)
    if libsvm.is_libsvm(text):
        return _libsvm_table(text, path)
    notes: list[str] = []
    rows, delimiter = split_rows(text, path)
    rows = _with_tagged_rows(rows, text, path, notes)
    first = _first_data(rows)
    if first is None:
        raise ScenarioError(f"{path} has no rows of numbers")
    headings, body = _headings_and_body(rows, first, text, has_header, path, notes)
    header = headings[0] if headings else None
    if not body:
        raise ScenarioError(f"{path} has no rows of numbers")
    width = len(header) if header else _usual_width(body)
    if header is None:  # a remark may follow a row's numbers
        longer = (cells for _, cells in body if len(cells) > width)
        width = max([width, *(len(c) for c in longer if not any(map(is_number, c[width:])))])
    in_order: list[str] = []
    for line, cells in body:
        if len(cells) > width:
            raise ScenarioError(f"{path}, row {line}: {len(cells)} values; expected {width}")
        in_order += cells
        in_order += [""] * (width - len(cells))
    columns = [tuple(in_order[k::width]) for k in range(width)]
    # pandas and R write their row labels first, under an empty heading.
    skip = 1 if header and not header[0] else 0
    lines, decimals = [line for line, _ in body], Decimals.of(body, delimiter, decimal)
    header, others = header and header[skip:], [cells[skip:] for cells in headings[1:]]
    table = Table(path, header, columns[skip:], lines, decimals, skip, notes, others)
    return _without_summaries(table, body)


def _headings_and_body(
    rows: Rows, first: int, text: str, has_header: bool | None, path: Path, notes: list[str]
) -> tuple[list[list[str]], Rows]:
    """Any header comes first among the headings. The numbers begin at the row `first`."""
    body = rows[first:]
    if has_header is False:
        return [], body
    if headings := heading_rows(rows[:first], _usual_width(body), path, notes):
        return headings, body
    if _has_row_names(rows, first, text):
        return [["", *rows[first - 1][1]]], body
    line, cells = body[0]
    if has_header:
        return [cells], body[1:]
    if len(body) == 1 or not _counts_columns(cells):
        return [], body
    if not cells[0]:  # the corner above pandas' row labels
        return [cells], body[1:]
    raise ScenarioError(
        f"{path}, row {line}: {brief(', '.join(cells))} could be data or the columns' names; "
        "say `header: false` or `header: true` (`predict` has --no-header and --header)"
    )


def _without_summaries(table: Table, body: Rows) -> Table:
    """Last rows such as `Total` are no samples, if they do hold a column's sum or mean."""
    end = len(body)
    while end > 2 and any(map(_SUMMARY.fullmatch, body[end - 1][1][:2])):
        end -= 1
    if end == len(body):
        return _doubting_last_row(table)
    for values in map(table.parsed, range(len(table.columns))):
        above = values[:end][np.isfinite(values[:end])]
        if above.any() and np.isclose(values[end], [above.sum(), above.mean()], 2e-3, 0).any():
            note = f"{table.path}: the totals or means from row {table.lines[end]} on are skipped"
            columns, lines = [column[:end] for column in table.columns], table.lines[:end]
            notes = [*table.notes, note]
            return replace(table, columns=columns, lines=lines, notes=notes)
    return table


def _doubting_last_row(table: Table) -> Table:
    """Without a label, a row of sums could be a sample."""
    columns = [v for v in map(table.parsed, range(len(table.columns))) if np.isfinite(v).all()]
    sums = [np.isclose(values[-1], values[:-1].sum(), 2e-3, 0) for values in columns]
    if len(table.lines) < 5 or not sums or not all(sums):
        return table
    note = f"{table.path}: row {table.lines[-1]} holds the sums of those above, and counts as data"
    return replace(table, notes=[*table.notes, f"{note}; label it `Total` to have it skipped"])


def _libsvm_table(text: str, path: Path) -> Table:
    """Its indices count from 1, unless it has a 0."""
    samples = libsvm.read_samples(text, path)
    seen = {index for _, _, values in samples for index in values}
    indices = libsvm.span(min(1, *seen), max(seen), len(samples), path)
    columns = [tuple(values.get(index, "0") for _, _, values in samples) for index in indices]
    columns.append(tuple(label for _, label, _ in samples))
    lines = [line for line, _, _ in samples]
    header = [*map(str, indices), "label"]
    return Table(path, header, columns, lines, Decimals("."), 0, [], indices=indices)


def _with_tagged_rows(rows: Rows, text: str, path: Path, notes: list[str]) -> Rows:
    """A line such as `#12,0.5,3` is a row with an ID, or else a row that is commented out."""
    if "#" not in text or not re.search(r"(?m)^#\w", text):
        return rows
    known, every = {line for line, _ in rows}, split_rows(text, path, keep_tags=True)[0]
    body = every[_first_data(every) or 0 :]
    width = _usual_width(body) if body else 0
    tagged = [
        (n, c) for n, c in body if n not in known and len(c) == width and any(map(is_number, c))
    ]
    if not any(is_number(cells[0]) for line, cells in body if line in known):
        return sorted(rows + tagged)
    if tagged:
        notes.append(f"{path}: {len(tagged)} rows that start with # are skipped as comments")
    return rows


def _usual_width(body: Rows) -> int:
    return Counter(len(cells) for _, cells in body).most_common(1)[0][0]


def _first_data(rows: Rows) -> int | None:
    """The first row that has numbers where the later rows have them."""
    later = [cells for _, cells in rows[len(rows) // 2 :][:200]]
    counts = Counter(k for cells in later for k, cell in enumerate(cells) if is_number(cell))
    numeric = [k for k, count in counts.items() if 2 * count >= len(later)] or list(counts)
    for k, (_, cells) in enumerate(rows):
        given = [cells[n] for n in numeric if n < len(cells) and not is_missing(cells[n])]
        if given and 2 * sum(map(is_number, given)) >= len(given):
            return k
    return None


def _has_row_names(rows: Rows, first: int, text: str) -> bool:
    """R's `write.table` gives its row names no heading at all."""
    if not first or len(rows[first - 1][1]) != _usual_width(rows[first:]) - 1:
        return False
    names = [cells[0] for _, cells in rows[first:]]
    line = text.split("\n", rows[first][0])[rows[first][0] - 1].strip()
    quoted = line.startswith('"') and not line.endswith('"')
    counted = names == [str(k + 1) for k in range(len(names))]
    return len(set(names)) == len(names) and (quoted or counted or not is_number(names[0]))


def _counts_columns(cells: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2, ..."""
    named = cells[1:] if cells[:1] == [""] else cells
    return bool(named) and named == [str(k) for k in range(len(named))]

"""Tables of numbers from CSV files."""

from __future__ import annotations

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..common import limits
from ..common.errors import MissingDataError, ScenarioError, brief, unknown
from ..common.linalg import Array
from .text import read_text

Rows = list[tuple[int, list[str]]]  # line number and cells

_NUMBER_LIKE = re.compile(r"[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}' ]\d{{3}})+") for mark in ".,"}
_SPREADSHEET_ERROR = r"#(?:N/A|#+|[A-Z/0]+[!?])"
_MISSING = re.compile(rf"(?i)|na|n/a|nan|null|none|-|\?|{_SPREADSHEET_ERROR}")
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR}[,;\t|])#")
_UNIT = re.compile(r"-?|[(\[].*[)\]]")


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str] | None
    values: Array
    lines: list[int]

    def column(self, name: str | float) -> int:
        """The index of a column given by its heading, or by its number counted from 1."""
        for spelling in (str.strip, str.casefold):
            headings = [spelling(heading) for heading in self.header or ()]
            if headings.count(spelling(str(name))) > 1:
                raise ScenarioError(f"{self.path} has more than one column called '{name}'")
            if spelling(str(name)) in headings:
                return headings.index(spelling(str(name)))
        if not isinstance(name, str) and name in range(1, self.values.shape[1] + 1):
            return int(name) - 1
        if self.header is None:
            raise ScenarioError(
                f"{self.path} has no header, so '{name}' names no column; "
                f"expected a column number from 1 to {self.values.shape[1]}"
            )
        raise ScenarioError(f"{self.path}: {unknown('column', name, self.header)}")


def read_table(path: Path, decimal: str | None = None) -> Table:
    try:
        status = path.stat()
    except (OSError, ValueError):
        raise MissingDataError(f"there is no data file {path}") from None
    return _read_table(path, decimal, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=8)  # agents often take parts of one file
def _read_table(path: Path, decimal: str | None, _version: tuple[int, int]) -> Table:
    rows = split_rows(read_text(path, limits.DATA_BYTES), path)
    first = next((k for k, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if first is None:
        raise ScenarioError(f"{path} has no rows of numbers")
    header, body = _header(rows[:first], rows[first:]), rows[first:]
    width = len(header) if header else Counter(len(c) for _, c in body).most_common(1)[0][0]
    # pandas and R write their row labels first, under an empty heading.
    skip = 1 if header and not header[0] else 0
    mark = decimal or _decimal_mark(body, path)
    values = np.empty((len(body), width - skip))
    for k, (line, cells) in enumerate(body):
        if len(cells) > width:
            raise ScenarioError(f"{path}, row {line}: {len(cells)} values; expected {width}")
        for column in range(skip, width):
            cell = cells[column] if column < len(cells) else ""
            try:
                values[k, column - skip] = parse_number(cell, mark)
            except ValueError:
                heading = f" ('{header[column]}')" if header else ""
                found = "a missing value" if _MISSING.fullmatch(cell) else brief(cell)
                raise ScenarioError(
                    f"{path}, row {line}, column {column + 1}{heading}: {found}; expected a number"
                ) from None
    return Table(path, header and header[skip:], values, [line for line, _ in body])


def split_rows(text: str, path: Path) -> Rows:
    """The non-empty rows of delimited text, without comments and trailing empty cells."""
    lines = ["" if _COMMENT.match(line) else line for line in text.split("\n")]
    sample = [line.strip(" ") for line in lines if line.strip()][:400]
    sample = sample[len(sample) // 2 :]  # clear of any title
    delimiter = next((d for d in ";\t|," if 2 * sum(d in s for s in sample) > len(sample)), " ")
    reader = csv.reader((s + "\n" for s in lines), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise ScenarioError(f"{path}, row {reader.line_num}: {error}") from None
    return rows


def _is_data(cells: list[str]) -> bool:
    numbers = sum(bool(_NUMBER_LIKE.fullmatch(cell)) for cell in cells)
    return numbers > 0 and 2 * numbers >= sum(not _MISSING.fullmatch(cell) for cell in cells)


def _header(above: Rows, body: Rows) -> list[str] | None:
    """The last row above the numbers that spans them, units aside. Anything else is a title."""
    width = Counter(len(cells) for _, cells in body).most_common(1)[0][0]
    named = (cells for _, cells in above if not all(map(_UNIT.fullmatch, cells)))
    spanning = [cells for cells in named if len(cells) >= width]
    return spanning[-1] if spanning else None


def _decimal_mark(body: Rows, path: Path) -> str:
    """The decimal mark that the cells prove; `1,234` alone proves nothing."""
    doubtful = None
    for line, cells in body:
        for cell in cells:
            if "," not in cell or not _NUMBER_LIKE.fullmatch(cell):
                continue
            if "." in cell:
                return "," if cell.rfind(",") > cell.rfind(".") else "."
            if not _GROUPED[","].fullmatch(cell):
                return ","
            doubtful = doubtful or (line, cell)
    if doubtful and not any(
        "." in cell and not _GROUPED["."].fullmatch(cell) for _, cells in body for cell in cells
    ):
        raise ScenarioError(
            f"{path}, row {doubtful[0]}: the comma in '{doubtful[1]}' could mark decimals or "
            "thousands; say which with `decimal: ','` or `decimal: '.'`"
        )
    return "."


def parse_number(cell: str, decimal: str) -> float:
    """A finite number, with its digits possibly grouped in threes."""
    grouping = "," if decimal == "." else "."
    whole, mark, rest = cell.partition(decimal)
    if _GROUPED[grouping].fullmatch(whole):
        whole = re.sub(r"[.,' ]", "", whole)
    if grouping in whole or "_" in cell:
        raise ValueError(cell)
    value = float(whole + "." * len(mark) + rest)
    if not math.isfinite(value) or abs(value) > limits.MAGNITUDE:
        raise ValueError(cell)
    return value


def inert(name: str) -> str:
    """A name for a CSV file: a leading apostrophe keeps a spreadsheet from running it."""
    return f"'{name}" if name.startswith(tuple("=+-@")) else name

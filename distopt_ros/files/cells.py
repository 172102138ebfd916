"""Delimited text to cells, as people and spreadsheets write it."""

from __future__ import annotations

import csv
import re
from itertools import islice
from pathlib import Path

from ..common.errors import ScenarioError

Rows = list[tuple[int, list[str]]]  # line number and cells

_NUMBER_LIKE = re.compile(r"[-+]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?")
_SPREADSHEET_ERROR = r"#(?:N/A|#+|[A-Z/0]+[!?])"
_MISSING = re.compile(rf"(?i)|na|n/a|nan|null|none|-|\?|{_SPREADSHEET_ERROR}")
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET_ERROR}[,;\t|])#")
_SPACED_COMMENT = re.compile(r"\s*#(?!\w)")


def is_number(cell: str) -> bool:
    """By its look, whichever the decimal mark."""
    return bool(_NUMBER_LIKE.fullmatch(cell))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def split_rows(text: str, path: Path, keep_tags: bool = False) -> tuple[Rows, str]:
    """The non-empty rows, without comments and trailing empty cells; and their delimiter.

    With `keep_tags`, a line that starts like `#12` is no comment."""
    comment = _SPACED_COMMENT if keep_tags else _COMMENT
    lines = ["" if "#" in line and comment.match(line) else line for line in text.split("\n")]
    sample = [line.strip(" ") for line in islice(filter(str.strip, lines), 400)]
    sample = sample[len(sample) // 2 :]  # clear of any title
    delimiter = next((d for d in ";\t|," if 2 * sum(d in s for s in sample) > len(sample)), " ")
    reader = csv.reader((s + "\n" for s in lines), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells = list(map(str.strip, raw))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise ScenarioError(f"{path}, row {reader.line_num}: {error}") from None
    return rows, delimiter


def inert(name: str) -> str:
    """A name for a CSV file: a leading apostrophe keeps a spreadsheet from running it."""
    return f"'{name}" if name.startswith(tuple("=+-@\t\r")) and not is_number(name) else name

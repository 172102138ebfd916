"""Cells to numbers, with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np

from ..common import limits
from ..common.linalg import Array
from .cells import Rows

_OTHER = {".": ",", ",": "."}
_GROUPED = {  # digits in threes, by the mark between the groups
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}' ])\d{{3}}(\1\d{{3}})*") for mark in ".,"
}
_TWOFOLD = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TWICE = {mark: re.compile(rf"[{mark}]\d{{3}}[{mark}]") for mark in ".,"}  # as between groups
_ROWS_AT_ONCE = 1000


def parse_number(cell: str, mark: str = ".") -> float:
    """A finite number with this decimal mark, and perhaps digits grouped in threes; else NaN."""
    whole, point, rest = cell.partition(mark)
    if _GROUPED[_OTHER[mark]].fullmatch(whole):
        whole = re.sub(r"[.,' ]", "", whole)
    if _OTHER[mark] in whole or "_" in cell:
        return math.nan
    try:
        value = float(f"{whole}.{rest}" if point else whole)
    except ValueError:
        return math.nan
    return value if abs(value) <= limits.MAGNITUDE else math.nan


@dataclass(frozen=True)
class Decimals:
    """How one file writes its numbers. Only those like `1.200` and `1,200` have two readings."""

    mark: str | None  # None if neither the user nor the file says which
    plain: bool = False  # whether commas or spaces part the cells, as where the point is usual

    @classmethod
    def of(cls, rows: Rows, delimiter: str, stated: str | None) -> Decimals:
        """A file shows its mark by numbers that have no other reading, such as `0,5`."""
        if stated:
            return cls(stated)
        shown = [mark for mark in _OTHER if _shows(rows, mark)]
        if len(shown) == 1:
            return cls(shown[0])
        is_parted = any(len(cells) > 1 for _, cells in rows)
        return cls(None, plain=is_parted and delimiter in ", " and not shown)

    def number(self, cell: str) -> float:
        """NaN for a cell that is no number. One that is in `doubt` is read with a point."""
        value = parse_number(cell, self.mark or ".")
        return parse_number(cell, ",") if math.isnan(value) and not self.mark else value

    def numbers(self, cells: Sequence[str]) -> Array:
        """The `number` of each. Most columns have nothing that `float` would take wrongly."""
        mark, text, exactly = self.mark or ".", "".join(cells), cache(self.number)

        def quickly(cell: str) -> float:
            try:
                return float(cell.replace(mark, "."))
            except ValueError:
                return exactly(cell)

        read = exactly if _OTHER[mark] in text or "_" in text else quickly
        values = np.fromiter(map(read, cells), float, len(cells))
        return np.where(np.abs(values) <= limits.MAGNITUDE, values, np.nan)

    def doubt(self, cell: str) -> str:
        """What to tell the user if the cell could be either of two numbers; else nothing."""
        if self.mark or not _TWOFOLD.fullmatch(cell) or (self.plain and "." in cell):
            return ""
        return (
            f"the {'point' if '.' in cell else 'comma'} in '{cell}' could mark decimals or "
            f"thousands, so say `decimal: '.'` for {parse_number(cell, '.'):g} or `decimal: ','` "
            f"for {parse_number(cell, ','):g}"
        )


def _shows(rows: Rows, mark: str) -> bool:
    other = _OTHER[mark]
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        cells = list(chain.from_iterable(cells for _, cells in rows[first : first + _ROWS_AT_ONCE]))
        text = " ".join(cells)
        if (mark in text or _TWICE[other].search(text)) and any(
            math.isnan(parse_number(cell, other)) and not math.isnan(parse_number(cell, mark))
            for cell in cells
            if mark in cell or cell.count(other) > 1
        ):
            return True
    return False

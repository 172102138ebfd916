"""How a total, a cap or a demand goes over time."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import ScenarioError
from ..common.linalg import Array
from ..costs.formula import law_at, parse_law
from ..files.table import read_table

Amount = float | list[float]
# A formula in t, a list of those and of numbers, or a `file` with the keys that a scenario has
# beside it, the `shares` that it is cut into, and perhaps its `rows`.
Law = str | list[Any] | dict[str, Any]
Rows = list[list[float]]
LOWER = "lower"  # a cap's `between` by default: the lower of `line` and `hold`

_EXPECTED = "expected the seconds since the fleet's start and a value in each row"
_TIMES = "time", "t", "seconds"  # headings of a column of times that need not be the first
_OTHER_UNIT = re.compile(  # the last word of a heading
    r"(?<![a-z])(?:[muµn]s|(?:milli|micro|nano)sec(?:ond)?s?|min(?:ute)?s?|h|hrs?|hours?|days?)\W*$",
    re.IGNORECASE,
)
_LATEST = 1e8  # seconds; a later first time is a date


def read_course(path: str, decimal: str | None, header: bool | None) -> Rows:
    """Rows of a time and its values."""
    table = read_table(Path(path), decimal, header)
    time = next((k for k in map(table.find, _TIMES) if k is not None), 0)
    for row in [table.header or [], *table.other_headings]:
        if time < len(row) and _OTHER_UNIT.search(row[time]):
            raise ScenarioError(f"{path} heads its times with '{row[time]}'; {_EXPECTED}")
    others = (k for k in range(len(table.columns)) if k != time)
    given = [k for k in others if not np.isnan(table.parsed(k)).all()]  # the others have remarks
    rows = table.numbers([time, *given], advice=_EXPECTED)
    if rows[0, 0] > _LATEST:
        raise ScenarioError(f"{path} begins at {rows[0, 0]:.0f} s; {_EXPECTED}")
    if rows.shape[1] < 2:
        raise ScenarioError(f"{path} has one column of numbers; {_EXPECTED}")
    if (back := np.diff(rows[:, 0]) < 0).any():
        line = table.lines[int(back.argmax()) + 1]
        raise ScenarioError(f"{path}, row {line}: the time falls; expected seconds, in their order")
    return rows.tolist()


_read_once = lru_cache(maxsize=64)(read_course)
forget_courses = _read_once.cache_clear


def _rows(law: dict[str, Any]) -> Rows:
    return law.get("rows") or _read_once(law["file"], law.get("decimal"), law.get("header"))


def with_rows(law: Law | None) -> Law | None:
    """With what its file says now, so that it also holds where or when there is no such file."""
    if not isinstance(law, dict):
        return law
    return {**law, "rows": read_course(law["file"], law.get("decimal"), law.get("header"))}


def check_rows(rows: Any) -> None:
    """Raises ValueError unless they are as `read_course` gives them."""
    table = np.array(rows)
    is_table = table.dtype == float and table.ndim == 2 and table.shape[1] > 1
    if not (is_table and np.isfinite(table).all() and (np.diff(table[:, 0]) >= 0).all()):
        raise ValueError(_EXPECTED)


def as_in_a_scenario(law: Law | None) -> Law | None:
    if not isinstance(law, dict):
        return law
    added = ("rows", "shares", "between") if law.get("between") == LOWER else ("rows", "shares")
    return {key: value for key, value in law.items() if key not in added}


def _begun(rows: Rows, time: float) -> int:
    """How many rows are not later."""
    return bisect_right(rows, time, key=itemgetter(0))


def _values_at(law: dict[str, Any], time: float) -> Array:
    """A file's first and last values hold before and after its times."""
    rows = _rows(law)
    count = _begun(rows, time)
    before, after = np.array([rows[max(count - 1, 0)], rows[min(count, len(rows) - 1)]])
    seconds = after[0] - before[0]
    line = before + (after - before) * ((time - before[0]) / seconds if seconds else 0.0)
    readings = {"line": line, "hold": before, LOWER: np.minimum(line, before)}
    return readings[law.get("between", "line")][1:] / law.get("shares", 1)


def amount_at(law: Law | float, time: float) -> Amount:
    if isinstance(law, dict):
        return amount_at(_values_at(law, time).tolist(), time)
    if isinstance(law, str) and law.lower().endswith((".csv", ".txt")):
        raise ScenarioError(f"expected {{file: {law}}}")
    if not isinstance(law, list):
        return law_at(law, time)
    values = [law_at(each, time) for each in law]
    return values if len(values) > 1 else values[0]


def lowest_amount(law: Law, start: float, end: float) -> Amount:
    """The least from `start` to `end`. That of a file is exact, however short its dips are."""
    amounts: list[Any] = [amount_at(law, time) for time in (start, (start + end) / 2, end)]
    lowest = np.fmin.reduce(amounts)
    if isinstance(law, dict):
        rows = _rows(law)
        for _, *values in rows[_begun(rows, start) : _begun(rows, end)]:
            lowest = np.minimum(lowest, np.squeeze(values) / law.get("shares", 1))
    return lowest.tolist()


class Demands:
    """Those of several agents, as rows of an array. A law that they share is evaluated once."""

    def __init__(self, demands: Sequence[tuple[Amount, Law | None]], width: int) -> None:
        """Each agent has an amount, and perhaps a law that takes its place."""
        self._fixed = np.zeros((len(demands), width))
        sharing: dict[str, tuple[Law, list[int]]] = {}
        for row, (amount, law) in enumerate(demands):
            if law:
                sharing.setdefault(_name_of(law), (law, []))[1].append(row)
            else:
                self._fixed[row] = amount
        self._laws = [(law, np.array(rows)) for law, rows in sharing.values()]

    def at(self, time: float, lead: float = 0.0) -> Array:
        """With a `lead`, each is the least that it will be within so many seconds."""
        found = self._fixed.copy()
        for law, rows in self._laws:
            found[rows] = lowest_amount(law, time, time + lead) if lead else amount_at(law, time)
        return found


def _name_of(law: Law) -> str:
    """Laws of one name are the same. A file's rows are too many to spell out."""
    return repr({**law, "rows": id(law.get("rows"))} if isinstance(law, dict) else law)


def moving_share(law: Law | float, shares: int) -> Law | None:
    """One of so many equal parts of a law; None if it does not move."""
    if isinstance(law, dict):
        return {**law, "shares": law.get("shares", 1) * shares}
    amount_at(law, 0.0)  # which says what is wrong with it
    parts = law if isinstance(law, list) else [law]
    if not any(isinstance(part, str) and parse_law(part).laws for part in parts):
        return None
    parts = [f"({part})/{shares}" if shares > 1 else part for part in parts]
    return parts if len(parts) > 1 else str(parts[0])

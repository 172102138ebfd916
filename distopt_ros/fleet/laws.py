"""How a total, a cap or a demand goes over time."""

from __future__ import annotations

import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import ScenarioError
from ..common.linalg import Array
from ..costs.formula import law_at, parse_law
from ..files.table import read_table

Amount = float | list[float]
# A formula in t, a list of those and of numbers, or a `file` with the keys that a scenario has
# beside it, and the `shares` that it is cut into.
Law = str | list[Any] | dict[str, Any]
LOWER = "lower"  # a cap's `between` by default: the lower of `line` and `hold`

_EXPECTED = "expected the seconds since the fleet's start and a value in each row"
_TIMES = "time", "t", "seconds"  # headings of a column of times that need not be the first
_OTHER_UNIT = re.compile(  # the last word of a heading
    r"(?<![a-z])(?:[muµn]s|(?:milli|micro|nano)sec(?:ond)?s?|min(?:ute)?s?|h|hrs?|hours?|days?)\W*$",
    re.IGNORECASE,
)
_LATEST = 1e8  # seconds; a later first time is a date


@lru_cache(maxsize=64)
def read_course(path: str, decimal: str | None, header: bool | None) -> Array:
    """Rows of a time and its values."""
    table = read_table(Path(path), decimal, header)
    time = next((k for k in map(table.find, _TIMES) if k is not None), 0)
    for row in [table.header or [], *table.other_headings]:
        if time < len(row) and _OTHER_UNIT.search(row[time]):
            raise ScenarioError(f"{path} heads its times with '{row[time]}'; {_EXPECTED}")
    others = (k for k in range(len(table.columns)) if k != time)
    try:  # a column without any number has remarks
        rows = table.numbers([time, *(k for k in others if not np.isnan(table.parsed(k)).all())])
    except ScenarioError as error:
        raise ScenarioError(f"{error.cause.partition(';')[0]}; {_EXPECTED}") from None
    if rows[0, 0] > _LATEST:
        raise ScenarioError(f"{path} begins at {rows[0, 0]:.0f} s; {_EXPECTED}")
    if rows.shape[1] < 2:
        raise ScenarioError(f"{path} has one column of numbers; {_EXPECTED}")
    if (back := np.diff(rows[:, 0]) < 0).any():
        line = table.lines[int(back.argmax()) + 1]
        raise ScenarioError(f"{path}, row {line}: the time falls; expected seconds, in their order")
    return rows


def _rows(law: dict[str, Any]) -> Array:
    return read_course(law["file"], law.get("decimal"), law.get("header"))


def _values_at(law: dict[str, Any], time: float) -> Array:
    """A file's first and last values hold before and after its times."""
    rows, between = _rows(law), law.get("between", "line")
    times, *columns = rows.T
    line = np.array([np.interp(time, times, each) for each in columns])
    held = rows[max(np.searchsorted(times, time, "right") - 1, 0), 1:]
    readings = {"line": line, "hold": held, LOWER: np.minimum(line, held)}
    return readings[between] / law.get("shares", 1)


def amount_at(law: Law | float, time: float) -> Amount:
    if isinstance(law, dict):
        law = _values_at(law, time).tolist()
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
        first, last = np.searchsorted(rows[:, 0], [start, end], "right")
        least = rows[first:last, 1:].min(axis=0, initial=np.inf) / law.get("shares", 1)
        lowest = np.minimum(lowest, least.reshape(lowest.shape))
    return lowest.tolist()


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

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
# A formula in t, a list of those and of numbers, or a `file` with the `shares` that it is cut into.
Law = str | list[Any] | dict[str, Any]

_EXPECTED = "expected the seconds since the fleet's start and a value in each row"
_TIMES = "time", "t", "seconds"  # headings of a column of times that need not be the first
_OTHER_UNIT = re.compile(  # the last word of a heading
    r"(?<![a-z])(?:[muµn]s|(?:milli|micro|nano)sec(?:ond)?s?|min(?:ute)?s?|h|hrs?|hours?|days?)\W*$",
    re.IGNORECASE,
)
_LATEST = 1e8  # seconds; a later first time is a date


@lru_cache(maxsize=64)
def read_course(path: str) -> Array:
    """Rows of a time and its values."""
    try:
        table = read_table(Path(path))
    except ScenarioError as error:  # a file of times has no key for that
        error.cause = re.sub("say which with `decimal.*", "write it in another way", error.cause)
        raise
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


def amount_at(law: Law | float, time: float) -> Amount:
    """A file's first and last values hold before and after its times."""
    if isinstance(law, dict):
        times, *columns = read_course(law["file"]).T
        law = [float(np.interp(time, times, each)) / law.get("shares", 1) for each in columns]
    if isinstance(law, str) and law.lower().endswith((".csv", ".txt")):
        raise ScenarioError(f"expected {{file: {law}}}")
    if not isinstance(law, list):
        return law_at(law, time)
    values = [law_at(each, time) for each in law]
    return values if len(values) > 1 else values[0]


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

"""What many runs of one setting have in common: how many succeed, and how soon they settle."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

Row = dict[str, Any]  # of one run, as in `runs.csv`


@dataclass(frozen=True)
class Spread:
    """A run that never settles counts with an infinite time, so that failures flatter nothing."""

    setting: dict[str, Any]  # the value of each varied key
    rows: list[Row]

    @property
    def succeeded(self) -> int:
        return sum(row["success"] for row in self.rows)

    @property
    def times(self) -> list[float]:
        times = (row["settling_time"] for row in self.rows)
        return [math.inf if time is None else time for time in times]

    @property
    def median(self) -> float:
        return round(median(self.times), 9)

    @property
    def least(self) -> float:
        return min(self.times)

    @property
    def most(self) -> float:
        return max(self.times)


def spreads(rows: Sequence[Row], keys: Sequence[str]) -> list[Spread]:
    """One for each combination of those keys' values, in the order in which they first come."""
    found: dict[str, Spread] = {}
    for row in rows:
        setting = {key: row[key] for key in keys}
        found.setdefault(json.dumps(setting), Spread(setting, [])).rows.append(row)
    return list(found.values())


def written(value: Any) -> str:
    """A key's value, as `--set` would take it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def setting_in_words(setting: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={written(value)}" for key, value in setting.items())

"""The outcome of a sweep, as users get it: its rows, its medians and its figure."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import ScenarioError, printable, unknown
from ..judging.spread import Row, Spread, setting_in_words, spreads, written

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CAUSES = 5


@dataclass(frozen=True, repr=False)
class Study:
    keys: list[str]  # that were varied
    rows: list[Row]  # as in runs.csv
    folder: Path

    def __repr__(self) -> str:
        return f"<Study of {len(self.rows)} runs in {self.folder}>"

    @property
    def success(self) -> bool:
        """Whether every run succeeded. Then the exit status is 0."""
        return all(row["success"] for row in self.rows)

    @property
    def medians(self) -> list[Row]:
        """As in medians.csv: for each setting, its settling time over the seeds."""
        return [
            each.setting
            | {"runs": len(each.rows), "succeeded": each.succeeded}
            | {"median": each.median, "least": each.least, "most": each.most}
            for each in spreads(self.rows, self.keys)
        ]

    def figure(self, key: str | None = None, width: float | None = None) -> Figure:
        """For a paper: the settling time against that key, or against each in turn."""
        from ..plots.settling import draw_settling

        if key is not None and key not in self.keys:
            raise ScenarioError(unknown("varied key", key, self.keys))
        return draw_settling(self.rows, self.keys, [key] if key else self.keys or ["seed"], width)

    def describe(self) -> str:
        """A table of the settings, why runs failed, and what was amiss in those that did not."""
        settings = spreads(self.rows, self.keys)
        head = [*self.keys, "succeeded", "median (s)", "range (s)"]
        cells = [[printable(cell) for cell in line] for line in [head, *map(_cells, settings)]]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["   ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
        failing = [each for each in settings if each.succeeded < len(each.rows)]
        for each in failing[:_MOST_CAUSES]:
            row = next(row for row in each.rows if not row["success"])
            run = setting_in_words(each.setting | {"seed": row["seed"]})
            lines.append(printable(f"failed: {run}: {row['cause']}"))
        if more := sum(not row["success"] for row in self.rows) - len(failing[:_MOST_CAUSES]):
            lines.append(f"and {more} more, whose causes are in runs.csv")
        if flawed := [row for row in self.rows if row["success"] and row["cause"]]:
            run = setting_in_words({key: flawed[0][key] for key in (*self.keys, "seed")})
            count = f"{len(flawed)} succeeded with a remark in runs.csv, such as"
            lines.append(printable(f"{count} {run}: {flawed[0]['cause']}"))
        return "\n".join(lines)


def _cells(spread: Spread) -> list[str]:
    median, least, most = (
        f"{time:.4g}" if math.isfinite(time) else "never"
        for time in (spread.median, spread.least, spread.most)
    )
    succeeded = f"{spread.succeeded} of {len(spread.rows)}"
    extent = least if least == most else f"{least} to {most}"
    if all(row["converged"] is None for row in spread.rows):  # none ran to its end
        median = extent = "-"
    return [*map(written, spread.setting.values()), succeeded, median, extent]

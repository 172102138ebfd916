"""The figure of a sweep: the settling time against each varied key."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator, StrMethodFormatter
from matplotlib.transforms import offset_copy

from ..common.errors import printable
from ..judging.spread import Row, Spread, spreads, written
from . import column, style
from .labels import short_names

_MARKERS = "osDvP<X>"  # one for each line, so that they differ in grey too
_HEIGHT = 1.45  # inches
_WIDE = 20  # the ratio of the largest value to the least, from which an axis is logarithmic
_LETTERS = 11  # in an inch, at most
_NEVER: dict[str, Any] = {"marker": "^", "linestyle": "", "markersize": 5, "fillstyle": "none"}


def draw_settling(
    rows: Sequence[Row], keys: Sequence[str], shown: Sequence[str], width: float | None
) -> Figure:
    """A panel for each of the varied `keys` that is `shown`."""
    figure, panels = column.new_column(width, len(shown), _HEIGHT)
    for axes, key in zip(panels, shown, strict=True):
        _draw_against(axes, rows, key, [other for other in keys if other != key])
    column.arrange(figure)
    for axes, key in zip(panels, shown, strict=True):
        if ticks := column.crowded_ticks(axes):
            if not _are_numbers([row[key] for row in rows]):
                axes.tick_params(axis="x", labelrotation=90)
                ticks = column.crowded_ticks(axes)
            kept = zip(axes.get_xticks(), axes.get_xticklabels(), strict=True)
            labels = {tick: label.get_text() for tick, label in kept if tick not in ticks}
            axes.set_xticks(list(labels), list(labels.values()))
            column.arrange(figure)
    return figure


def _draw_against(axes: Any, rows: Sequence[Row], key: str, others: list[str]) -> None:
    """A line of medians for each setting of the `others`, or if those are many, one for all."""
    letters = int(_LETTERS * (axes.figure.get_figwidth() - 0.6))
    others = [other for other in others if len(spreads(rows, [other])) > 1]
    lines, title = spreads(rows, others), ", ".join(others)
    if len(lines) > len(_MARKERS):
        lines, title = spreads(rows, []), f"pooled over {title}"
    values = [each.setting[key] for each in spreads(rows, [key])]
    is_numeric = _are_numbers(values)
    places = dict(zip(map(repr, values), values if is_numeric else range(len(values)), strict=True))
    names = _labels([", ".join(map(written, line.setting.values())) for line in lines], letters)
    entries = {}
    for k, (line, colour) in enumerate(zip(lines, style.colours(len(lines)), strict=True)):
        points = sorted(spreads(line.rows, [key]), key=lambda each: places[repr(each.setting[key])])
        x = np.array([places[repr(each.setting[key])] for each in points], float)
        x += 0 if is_numeric else 0.5 * ((k + 0.5) / len(lines) - 0.5)
        look = {"color": colour, "marker": _MARKERS[k], "linestyle": "-" if is_numeric else ""}
        entries[names[k] or "median and range"] = _draw_line(axes, x, points, look)
        _mark_unsettled(axes, x, points, colour, 5 * (k - (len(lines) - 1) / 2) * is_numeric)
    if any(row["settling_time"] is None for row in rows):
        entries["some never settle"] = Line2D([], [], color=style.INK, **_NEVER)
    _scale_times(axes, [row["settling_time"] for row in rows if row["settling_time"] is not None])
    _scale_values(axes, values, is_numeric)
    axes.set(xlabel=_labels([key], letters - 4)[0], ylabel="settling time (s)")
    column.add_legend(axes, entries, _labels([title], letters)[0] or None)


def _are_numbers(values: list[Any]) -> bool:
    return all(type(value) in (int, float) and abs(value) < 1e300 for value in values)


def _labels(texts: list[str], longest: int) -> list[str]:
    bare = [printable(re.sub(r'"(\w+)"', r"\1", text)) for text in texts]
    return [style.plain(text) for text in short_names(bare, longest)]


def _draw_line(axes: Any, x: Any, points: list[Spread], look: dict[str, Any]) -> Any:
    """A bar spans the runs that settled."""
    medians = np.array([point.median for point in points], float)
    settled = [[time for time in point.times if time < math.inf] or [math.nan] for point in points]
    ends = [min(times) for times in settled], [max(times) for times in settled]
    axes.vlines(x, *ends, color=look["color"], linewidth=0.9)
    axes.update_datalim(np.column_stack([x, x]), updatey=False)
    medians[np.isinf(medians)] = math.nan
    return axes.plot(x, medians, linewidth=1, markersize=3.5, gid="medians", **look)[0]


def _mark_unsettled(axes: Any, x: Any, points: list[Spread], colour: Any, shift: float) -> None:
    """At the top edge, and `shift` points to the right, so that no line's marks hide another's."""
    never = x[[point.most == math.inf for point in points]]
    place = offset_copy(axes.get_xaxis_transform(), axes.figure, shift, 0, "points")
    edge = {"transform": place, "color": colour, "gid": "never", "clip_on": False}
    axes.add_artist(Line2D(never, np.full(len(never), 0.96), **edge, **_NEVER))


def _scale_times(axes: Any, times: list[float]) -> None:
    least, most = min(times, default=0.0), max(times, default=0.0) or 1.0
    if not 0 < _WIDE * least < most:
        axes.set_ylim(0, 1.15 * most)
        return
    axes.set_yscale("log")
    axes.set_ylim(least / (most / least) ** 0.08, most * (most / least) ** 0.15)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if most < 300 * least else (1,)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _scale_values(axes: Any, values: list[Any], is_numeric: bool) -> None:
    if not is_numeric:
        axes.set_xticks(range(len(values)), _labels([*map(written, values)], 22))
        axes.set_xlim(-0.5, len(values) - 0.5)
        return
    values = sorted(set(values))
    gaps = np.diff(values)
    if len(values) > 2 and 0 < _WIDE * values[0] <= values[-1] and gaps[-1] > 2 * gaps[0]:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    axes.margins(x=0.07)
    axes.set_xticks(values, [f"{value:.6g}" for value in values])

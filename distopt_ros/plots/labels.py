"""The words on a plot: its title, the agents' names, and what happened when."""

from __future__ import annotations

import os
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from matplotlib.figure import Figure

from ..judging.findings import Finding, findings
from ..judging.outcome import Outcome
from . import style
from .time_axis import TimeAxis

_LONGEST = 14  # letters of a name
_TITLE = 100  # letters of a verdict that can still be read
_ROWS = 2  # of events' labels
_ROW = 10  # points


def short_names(names: Sequence[str], longest: int = _LONGEST) -> list[str]:
    """No longer than that, and still distinct."""
    common = os.path.commonprefix(list(names))
    for head in (longest // 2, 2, 0, longest - 1):  # the letters that are kept of the beginning
        tail = longest - 1 - head
        short = [n if len(n) <= longest else f"{n[:head]}…{n[len(n) - tail :]}" for n in names]
        if len(set(short)) == len(names):
            return short
    short = [f"…{name[len(common) :][: longest - 2]}…" for name in names]
    if len(set(short)) == len(names):
        return short
    return [f"{name[: longest - 4]}…{k + 1}" for k, name in enumerate(names)]


def inches(figure: Figure, text: Any) -> float:
    canvas: Any = figure.canvas
    renderer = canvas.get_renderer() if hasattr(canvas, "get_renderer") else None
    return float(text.get_window_extent(renderer).width / figure.dpi)


def write_title(figure: Figure, result: Outcome, left: float) -> None:
    """The verdict, with the worst first, and under it what was run."""
    fleet, height = result.prepared.fleet, figure.get_figheight()
    found = findings(result)
    while len(found) > 1 and sum(len(finding.text) for finding in found) > _TITLE:
        found.pop()
    parts = [Finding(f"{result.prepared.scenario.title[:30]}:", True)]
    parts += [Finding(f"{text},", is_good) for text, is_good in found[:-1]] + found[-1:]
    write_line(figure, parts, left)
    kind = "robots" if fleet.robots else "agents"
    what = f"{fleet.size} {kind}, {fleet.algorithm} at {fleet.rate:g} Hz"
    figure.text(left, 1 - 0.52 / height, style.plain(what), fontsize=10, color=style.QUIET)


def write_line(figure: Figure, parts: Sequence[Finding], left: float) -> None:
    """A title that fits the figure, with what went wrong in red."""
    width, height = figure.get_size_inches()
    texts = [
        figure.text(0, 1 - 0.3 / height, style.plain(text), fontsize=13, gid="title")
        for text, _ in parts
    ]
    # Glyphs are fitted to pixels, so a text is some per cent wider at one resolution than another.
    widths = [1.025 * inches(figure, text) + 0.06 for text in texts]
    scale, at = min(1.0, 0.97 * (1 - left) * width / sum(widths)), left
    for text, (_, is_good), each in zip(texts, parts, widths, strict=True):
        text.set(x=at, fontsize=13 * scale, color=style.INK if is_good else style.ALERT)
        at += scale * each / width


def events_of(result: Outcome) -> list[tuple[float, str]]:
    """One label for each moment at which something happened."""
    names = result.prepared.fleet.names
    pairs = zip(names, short_names(names), strict=True)
    shortened = sorted(((n, s) for n, s in pairs if n != s), key=lambda pair: -len(pair[0]))
    marks = sorted(mark for mark in result.world.marks if mark[0] >= result.trace.time[0])
    events = []
    for time, group in groupby(marks, key=lambda mark: mark[0]):
        label, *others = dict.fromkeys(text for _, text in group)
        for name, short in shortened:
            label = label.replace(name, short)
        label = {"graph": "new graph", "cap": "new cap", "demand": "new demand"}.get(label, label)
        events.append((time, f"{label} +{len(others)}" if others else label))
    return events


def mark_events(panels: Sequence[Any], axis: TimeAxis, events: list[tuple[float, str]]) -> None:
    """A line through all panels, and a label above the first, as far as there is room."""
    times = [time for time, _ in events]
    for panel in panels:
        look = {"color": style.QUIET, "linewidth": 0.7, "linestyle": (0, (4, 3))}
        panel.vlines(times, 0, 1, transform=panel.get_xaxis_transform(), **look)
    top, figure = panels[0], panels[0].figure
    width = top.get_position().width * figure.get_figwidth()
    taken = [-1.0] * _ROWS
    for time, label in events:
        text = top.annotate(
            style.plain(label),
            (time, 1),
            (0, 0),
            xycoords=top.get_xaxis_transform(),
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=9,
            annotation_clip=False,
        )
        middle, half = width * axis.place(time), inches(figure, text) / 2 + 0.03
        shift = min(max(middle, half - 0.3), width - half + 0.2) - middle
        row = next((k for k, end in enumerate(taken) if end < middle + shift - half), None)
        if row is None:
            text.remove()
        else:
            text.set_position((72 * shift, 2 + _ROW * row))
            taken[row] = middle + shift + half

"""`compare.png`: the errors of several runs in one panel."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..judging.findings import Finding
from ..judging.outcome import Outcome
from . import labels, style


def draw_errors(axes: Any, results: Mapping[str, Outcome]) -> None:
    tolerance = min(result.prepared.fleet.tolerance for result in results.values())
    style.log_errors(axes, np.concatenate([r.trace.error for r in results.values()]), tolerance)
    floor = 3 * axes.get_ylim()[0]
    for (label, result), colour in zip(results.items(), style.colours(len(results)), strict=True):
        errors = np.maximum(result.trace.error, floor)
        axes.plot(result.trace.time, errors, color=colour, linewidth=1.3, label=style.plain(label))
    axes.margins(x=0)
    style.label_errors(axes, "best")


def draw_comparison(results: Sequence[Outcome]) -> Figure:
    figure = style.new_figure(7, 4.2)
    axes = figure.add_axes((0.11, 0.12, 0.86, 0.78))
    parts = [Finding(f"{results[0].prepared.scenario.title[:30]}:", True)]
    if flawed := [result for result in results if result.flaws]:
        worst = min(flawed, key=lambda result: result.flaws[0].kind)
        text = f"{worst.flaws[0].text} with {worst.prepared.fleet.algorithm}"
        parts.append(Finding(text, False))
    else:
        parts.append(Finding("all converged", True))
    labels.write_line(figure, parts, 0.11)
    draw_errors(axes, {result.prepared.fleet.algorithm: result for result in results})
    return figure

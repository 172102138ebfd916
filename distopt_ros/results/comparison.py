"""Several algorithms on one scenario: what each needs to reach the tolerance."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..agents import make_block
from ..agents.wire import Wire
from ..algorithms import ALGORITHMS
from ..analysis.preparation import Prepared, prepare
from ..files.text import replacing, write_text
from ..registry import canonical
from ..scenario.loading import Scenario, from_document
from . import style
from .folder import claim_folder
from .result import Result

COLUMNS = ("algorithm", "converged", "error", "time", "rounds", "messages", "bytes")


def prepare_with(scenario: Scenario, algorithm: str) -> Prepared:
    """The scenario's gains belong to its own algorithm; another keeps only a deadline."""
    kind, gains = ALGORITHMS[algorithm], scenario.fleet.gains
    if canonical(algorithm) == scenario.fleet.algorithm:
        return prepare(scenario)
    kept = (
        {"deadline": gains["deadline"]} if "deadline" in gains and "deadline" in kind.GAINS else {}
    )
    document, overrides = copy.copy(scenario.document), {"algorithm": {"type": algorithm, **kept}}
    return prepare(from_document(document, scenario.folder, scenario.title, overrides))


def effort(result: Result) -> dict[str, Any]:
    """Up to the settling time. A message counts once for each neighbour that it is meant for."""
    prepared, time = result.prepared, result.settling_time
    fleet, trace = prepared.fleet, result.trace
    row = {"algorithm": fleet.algorithm, "converged": result.converged, "error": result.error}
    if time is None:
        return {**row, **dict.fromkeys(COLUMNS[3:])}
    block = make_block(fleet, prepared.members[:1], np.arange(1), np.random.default_rng())
    stage, ticks = fleet.stages[0], round(time * fleet.rate)
    hearers = np.mean([np.bincount(g.sender, minlength=fleet.size) for g in stage.graphs], axis=0)
    links = np.bincount(stage.union.hearer, minlength=fleet.size) * (block.tail.shape[1] > 0)
    rounds = (
        np.interp(time, trace.time, trace.extras["round"].max(axis=1))
        if "round" in trace.extras
        else ticks
    )
    return {
        **row,
        "time": time,
        "rounds": round(float(rounds)),
        "messages": round(ticks * float(hearers.sum())),
        "bytes": round(8 * ticks * float((hearers * Wire(block).length(links)).sum())),
    }


def format_table(rows: Sequence[dict[str, Any]]) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, bool) or value is None:
            return {True: "yes", False: "no", None: "-"}[value]
        return f"{value:.3g}" if isinstance(value, float) else str(value)

    lines = [list(COLUMNS), *([cell(row[column]) for column in COLUMNS] for row in rows)]
    lines[0][3] = "time (s)"
    first = max(len(line[0]) for line in lines)
    return "\n".join(line[0].ljust(first) + "".join(f"{c:>12}" for c in line[1:]) for line in lines)


def draw_errors(axes: Any, results: Mapping[str, Result]) -> None:
    tolerance = min(result.prepared.fleet.tolerance for result in results.values())
    style.log_errors(axes, np.concatenate([r.trace.error for r in results.values()]), tolerance)
    floor = 3 * axes.get_ylim()[0]
    for (label, result), colour in zip(results.items(), style.colours(len(results)), strict=True):
        errors = np.maximum(result.trace.error, floor)
        axes.plot(result.trace.time, errors, color=colour, linewidth=1.3, label=style.plain(label))
    axes.margins(x=0)
    style.dress(axes, "time (s)", "largest error")
    axes.legend(loc="best", fontsize=8, edgecolor="none", framealpha=0.85)


def save_comparison(
    results: Sequence[Result], rows: Sequence[dict[str, Any]], folder: Path
) -> None:
    claim_folder(folder)
    cells = [
        ["" if row[column] is None else str(row[column]) for column in COLUMNS] for row in rows
    ]
    write_text(folder / "compare.csv", "".join(",".join(line) + "\n" for line in [COLUMNS, *cells]))
    figure = style.new_figure(7, 4.2)
    axes = figure.add_axes((0.11, 0.12, 0.86, 0.8))
    axes.set_title(style.plain(results[0].prepared.scenario.title), loc="left", fontsize=12)
    draw_errors(axes, {result.prepared.fleet.algorithm: result for result in results})
    with replacing(folder / "compare.png") as scratch:
        figure.savefig(scratch, dpi=150)

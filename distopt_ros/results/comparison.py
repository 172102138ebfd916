"""Several algorithms on one scenario: what each needs to reach the tolerance."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..agents import make_block
from ..agents.wire import Wire
from ..algorithms import ALGORITHMS
from ..common.registry import canonical
from ..files.text import replacing, write_text
from ..judging.law_log import hidden_law
from ..plots.errors import draw_comparison
from ..preparation.prepared import Prepared, prepare
from ..scenario.loading import Scenario, from_document
from .folder import claim_folder
from .result import Result

COLUMNS = (
    "algorithm",
    "converged",
    "error",
    "time",
    "rounds",
    "messages",
    "bytes",
    "success",
    "law_share",
)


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
    row |= {"success": result.success, "law_share": result.summary.get("law_share")}
    row["law"] = hidden_law(result.summary)
    if time is None:
        return dict.fromkeys(COLUMNS) | row
    block = make_block(fleet, prepared.members[:1], np.arange(1), np.random.default_rng())
    stage, ticks = fleet.opening, round(time * fleet.rate)
    hearers = np.mean([np.bincount(g.sender, minlength=fleet.size) for g in stage.graphs], axis=0)
    links = np.bincount(stage.union.hearer, minlength=fleet.size) * (
        block.link_payload.shape[1] > 0
    )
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
    table = [line[0].ljust(first) + "".join(f"{c:>12}" for c in line[1:]) for line in lines]
    return "\n".join([*table, *(row["law"] for row in rows if row["law"])])


def save_comparison(
    results: Sequence[Result], rows: Sequence[dict[str, Any]], folder: Path
) -> None:
    claim_folder(folder)
    cells = [
        ["" if row[column] is None else str(row[column]) for column in COLUMNS] for row in rows
    ]
    write_text(folder / "compare.csv", "".join(",".join(line) + "\n" for line in [COLUMNS, *cells]))
    figure = draw_comparison(results)
    with replacing(folder / "compare.png") as scratch:
        figure.savefig(scratch, dpi=150)

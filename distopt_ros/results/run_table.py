"""`runs.csv`, which is also all that an interrupted sweep needs in order to go on."""

from __future__ import annotations

import csv
import fcntl
import glob
import io
import os
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..common.errors import ScenarioError
from ..files.cells import inert
from ..files.document import scalar
from ..files.text import write_text
from ..judging.spread import Row, written
from .folder import choose_folder, claim_folder

RUNS, MEDIANS = "runs.csv", "medians.csv"  # the second is there once a sweep has finished
_FIRST = "seed", "success", "converged", "settling_time", "error"
_LAST = "cause", "inputs"


def aligned(rows: Sequence[Row], keys: Iterable[str]) -> list[Row]:
    """With the same columns in each, beginning with the varied `keys`."""
    others = (column for row in rows for column in row if column not in _LAST)
    columns = list(dict.fromkeys([*keys, *_FIRST, *others, *_LAST]))
    return [{column: row.get(column) for column in columns} for row in rows]


def write_table(path: Path, rows: Sequence[Row]) -> None:
    def cell(value: Any) -> Any:
        return inert(written(value)) if isinstance(value, str | list | dict) else value

    text = io.StringIO()
    lines = [list(rows[0]), *(row.values() for row in rows)]
    csv.writer(text, lineterminator="\n").writerows(map(cell, line) for line in lines)
    write_text(path, text.getvalue())


def _read_runs(folder: Path) -> list[Row]:
    try:
        with (folder / RUNS).open(newline="", encoding="utf-8-sig") as file:
            lines = list(csv.DictReader(file, restval=""))
    except (FileNotFoundError, UnicodeError, csv.Error):  # then it is none of ours, and is moved
        return []
    return [
        {name: scalar(text) for name, text in line.items() if name} | {"inputs": line.get("inputs")}
        for line in lines
    ]


def _is_unfinished(folder: Path, runs: Collection[str]) -> bool:
    """Whether it has some of these runs, and no others."""
    rows = [] if (folder / MEDIANS).exists() else _read_runs(folder)
    return bool(rows) and all(row["inputs"] in runs for row in rows)


@contextmanager
def sweep_folder(
    out: str | Path | None, title: str, runs: Collection[str]
) -> Iterator[tuple[Path, dict[str, Row]]]:
    """The folder for the `runs`, given by their `inputs`, and the verdicts that it has already.

    Without `out` it is that in which these runs were interrupted, or else a new one."""
    if not out:
        earlier = sorted(Path("results").glob(f"{glob.escape(title)}-*/{RUNS}"), reverse=True)
        out = next((file.parent for file in earlier if _is_unfinished(file.parent, runs)), "")
    folder = choose_folder(str(out), title)
    with _locked(folder):
        judged = (row for row in _read_runs(folder) if _has_a_verdict(row))
        kept = {row["inputs"]: row for row in judged if row["inputs"] in runs}
        if not _is_unfinished(folder, runs):
            claim_folder(folder)
        if kept:
            print(f"{len(kept)} of {len(runs)} runs are already in {folder}", file=sys.stderr)
        yield folder, kept


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    lock = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ScenarioError(f"another sweep is writing to {folder}") from None
        yield
    finally:
        os.close(lock)


def _has_a_verdict(row: Row) -> bool:
    """A run that ended in an error has none, and is tried again."""
    flags = all(isinstance(row.get(name), bool) for name in ("success", "converged"))
    return flags and isinstance(row.get("settling_time"), int | float | None)

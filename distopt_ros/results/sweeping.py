"""`sweep`: many runs of one scenario, with a row for each as soon as it has ended."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..judging.spread import Row
from .folder import save_figure
from .live import Progress
from .run_table import MEDIANS, RUNS, aligned, sweep_folder, write_table
from .simulating import Source
from .study import Study
from .sweep_plan import Run, failure, plan_runs
from .workers import on_all_cores, on_executor

_REST = 30  # times as long as it took to write the table, before it is written again


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: int | Iterable[int] = 1,
    executor: Executor | None = None,
    *,
    out: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    strict: bool = False,
) -> Study:
    """Simulate every combination of the values in `vary` with each seed, like `distopt sweep`.

    A number of `seeds` counts up from the scenario's `seed`. Without an `executor`, all cores of
    this machine work. If it is interrupted, the same call goes on where it stopped."""
    runs = plan_runs(scenario, vary or {}, seeds, overrides or {}, strict)
    with sweep_folder(out, runs[0].title, {run.inputs for run in runs}) as (folder, kept):
        table = _Table(runs, list(vary or {}), kept, folder)
        try:
            _fill(table, executor)
        except BaseException:
            done = f"{len(table.verdicts)} of {len(runs)} runs are in {folder}"
            print(f"stopped: {done}; start the same sweep again to go on", file=sys.stderr)
            raise
        study = Study(table.keys, table.rows(), folder)
        write_table(folder / MEDIANS, study.medians)
        save_figure(study.figure(), folder / "sweep", ("png", "pdf", "svg"))
    print(study.describe())
    print(f"runs: {folder / RUNS}\nplot: {folder / 'sweep.png'}")
    return study


class _Table:
    def __init__(
        self, runs: list[Run], keys: list[str], verdicts: dict[str, Row], folder: Path
    ) -> None:
        self.runs, self.keys, self.verdicts, self._folder = runs, keys, verdicts, folder
        self._due = 0.0

    def rows(self) -> list[Row]:
        ended = (run for run in self.runs if run.inputs in self.verdicts)
        return aligned([run.row(self.verdicts[run.inputs]) for run in ended], self.keys)

    def add(self, run: Run, verdict: Row) -> None:
        self.verdicts[run.inputs] = verdict
        if time.monotonic() > self._due:
            self.save()

    def save(self) -> None:
        began = time.monotonic()
        if self.verdicts:
            write_table(self._folder / RUNS, self.rows())
        self._due = time.monotonic() + _REST * (time.monotonic() - began)


def _fill(table: _Table, executor: Executor | None) -> None:
    """Seed by seed, so that an unfinished table has something of every setting."""
    left = [run for run in table.runs if run.inputs not in table.verdicts]
    left.sort(key=lambda run: run.setting["seed"])
    tasks, total = [run.verdict for run in left], len(table.runs)
    failed = sum(not verdict["success"] for verdict in table.verdicts.values())
    endings = on_all_cores(tasks) if executor is None else on_executor(tasks, executor)
    table.save()
    with closing(Progress(total, table.runs[0].title)) as progress, closing(endings):
        began = time.monotonic()
        try:
            for count, (number, ending) in enumerate(endings, 1):
                verdict = failure(ending) if isinstance(ending, BaseException) else ending
                table.add(left[number], verdict)
                done, failed = len(table.verdicts), failed + (not verdict["success"])
                to_go = tqdm.format_interval((time.monotonic() - began) / count * (total - done))
                progress.say(done, f"{done} of {total} runs, {failed} failed, {to_go} to go")
        finally:
            table.save()

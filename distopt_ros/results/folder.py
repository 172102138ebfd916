"""The folder that results go to. Nothing in it is ever overwritten."""

from __future__ import annotations

import sys
import tempfile
import time
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any

from ..common.errors import ScenarioError
from ..files.text import replacing

_RESULTS = (
    "summary.json",
    "trace.csv",
    "convergence.png",
    "model.json",
    "animation.gif",
    "compare.csv",
    "compare.png",
    "figure.pdf",
    "figure.svg",
    "runs.csv",
    "medians.csv",
    "sweep.png",
    "sweep.pdf",
    "sweep.svg",
)


def choose_folder(out: str | None, title: str) -> Path:
    """`out`, or a new folder under `results/`, made and shown to be writable."""
    folder = (
        Path(out).expanduser()
        if out
        else Path("results", f"{title}-{time.strftime('%Y%m%d-%H%M%S')}")
    )
    try:
        if out:
            folder.mkdir(parents=True, exist_ok=True)
        else:
            folder = _new_folder(folder)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ScenarioError(f"cannot write results to {folder}: {error.strerror}") from None
    return folder.absolute()


def claim_folder(folder: Path) -> Path:
    """Make way for new results, by moving any earlier ones to `previous`, `previous-2`, ..."""
    folder.mkdir(parents=True, exist_ok=True)
    if earlier := [folder / name for name in _RESULTS if (folder / name).exists()]:
        shelf = _new_folder(folder / "previous")
        for file in earlier:
            file.rename(shelf / file.name)
        print(f"the earlier results are now in {shelf}", file=sys.stderr)
    return folder


def save_figure(figure: Any, stem: Path, formats: Iterable[str]) -> None:
    for ending in formats:
        with replacing(stem.with_suffix(f".{ending}")) as scratch:
            figure.savefig(scratch)


def _new_folder(wanted: Path) -> Path:
    wanted.parent.mkdir(parents=True, exist_ok=True)
    for k in count(1):
        folder = wanted if k == 1 else wanted.with_name(f"{wanted.name}-{k}")
        try:
            folder.mkdir()
            break
        except FileExistsError:
            continue
    return folder

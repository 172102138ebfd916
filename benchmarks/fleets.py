"""What the benchmarks of real processes share: fleets to run, and figures from /proc."""

import os
import signal
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ros_support import Bench, Run
from support import quadratics

HERE = Path(__file__).resolve().parent


@contextmanager
def domain() -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as folder, closing(Bench(Path(folder))) as bench:
        yield bench


def fleet(size: int, **keys: Any) -> dict[str, Any]:
    return quadratics(np.random.default_rng(0).uniform(-5, 5, (size, 2)), **{"duration": 0, **keys})


def agents_of(run: Run, size: int, prefix: str = "a", first: int = 0) -> list[int]:
    return [run.child(f"__ns:=/{prefix}{k}") for k in range(first, first + size)]


def baseline(
    bench: Bench, size: int, rate: int, kind: str = "plain", priority: int = 0, sharing: int = 1
) -> list[Run]:
    command = sys.executable, HERE / f"{kind}_node.py"
    more = (priority, sharing) if kind == "plain" else ()
    return [bench.spawn(*command, k, size, rate, *more) for k in range(0, size, sharing)]


def cpu_seconds(pids: Iterable[int]) -> float:
    files = (file for pid in pids for file in Path(f"/proc/{pid}/task").glob("*/schedstat"))
    return sum(int(file.read_text().split()[0]) for file in files) / 1e9


def megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def processes(runs: Iterable[Run]) -> list[int]:
    return [pid for run in runs for pid in (run.process.pid, *run.children())]


@contextmanager
def stopped(pids: list[int]) -> Iterator[None]:
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)

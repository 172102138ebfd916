"""A sweep on two cores against a loop over `simulate`. It takes about half a minute."""

import os
import resource
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from io import StringIO
from typing import Any

import distopt_ros

SCENARIO, SEEDS = "switching", 50
KEYS = {"network.loss": 0.1, "duration": 2, "algorithm": "fixed_time_zgs"}
DWELLS = [0.05, 0.1, 0.2, 0.5]


def timed(work: Callable[[], Any]) -> tuple[Any, float, float, float]:
    """Its outcome, its wall time, and the CPU time of this process and of its workers."""

    def clocks() -> list[float]:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return [time.perf_counter(), time.process_time(), children.ru_utime + children.ru_stime]

    began, outcome = clocks(), work()
    wall, own, workers = (end - start for start, end in zip(began, clocks(), strict=True))
    return outcome, wall, own, workers


def in_a_loop() -> list[float | None]:
    runs = ({"switching.dwell": dwell, "seed": seed} for dwell in DWELLS for seed in range(SEEDS))
    return [distopt_ros.simulate(SCENARIO, KEYS | run).settling_time for run in runs]


def in_a_sweep() -> list[float | None]:
    with tempfile.TemporaryDirectory() as out, redirect_stdout(StringIO()):
        vary = {"switching.dwell": DWELLS}
        study = distopt_ros.sweep(SCENARIO, vary, SEEDS, out=out, overrides=KEYS)
    return [row["settling_time"] for row in study.rows]


def sweep() -> Iterator[str]:
    """The sweep's time includes its files and figures. The last figure holds on a busy machine:
    it takes the workers' time as shared by two cores, and the rest as done by one."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:2])
    try:
        distopt_ros.simulate(SCENARIO)  # the imports that both need
        rows, wall, own, workers = timed(in_a_sweep)
        times, loop_wall, loop, _ = timed(in_a_loop)
    finally:
        os.sched_setaffinity(0, cores)
    assert rows == times
    yield (
        f"{len(rows)} runs on two cores: {wall:.1f} s, a loop {loop_wall:.1f} s, ratio "
        f"{wall / loop_wall:.2f}; CPU {workers:.1f} s in workers and {own:.1f} s beside them, "
        f"a loop {loop:.1f} s, ratio {(own + workers / 2) / loop:.2f}"
    )

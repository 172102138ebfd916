"""What one tick of an agent's process costs. Each benchmark yields lines of the report."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from fleets import HERE, agents_of, baseline, cpu_seconds, domain, fleet, processes, stopped

from ros_support import Bench, Run, until

RATE = 100
LAST_RELEASE = "6a22d2d"
Fleet = tuple[list[Run], list[int]]  # all that runs, and the processes that are measured
Start = Callable[[Bench], Fleet]


def milliseconds_per_tick(pids: list[int]) -> float:
    time.sleep(0.7)
    began, before = time.monotonic(), cpu_seconds(pids)
    time.sleep(1.3)
    return 1e3 * (cpu_seconds(pids) - before) / (len(pids) * RATE * (time.monotonic() - began))


def plain_nodes(bench: Bench) -> Fleet:
    runs = baseline(bench, 6, RATE)
    until(lambda: all(run.output for run in runs))
    time.sleep(3)
    return runs, processes(runs)


def beside_baseline(label: str, start: Start, turns: int = 6) -> str:
    """A machine's speed wanders, so the two fleets take turns of two seconds."""
    with domain() as theirs, domain() as bench:
        their_runs, their_pids = plain_nodes(theirs)
        with stopped(processes(their_runs)):
            runs, pids = start(bench)
        pairs = []
        for _ in range(turns):
            with stopped(processes(their_runs)):
                ours = milliseconds_per_tick(pids)
            with stopped(processes(runs)):
                pairs.append((ours, milliseconds_per_tick(their_pids)))
    ratios = [ours / base for ours, base in pairs]
    ours, base = np.median(pairs, axis=0)
    return (
        f"{label}: {ours:.2f} ms of CPU a tick, baseline {base:.2f} ms, "
        f"ratio {np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    )


def agents(algorithm: Any, source: Path = HERE.parent, **keys: Any) -> Start:
    def start(bench: Bench) -> Fleet:
        there = "env", "-C", source, f"PYTHONPATH={source}"
        run = bench.start(fleet(6, algorithm=algorithm, **keys), prefix=there)
        return [run], agents_of(run.await_agreement(6), 6)

    return start


def polling(bench: Bench) -> Fleet:
    runs = baseline(bench, 6, RATE, "polling")
    time.sleep(6)
    return runs, processes(runs)


def robots(bench: Bench) -> Fleet:
    run = bench.start("rendezvous", rate=RATE, duration=0).await_agreement(6)
    return [run], agents_of(run, 6, "r", 1)


def clocked(bench: Bench) -> Fleet:
    clock = bench.spawn(sys.executable, HERE / "clock_node.py")
    run = bench.start(fleet(6), "--use-sim-time").await_agreement(6)
    return [run, clock], agents_of(run, 6)


def tick() -> Iterator[str]:
    yield beside_baseline("fixed_time_zgs", agents("fixed_time_zgs"), turns=10)


def quiet() -> Iterator[str]:
    for algorithm in ("fixed_time_zgs", "tree_newton"):
        yield beside_baseline(f"{algorithm} at rest", agents(algorithm, radio="quiet"), turns=4)


def release() -> Iterator[str]:
    """Against the last release. Both fleets run at once, which shows smaller gaps than turns do."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", HERE.parent, "archive", LAST_RELEASE])
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        flow = "fixed_time_zgs"
        for algorithm, radio in ((flow, "full"), ("tree_newton", "full"), (flow, "quiet")):
            with domain() as bench, domain() as other:
                _, ours = agents(algorithm, radio=radio)(bench)
                _, theirs = agents(algorithm, Path(folder), radio=radio)(other)
                time.sleep(2)
                before = cpu_seconds(ours), cpu_seconds(theirs)
                time.sleep(24)
                ratio = (cpu_seconds(ours) - before[0]) / (cpu_seconds(theirs) - before[1])
            yield f"{algorithm} on a {radio} radio: ratio {ratio:.2f}"


def variants() -> Iterator[str]:
    yield beside_baseline("messaging alone", polling)
    yield beside_baseline("tree_newton", agents("tree_newton"))
    yield beside_baseline("with a robot that drives", robots, turns=4)
    yield beside_baseline("with /clock at 1 kHz", clocked)


def traffic() -> Iterator[str]:
    for algorithm in ("fixed_time_zgs", "tree_newton"):
        with domain() as bench:
            bench.start(fleet(6, algorithm=algorithm)).await_agreement(6)
            bench.health("a0")
            time.sleep(3)
            yield f"{algorithm}: {bench.health('a0')['bytes_per_second']} bytes/s at {RATE} Hz"


def profile() -> Iterator[str]:
    with domain() as bench, tempfile.TemporaryDirectory() as folder:
        bench.environment["DISTOPT_PROFILE"] = folder
        bench.start(fleet(6, plugins=[str(HERE / "profile_plugin.py")])).await_agreement(6)
        time.sleep(17)
        files = [file.read_text().splitlines() for file in Path(folder).iterdir()]
    firsts, lasts = ([json.loads(lines[k]) for lines in files] for k in (-17, -2))
    spent = {key: sum(b[key] for b in lasts) - sum(a[key] for a in firsts) for key in lasts[0]}
    ticks = spent.pop("ticks")
    for part in sorted(spent, key=spent.__getitem__, reverse=True):
        yield f"{spent[part] / ticks / 1e6:.3f} ms {spent[part] / sum(spent.values()):4.0%}  {part}"

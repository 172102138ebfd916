"""Benchmarks of real processes on ROS 2. Each yields lines of the report."""

import os
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ros_support import Bench, Run, until
from support import quadratics


@contextmanager
def domain() -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as folder, closing(Bench(Path(folder))) as bench:
        yield bench


def fleet(size: int, **keys: Any) -> dict[str, Any]:
    return quadratics(np.random.default_rng(0).uniform(-5, 5, (size, 2)), **{"duration": 0, **keys})


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def milliseconds_per_tick(pids: list[int]) -> float:
    time.sleep(8)
    before = sum(map(cpu_seconds, pids))
    time.sleep(20)
    return 1e3 * (sum(map(cpu_seconds, pids)) - before) / (len(pids) * 20 * 100)


def agents_of(run: Run, size: int) -> list[int]:
    return [run.child(f"__ns:=/a{k}") for k in range(size)]


def tick() -> Iterator[str]:
    with domain() as bench:
        script = Path(__file__).with_name("plain_node.py")
        runs = [bench.spawn(sys.executable, script, k, 6) for k in range(6)]
        plain = milliseconds_per_tick([run.process.pid for run in runs])
    with domain() as bench:
        ours = milliseconds_per_tick(agents_of(bench.start(fleet(6)), 6))
        served = bench.get_parameter("a0", "rate").double_value
        sent = bench.health("a0")["bytes_per_second"]
    yield f"CPU per tick: {ours:.2f} ms, baseline {plain:.2f} ms, ratio {ours / plain:.2f}"
    yield f"an agent with two neighbours sends {sent} bytes/s at {served:g} Hz"


def held(size: int, rate: float) -> tuple[float, str]:
    with domain() as bench:
        run = bench.start(fleet(size, rate=rate, duration=15))
        until(lambda: "waiting" not in bench.health("a0")["message"])
        time.sleep(12)
        jitter = max(float(bench.health(f"a{k}")["jitter_p99"]) for k in range(size))
        summary = run.finish()
    slowest = min(agent["rate"] for agent in summary["agents"].values())
    text = (
        f"{size} processes at {rate} Hz: slowest {slowest:.1f} Hz, jitter p99 {1e3 * jitter:.2f} ms"
    )
    return slowest, text


def twenty() -> Iterator[str]:
    yield held(20, 100)[1]


def fastest() -> Iterator[str]:
    for rate in (250, 400, 500, 600, 750, 1000, 1250, 1500, 2000, 3000):
        slowest, text = held(4, rate)
        yield text
        if slowest < 0.99 * rate:
            return


def hundred() -> Iterator[str]:
    with domain() as bench:
        began = time.monotonic()
        run = bench.start(fleet(100, graph={"type": "random", "degree": 4}, rate=20, duration=40))
        until(lambda: "t = " in run.output)
        processes = len(run.children())
        summary = run.finish()
    slowest = min(agent["rate"] for agent in summary["agents"].values())
    yield (
        f"{len(summary['agents'])} agents in {processes - 1} processes at 20 Hz: within 1e-6 from "
        f"{summary['settling_time']:.1f} s, slowest {slowest:.1f} Hz, "
        f"{time.monotonic() - began - 40:.0f} s to start and end"
    )


def start() -> Iterator[str]:
    ticking, optimising, ending = [], [], []
    for _ in range(5):
        with domain() as bench:
            states = [bench.listen(f"/a{k}/state") for k in range(6)]
            began = time.monotonic()
            run = bench.start(fleet(6))
            until(lambda states=states: all(states))
            ticking.append(time.monotonic() - began)
            until(lambda states=states: all(heard[-1].data[3] >= 0 for heard in states))
            optimising.append(time.monotonic() - began)
            time.sleep(5)
            began = time.monotonic()
            run.process.send_signal(signal.SIGINT)
            run.process.wait()
            ending.append(time.monotonic() - began)
    for what, times in (
        ("all tick after", ticking),
        ("the fleet's clock starts after", optimising),
        ("Ctrl-C ends everything in", ending),
    ):
        yield f"six agents: {what} {np.median(times):.2f} s (worst of five {max(times):.2f} s)"


def memory() -> Iterator[str]:
    with domain() as bench:
        run = bench.start(fleet(6))
        pids, monitor = agents_of(run, 6), run.child("monitor")
        for minutes, pause in ((0.5, 30), (5, 270), (10, 300)):
            time.sleep(pause)
            yield (
                f"after {minutes} min: largest agent {max(map(megabytes, pids)):.1f} MB, "
                f"monitor {megabytes(monitor):.0f} MB"
            )

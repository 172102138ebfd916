"""Runs many seeds' trials, or judges one file that an earlier run has written."""

import argparse
import os
import signal
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor, as_completed
from itertools import count, islice
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from distopt_ros.scenario.sources import read_document

from .draw_mishaps import draw_mishap
from .judge import judge
from .scenarios import ROBOTS_EVERY, kind_of
from .trial import trial, write_failure

_TIME_LIMIT = 900  # seconds of CPU time for one seed
_TOO_LONG = f"not judged in {_TIME_LIMIT} s of CPU time"


def judge_file(path, options):
    beside = (file for file in path.parent.iterdir() if file.suffix in (".csv", ".txt"))
    files = {file.name: file.read_text() for file in beside}
    scenario = {"seed": 0, **read_document(path).data}
    acts, befall = None if options.operator else [], draw_mishap if options.mishap else None
    verdict = judge(scenario, files, options.test_bases, acts, befall)
    print(verdict.detail or f"no promise is broken in {verdict.time:g} s")
    return bool(verdict.promise)


def _is_of_kind(seed, kind):
    return seed % ROBOTS_EVERY == 0 if kind == "robots" else kind in (None, kind_of(seed))


def _give_up(*_):
    raise TimeoutError(_TOO_LONG)


def trials(seeds):
    """A failure is told at once, by the process that has found it."""
    verdicts = {}
    signal.signal(signal.SIGPROF, _give_up)
    for seed in seeds:
        signal.setitimer(signal.ITIMER_PROF, _TIME_LIMIT)
        verdicts[seed] = verdict = trial(seed)
        if verdict.promise:
            print(f"seed {seed}, {verdict.algorithm}: {verdict.detail}", flush=True)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return verdicts


def run_trials(seeds, folder, workers):
    """Failures are made smaller only after the report, as that takes many runs for each."""
    print(f"seeds {seeds[0]} to {seeds[-1]}", flush=True)
    with ProcessPoolExecutor(workers) as pool:
        verdicts = {}
        for batch in pool.map(trials, (seeds[k : k + 10] for k in range(0, len(seeds), 10))):
            verdicts |= batch
            if len(verdicts) % 1000 == 0:
                print(f"{len(verdicts)} have run", flush=True)
        report(verdicts)
        failures = [(seed, verdict) for seed, verdict in verdicts.items() if verdict.promise]
        repeated = [each for each in failures if _TOO_LONG not in each[1].detail]
        for written in as_completed(pool.submit(write_failure, *each, folder) for each in repeated):
            print(written.result(), flush=True)
    return bool(failures)


def report(verdicts):
    broken = Counter(verdict.promise for verdict in verdicts.values() if verdict.promise)
    figures = defaultdict(list)
    for verdict in verdicts.values():
        for name, value in verdict.figures.items():
            figures[name].append(value)
    for name, values in sorted(figures.items()):
        least, middle, high, most = np.percentile(values, [0, 50, 99, 100])
        spread = f": least {least:.3g}, median {middle:.3g}, 99 % {high:.3g}, most {most:.3g}"
        print(f"{name}, in {len(values)}{spread if least < most else ''}")
    size, with_robots = len(verdicts), sum(seed % ROBOTS_EVERY == 0 for seed in verdicts)
    print(f"{size - broken.total()} of {size} scenarios, {with_robots} with robots, ", end="")
    print(f"kept every promise; broken: {dict(broken) or 'none'}", flush=True)


parser = argparse.ArgumentParser(prog="python -m promises", description=__doc__)
parser.add_argument("what", help="how many scenarios; or a scenario file")
parser.add_argument("first", nargs="?", type=int, help="the first seed (a new one, by the clock)")
parser.add_argument(
    "--only", choices=["caps", "constraints", "leaving", "robots"], help="seeds of one kind"
)
parser.add_argument("--out", type=Path, default=Path("results/promises"), help="for the failures")
parser.add_argument("--workers", type=int, help="processes (one for each core)")
parser.add_argument("--test-bases", action="store_true", help="for the robots of a file")
parser.add_argument("--operator", action="store_true", help="with the acts of a file's seed")
parser.add_argument("--mishap", action="store_true", help="with that of a file's seed")

if __name__ == "__main__":
    options = parser.parse_args()
    if not options.what.isdecimal():
        sys.exit(judge_file(Path(options.what), options))
    first = int(time.time()) * 1000 if options.first is None else options.first
    seeds = (seed for seed in count(first) if _is_of_kind(seed, options.only))
    sys.exit(run_trials(list(islice(seeds, int(options.what))), options.out, options.workers))

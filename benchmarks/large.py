"""Large problems, each beside a plainer one, in CPU time. Each benchmark yields report lines."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from support import COMMAND, quadratics

_TURNS = 3
_GRAPH = {"type": "random", "degree": 4}
_SIMULATE = """
import sys, time
from distopt_ros import simulate
began = time.process_time()
assert simulate(sys.argv[1]).summary["success"]
print(time.process_time() - began)
"""
_SCIKIT_LEARN = """
import sys, time
import numpy as np
from sklearn.linear_model import LogisticRegression
began = time.process_time()
rows = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
LogisticRegression(C=0.25).fit(rows[:, :-1], rows[:, -1])
print(time.process_time() - began)
"""


def _run(*command: object) -> tuple[float, str]:
    """The CPU time of a whole process, and what it prints."""
    before = os.times()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True)
    after = os.times()
    seconds = after.children_user + after.children_system
    return seconds - before.children_user - before.children_system, done.stdout


def _script(text: str, file: Path) -> tuple[float, float]:
    """Its whole time, and that without its imports."""
    whole, printed = _run(sys.executable, "-c", text, file)
    return whole, float(printed)


def _times(file: Path) -> tuple[float, float, float]:
    """Of the command, of a script, and of the script's calls alone."""
    if file.suffix == ".csv":
        whole, calls = _script(_SCIKIT_LEARN, file)
        return whole, whole, calls
    command = _run(*COMMAND, "sim", file, "--out", file.with_suffix(""))[0]
    return command, *_script(_SIMULATE, file)


def _compared(large: Path, plain: Path, turns: int) -> str:
    """They take turns, since the machine's speed wanders."""
    ours, theirs = np.median([(_times(large), _times(plain)) for _ in range(turns)], axis=0)
    ways = zip(("command", "script", "without imports"), ours, theirs, strict=True)
    return "; ".join(f"{way} {a:.2f} s / {b:.2f} s = {a / b:.1f}" for way, a, b in ways)


def _saved(folder: str, name: str, scenario: dict[str, Any]) -> Path:
    (file := Path(folder, f"{name}.json")).write_text(json.dumps(scenario))
    return file


def moving(size: int = 1000, seed: int = 0, turns: int = _TURNS) -> Iterator[str]:
    random = np.random.default_rng(seed)
    centres, phases = random.uniform(-5, 5, (size, 2)).tolist(), random.uniform(0, 3, size)
    circling = [
        [f"{x} + cos(t/5 + {phase})", f"{y} + sin(t/5 + {phase})"]
        for (x, y), phase in zip(centres, phases, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        large = _saved(folder, "moving", quadratics(circling, graph=_GRAPH, tolerance=0.1))
        plain = _saved(folder, "fixed", quadratics(centres, graph=_GRAPH))
        yield f"{size} agents, moving over fixed centres: {_compared(large, plain, turns)}"


def capped(size: int = 1000, seed: int = 0, turns: int = _TURNS) -> Iterator[str]:
    wishes = np.random.default_rng(seed).uniform(4, 16, size).tolist()
    under_cap = quadratics(wishes, graph=_GRAPH, problem="allocation", cap=5 * size)
    for agent in under_cap["agents"].values():
        agent["limits"] = [0, 16]
    with tempfile.TemporaryDirectory() as folder:
        large = _saved(folder, "cap", under_cap)
        plain = _saved(folder, "consensus", quadratics(wishes, graph=_GRAPH))
        yield f"{size} agents, a cap over a consensus: {_compared(large, plain, turns)}"


def logistic(
    rows: int = 100_000, width: int = 10, seed: int = 0, turns: int = _TURNS
) -> Iterator[str]:
    random = np.random.default_rng(seed)
    inputs = random.normal(size=(rows, width))
    labels = inputs @ random.normal(size=width) + random.logistic(size=rows) > 0
    header = ",".join([*(f"u{k}" for k in range(width)), "label"])
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "samples.csv")
        np.savetxt(data, np.column_stack([inputs, labels]), "%.6g", ",", header=header, comments="")
        costs = [{"type": "logistic", "data": data.name, "part": [k, 4]} for k in (1, 2, 3, 4)]
        agents = {f"a{k}": {"cost": cost} for k, cost in enumerate(costs)}
        large = _saved(folder, "learning", {"agents": agents})
        yield f"{rows} rows, four agents over scikit-learn: {_compared(large, data, turns)}"

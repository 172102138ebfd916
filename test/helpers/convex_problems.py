"""Random convex problems with no algorithm named: `python test/helpers/convex_problems.py COUNT`.

Each is drawn at the scale of 1 and solved there with SciPy, and then stretched.
"""

import os
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy import optimize, special

from distopt_ros import ScenarioError, simulate
from support import estimates, logistic_gradient, random_matrix, root_of_sum


def smooth_cost(random, d, length, money):
    centre, way = random.normal(size=(2, d)).round(3)
    x = [f"(x{k + 1}/{length} - {c})" for k, c in enumerate(centre)]
    line, squares = " + ".join(f"{w}*{v}" for w, v in zip(way, x, strict=True)), "^2 + ".join(x)
    softmax = " + ".join(f"exp({v}) + exp(-{v})" for v in x)
    kind = random.integers(6)
    if kind == 0:
        weight = random_matrix(random, d, 2)
        cost = {
            "type": "quadratic",
            "center": centre * length,
            "weight": weight * money / length**2,
        }
        return cost, lambda y: weight @ (y - centre)
    f, gradient = [
        (f"log({softmax})", lambda u: np.subtract(*special.softmax([u, -u]))),
        (f"sqrt(1 + {squares}^2)", lambda u: u / np.sqrt(1 + u @ u)),
        (f"({line})^4/4 + ({squares}^2)/20", lambda u: (way @ u) ** 3 * way + u / 10),
        (f"log(1 + exp({line})) + {squares}^2", lambda u: special.expit(way @ u) * way + 2 * u),
        (f"1/(6 - {x[0]}) + {squares}^2", lambda u: np.eye(d)[0] / (6 - u[0]) ** 2 + 2 * u),
    ][kind - 1]
    return {"type": "expression", "f": f"{money}*({f})"}, lambda y: gradient(y - centre)


def smooth(random, size, length, money, _folder):
    d = int(random.integers(1, 4))
    costs, gradients = zip(
        *(smooth_cost(random, d, length, money) for _ in range(size)), strict=True
    )
    return [{"cost": cost} for cost in costs], {}, length * root_of_sum(gradients, d)


def median(random, size, length, money, _folder):
    centres, weights = random.normal(size=(size + 1, 2)), random.uniform(0.5, 2, size + 1)
    weights[0] *= random.choice([1, 4])
    costs = [
        {"cost": {"type": "distance", "center": length * c, "weight": w * money / length}}
        for c, w in zip(centres, weights, strict=True)
    ]

    def pull(x):
        ways = x - centres
        return weights @ (ways / np.maximum(np.linalg.norm(ways, axis=1), 1e-300)[:, None])

    for centre, weight in zip(centres, weights, strict=True):
        if np.linalg.norm(pull(centre)) <= weight:
            return costs, {}, length * centre
    x = centres.mean(axis=0)
    for _ in range(3000):  # Weiszfeld's iteration
        x = np.average(centres, axis=0, weights=weights / np.linalg.norm(x - centres, axis=1))
    return costs, {}, length * optimize.root(pull, x, tol=1e-14).x


def unit(random, length, money):
    """An entry, the amount at a price, and the marginal costs at which that jumps."""
    low, high = random.uniform(0.05, 0.5), random.uniform(1, 2)
    a, b, x, kind = (
        random.uniform(0.2, 3),
        random.choice([1, 2, random.uniform(0, 3)]),
        f"(x/{length})",
        random.integers(8),
    )
    high = low if kind == 7 else high
    entry = {"limits": [low * length, high * length]}
    if kind == 6:
        ends, slopes = np.linspace(low, high, 4), np.sort(random.choice([0, 1, 2, 2.5, 4], 3))
        values = np.cumsum([0, *slopes * np.diff(ends)])
        cost = {"type": "piecewise", "points": np.column_stack([ends * length, values * money])}
        return {"cost": cost}, lambda price: low + np.diff(ends) @ (slopes < price)
    f, inverse = [
        (f"{a}*{x}^2 + {b}*{x}", lambda p: (p - b) / (2 * a)),
        (f"{b}*{x}", lambda p: np.inf if p > b else -np.inf),
        (f"1e-6*{x}^2 + {a}*{x}", lambda p: (p - a) / 2e-6),
        (f"{x}/({high + a} - {x})", lambda p: high + a - np.sqrt((high + a) / max(p, 1e-99))),
        (f"{x}*log({x}) + {b}*{x}", lambda p: np.exp(min(p - b - 1, 9))),
        (f"{a}/{x}", lambda p: np.sqrt(a / max(-p, 1e-99))),
        None,
        (f"0*{x}", lambda p: 0),
    ][kind]
    cost = {"type": "expression", "f": f"{money}*({f})"}
    return {**entry, "cost": cost}, lambda price: np.clip(inverse(price), low, high)


def dispatch(random, size, length, money, _folder):
    """The answer has two columns: tied units may take anything between them."""
    entries, supplies = zip(*(unit(random, length, money) for _ in range(size)), strict=True)

    def amounts(price):
        return np.array([supply(price) for supply in supplies])

    total = random.uniform(amounts(-1e4).sum(), amounts(1e4).sum())
    price = 0 if np.ptp([amounts(-1e4), amounts(1e4)], axis=0).max() == 0 else None
    if price is None:
        price = optimize.bisect(
            lambda p: amounts(p).sum() - total, -1e4, 1e4, xtol=1e-15, maxiter=300
        )
    span = np.column_stack([amounts(price - 2e-14), amounts(price + 2e-14)])
    return entries, {"problem": "allocation", "total": total * length}, length * span


def learning(random, size, length, _money, folder):
    d, path = int(random.integers(2, 6)), str(Path(folder) / "data.csv")
    inputs = random.normal(size=(int(random.choice([d + size, 60])), d))
    targets = inputs @ random.normal(size=d) + random.normal(size=len(inputs))
    if random.random() < 0.5:
        rows = np.column_stack([inputs, np.sign(targets)])
        cost, answer = {"type": "logistic"}, root_of_sum([logistic_gradient(rows, size)], d)
    else:
        inputs = inputs * 10 ** random.uniform(-1, 3, d) + random.choice([0, 2000], d) * (
            np.arange(d) == 0
        )
        rows = np.column_stack([inputs, targets * length])
        cost, answer = (
            {"type": "ridge", "regularization": 0},
            np.linalg.lstsq(inputs, rows[:, -1], rcond=None)[0],
        )
    np.savetxt(path, rows, delimiter=",")
    return (
        [{"cost": {**cost, "data": path, "part": [k + 1, size]}} for k in range(size)],
        {},
        answer,
    )


def trial(seed):
    """The algorithm that ran, and what went wrong, if anything."""
    random = np.random.default_rng(seed)
    length, money = (float(f"{10 ** random.uniform(-3, 6):.3g}") for _ in range(2))
    with tempfile.TemporaryDirectory() as folder, np.errstate(all="ignore"):
        kind = [smooth, dispatch, median, dispatch, learning][seed % 5]
        entries, keys, answer = kind(random, int(random.integers(2, 8)), length, money, folder)
        agents = {f"a{k}": entry for k, entry in enumerate(entries)}
        try:
            result = simulate({"agents": agents, "duration": 0, **keys})
        except ScenarioError as error:
            return "", f"refused: {error}"
    found, algorithm = estimates(result), result.summary["algorithm"]["type"]
    off = np.abs(found - answer).max() if not keys else np.max((answer - found) * [1, -1])
    if keys:
        off = max(off, abs(found.sum() - keys["total"]) / len(found))
    allowed = result.summary["tolerance"] + 1e-9 * np.abs(answer).max()  # SciPy's own error
    return (
        algorithm,
        "" if result.converged and off <= allowed else f"off by {off:.2g}: {result.describe()}",
    )


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        algorithms, faults = zip(*pool.map(trial, range(int(sys.argv[1]))), strict=True)
    print(f"{faults.count('')} of {len(faults)} agree with SciPy; they ran {Counter(algorithms)}")
    sys.exit("\n".join(f"seed {k}: {fault}" for k, fault in enumerate(faults) if fault) or 0)

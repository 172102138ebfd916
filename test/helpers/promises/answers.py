"""Optima, from a scenario's own text. Formulas are differentiated by a complex step."""

import cmath
import csv
import io
import math
import re
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from scipy import optimize, special

_WORDS = {name: getattr(cmath, name) for name in ("exp", "log", "sqrt", "sin", "cos", "cosh")}


class UnverifiedError(Exception):
    """The judge has found no optimum that it can vouch for."""


def as_python(text):
    return re.sub(r"\bx(\d*)\b", lambda m: f"x[{int(m[1] or 1) - 1}]", text).replace("^", "**")


@cache
def _function(text):
    """Of x and t. The text is the trial's own, never a user's."""
    return eval(f"lambda x, t: {as_python(text)}", dict(_WORDS))


def value_at(law, time):
    if not isinstance(law, str | float | int) and np.ndim(law):
        return np.array([value_at(each, time) for each in law])
    return _function(law)(None, time).real if isinstance(law, str) else float(law)


def uses_pose(spec):
    return str(spec.get("center")) in ("pose", "pose - offset")


def has_time(entry):
    return bool(re.search(r"\bt\b", repr(entry)))


def _features(inputs, basis):
    if basis["type"] == "random":  # the frozen stream that saved models rely on
        random, count = np.random.RandomState(basis["seed"]), basis["features"]
        angles = inputs @ random.standard_normal((inputs.shape[1], count)) / basis["scale"]
        return (2 / count) ** 0.5 * np.cos(angles + random.uniform(0, 2 * np.pi, count))
    degrees = range(0 if basis["constant"] else 1, basis["degree"] + 1)
    columns = range(inputs.shape[1])
    factors = (list(each) for n in degrees for each in combinations_with_replacement(columns, n))
    return np.column_stack([inputs[:, each].prod(axis=1) for each in factors])


class Cost:
    """`matrix` is its Hessian if it is of the type `quadratic`; `centre` is None if it has none."""

    def __init__(self, spec, files, pose=None):
        self.type, self.spec, self.matrix = spec["type"], spec, None
        self._centre = list(pose[:2]) if uses_pose(spec) else spec.get("center")
        self.weight, self.moves = spec.get("weight", 1.0), has_time(spec)
        self._fixed = None if self.moves or self._centre is None else self.centre(0.0)
        if self.type == "quadratic":
            size = len(self.centre(0.0))
            self.matrix = np.array(self.weight, float)
            self.matrix = self.matrix if self.matrix.ndim == 2 else self.matrix * np.eye(size)
        elif self.type in ("ridge", "logistic"):
            self._read(files[spec["data"]])

    def _read(self, text):
        _, *rows = csv.reader(io.StringIO(text.replace(",", ".")), delimiter=";")
        first, step = self.spec["part"]
        rows = np.array([row for row in rows[first - 1 :: step] if "NA" not in row], float)
        self._inputs, self._targets = rows[:, :-1], rows[:, -1]
        if "basis" in self.spec:
            self._inputs = _features(self._inputs, self.spec["basis"])
        self._delta = np.full(self._inputs.shape[1], float(self.spec.get("regularization", 1)))
        if self.spec.get("intercept", "basis" not in self.spec):
            self._inputs = np.column_stack([self._inputs, np.ones(len(rows))])
            self._delta = np.append(self._delta, 0.0)

    def centre(self, time):
        if self._centre is None or getattr(self, "_fixed", None) is not None:
            return self._fixed
        return np.atleast_1d(value_at(self._centre, time))

    def gradient(self, x, time):
        if self.type == "quadratic":
            return self.matrix @ (x - self.centre(time))
        if self.type == "distance":
            way = x - self.centre(time)
            return self.weight * way / (np.linalg.norm(way) or 1.0)
        if self.type == "expression":
            f, steps = _function(self.spec["f"]), x + 1e-30j * np.eye(len(x))
            return np.array([f(row, time).imag for row in steps.tolist()]) * 1e30
        fit = self._inputs @ x
        if self.type == "ridge":
            return self._inputs.T @ (fit - self._targets) + self._delta * x
        doubt = self._targets * special.expit(-self._targets * fit)
        return self._delta * x - self._inputs.T @ doubt

    def marginal(self, amount, time):
        if self.type == "expression":
            return complex(_function(self.spec["f"])([amount + 1e-30j], time)).imag * 1e30
        return self.gradient(np.array([amount]), time).item()


def common_optimum(costs, time, guess, precision):
    """The sum is convex, so a root of its gradient is the optimum, whoever has guessed it."""
    if all(cost.type == "quadratic" for cost in costs):
        origin = costs[0].centre(time)
        pull = sum(cost.matrix @ (cost.centre(time) - origin) for cost in costs)
        return origin + np.linalg.solve(sum(cost.matrix for cost in costs), pull)

    def slope(x):
        return sum(cost.gradient(x, time) for cost in costs)

    corners = [cost for cost in costs if cost.type == "distance"]
    for cost in corners:
        if np.linalg.norm(slope(cost.centre(time))) <= cost.weight:
            return cost.centre(time)
    if not np.isfinite(guess).all():
        raise UnverifiedError("there is no guess")
    size = np.abs(guess).max()
    h = min(
        [1e3 * precision + 1e-6 * size, *(math.dist(c.centre(time), guess) / 100 for c in corners)]
    )

    def jacobian(shift):
        x = guess + shift
        return np.array([slope(x + step) - slope(x - step) for step in h * np.eye(len(x))]).T / (
            2 * h
        )

    found = optimize.root(lambda shift: slope(guess + shift), 0 * guess, jac=jacobian, tol=1e-12)
    left = np.linalg.lstsq(jacobian(found.x), found.fun, rcond=None)
    if left[2] < len(guess) or np.abs(left[0]).max() > precision + 1e-13 * size:
        raise UnverifiedError(f"near {guess} the gradient is {found.fun}")
    return guess + found.x


def tied_ends(costs, time):
    """The ends of the stretch of minimisers, if distances along one line balance; else None."""
    if any(cost.type != "distance" for cost in costs):
        return None
    centres = np.array([cost.centre(time) for cost in costs])
    sums = np.linalg.norm(centres[:, None] - centres, axis=2) @ [cost.weight for cost in costs]
    best = centres[sums <= sums.min() * (1 + 1e-14)]
    if len(best := np.unique(best, axis=0)) < 2:
        return None
    between = np.linalg.norm(best.mean(axis=0) - centres, axis=1) @ [cost.weight for cost in costs]
    return best[[0, -1]] if between >= sums.min() * (1 - 1e-14) else None


def nearest_between(a, b, points):
    along = (points - a) @ (b - a) / ((b - a) @ (b - a))
    return a + np.multiply.outer(np.clip(along, 0, 1), b - a)


def bounds_of(cost, limits):
    low, high = (-math.inf if limits[0] is None else limits[0]), limits[1]
    high = math.inf if high is None else high
    if cost.type == "piecewise":
        return max(low, cost.spec["points"][0][0]), min(high, cost.spec["points"][-1][0])
    return low, high


def _rising_root(function, low, high):
    """Of a function that does not fall, between ends that may be infinite; else the nearer end."""
    middle = min(max(0.0, low), high)
    reach = abs(middle) or 1.0
    a, b = max(low, middle - reach), min(high, middle + reach)
    while function(a) > 0:
        if a == low:
            return low
        reach *= 30
        a, b = max(low, middle - reach), a
    while function(b) < 0:
        if b == high:
            return high
        reach *= 30
        a, b = b, min(high, middle + reach)
    return optimize.brentq(function, a, b, xtol=1e-22, rtol=1e-15, maxiter=500)


def _offers(slopes):
    """Prices, without the rounding in the points."""
    return np.array([float(f"{slope:.12g}") for slope in slopes])


def supply(cost, low, high, price, time):
    if cost.type == "piecewise":
        widths, rises = np.diff(cost.spec["points"], axis=0).T
        return min(
            max(cost.spec["points"][0][0] + widths @ (_offers(rises / widths) < price), low), high
        )
    if cost.type == "quadratic":
        return min(max(cost.centre(time).item() + price / cost.matrix.item(), low), high)
    return _rising_root(lambda amount: cost.marginal(amount, time) - price, low, high)


def _amounts(costs, bounds, price, time):
    pairs = zip(costs, bounds, strict=True)
    return np.array([supply(cost, *ends, price, time) for cost, ends in pairs])


def clearing_price(costs, bounds, total, time):
    """For a total that lies strictly within the limits."""
    return _rising_root(
        lambda price: _amounts(costs, bounds, price, time).sum() - total, -math.inf, math.inf
    )


def dispatch(costs, bounds, total, time):
    """The cheapest amounts. Units that tie share what is left in proportion to their ranges."""
    low, high = np.array(bounds).T
    if not low.sum() < total < high.sum():
        return low if total <= low.sum() else high
    price = clearing_price(costs, bounds, total, time)
    step = 1e-14 * abs(price) + 1e-21
    below, above = (_amounts(costs, bounds, price + side * step, time) for side in (-1, 1))
    return below + (above - below) * (total - below.sum()) / ((above - below).sum() or 1.0)

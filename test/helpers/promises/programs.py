"""Optima under constraints, from a scenario's own text, with SciPy's `nnls` and HiGHS.

A guess is improved by sequential quadratic programming until it stands still. Then it meets the
KKT conditions, and so is an optimum, whoever has guessed it. Of optima that tie, it is a near one.
"""

import re
from functools import cache
from itertools import pairwise

import numpy as np
from scipy import linalg, optimize

from .answers import UnverifiedError, as_python

_WORDS = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin")}
_PLAIN = _WORDS | {"abs": abs, "max": max, "min": min}
_HELD_BACK = 1e-3  # of the typical curvature, so that every step has a solution


@cache
def _compiled(text):
    return compile(as_python(text), "formula", "eval")


def _excesses(constraints):
    """Formulas that must be at most 0."""
    found = []
    for text in constraints:
        parts = re.split("(<=|>=|==)", text)
        for (a, b), sign in zip(pairwise(parts[::2]), parts[1::2], strict=True):
            found += [f"({a}) - ({b})"] if sign != ">=" else []
            found += [f"({b}) - ({a})"] if sign != "<=" else []
    return found


def _formula(cost, time):
    if cost.type == "expression":
        return cost.spec["f"]
    away = [f"(x{k + 1} - ({c}))" for k, c in enumerate(cost.centre(time).tolist())]
    if cost.type == "distance":
        return f"{cost.weight}*sqrt({' + '.join(f'{v}^2' for v in away)})"
    return " + ".join(f"{w / 2}*{away[i]}*{away[j]}" for (i, j), w in np.ndenumerate(cost.matrix))


class Agent:
    """Its variables are x, and then one for each `abs`, `max` and `min`, which bounds it."""

    def __init__(self, cost, box, constraints, time):
        self.cost, self.time, self.dimension = cost, time, len(box)
        ends = [f"{low} <= x{k + 1}" for k, (low, _) in enumerate(box.tolist()) if low > -np.inf]
        ends += [f"x{k + 1} <= {high}" for k, (_, high) in enumerate(box.tolist()) if high < np.inf]
        self._texts = [_formula(cost, time), *_excesses([*ends, *constraints])]

    def excess(self, x):
        names = _PLAIN | {"x": x.tolist(), "t": self.time}
        return max((eval(_compiled(text), names) for text in self._texts[1:]), default=0.0)

    def corners(self, x):
        """The values of its other variables that belong to x."""
        found = []

        def noting(function):
            return lambda *values: (found.append(function(*values)), found[-1])[1]

        names = _WORDS | {f.__name__: noting(f) for f in (abs, max, min)}
        for text in self._texts:
            eval(_compiled(text), names | {"x": x, "t": self.time})
        return found

    def _values(self, points):
        """The cost and then each row, for a point in each column."""
        rows, spare = [], iter(points[self.dimension :])

        def bound(sign, values):
            variable = next(spare)
            rows.extend(sign * (value - variable) for value in values)
            return variable

        names = _WORDS | {"x": points, "t": self.time, "abs": lambda v: bound(1, (v, -v))}
        names |= {"max": lambda *v: bound(1, v), "min": lambda *v: bound(-1, v)}
        return np.array([*(eval(_compiled(text), names) for text in self._texts), *rows])

    def derivatives(self, point, length):
        """Values, gradients and Hessians, of the cost and of each row."""
        eye, step = np.eye(len(point)), 1e-7 * length
        around = point + np.vstack([0 * point, step * eye])
        points = (around[:, None] + 1e-30j * eye).reshape(-1, len(point)).T
        values = self._values(points).reshape(-1, len(point) + 1, len(point))
        slopes = values.imag * 1e30
        return values[:, 0, 0].real, slopes[:, 0], (slopes[:, 1:] - slopes[:, :1]) / step


class Program:
    """Without a `total` the agents share x. If it is `capped`, the amounts may add up to less."""

    def __init__(self, agents, total=None, capped=False):
        self._agents, self._total, self._signs = agents, total, [1] if capped else [1, -1]

    def _lay_out(self, guess):
        d, shared = guess.shape[1], self._total is None
        point = list(guess[0] if shared else guess.ravel())
        self._amounts = np.arange(guess.size).reshape(guess.shape) % len(point)
        self._columns = []
        for agent, own in zip(self._agents, self._amounts, strict=True):
            corners = agent.corners(np.array(point)[own])
            self._columns.append([*own, *range(len(point), len(point) + len(corners))])
            point += corners
        self._length = max(np.ptp(guess), np.abs(guess).max() / 10, 0.1)
        self._sum = np.zeros((d, len(point)))
        self._sum[:, : guess.size * (not shared)] = np.tile(np.eye(d), len(guess) * (not shared))
        return np.array(point)

    def _model(self, point):
        """The cost's gradient and Hessian, and the rows' values, gradients and Hessians."""
        size, parts = len(point), []
        for agent, columns in zip(self._agents, self._columns, strict=True):
            values, slopes, bends = agent.derivatives(point[columns], self._length)
            wide = np.eye(size)[columns]
            parts.append((values, slopes @ wide, wide.T @ bends @ wide))
        gradient, hessian = (sum(part[k][0] for part in parts) for k in (1, 2))
        rows = [[each[1:] for each in part] for part in parts]
        for sign in self._signs if self._total is not None else ():
            flat = np.zeros((len(self._sum), size, size))
            rows.append([sign * (self._sum @ point - self._total), sign * self._sum, flat])
        values, slopes, bends = map(np.concatenate, zip(*rows, strict=True))
        unit = np.maximum(np.linalg.norm(slopes, axis=1), 1e-3)
        return gradient, hessian, values / unit, slopes / unit[:, None], bends / unit[:, None, None]

    def optimum(self, guess, precision):
        """A row for each agent, or None if the constraints contradict each other."""
        if (corner := self._tip()) is not None:
            return np.tile(corner, (len(guess), 1))
        point, pushes = self._lay_out(guess), None
        for turn in range(200):
            gradient, hessian, values, slopes, bends = self._model(point)
            stiffness = np.abs(gradient).max() / self._length + np.median(hessian.diagonal()) or 1.0
            hessian = hessian + (np.tensordot(pushes, bends, 1) if turn else 0.0)
            room = 1e-13 * np.abs(point).max() + precision / 100 - values
            for held in (_HELD_BACK, 0.03, 1.0) if turn else (1.0, 3.0):
                damped = hessian / stiffness + held * np.eye(len(point))
                step, pushes = _step(damped, gradient / stiffness, slopes, room)
                if (slopes @ step - room).max(initial=0.0) <= precision:
                    break  # at a degenerate corner, `nnls` may name the wrong rows
            else:
                break
            point, pushes = point + step, stiffness * pushes
            if turn and np.abs(step).max() <= precision:
                return point[self._amounts]
        if self.least_excess(guess) > precision:
            return None
        raise UnverifiedError(f"no optimum is found from {guess.tolist()}")

    def _tip(self):
        """The centre of a `distance`, if that is the optimum."""
        for agent in (each for each in self._agents if each.cost.type == "distance"):
            centre = agent.cost.centre(agent.time)
            pull = sum(other.cost.gradient(centre, agent.time) for other in self._agents)
            is_allowed = all(other.excess(centre) <= 0 for other in self._agents)
            if is_allowed and np.linalg.norm(pull) <= agent.cost.weight:
                return centre
        return None

    def least_excess(self, guess):
        """About the distance by which every point misses some constraint, by cutting planes."""
        point, cuts, levels = self._lay_out(guess), [], []
        near = [(x - 1e3 * self._length - 1e4, x + 1e3 * self._length + 1e4) for x in point]
        inside = {"type": "ineq", "fun": lambda x: 1e-8 - self._model(x)[2]}
        if len(self._model(point)[2]):  # cuts are slow to find a point on an equality and in a ball
            point = optimize.minimize(
                lambda _: 0.0, point, constraints=inside, method="SLSQP", tol=1e-10
            ).x
            point = np.clip(point, *np.transpose(near))  # cuts from far away are lost in rounding
        for _ in range(300):
            _, _, values, slopes, _ = self._model(point)
            if values.max(initial=0.0) <= 1e-7:
                return 0.0
            cuts.append(np.column_stack([slopes, -np.ones(len(values))]))
            levels.append(slopes @ point - values)
            cost, bounds = np.eye(len(point) + 1)[-1], [*near, (-self._length, None)]
            found = optimize.linprog(cost, np.vstack(cuts), np.concatenate(levels), bounds=bounds)
            if found.fun > 1e-7:
                return found.fun
            point = found.x[:-1]
        raise UnverifiedError("it is not clear whether the constraints allow a point")


def _step(hessian, gradient, slopes, room):
    """The least of a quadratic with slopes·step ≤ room, and the rows' multipliers.
    `nnls` finds which rows hold, as it does for a least distance."""
    sizes, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    root = axes / np.sqrt(np.maximum(sizes, _HELD_BACK / 2))
    rows, free = slopes @ root, root.T @ gradient
    levels = (room + rows @ free) / (np.linalg.norm(free) + np.abs(room.clip(max=0)).sum() + 1e-9)
    matrix = -np.vstack([rows.T, levels])
    holds = np.zeros(0, bool)
    if len(room):
        matrix /= np.linalg.norm(matrix, axis=0)
        holds = optimize.nnls(matrix, np.eye(len(matrix))[-1], maxiter=100 * len(room))[0] > 0
    tight, pushes = slopes[holds], np.zeros(len(room))
    step, ways = np.linalg.lstsq(tight, room[holds], rcond=1e-12)[0], np.eye(len(gradient))
    if len(tight):
        ways = linalg.null_space(tight, 1e-12)
    step = step - ways @ np.linalg.solve(
        ways.T @ hessian @ ways, ways.T @ (gradient + hessian @ step)
    )
    pushes[holds] = np.linalg.lstsq(tight.T, -gradient - hessian @ step, rcond=1e-12)[0]
    return step, pushes.clip(0)

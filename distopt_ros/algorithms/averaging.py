"""Exact averages in a fixed number of rounds, by a filter that each agent learns.

The rounds follow Chebyshev's recurrence rather than plain powers of W. Both span the same
polynomials, but only the first keeps an agent's history well conditioned in float64.

1. Learning. The agents mix random probes whose mean is zero. Each fits the weights, summing to
   one, under which its own history of every probe cancels.
2. Verdict. Each tries its weights on fresh probes, and the worst error spreads to all.
3. Averaging, with the filter if it was accurate everywhere. If not, the recurrence simply runs
   until it is accurate by itself.
"""

from __future__ import annotations

import math

import numpy as np

from ..common.linalg import Array
from ..fleet.settings import Fleet
from .rounds import Round, Rows

_PROBES_AT_ONCE = 8
_ACCURACY = 1e-11


class Averager:
    def __init__(self, fleet: Fleet, ids: Array, spectrum: list[float]) -> None:
        """`spectrum` bounds the eigenvalues of W other than 1, from below and from above."""
        self._width = max(fleet.dimension, _PROBES_AT_ONCE)
        self._centre = (spectrum[0] + spectrum[1]) / 2
        self._ratio = max((spectrum[1] - spectrum[0]) / 2 / (1 - self._centre), 1e-6)
        self._pace = math.acosh(1 / self._ratio)
        self.fallback_rounds = math.ceil(math.log(2e14) / self._pace)
        self.filter_rounds = max(1, min(fleet.size - 1, self.fallback_rounds))
        self._batches = (
            math.ceil((self.filter_rounds + 8) / self._width) + 1
        )  # the last is the test
        self._learning = self._batches * (self.filter_rounds + 1)
        self.setup_rounds = self._learning + max(1, fleet.diameter)

        count = len(ids)
        self._random = [np.random.RandomState([fleet.seed % 2**32, agent]) for agent in ids]
        self._probes = np.zeros((count, self.filter_rounds + 1, self._batches * self._width))
        self._filter = np.zeros((count, self.filter_rounds + 1))
        self._previous = np.zeros((count, self._width))
        self._average = np.zeros((count, self._width))
        self.fell_back = False

    def probe(self, rows: Rows) -> Array:
        agents = np.arange(len(self._random))[rows]
        return np.array([self._random[row].standard_normal(self._width) for row in agents])

    def _recur(self, now: Round, step: int) -> Array:
        """The values after `step` + 1 rounds of the recurrence."""
        values = (now.mix() - self._centre * now.said) / (1 - self._centre)
        if step > 0:
            decay = math.exp(-2 * self._pace)
            growth = math.exp(-self._pace) * (1 + decay**step) / (1 + decay ** (step + 1))
            previous = self._previous[now.rows]
            values = previous + 2 * growth / self._ratio * (values - previous)
        self._previous[now.rows] = now.said
        return values

    def set_up(self, now: Round) -> Array:
        """One of the first `setup_rounds` rounds. Returns what to say next."""
        if now.number >= self._learning:
            worst = now.said.copy()
            np.maximum.at(worst, now.owner, now.heard)
            if now.number == self.setup_rounds - 1:
                self.fell_back = bool(worst.max() > _ACCURACY)
            return worst
        batch, step = divmod(now.number, self.filter_rounds + 1)
        values = now.mix() - now.said if step == 0 else self._recur(now, step - 1)
        self._probes[now.rows, step, batch * self._width : (batch + 1) * self._width] = values
        if step < self.filter_rounds:
            return values
        if batch < self._batches - 1:
            return self.probe(now.rows)
        return np.array([self._fit(row) for row in np.arange(len(self._filter))[now.rows]])

    def _fit(self, row: int) -> Array:
        """Learn an agent's filter. Returns its errors on the probes that it was not fitted to."""
        history, fresh = np.split(self._probes[row], [-self._width], axis=1)
        changes = history[:-1] - history[-1]
        weights = np.linalg.lstsq(changes.T, -history[-1], rcond=1e-15)[0]
        self._filter[row] = [*weights, 1 - weights.sum()]
        # A probe's slowest part was shrunk when its mean was taken out; an average's is not.
        gap = (1 - self._centre) * (1 - self._ratio)
        rounding = np.finfo(float).eps * np.abs(self._filter[row]).sum()
        return np.abs(self._filter[row] @ fresh) / gap + rounding

    def padded(self, values: Array) -> Array:
        return np.hstack([values, np.zeros((len(values), self._width - values.shape[1]))])

    def average(self, now: Round) -> tuple[Array, bool]:
        """One round of averaging. Returns what to say next, or else the average and True."""
        rounds = self.fallback_rounds if self.fell_back else self.filter_rounds
        step = (now.number - self.setup_rounds) % rounds
        values = self._recur(now, step)
        if self.fell_back:
            return values, step == rounds - 1
        if step == 0:
            self._average[now.rows] = self._filter[now.rows, :1] * now.said
        self._average[now.rows] += self._filter[now.rows, step + 1 : step + 2] * values
        return (self._average[now.rows].copy(), True) if step == rounds - 1 else (values, False)

"""The amount that each unit of an allocation supplies at a price."""

from __future__ import annotations

import numpy as np

from ..common import limits
from ..common.linalg import Array
from ..costs.base import Stack
from ..costs.piecewise import PiecewiseStack
from ..costs.quadratic import QuadraticStack
from ..costs.stacking import parts_of

_ITERATIONS = 400  # enough to cross every scale, and then to bisect


class Supply:
    """All arrays are columns. `inside` is a point of each cost's domain, within the limits."""

    def __init__(
        self, costs: Stack, low: Array, high: Array, inside: Array, resolution: float
    ) -> None:
        self._parts = parts_of(costs)
        self._low, self._high = (
            np.maximum(low, -limits.MAGNITUDE),
            np.minimum(high, limits.MAGNITUDE),
        )
        self._inside, self._guess, self._resolution = inside, inside.copy(), resolution
        self._slope, self._curvature = costs.derivatives(inside)

    def amounts(self, price: Array, penalty: Array, wanted: Array) -> Array:
        """The p within the limits with f'(p) + penalty·(p − wanted) = price.

        Where a straight piece leaves a choice, this is its lower end, if it has one."""
        found = np.empty(price.shape)
        for rows, stack in self._parts:
            terms = price[rows], penalty[rows], wanted[rows]
            if isinstance(stack, PiecewiseStack):
                found[rows] = stack.amounts(*terms)
            elif isinstance(stack, QuadraticStack):
                found[rows] = self._quadratic(rows, *terms)
            else:
                found[rows] = self._guess[rows] = self._search(stack, rows, *terms)
        return np.clip(found, self._low, self._high)

    def _quadratic(self, rows: Array | slice, price: Array, penalty: Array, wanted: Array) -> Array:
        inside, curvature = self._inside[rows], self._curvature[rows] + penalty
        surplus = price - self._slope[rows] - penalty * (inside - wanted)
        found = inside + surplus / np.maximum(curvature, 0.0)
        if np.count_nonzero(surplus) < len(surplus):
            low = self._low[rows]
            choice = np.where((low > -limits.MAGNITUDE) & (curvature == 0), low, inside)
            np.copyto(found, choice, where=surplus == 0)
        return found

    def _search(
        self, stack: Stack, rows: Array | slice, price: Array, penalty: Array, wanted: Array
    ) -> Array:
        """Newton's method within a bracket. Outside the domain counts as beyond the root."""
        low, high, inside = self._low[rows], self._high[rows], self._inside[rows]
        first, last = low, high
        p = polished = tried = self._guess[rows]
        last_step, done = np.full(p.shape, np.inf), np.zeros(p.shape, bool)
        for _ in range(_ITERATIONS):
            slope, curvature = stack.derivatives(p)
            excess = slope + penalty * (p - wanted) - price
            defined = np.isfinite(excess)
            excess = np.where(defined, excess, p - inside)
            low, high = np.where(excess <= 0, p, low), np.where(excess >= 0, p, high)
            step = np.where(defined, -excess / np.maximum(curvature + penalty, 0.0), np.nan)
            near, target = self._resolution + 1e-15 * np.abs(p), p + step
            is_safe = (np.abs(step) <= 2 * near) & (low < target) & (target < high)
            counts = defined & ~done
            tried = np.where(counts, p, tried)
            polished = np.where(counts, np.where(is_safe, target, p), polished)
            done |= high - low <= 2 * near
            if done.all():
                break
            # A step is never so short that it proves nothing, nor so long that it loses the scale.
            reach = 1e3 * (1 + np.abs(p))
            onward = p + np.sign(step) * np.clip(np.abs(step), near, reach)
            onward = np.where((onward <= low) & (low == first), first, onward)
            onward = np.where((onward >= high) & (high == last), last, onward)
            # Bisect if it leaves the bracket, or if the steps within a narrow one do not shrink.
            fits = (low <= onward) & (onward <= high) & (onward != p)
            shrinks = (np.abs(onward - p) < 0.7 * last_step) | (np.abs(step) <= near)
            fits &= shrinks | (high - low >= reach)
            middle = np.clip((low + high) / 2, p - reach, p + reach)
            onward = np.where(done, p, np.where(fits, onward, middle))
            p, last_step = onward, np.abs(onward - p)
        return np.where(np.isfinite(stack.gradient(polished)), polished, tried)

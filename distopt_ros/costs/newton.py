"""A damped Newton method for many independent convex problems at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..common.linalg import Array, solve

Derivatives = Callable[[Array], tuple[Array, Array]]


def minimise(
    derivatives: Derivatives, x: Array, resolution: float, iterations: int
) -> tuple[Array, Array]:
    """Minimise row by row from `x`. Returns the points and which of them are minimisers.

    A row is done when its step is below `resolution` or at the rounding level of x.
    """
    gradient, hessian = derivatives(x)
    done = np.zeros(len(x), bool)
    for _ in range(iterations):
        step = -solve(hessian, gradient)
        size, extent = np.abs(step).max(axis=1), np.abs(x).max(axis=1)
        done |= size <= resolution + 1e-11 * extent
        if done.all():
            return x + step, done
        usable = np.isfinite(size)
        reach = 1e3 * (1 + extent)  # a flat cost would send the step to infinity
        step = np.where(usable[:, None], step * (reach / np.maximum(size, reach))[:, None], 0.0)
        x, gradient, hessian = _search(derivatives, x, step, gradient, done | ~usable)
    return x, done


def _search(
    derivatives: Derivatives, x: Array, step: Array, gradient: Array, exempt: Array
) -> tuple[Array, Array, Array]:
    """Shorten each step until it stops before the lowest point on its line or halves the slope."""
    steepness = np.abs(gradient).max(axis=1)
    for attempt in range(60):
        trial, hessian = derivatives(x + step)
        steep = np.abs(trial).max(axis=1)
        good = ((trial * step).sum(axis=1) <= 0) | (steep <= steepness / 2)
        good = exempt | (good & np.isfinite(steep))
        if good.all():
            return x + step, trial, hessian
        step = np.where(good[:, None], step, step * (0.5 if attempt < 4 else 0.1))
    return x, *derivatives(x)

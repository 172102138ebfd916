"""A damped Newton method for many independent convex problems at once, one in each row.

It goes by derivatives alone, since rounding hides the last digits of a minimiser from the values.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..common import linalg
from ..common.linalg import TINY, Array, apply

ROUNDING = 16 * np.finfo(float).eps

Derivatives = Callable[[Array], tuple[Array, Array]]


def minimise(
    derivatives: Derivatives,
    x: Array,
    resolution: float,
    iterations: int,
    solve: Callable[[Array, Array], Array] = linalg.solve,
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
        x, gradient, hessian = line_search(derivatives, x, step, gradient, done)
    return x, done


def line_search(
    derivatives: Derivatives, x: Array, step: Array, gradient: Array, exempt: Array
) -> tuple[Array, Array, Array]:
    """Take each step if it stops before the lowest point on its line, or halves the slope. Else
    close in on that point from below, which also finds the tip of a cone.

    Returns the new points, and the derivatives there. `exempt` steps are taken as they are."""
    size, reach = np.abs(step).max(axis=1), 1e3 * (1 + np.abs(x).max(axis=1))
    usable = np.isfinite(size)
    shrink = reach / np.maximum(size, reach)  # a flat cost would send the step to infinity
    step, exempt = np.where(usable[:, None], step * shrink[:, None], 0.0), exempt | ~usable
    steepness, first = np.abs(gradient).max(axis=1), (gradient * step).sum(axis=1)
    low, high, length = np.zeros(len(x)), np.ones(len(x)), np.ones(len(x))
    for attempt in range(45):
        point = x + length[:, None] * step
        trial, hessian = derivatives(point)
        steep, slope = np.abs(trial).max(axis=1), (trial * step).sum(axis=1)
        before = (slope <= 0) & np.isfinite(steep)
        good = exempt | (steep <= steepness / 2) | (before & ((length == 1) | (slope >= first / 2)))
        if good.all():
            return point, trial, hessian
        low, high = np.where(before, length, low), np.where(before, high, length)
        middle = np.where((low == 0) & (attempt > 3), high / 10, (low + high) / 2)
        length = np.where(good, length, middle)
    point = x + np.where(good, length, low)[:, None] * step
    return point, *derivatives(point)


def scaled_step(hessian: Array, gradient: Array, sizes: Array, x: Array) -> tuple[Array, Array]:
    """Newton steps, and how much of each coordinate may be due to rounding.

    `sizes` is the sum of the sizes of the gradient's terms. Where a Hessian is singular, the second
    result is infinite if x is one of many minimisers, and else NaN. Scaling keeps coordinates in
    unlike units, such as a year and a percentage, from looking singular.
    """
    sound = np.isfinite(hessian.sum(axis=(1, 2)))
    hessian = np.where(sound[:, None, None], hessian, 0.0)
    noise = ROUNDING * (sizes + apply(np.abs(hessian), np.abs(x)))
    diagonal = np.einsum("nii->ni", hessian)
    scale = (
        np.where(diagonal > TINY, diagonal, np.maximum(diagonal.max(axis=1)[:, None], 1)) ** -0.5
    )
    values, axes = np.linalg.eigh(scale[:, :, None] * hessian * scale[:, None, :])
    flat, axes = values < ROUNDING * x.shape[1], scale[:, :, None] * axes
    back = axes.transpose(0, 2, 1)
    along, values = apply(back, gradient), np.maximum(values, ROUNDING)
    along[flat & (np.abs(along) <= apply(np.abs(back), noise))] = 0.0
    step = np.where(sound[:, None], -apply(axes, along / values), np.nan)
    uncertainty = apply(np.abs((axes / values[:, None, :]) @ back), noise)
    at_rest = (np.abs(along) <= apply(np.abs(back), noise)).all(axis=1, keepdims=True)
    is_singular = flat.any(axis=1, keepdims=True)
    return step, np.where(is_singular, np.where(at_rest, np.inf, np.nan), uncertainty)

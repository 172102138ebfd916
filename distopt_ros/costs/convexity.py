"""Probes the curvature of costs. That can refute convexity, but not prove it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..common.linalg import Array, dense, extremes
from .base import Stack
from .stacking import is_quadratic

Findings = Iterator[tuple[Any, str]]  # a row, and what is wrong with its cost


def directions(dimension: int) -> Array:
    """Unit vectors along some axes and in between, each with its opposite."""
    lines = np.eye(dimension)[:4]
    if dimension > 1:
        lines = np.vstack([lines, np.random.RandomState(0).standard_normal((4, dimension))])
    lines = lines / np.linalg.norm(lines, axis=1, keepdims=True)
    return np.vstack([lines, -lines])


def _around(centre: Array, radii: Sequence[float] | Array) -> list[Array]:
    return [centre + radius * way for radius in radii for way in directions(centre.shape[1])]


def _probe(costs: Stack, points: list[Array]) -> tuple[Array, Array]:
    """Lowest and highest curvature at each point; NaN outside a cost's domain or on overflow."""
    found = []
    for x in points:
        gradient, hessian = costs.derivatives(x)
        range_ = np.array(extremes(hessian))
        found.append(range_ + 0 * (range_.sum(axis=0) + gradient.sum(axis=1)))
    return np.array(found)[:, 0], np.array(found)[:, 1]


def _place(x: Array) -> str:
    return "x = " + ", ".join(f"{value:.4g}" for value in x[:6])


def _slope_falls(costs: Stack, x: Array, curvature: Array) -> Array:
    """Whether the gradients bear a negative curvature out. Far from its middle, a formula such as
    a log-sum-exp has a Hessian of nothing but overflow and rounding."""
    way = np.linalg.eigh(np.nan_to_num(dense(costs.derivatives(x)[1])))[1][:, :, 0]
    step = 1e-6 * (1 + np.abs(x).max(axis=1, keepdims=True))
    ahead, behind = (costs.gradient(x + side * step * way) for side in (1, -1))
    fall = ((behind - ahead) * way).sum(axis=1)
    expected = -2 * step[:, 0] * curvature
    return (np.abs(fall - expected) < expected / 4) & (fall > 1e-14 * np.abs(ahead).max(axis=1))


def not_convex(costs: Stack, centre: Array, low: Array, high: Array) -> Findings:
    """Costs that curve downwards somewhere around `centre`, between `low` and `high`."""
    if costs.convex:
        return
    radii = np.geomspace(1e-2, 1e4, 60 if centre.shape[1] == 1 else 13)
    points = [centre] if is_quadratic(costs) else [centre, *_around(centre, radii)]
    points = [np.clip(x, low, high) for x in points]
    lowest, highest = _probe(costs, points)
    size = np.nan_to_num(np.maximum(np.abs(lowest), np.abs(highest)))
    rounding = 0.0 if is_quadratic(costs) else 1e-13
    bent = lowest < -(1e-10 * (size + np.median(size, axis=0)) + rounding)
    for k in np.flatnonzero(bent.any(axis=1)).tolist() if not is_quadratic(costs) else ():
        bent[k] &= _slope_falls(costs, points[k], lowest[k])
    for row in np.flatnonzero(bent.any(axis=0)):
        k = int(bent[:, row].argmax())
        yield (
            row,
            f"is not convex: its curvature is {lowest[k, row]:.3g} at {_place(points[k][row])}",
        )


def not_strongly_convex(costs: Stack, minimiser: Array, found: Array, unit: float = 1) -> Findings:
    """Costs without a minimiser, or whose curvature vanishes there or within thousands of units."""
    for row in np.flatnonzero(~found):
        yield row, "has no single minimum of its own"
    points = [minimiser]
    if not is_quadratic(costs):
        points += _around(minimiser, unit * np.array([0.1, 1, 10, 100, 3e3]))
    lowest, highest = _probe(costs, points)
    nearby = np.nan_to_num(lowest[: 1 + len(directions(minimiser.shape[1]))]).max(axis=0)
    flat = lowest + 1e-14 * highest <= (0.0 if costs.convex else 1e-6 * nearby)
    flat[0] |= ~(lowest[0] > 1e-14 * highest[0])
    for row in np.flatnonzero(flat.any(axis=0)):
        yield row, f"has next to no curvature at {_place(points[flat[:, row].argmax()][row])}"

"""Array helpers shared by costs and algorithms.

A stack of symmetric operators is held as (n, d, d) matrices or, if all are diagonal, as (n, d).
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
TINY = 1e-150


_identity = cache(np.eye)


def dense(operator: Array) -> Array:
    return operator if operator.ndim == 3 else operator[:, :, None] * _identity(operator.shape[1])


def compact(matrices: Array) -> Array:
    """The diagonals of `matrices` if that loses nothing."""
    diagonal = np.einsum("nii->ni", matrices)
    return diagonal.copy() if np.array_equal(dense(diagonal), matrices) else matrices


def add(a: Array, b: Array) -> Array:
    return a + b if a.ndim == b.ndim else dense(a) + dense(b)


def scale(operator: Array, factor: Array) -> Array:
    """Each operator times its entry of the column `factor`."""
    return operator * (factor if operator.ndim == 2 else factor[:, :, None])


def apply(operator: Array, x: Array) -> Array:
    return operator * x if operator.ndim == 2 else np.einsum("nij,nj->ni", operator, x)


def solve(operator: Array, b: Array) -> Array:
    """Solve row by row. A singular operator gives a huge answer, not an exception."""
    if operator.ndim == 2:
        return b / np.maximum(operator, TINY)
    try:
        return np.linalg.solve(operator, b[:, :, None])[:, :, 0]
    except np.linalg.LinAlgError:
        ridge = 1e-14 * np.abs(operator).max(axis=2).max(axis=1, keepdims=True) + TINY
        return np.linalg.solve(add(operator, ridge + 0 * b), b[:, :, None])[:, :, 0]


def extremes(operator: Array) -> tuple[Array, Array]:
    """The smallest and the largest eigenvalue of each operator, NaN where it is not finite."""
    if operator.ndim == 2:
        by_columns = np.asfortranarray(operator)  # NumPy is slow to reduce many short rows
        return by_columns.min(axis=1), by_columns.max(axis=1)
    finite = np.isfinite(operator).all(axis=(1, 2))
    values = np.full(operator.shape[:2], np.nan)
    values[finite] = np.linalg.eigvalsh(operator[finite])
    return values[:, 0], values[:, -1]


def largest(rows: Array) -> Array:
    """The largest absolute value in each. It goes by columns, as `extremes` does."""
    return np.maximum.reduce(np.abs(rows, order="F"), axis=1)


def whitener(metric: Array) -> Array:
    """For a stack of one operator M, the S with SᵀMS = I."""
    return np.linalg.inv(np.linalg.cholesky(dense(metric)[0])).T


def record(numbers: str, vectors: str, dimension: int) -> np.dtype[Any]:
    """Gives names to the columns of a row of floats, which `row.view` then goes by."""
    named = [(name, float, (dimension,)) for name in vectors.split()]
    return np.dtype([*((name, float) for name in numbers.split()), *named])


def columns(name: str, values: Array) -> dict[str, Array]:
    """The columns by name, which is numbered if there are several."""
    if values.shape[1] == 1:
        return {name: values[:, 0]}
    return {f"{name}{k + 1}": column for k, column in enumerate(values.T)}


class GroupSum:
    """Adds up the rows of an array by group, for one fixed assignment of rows to groups."""

    def __init__(self, group: Array, groups: int) -> None:
        self._group = group
        self._groups = groups
        self._bins: dict[tuple[int, ...], tuple[Array, int]] = {}

    def __call__(self, rows: Array) -> Array:
        if self._groups == 1:
            return np.add.reduce(rows, axis=0, keepdims=True)
        shape = rows.shape[1:]
        if shape not in self._bins:
            width = int(np.prod(shape))
            bins = (self._group[:, None] * width + np.arange(width)).ravel()
            self._bins[shape] = bins, self._groups * width
        bins, size = self._bins[shape]
        sums = np.bincount(bins, rows.ravel(), size).astype(float, copy=False)
        return sums.reshape(self._groups, *shape)

"""The problem with a price on disagreement in place of agreement, solved centrally."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ..common import linalg
from ..common.linalg import Array
from ..costs.newton import ROUNDING, minimise
from ..graphs import connectivity
from ..graphs.graph import Graph
from .local import Problem

_ITERATIONS = 100


def penalised_minimiser(problem: Problem, links: Graph, alpha: float, optimum: Array) -> Array:
    """Of α Σ fᵢ(xᵢ) + ½ xᵀL x, with L the Laplacian of `links`. The unknowns, all in one row, are
    the shifts from the common `optimum`, which rounding would swamp in x if α is small."""
    degree, weights = links.in_degrees()[:, None], connectivity.adjacency(links)

    def derivatives(row: Array) -> tuple[Array, Array]:
        """Of the Hessian, only each agent's own block."""
        shift = row.reshape(problem.shape)
        gradients, hessians = problem.costs.derivatives(optimum + shift)
        gradient = alpha * gradients + degree * shift - weights @ shift
        return gradient.reshape(1, -1), linalg.add(alpha * hessians, degree + 0 * shift)

    def solve(blocks: Array, gradient: Array) -> Array:
        hessian = _operator(lambda v: linalg.apply(blocks, v) - weights @ v, problem)
        preconditioner = _operator(partial(linalg.solve, blocks), problem)
        return cg(hessian, gradient[0], M=preconditioner, atol=0.0)[0][None]

    resolution = problem.resolution + ROUNDING * np.abs(optimum).max()
    shifts, _ = minimise(derivatives, np.zeros((1, optimum.size)), resolution, _ITERATIONS, solve)
    return optimum + shifts.reshape(problem.shape)


def _operator(function: Callable[[Array], Array], problem: Problem) -> LinearOperator:
    size = problem.shape[0] * problem.shape[1]
    return LinearOperator((size, size), lambda v: function(v.reshape(problem.shape)), dtype=float)

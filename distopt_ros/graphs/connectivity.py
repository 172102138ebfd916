"""Connectivity, distances and eigenvalues of graphs, in time close to linear in the edges."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from ..common.linalg import Array
from .graph import Graph

_DENSE = 400  # agents up to which dense methods are the quicker


def adjacency(graph: Graph) -> Any:
    """Row i has the arcs that i sends on."""
    return sparse.csr_matrix((graph.weight, (graph.sender, graph.hearer)), (graph.size,) * 2)


def groups(graph: Graph) -> Array:
    """For each agent, the number of the group within which everyone can reach everyone."""
    return csgraph.connected_components(adjacency(graph), connection="strong")[1]


def neighbourly_order(graph: Graph) -> Array:
    """The agents in an order that keeps neighbours close to each other."""
    return csgraph.reverse_cuthill_mckee(adjacency(graph))


def roots(graph: Graph) -> Array:
    """Per agent: whether it can reach all others, and so is the root of a spanning tree."""
    group = groups(graph)
    entered = group[graph.hearer[group[graph.sender] != group[graph.hearer]]]
    sources = np.setdiff1d(group, entered)
    return group == sources[0] if len(sources) == 1 else np.zeros(graph.size, bool)


def diameter(graph: Graph) -> int:
    """The most hops between two agents; for a large graph, a bound on it."""
    arcs = adjacency(graph)
    if graph.size <= _DENSE:
        hops = csgraph.shortest_path(arcs, unweighted=True)
    else:
        hops = sum(csgraph.dijkstra(a, unweighted=True, indices=[0]).max() for a in (arcs, arcs.T))
    return int(min(np.max(hops), graph.size - 1))


def eccentricity(graph: Graph) -> int:
    """The most hops from the first agent to one that it can reach."""
    hops = csgraph.dijkstra(adjacency(graph), unweighted=True, indices=[0])
    return int(hops[np.isfinite(hops)].max())


def algebraic_connectivity(graph: Graph) -> float:
    """λ₂ of the Laplacian, with any directions ignored."""
    if graph.size == 1:
        return 1.0
    arcs = adjacency(graph)
    return _second_eigenvalue(csgraph.laplacian((arcs + arcs.T) / 2))


def slowest_mode(graph: Graph, masses: Array) -> float:
    """The least λ above 0 with L v = λ·diag(masses) v."""
    scale = sparse.diags(masses**-0.5)
    arcs = adjacency(graph)
    return _second_eigenvalue(scale @ csgraph.laplacian((arcs + arcs.T) / 2) @ scale)


def walk_gap(graph: Graph) -> float:
    """How fast a random walk mixes in the slowest group: λ₂ of the normalised Laplacian."""
    arcs = adjacency(graph)
    arcs = ((arcs + arcs.T) > 0).astype(float)
    group = csgraph.connected_components(arcs)[1]
    parts = [np.flatnonzero(group == k) for k in np.flatnonzero(np.bincount(group) > 2)]
    laplacians = (csgraph.laplacian(arcs[part][:, part], normed=True) for part in parts)
    return min([1.0, *map(_second_eigenvalue, laplacians)])


def _second_eigenvalue(laplacian: Any) -> float:
    size = laplacian.shape[0]
    if size <= _DENSE:
        return max(float(np.linalg.eigvalsh(laplacian.toarray())[1]), 0.0)
    laplacian = laplacian.tocsc()
    top = laplacian.diagonal().max()
    options = {"k": 2, "v0": np.random.RandomState(0).rand(size), "return_eigenvectors": False}
    try:  # Lanczos suits well-connected graphs, whose factors would fill in
        flipped = 2 * top * sparse.identity(size) - laplacian
        values = 2 * top - linalg.eigsh(
            flipped, which="LA", ncv=40, maxiter=60, tol=1e-9, **options
        )
    except linalg.ArpackNoConvergence:  # long, thin graphs factor cheaply
        values = linalg.eigsh(laplacian, sigma=-1e-9 * top, **options)
    return max(float(values.max()), 0.0)

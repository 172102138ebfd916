"""Who follows whom in a directed graph that is not strongly connected."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from ..common.linalg import Array
from ..graphs import connectivity
from ..graphs.graph import Graph
from .optimum import Reference


def leaders(graph: Graph) -> Array:
    """For each agent, a member of the group that leads it: the one group that reaches it and hears
    no other. An agent in such a group, or one that several reach, stands for itself."""
    group, found = connectivity.groups(graph), np.arange(graph.size)
    entered = group[graph.hearer[group[graph.sender] != group[graph.hearer]]]
    is_follower = np.isin(group, entered)
    firsts = np.unique(group, return_index=True)[1]
    arcs, reached_by = connectivity.adjacency(graph), np.zeros(graph.size, int)
    for root in firsts[~is_follower[firsts]].tolist() if len(entered) else ():
        reached = csgraph.breadth_first_order(arcs, root, return_predecessors=False)
        reached_by[reached] += 1
        found[reached] = root
    return np.where(is_follower & (reached_by == 1), found, np.arange(graph.size))


def followed(reference: Reference, leader: Array) -> Reference:
    """In which each agent has the optimum of its leader's group."""
    return replace(reference, x=reference.x[leader], estimate=reference.estimate[leader])

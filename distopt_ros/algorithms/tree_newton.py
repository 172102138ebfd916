"""`tree_newton`: exact sums over a spanning tree, and a central step at its root.

The idea, to average exactly in finite time and then step centrally, is the heavy-ball paper's.
The tree and Newton's method are not in the papers.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..common.json_schema import POSITIVE, key
from ..fleet.settings import Fleet, Gains
from ..graphs.graph import Graph
from ..problems.local import Allocation, Problem
from .base import Algorithm, Bound, register_algorithm
from .newton_search import NewtonSearch
from .price_search import PriceSearch
from .search import Search

if TYPE_CHECKING:
    from ..problems.survey import Survey

_RISK = 1e-6  # that losses make a run later than its bound


def make_search(problem: Problem, fleet: Fleet) -> Search:
    return PriceSearch(problem, fleet) if isinstance(problem, Allocation) else NewtonSearch(problem)


@register_algorithm("tree_newton")
class TreeNewton(Algorithm):
    GAINS = {"deadline": key(POSITIVE, "Seconds. It changes no step, and is only judged.")}
    OPTIONAL = ("deadline",)
    takes_limits = takes_corners = takes_constraints = True
    real_time = True

    @classmethod
    def bound(cls, gains: Gains, survey: Survey) -> Bound | None:
        """One wave out, its echo, and the answer out again."""
        fleet, problem = survey.fleet, survey.problem
        limited = isinstance(problem, Allocation) and np.isfinite([problem.low, problem.high]).any()
        if not survey.quadratic or limited or fleet.capped:
            return None
        stage = fleet.opening
        if not stage.signal.repeats:  # nothing says when a link returns
            return None
        turn = next(stage.signal.turns(0.0))
        first = cls._hops(survey, turn.graph, 0.0) if turn.graph.connected else None
        if first and first.seconds < turn.end:
            return first
        return cls._hops(survey, stage.union, stage.cycle)

    @staticmethod
    def _hops(survey: Survey, graph: Graph, cycle: float) -> Bound:
        fleet, rate, depth = survey.fleet, survey.rate, survey.eccentricity(graph)
        network, hops = fleet.network, 3 * depth + 3
        # Rounding in a badly conditioned sum takes further waves to remove.
        if 1e-15 * survey.condition * survey.spread > fleet.tolerance:
            hops += 4 * depth + 4
        ticks = math.floor((network.delay + network.jitter) * rate + 1e-9) + 1.0
        ticks += survey.rates.max() > rate
        if cycle:
            ticks += cycle * rate + 2 * network.round_trip(rate)
        lost = 0.0
        if network.loss:  # along the unluckiest of all the ways through the graph
            branches = math.log(np.bincount(graph.hearer).max(initial=2))
            lost = (hops * branches + math.log(1 / _RISK)) / -math.log(network.loss)
            lost += hops * network.loss / (1 - network.loss)
        assumes = "quadratic costs, the stated network, and no events"
        return Bound("count of hops", hops / rate, (hops * (ticks - 1) + lost) / rate, assumes)

    @classmethod
    def pace(cls, gains: Gains, survey: Survey) -> str | None:
        stage = survey.fleet.opening
        if survey.fleet.is_calm(stage):
            waves = "; a solve with constraints takes some 30 to 70 waves"
            return "one hop for each message" + (waves if survey.fleet.constrained else "")
        cycle = stage.cycle
        text = f"the links are not up together for long, so a hop may wait a cycle of {cycle:.3g} s"
        if survey.fleet.constrained or survey.fleet.capped:
            return text
        flow = "fixed_time_zgs" if survey.fleet.problem == "consensus" else "zisp_pi"
        return f"{text}; {flow} does not wait, and may be quicker"

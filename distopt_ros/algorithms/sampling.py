"""What sampling does to a ZGS flow: how long it takes at its cap, and when it is at its cap."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common import linalg
from ..common.linalg import Array
from ..costs.quadratic import positive_definite
from ..graphs.graph import Graph
from .damping import INERTIA
from .step_cap import link_limits, stiffness

if TYPE_CHECKING:
    from ..problems.survey import Survey

_MARGIN = 1.5  # on the time constants, which are those of a model with steady delays
# Soft agents beside stiff ones damp their own waves poorly, which the model does not see. This much
# more margin goes with each power of ten between the curvatures.
_RINGING = 0.3
_TURN = 3.0  # round trips that a link's turn lasts at least, of which it acts for one


class CappedNetwork:
    """The fleet as a linear network in which every link conducts at its cap."""

    def __init__(self, survey: Survey, metric: Any, at_optimum: bool = False) -> None:
        """With the curvatures `at_optimum`, or else the worst on the way there."""
        self._survey, self._stage = survey, survey.fleet.opening
        hessians, self.metric_range = survey.hessians, (1.0, 1.0)
        if metric is not None:
            matrix = positive_definite(metric, survey.dimension, "metric")
            whiten, (low, high) = linalg.whitener(matrix), linalg.extremes(matrix)
            hessians = whiten.T @ linalg.dense(hessians) @ whiten
            self.metric_range = float(low[0]), float(high[0])
        self.lowest, self.highest = linalg.extremes(hessians)
        if not (survey.quadratic or at_optimum):
            self.lowest = np.full(survey.size, survey.levels.lowest / self.metric_range[1])
            self.highest = np.full(survey.size, survey.levels.highest / self.metric_range[0])
        self._degree = self._stage.union.link_counts

    def trips(self, graph: Graph) -> Array:
        """Seconds, for each link."""
        rates = np.minimum(self._survey.rates[graph.sender], self._survey.rates[graph.hearer])
        return self._survey.fleet.network.round_trip(rates) / rates

    def caps(self, graph: Graph, curvature: Array) -> tuple[Array, Array]:
        """As `link_limits`, for agents of this highest `curvature`. In a cycle, the least of it."""
        stiff = curvature / self._degree
        for _ in range(min(self._survey.fleet.diameter, 30)):
            nearby = np.bincount(graph.hearer, stiff[graph.sender], graph.size)
            stiff = stiffness(curvature, nearby, self._degree)
        both = np.column_stack([self._degree / self.lowest, stiff])
        safe, most = link_limits(both[graph.hearer], both[graph.sender], self._stage.gap)
        return safe[:, 0], (safe if self._stage.cycle else most)[:, 0]

    def _spreading(self, graph: Graph, seconds_per_step: Array) -> float:
        """The time constant in which the links' totals find their values."""
        most = self.caps(graph, self.highest if self._survey.quadratic else self.lowest)[1]
        links = graph.reweighted(2 * most / seconds_per_step)
        return 1 / self._survey.slowest_mode(links, self.highest)

    def time_constant(self) -> float:
        stage, union = self._stage, self._stage.union
        trips = self.trips(union)
        longest = float(trips.max())
        if not stage.cycle:
            safe, most = self.caps(union, self.highest)
            inertia = float(((most - safe) * trips).sum()) * (INERTIA + 0.5)
            return self._spreading(union, trips) + longest + inertia / float(self.lowest.sum())
        period = stage.cycle + _TURN * trips
        estimates = [self._spreading(union, period) + float(period.max())]
        if (duty := 1 - _TURN * longest / stage.dwell) > 0:
            worst = max(self._spreading(graph, self.trips(graph)) for graph in stage.graphs)
            estimates.append((worst + longest) / duty)
        return min(estimates)


def sampling_allowance(survey: Survey, metric: Any) -> float:
    """Seconds that a ZGS flow needs if its steps are at their cap the whole way."""
    if survey.size == 1:
        return 1 / survey.rate
    levels = survey.levels
    distance = math.sqrt(2 * levels.energy / levels.lowest)
    e_folds = math.log(max(distance / survey.fleet.tolerance, 1.0)) + 1
    network = CappedNetwork(survey, metric)
    decades = math.log10(max(float(network.highest.max() / network.lowest.min()), 1.0))
    return _MARGIN * (1 + _RINGING * decades) * e_folds * network.time_constant()


def describe_pace(survey: Survey, metric: Any, coupling: Callable[[Array], Array]) -> str:
    """Whether the cap or the flow's own law rules, on the way from the start to the tolerance."""
    fleet, graph = survey.fleet, survey.graphs[0]
    if not survey.always_connected:
        return "set by the signal, whose graphs are connected only together; shorter turns help"
    if not len(graph.weight) or survey.spread <= fleet.tolerance:
        return "set by the flow's own law"
    network = CappedNetwork(survey, metric, at_optimum=True)
    caps = network.caps(graph, network.highest)[1] * network.metric_range[0]
    # For each gap, the round trip up to which a typical link stays below its cap.
    gaps = np.geomspace(survey.spread, fleet.tolerance, 100)
    allowed = float(np.median(2 * caps / graph.weight)) * gaps / coupling(gaps)
    trip = float(np.median(network.trips(graph)))
    free = gaps[allowed >= trip]
    if len(free) == len(gaps):
        return "set by the flow's own law all the way; no step is at the sampling cap"
    text = "set by the sampling cap, and not by the flow's gains or exponents"
    if len(free):
        text = (
            f"set by the flow's own law for gaps from {free[0]:.2g} to {free[-1]:.2g}; "
            "elsewhere by the sampling cap"
        )
    gap = max(1e-3 * survey.spread if len(free) < 2 else free[-1] / 10, fleet.tolerance)
    needed = float(allowed[gaps >= 0.999 * gap].min())
    ticks = 2 / (1 - fleet.network.loss)
    spare = needed - 2 * (fleet.network.delay + fleet.network.jitter / 2)
    if spare <= 0:
        return f"{text}; with the stated delay no rate changes that, but lower gains would"
    rate = float(f"{1.06 * ticks / spare:.2g}")  # rounded up
    holds = f"its law would hold down to a gap of {gap:.2g}"
    return f"{text}; with these gains and every agent at {rate:g} Hz {holds}"

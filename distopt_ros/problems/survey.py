"""Figures of the whole fleet, from which gains are chosen and bounds worked out."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..common import linalg
from ..common.linalg import Array
from ..costs.convexity import directions
from ..costs.distance import Distance
from ..fleet.member import Member
from ..fleet.settings import Fleet, Gains
from ..graphs import connectivity
from ..graphs.graph import Graph
from .leaders import followed, leaders
from .local import Allocation, make_problem
from .optimum import Reference, solve_centrally

# Scores gains by a short run towards a known optimum; lower is better.
Rehearse = Callable[[Fleet, Sequence[Member], Array, Gains], float]

_OUTLIER = 30  # times the median curvature
_NEARLY_LINEAR = 300  # times a unit's mean response on the way from the first prices
_RUNG = math.sqrt(2)
_SAFETY = 0.85  # a rehearsal is too short to show a step that is only just unstable


@dataclass(frozen=True)
class Levels:
    """The ZGS flows' Lyapunov function at the start, and the curvature in the region it bounds."""

    energy: float
    lowest: float
    highest: float


class Survey:
    def __init__(
        self,
        fleet: Fleet,
        members: Sequence[Member],
        rehearse: Rehearse,
        allowance: Callable[[Survey, Any], float],
    ) -> None:
        """The two functions come from the layers that know the algorithms."""
        self.size, self.dimension = fleet.size, fleet.dimension
        self.rate = min(member.rate for member in members)
        self.graphs = fleet.opening.graphs
        if fleet.network.range and all(fleet.poses) and not fleet.opening.cycle:
            self.graphs = (_within_range(fleet),)
        self.problem = make_problem(fleet, members)
        self.quadratic = self.problem.quadratic
        self.reference = solve_centrally(self.problem, np.zeros(fleet.size, int))
        self.fleet, self._allowance = fleet, allowance
        self.rates = np.array([member.rate for member in members])
        self._rehearse = partial(rehearse, fleet, members)
        self._connectivity: dict[float, float] = {}

    @cached_property
    def first_reference(self) -> Reference:
        """Without the agents on standby. Their own rows mean nothing."""
        graph = self.fleet.opening.union
        if (groups := connectivity.groups(graph)).any():  # some follow a leader
            return followed(solve_centrally(self.problem, groups), leaders(graph))
        if all(self.fleet.regular):
            return self.reference
        regular = np.array(self.fleet.regular)
        return solve_centrally(self.problem, 1 - regular, regular)

    @cached_property
    def always_connected(self) -> bool:
        return self.fleet.opening.connected

    def lambda2(self, power: float = 1.0) -> float:
        """The least λ₂ of the graphs with their weights raised to `power`. Graphs that are only
        connected together count as their mean over time."""
        graphs = self.graphs if self.always_connected else (self.fleet.opening.signal.mean,)
        if all((graph.weight == 1).all() for graph in graphs):
            power = 1.0
        if power not in self._connectivity:
            weighted = (graph.reweighted(graph.weight**power) for graph in graphs)
            least = min(map(connectivity.algebraic_connectivity, weighted))
            self._connectivity[power] = max(least, 1e-30)
        return self._connectivity[power]

    @cached_property
    def least_lambda2(self) -> float:
        """Also of the connected graphs that events bring."""
        later = (
            graph for stage in self.fleet.stages[1:] if stage.connected for graph in stage.graphs
        )
        return min([self.lambda2(), *map(connectivity.algebraic_connectivity, set(later))])

    @cached_property
    def mean_degree(self) -> float:
        if self.fleet.opening.switches:
            return self.fleet.opening.mean_degree
        return float(self.graphs[0].in_degrees().mean()) or 1.0

    @staticmethod
    def eccentricity(graph: Graph) -> int:
        return connectivity.eccentricity(graph)

    @cached_property
    def condition(self) -> float:
        """Of the mean Hessian, with its coordinates scaled alike."""
        scale = np.diag(self.mean_hessian) ** -0.5
        return float(np.linalg.cond(scale[:, None] * self.mean_hessian * scale))

    @staticmethod
    def slowest_mode(graph: Graph, masses: Array) -> float:
        return max(connectivity.slowest_mode(graph, masses), linalg.TINY)

    @staticmethod
    def spectrum(arcs: Graph, own: Array) -> list[float]:
        """The lowest and the second highest eigenvalue of a symmetric mixing matrix."""
        values = np.linalg.eigvalsh(connectivity.adjacency(arcs).toarray() + np.diag(own))[:-1]
        return [float(values[0]), float(values[-1])] if len(values) else [0.0, 0.0]

    @cached_property
    def hessians(self) -> Array:
        """Every agent's curvature at the optimum."""
        return self.problem.curvature(self.reference.x)

    def _hessians_over_spread(self) -> Array:
        """The same, but a non-smooth point counts by how its slope changes over the spread."""
        costs = [member.cost for member in self.problem.members]
        hessians, eye = linalg.dense(self.hessians).copy(), np.eye(self.dimension)
        for row, cost in enumerate(costs):
            if isinstance(cost, Distance):
                ways = self.problem.nearby_start() - self.reference.x
                hessians[row] = cost.weight / (np.abs(ways).max(axis=1).mean() or 1.0) * eye
        return hessians

    @cached_property
    def mean_hessian(self) -> Array:
        return linalg.dense(self.hessians.mean(axis=0, keepdims=True))[0]

    @cached_property
    def stiffest(self) -> float:
        return float(linalg.extremes(self.hessians)[1].max())

    @cached_property
    def mean_smoothness(self) -> float:
        return float(linalg.extremes(self.hessians)[1].mean())

    @cached_property
    def mean_curvatures(self) -> tuple[float, float, float]:
        """Of the mean cost: lowest and highest at the optimum, and highest on the way there."""
        start = self.problem.start().mean(axis=0)
        way = [self.reference.x + t * (start - self.reference.x) for t in np.linspace(0, 1, 9)]
        means = [linalg.dense(self.problem.curvature(x)).mean(axis=0) for x in way]
        lowest, highest = linalg.extremes(np.array(means))
        return float(lowest[0]), float(highest[0]), float(np.nanmax(highest))

    @cached_property
    def minimisers(self) -> Array:
        return self.problem.solve(np.zeros(self.problem.shape), self.problem.start())

    @cached_property
    def spread(self) -> float:
        """How far the agents' own minimisers lie from the optimum; if they agree, its own size."""
        spread = float(np.abs(self.minimisers - self.reference.x).max())
        extent = float(np.abs(self.reference.x).max())
        return spread if spread > 1e-9 * extent + 1e-100 else extent or 1.0

    @cached_property
    def metric(self) -> Any:
        """The mean Hessian, if some directions are much stiffer than others."""
        values = np.linalg.eigvalsh(self.mean_hessian)
        return _plain(self.mean_hessian) if values[-1] > 4 * values[0] else None

    def balanced_curvature(self, factor: float) -> Any:
        """`factor` times the costs' typical curvature."""
        typical = self.mean_hessian
        if not self.quadratic:  # a cost may be sharply curved at the optimum, and nowhere else
            hessians = self._hessians_over_spread()
            sizes = linalg.extremes(hessians)[1]
            weights = np.fmin(1.0, _OUTLIER * (np.median(sizes) or np.inf) / sizes)
            typical = linalg.scale(hessians, weights[:, None]).mean(axis=0)
        if isinstance(self.problem, Allocation):
            # Units at a limit have no curvature in the end, but may have had on the way.
            mean = self._responses(self.problem).mean()
            typical = np.array([[mean or np.median(self.hessians)]])
        return _plain(factor * typical)

    @property
    def has_nearly_linear_unit(self) -> bool:
        """Whether one sets the price of an allocation."""
        if not isinstance(problem := self.problem, Allocation):
            return False
        found = self._responses(problem)
        return bool(self.hessians.item(found.argmax()) > _OUTLIER * found.max() > 0)

    def _responses(self, problem: Allocation) -> Array:
        """Of each amount to the price, at the optimum. A nearly linear unit responds hugely, but
        only to prices within a hair of its own. If it is the only one, it counts by its range."""
        amounts, price = self.reference.estimate, self.reference.x
        found = (self.hessians * ((problem.low < amounts) & (amounts < problem.high))).ravel()
        way = float(np.abs(problem.start() - price).max()) or self.spread
        ranges = problem.amounts(price + way) - problem.amounts(price - way)
        top = found.argmax()
        others = np.delete(found, top).max(initial=0.0)
        mean = ranges.item(top) / (2 * way)
        found[top] = min(found[top], max(_NEARLY_LINEAR * mean, others))
        return found

    @cached_property
    def levels(self) -> Levels:
        energy = float(self._distance(self.minimisers).sum())
        optimum = self.reference.x
        points = [optimum]
        if not self.quadratic:
            points.append(self.minimisers)
            for way in directions(self.dimension):
                reach = self._reach(way, energy)
                points += [optimum + t * reach * way for t in (0.25, 0.5, 1.0)]
        found = np.array([linalg.extremes(self.problem.curvature(x)) for x in points])
        return Levels(
            max(energy, 0.0), max(float(np.nanmin(found)), linalg.TINY), float(np.nanmax(found))
        )

    def _distance(self, x: Array) -> Array:
        """Each agent's term of the Lyapunov function."""
        costs, optimum = self.problem.costs, self.reference.x
        return self._least_costs - costs.value(x) - (costs.gradient(x) * (optimum - x)).sum(axis=1)

    @cached_property
    def _least_costs(self) -> Array:
        """Each agent's cost at the optimum."""
        return self.problem.costs.value(self.reference.x)

    def _reach(self, way: Array, energy: float) -> float:
        """How far from the optimum along `way` some agent's term can stay below `energy`."""
        ladder = np.cumprod([self.spread / 16, *[1.25] * 60]).tolist()

        def is_beyond(reach: float) -> bool:  # each term rises along a ray from the optimum
            return not (self._distance(self.reference.x + reach * way) <= energy).any()

        return ladder[bisect_left(ladder, True, hi=len(ladder) - 1, key=is_beyond)]

    def sampling_allowance(self, metric: Any) -> float:
        """Seconds that a ZGS flow needs if its steps are at their cap the whole way."""
        return self._allowance(self, metric)

    def _score(self, gains: Gains, limit: Array | None) -> float:
        """`limit` is where the method ends, if not at the optimum."""
        return self._rehearse(self.reference.estimate if limit is None else limit, gains)

    def tune(self, given: Gains, key: str, top: float, limit: Array | None = None) -> Gains:
        """`given` with the value of `key`, at most `top`, that converges fastest in rehearsal."""
        if key in given:
            return given
        values = [float(f"{top / _RUNG**rung:.3g}") for rung in range(80)]
        scores: list[float] = []
        for value in values:  # down the ladder, until three in a row are worse than the best
            scores.append(self._score({**given, key: value}, limit))
            if min(scores) < 0 and len(scores) - int(np.argmin(scores)) > 3:
                break
        chosen = {**given, key: float(f"{_SAFETY * values[int(np.argmin(scores))]:.3g}")}
        if min(scores) < 0 < self._score(chosen, limit):  # switching can leave stable islands
            return self.tune(given, key, chosen[key] / _RUNG, limit)
        return chosen

    def best(self, candidates: list[Gains], limit: Array | None = None) -> Gains:
        if len(candidates) == 1:
            return candidates[0]
        return min(candidates, key=lambda gains: self._score(gains, limit))


def _within_range(fleet: Fleet) -> Graph:
    """The links that work at the start, if they connect the fleet; else all."""
    graph, points = fleet.opening.union, np.array([complex(*(p or [])[:2]) for p in fleet.poses])
    near = graph.keep(~fleet.network.beyond(points[graph.sender], points[graph.hearer]))
    return graph if connectivity.groups(near).any() else near


def _plain(matrix: Array) -> Any:
    """A symmetric matrix as a scenario would give it: a number, a diagonal or rows."""
    short = linalg.compact(matrix[None])[0]
    return float(short[0]) if short.ndim == 1 and np.ptp(short) == 0 else short.tolist()

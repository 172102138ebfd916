"""The centralised solution against which errors are measured. No agent ever sees it.

A wrong optimum would make the verdict wrong, so each one is verified, and is otherwise NaN.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np

from ..common import linalg
from ..common.linalg import Array, GroupSum
from ..costs.distance import DistanceStack
from ..costs.newton import ROUNDING, line_search, scaled_step
from ..costs.stacking import joined, parts_of
from .constrained_optimum import GroupOptimum, Ties
from .local import Allocation, Bounded, Constrained, Problem, defined
from .medians import Median, Segment, medians

_RUNAWAY = 1e50  # an optimum beyond this is none
_SHARP = 1e-6  # of its size, by which rounding may shift an optimum that is not of quadratics
_FLAT = 1e-9  # of the sizes of its terms, below which a sum has no slope
# More uncertainty than this, plus this fraction of x, is a tie that map coordinates have hidden.
_TIED = 1e-3, 1e-9
_FELT = 100  # times the resolution, from which an uncertainty takes up some of the tolerance
_SHIFT = 2  # tips, by which the rounding of one moves all but a very few optima
_CONSTRAINED_UNCERTAINTY = 1e-12  # of its size, for an optimum by the interior-point method


@dataclass(frozen=True)
class Reference:
    """Per agent: the optimum of its group, NaN if none could be found and verified."""

    x: Array  # in an allocation, the price
    estimate: Array
    infeasible: list[str]
    uncertainty: float  # by how much rounding alone may shift an estimate
    ties: tuple[Ties | Segment, ...] = ()

    def nearest(self, estimate: Array) -> Array:
        """Where there are many optima, the one that is nearest to these estimates."""
        if not self.ties:
            return self.estimate
        found = self.estimate.copy()
        for ties in self.ties:
            found[ties.rows] += ties.along(np.nan_to_num(estimate - found)[ties.rows])
        return found


Solved = dict[bytes, GroupOptimum]  # by the group's rows


def solve_centrally(
    problem: Problem, group: Array, running: Array | float = 1.0, solved: Solved | None = None
) -> Reference:
    """Solve each group's problem. Infeasibility is reported only for those that are `running`.
    With constraints, a solve starts from what has been `solved` before, and is kept there."""
    with np.errstate(all="ignore"):
        if isinstance(problem, Constrained):
            return _solve_groups(problem, group, running, {} if solved is None else solved)
        if isinstance(problem, Allocation):
            return _allocate(problem, group, running)
        return _minimise_sums(problem, group)


def is_flat_at(problem: Problem, group: Array, x: Array, minimum: Array) -> Array:
    """Per agent: whether its group's sum has no slope from its first member's `x` to `minimum`."""
    if problem.quadratic or isinstance(problem, Bounded):
        return np.zeros(len(x), bool)
    _, first, group = np.unique(group, return_index=True, return_inverse=True)
    with np.errstate(all="ignore"):
        terms, add = problem.costs.gradient(x[first][group]), GroupSum(group, len(first))
        way = (minimum - x)[first]
        fall, size = (add(terms) * way).sum(axis=1), (add(np.abs(terms)) * np.abs(way)).sum(axis=1)
        return np.asarray(np.abs(fall) < _FLAT * size)[group]


def totals(problem: Bounded, group: Array) -> Array:
    """Each group's total, or the lowest cap of its members."""
    found = np.full((group.max() + 1, problem.shape[1]), np.inf if problem.capped else 0.0)
    (np.minimum if problem.capped else np.add).at(found, group, problem.demand)
    return found


def _solve_groups(
    problem: Constrained, group: Array, running: Array | float, solved: Solved
) -> Reference:
    x, estimate = np.full(problem.shape, np.nan), np.full(problem.shape, np.nan)
    before, wanted = dict(solved), totals(problem, group)
    solved.clear()
    for number in np.unique(group[np.broadcast_to(running, group.shape) > 0]):
        rows, total = np.flatnonzero(group == number), wanted[number] if problem.allocates else None
        found = before.get(rows.tobytes())
        same = found and found.programs == [problem.program(k) for k in rows.tolist()]
        if not (found and same and np.array_equal(found.total, total)):  # type: ignore[arg-type]
            found = GroupOptimum(problem, rows, total, found)
        solved[rows.tobytes()], x[rows], estimate[rows] = found, found.x, found.estimate
    infeasible = [found.contradiction for found in solved.values() if found.contradiction]
    ties = tuple(found.ties for found in solved.values() if found.ties)
    uncertainty = _CONSTRAINED_UNCERTAINTY * float(np.nan_to_num(np.abs(estimate)).max())
    return Reference(x, estimate, infeasible, uncertainty, ties)


def _common_point(problem: Problem, group: Array, add: GroupSum) -> Array:
    """Head for the agents whose costs are undefined, with a shorter step after each turn."""
    x = add(problem.inside) / np.maximum(np.bincount(group), 1)[:, None]
    step_length, before = np.full((len(x), 1), 0.5), 0 * x
    for _ in range(300):
        outside = 1.0 * ~defined(problem.costs, x[group])[:, None]
        if not outside.any():
            break
        way = add(outside * (problem.inside - x[group])) / np.maximum(add(outside), 1)
        turns = (way * before).sum(axis=1, keepdims=True) < 0
        step_length = np.where(turns, step_length / 2, step_length)
        x, before = x + step_length * way, way
        step_length = np.minimum(1.2 * step_length, 1.0)
    return x


def _minimise_sums(problem: Problem, group: Array) -> Reference:
    stacks = (stack for _, stack in parts_of(problem.costs))
    tip = max((each.tip.max() for each in stacks if isinstance(each, DistanceStack)), default=0.0)
    distances, may_fade = medians(problem.costs, group), np.ones(group.max() + 1, bool)
    may_fade[[median.number for median in distances]] = False
    x, uncertainty = _newton(_in_own_frames(problem, distances), group, may_fade)
    ties = []
    for median in distances:
        k = median.number
        x[k], tie = median.in_world(x[k]), median.tie()
        if not tie and _FELT * problem.resolution < uncertainty[k, 0] < np.inf:
            tie = median.near_tie(x[k].copy(), uncertainty[k, 0])
        if tie:
            ties.append(tie)
            x[k], uncertainty[k] = tie.point, 0.0
    coarsest = np.inf if problem.quadratic else _TIED[0] + _TIED[1] * np.abs(x).max(axis=1)
    largest = uncertainty[uncertainty.max(axis=1) < coarsest].max(initial=_SHIFT * tip)
    return Reference(x[group], x[group], [], float(largest), tuple(ties))


def _in_own_frames(problem: Problem, distances: list[Median]) -> Problem:
    if not distances:
        return problem
    moved, parts = copy.copy(problem), list(parts_of(problem.costs))
    moved.inside, centres = problem.inside.copy(), np.empty(problem.shape)
    for k, (rows, stack) in enumerate(parts):
        if isinstance(stack, DistanceStack):
            centres[rows] = stack.center
            for median in distances:
                moved.inside[median.rows], centres[median.rows] = 0.0, median.local
            parts[k] = rows, DistanceStack(centres[rows], stack.weight)
    moved.costs = joined(parts)
    return moved


def _newton(problem: Problem, group: Array, may_fade: Array) -> tuple[Array, Array]:
    """Each group's minimum and its uncertainty, or NaN.

    An answer counts once its Newton step is lost in rounding, or has shrunk to nothing. The agents'
    quicker `minimise` stops at any short step, which a slope that fades for ever also has.
    """
    add = GroupSum(group, int(group.max()) + 1)

    def sums(x: Array) -> tuple[Array, Array]:
        gradients, hessians = problem.costs.derivatives(x[group])
        return add(gradients), add(hessians)

    x = _common_point(problem, group, add)
    last, extent = np.zeros(len(x)), 1 + float(np.abs(problem.inside).max())
    for _ in range(4 if problem.quadratic else 200):
        terms, hessians = problem.costs.derivatives(x[group])
        gradient, sizes = add(terms), add(np.abs(terms))
        step, uncertainty = scaled_step(linalg.dense(add(hessians)), gradient, sizes, x)
        length, distance = np.abs(step).max(axis=1), np.abs(x).max(axis=1)
        is_lost = (np.abs(step) <= uncertainty).all(axis=1)
        has_shrunk = (length <= 1e-3 * problem.resolution) & (length <= last / 2)
        found = is_lost | has_shrunk
        if not problem.quadratic:  # far out on a slope that fades, everything is rounding
            is_sharp = uncertainty.max(axis=1) <= _SHARP * (extent + distance)
            is_tie = np.isinf(uncertainty).all(axis=1) & (sizes.max(axis=1) > 1e-30)
            found &= is_sharp | is_tie | ~may_fade
        going = ~found & (distance < _RUNAWAY) & np.isfinite(length)
        if not going.any():
            break
        ahead, last = np.where(going[:, None], step, 0.0), np.where(going, length, last)
        x = x + ahead if problem.quadratic else line_search(sums, x, ahead, gradient, ~going)[0]
    found = (found & (np.abs(x).max(axis=1) < _RUNAWAY))[:, None]
    return np.where(found, x + step, np.nan), np.where(found, uncertainty, np.nan)


def _allocate(problem: Allocation, group: Array, running: Array | float) -> Reference:
    """Close in on each group's price, and interpolate between the amounts at the last two."""
    add = GroupSum(group, int(group.max()) + 1)
    demand, least, most = add(problem.demand), add(problem.low), add(problem.high)
    if problem.capped:
        cap = totals(problem, group)
        demand = np.minimum(cap, add(problem.amounts(np.zeros(problem.shape))))
    target = np.clip(demand, least, most)
    size = add(np.abs(problem.demand)) + linalg.TINY
    counted = add(np.ones(problem.shape) * np.reshape(running, (-1, 1))) > 0
    infeasible = [
        f"the demand of {demand[k, 0]:.8g} cannot be met: the limits allow "
        f"{least[k, 0]:.8g} to {most[k, 0]:.8g}"
        if not problem.capped
        else f"the lower limits of {least[k, 0]:.8g} in all do not fit under {demand[k, 0]:.8g}"
        for k in np.flatnonzero(counted & (np.abs(target - demand) > 1e-12 * size))
    ]
    low, high = _bracket(problem, group, add, target, 1e-15 * size)
    lower, upper = problem.amounts(low[group]), problem.amounts(high[group])
    short, over = target - add(lower), add(upper) - target
    fraction = np.nan_to_num(np.minimum(short, over) / (short + over)).clip(0, 1)[group]
    amounts = np.where(
        (short < over)[group],
        lower + fraction * (upper - lower),
        upper + fraction * (lower - upper),
    )
    total = add(np.abs(amounts))
    searched = add(problem.curved[:, None] * 2 * problem.resolution)  # how finely, at worst
    met = (np.abs(add(amounts) - target) <= 1e-9 * total + 1e-12 + searched) & (total < _RUNAWAY)
    price = np.where(short < over, low, high)[group]
    if problem.capped:
        price = np.where((demand < cap)[group], 0.0, np.minimum(price, 0.0))
    # The unit that responds most to the price takes what the others leave.
    free = (problem.low < amounts) & (amounts < problem.high)
    curvature = problem.costs.derivatives(amounts)[1]
    responses = np.sort(np.where(free & (curvature > 0), np.abs(price) / curvature, 0.0).ravel())
    uncertainty = ROUNDING * (
        float(total[met].max(initial=0)) + float(responses[:-1].max(initial=0)) / 8
    )
    return Reference(price, np.where(met[group], amounts, np.nan), infeasible, uncertainty)


def _bracket(
    problem: Allocation, group: Array, add: GroupSum, target: Array, slack: Array
) -> tuple[Array, Array]:
    """Two prices for each group that differ by rounding only, with its `target` between them.
    A unit with a straight cost jumps at its price, so no single price need meet the target."""

    def excess(price: Array) -> Array:
        found = add(problem.amounts(price[group])) - target
        return np.where(np.abs(found) <= slack, 0.0, found)

    prices = np.nan_to_num(problem.start())
    low, high = np.full(target.shape, prices.min()), np.full(target.shape, prices.max())
    scale = reach = float(np.abs(prices).max()) * 0.1 + 1e-12
    for _ in range(60):
        below, above = excess(low), excess(high)
        if not ((below > 0).any() or (above < 0).any()):
            break
        low, high, reach = low - reach * (below > 0), high + reach * (above < 0), reach * 16
    for turn in range(600):
        middle = np.where((low < 0) & (high > 0), 0.0, (low + high) / 2)
        open_ = (below < 0) & (above > 0) & (low < middle) & (middle < high)
        if not (open_ & (high - low > 1e-20 * scale)).any():
            break
        secant = low + (high - low) * below / (below - above)
        price = np.where((turn % 2 == 0) & (low < secant) & (secant < high), secant, middle)
        there = excess(price)
        rises, falls = open_ & (there <= 0), open_ & (there > 0)
        low, below = np.where(rises, price, low), np.where(rises, there, below)
        high, above = np.where(falls, price, high), np.where(falls, there, above)
    return low, high

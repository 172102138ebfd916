"""The centralised solution against which errors are measured. No agent ever sees it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.linalg import Array, GroupSum
from ..costs.newton import minimise
from .local import Allocation, Problem, defined


@dataclass(frozen=True)
class Reference:
    """Per agent: the optimum of its group, NaN if there is none."""

    x: Array  # in an allocation, the price
    estimate: Array
    infeasible: list[str]


def solve_centrally(problem: Problem, group: Array, running: Array | float = 1.0) -> Reference:
    """Solve each group's problem. Infeasibility is reported only for those that are `running`."""
    with np.errstate(all="ignore"):
        if isinstance(problem, Allocation):
            return _allocate(problem, group, running)
        x = _minimise_sums(problem, group)
        return Reference(x, x, [])


def _minimise_sums(problem: Problem, group: Array) -> Array:
    count = int(group.max()) + 1
    add = GroupSum(group, count)

    def derivatives(x: Array) -> tuple[Array, Array]:
        gradient, hessian = problem.costs.derivatives(x[group])
        return add(gradient), add(hessian)

    x = np.zeros((count, problem.shape[1]))
    mean = add(problem.inside) / np.bincount(group)[:, None]
    for guess in (mean, problem.inside.max(axis=0), problem.inside.min(axis=0), 1.0):
        outside = np.bincount(group, ~defined(problem.costs, x[group])) > 0
        x = np.where(outside[:, None], guess, x)
    # A quadratic is solved by its first full step, after which rounding may keep it from ending.
    x, found = minimise(derivatives, x, problem.resolution * 1e-3, 40 if problem.quadratic else 300)
    if not found.all():
        x, found = minimise(derivatives, x, 1e-7 * float(np.nan_to_num(np.abs(x)).max()), 1)
    return np.where(found[:, None], x, np.nan)[group]


def _allocate(problem: Allocation, group: Array, running: Array | float) -> Reference:
    """Bisect for the price at which each group's amounts meet its demand."""
    add = GroupSum(group, int(group.max()) + 1)
    demand, least, most = add(problem.demand), add(problem.low), add(problem.high)
    target = np.clip(demand, least, most)
    slack = 1e-12 * add(np.abs(problem.demand))
    counted = add(np.ones(problem.shape) * np.reshape(running, (-1, 1))) > 0
    infeasible = [
        f"the demand of {demand[k, 0]:.8g} cannot be met: the limits allow "
        f"{least[k, 0]:.8g} to {most[k, 0]:.8g}"
        for k in np.flatnonzero(counted & (np.abs(target - demand) > slack))
    ]

    def excess(price: Array) -> Array:
        return add(problem.amounts(price[group])) - target

    prices = np.nan_to_num(problem.start())
    low, high = np.full(demand.shape, prices.min()), np.full(demand.shape, prices.max())
    reach = float(np.abs(prices).max()) * 1e-3 + 1e-12
    for _ in range(200):
        too_high, too_low = excess(low) > slack, excess(high) < -slack
        if not (too_high.any() or too_low.any()):
            break
        low, high, reach = low - reach * too_high, high + reach * too_low, reach * 2
    for _ in range(200):
        price = (low + high) / 2
        if ((price <= low) | (price >= high)).all():
            break
        above = excess(price) > 0
        low, high = np.where(above, low, price), np.where(above, price, high)
    amounts = problem.amounts(price[group])
    met = np.abs(add(amounts) - target) <= 1e-8 * add(np.abs(amounts)) + 1e-12
    return Reference(price[group], np.where(met[group], amounts, np.nan), infeasible)

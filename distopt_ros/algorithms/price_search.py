"""Finds an allocation's price from the sums of the amounts at several prices.

The answer lies between two neighbouring prices. Each agent takes the same share of the way from its
amount at the one to its amount at the other. So the total is met by every answer, and units with
linear costs, whose amounts jump at one price, share what is left in proportion to their ranges.
"""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from ..fleet.settings import Fleet
from ..problems.local import Allocation
from .search import RADIUS, TRUSTED, UNKNOWN, Group, Search, Sway

# Columns of a plan. Its answer is SHARE of the way from the NEAR to the FAR price of the last plan.
_STATE, PRICE, _NEAR, _FAR, _SHARE, _PRICES = range(2, 8)
_FEASIBLE, _INFEASIBLE, _IDLE = range(3)
_DEMAND, _LEAST, _MOST, _SCALE, _SWAY, _AMOUNTS = range(6)  # columns of the sums
_WIDE = np.outer([-1, 1], [1e-2, 1e-1, 1, 1e2, 1e5]).ravel()  # for a price that has moved
_ACROSS = np.linspace(0, 1, 8)
_CLOSE = np.array([-1e-3, -1e-7, 0, 1e-7, 1e-3])  # of the bracket, round the secant's guess
_COUNT = len(_WIDE) + len(_ACROSS) + len(_CLOSE) + 1
_SAFETY = 4.0  # covers a demand that moves while the answer is under way


class PriceSearch(Search):
    plan_width = _PRICES + _COUNT
    sums_width = _AMOUNTS + _COUNT

    def __init__(self, problem: Allocation, fleet: Fleet) -> None:
        self._problem, self._fleet = problem, fleet
        self._amounts = np.zeros((problem.shape[0], _COUNT))  # at the prices last asked for
        self._given: object = None  # the members, and the units, that were last tiled
        self._units: object = None
        self._sway, self._demands = Sway(problem.shape), problem.own_demand.copy()

    def first_plan(self, row: int, estimate: Array, last: Array) -> Array:
        if last[_PRICES:].any():  # a coarse look would move amounts that may still be right
            return np.concatenate([[0.0, UNKNOWN], last[_STATE:]])
        price = float(np.nan_to_num(self._problem.start()[row, 0]))
        scale = abs(price) or 1.0
        prices = _prices(price - 10 * scale, price + 10 * scale, price, 1e2 * scale)
        return np.concatenate([[0.0, UNKNOWN, _FEASIBLE, price, 0, 0, 0], prices])

    def _for_each_price(self) -> Allocation:
        """The problem with each unit once for every price that a plan asks for."""
        problem = self._problem
        if self._given is not problem.given:
            self._given, units = problem.given, [(m.cost, m.limits) for m in problem.given]
            if units != self._units:  # a new demand makes no difference
                members = [member for member in problem.given for _ in range(_COUNT)]
                self._units, self._tiled = (
                    units,
                    Allocation(members, problem.resolution, problem.time),
                )
                self._costs_move = any(getattr(cost, "moves", False) for cost, _ in units)
        if self._costs_move and self._tiled.time != problem.time:
            self._tiled.update(self._tiled.given, problem.time)
        return self._tiled

    def contribute(self, plans: Array, rows: Array) -> Array:
        problem = self._problem
        amounts = self._for_each_price().amounts(plans[:, _PRICES:].reshape(-1, 1))
        amounts = amounts.reshape(-1, _COUNT)
        self._amounts[rows] = np.clip(np.nan_to_num(amounts[rows]), -1e100, 1e100)
        scale = np.abs(np.nan_to_num(problem.start()))
        own = np.hstack([problem.own_demand, problem.low, problem.high, scale])
        sway = self._sway.of(rows, problem.own_demand[rows] - self._demands[rows])
        self._demands[rows] = problem.own_demand[rows]
        return np.hstack([np.clip(own[rows], -UNKNOWN, UNKNOWN), sway, self._amounts[rows]])

    def decide(self, row: int, plan: Array, sums: Array, group: Group) -> Array:
        share = float(self._fleet.share_of_demand(group.regulars))
        if not share:
            return np.concatenate([[1.0, 0.0, _IDLE], plan[PRICE:]])
        demand, prices, usual = share * sums[_DEMAND], plan[_PRICES:], plan[PRICE]
        if group.budget is not None:  # a cap that is not used up has no price
            demand, usual = min(group.budget.item(), sums[_AMOUNTS:][np.abs(prices).argmin()]), 0.0
        target = min(max(demand, sums[_LEAST]), sums[_MOST])
        rounding = 1e-15 * group.members * abs(target)
        state = _INFEASIBLE if abs(target - demand) > 1e3 * rounding else _FEASIBLE
        excess = np.maximum.accumulate(sums[_AMOUNTS:] - target)
        excess[np.abs(excess) <= rounding] = 0.0
        scale = sums[_SCALE] / group.members or 1.0
        if len(met := np.flatnonzero(excess == 0)):
            near = far = met[np.abs(prices[met] - usual).argmin()]
        elif excess[0] < 0 < excess[-1]:
            far = np.searchsorted(excess, 0.0)
            near, far = (far - 1, far) if -excess[far - 1] < excess[far] else (far, far - 1)
        else:  # look further out
            price = float(np.clip(prices[0 if excess[0] > 0 else -1], -1e90, 1e90))
            further = _prices(price, price, price, max(abs(price), scale))
            return np.concatenate([[0.0, UNKNOWN, state], plan[PRICE:_PRICES], further])
        part = excess[near] / (excess[near] - excess[far]) if near != far else 0.0
        price = prices[near] + part * (prices[far] - prices[near])
        # No amount is further from its optimum than their sum is from the target.
        radius, width = _SAFETY * abs(excess[near]), abs(prices[far] - prices[near])
        sharp = 1e-15 * max(abs(price), 1e-3 * scale)
        if max(width, abs(plan[PRICE] - price)) <= sharp:  # final, once the share stops changing
            radius = min(radius, _SAFETY * abs(part - plan[_SHARE]) * abs(excess[far]))
        if group.budget is None:
            radius += share * sums[_SWAY]
        radius = UNKNOWN if state == _INFEASIBLE else min(radius, UNKNOWN)
        asked = _prices(prices[near], prices[far], price, max(abs(price), scale))
        return np.concatenate([[1.0, radius, state, price, near, far, part], asked])

    def answers(self, plans: Array, rows: Array) -> Array:
        plans = plans[rows]
        near, far = (
            self._amounts[rows, plans[:, k].astype(int).clip(0, _COUNT - 1)] for k in (_NEAR, _FAR)
        )
        amounts = np.where(plans[:, TRUSTED] > 0, near + plans[:, _SHARE] * (far - near), np.nan)
        return np.where(plans[:, _STATE, None] == _IDLE, self._problem.idle[rows], amounts[:, None])

    def prices(self, plans: Array) -> Array:
        return plans[:, PRICE, None]

    def trouble(self, plan: Array) -> str:
        if plan[_STATE] != _INFEASIBLE or plan[RADIUS] < UNKNOWN:
            return ""
        if self._fleet.capped:
            return "the lower limits do not fit under the cap, or under what is not reserved of it"
        return "the demand cannot be met within the limits"


def _prices(near: float, far: float, guess: float, scale: float) -> Array:
    """Zero is among them, since free units jump there."""
    width = far - near
    groups = [guess + scale * _WIDE, near + width * _ACROSS, guess + width * _CLOSE, np.zeros(1)]
    return np.sort(np.concatenate(groups))

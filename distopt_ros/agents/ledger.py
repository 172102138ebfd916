"""What a flow's agents owe each other, and the one rule by which a flow survives any change.

Each end of a link publishes the total of its own half of the flow, so one message repairs all that
were lost. The difference of the two totals is the link's balance, and the ends' balances cancel.
An agent's balance is the sum of its links' balances, its *remainder* and its *debt*. The flow finds
the optimum if a group's remainders sum to zero, and its debts are repaid.

No change moves an estimate; only the flow does, as it repays a debt. When a cost changes, the step
in the gradient becomes a debt. When a link ends, its balance goes into the remainder, since that of
the other end may cancel it. Each wave sums the remainders, and each agent turns its share of that
sum into debt.
"""

from __future__ import annotations

import numpy as np

from ..algorithms.search import Group, Search, triangle
from ..common import linalg
from ..common.linalg import Array, GroupSum
from ..problems.local import Allocation, Problem
from .links import LINK_HEADER, Links


class Ledger:
    def __init__(self, links: Links, owner: Array, shape: tuple[int, int], width: int) -> None:
        """`width` is that of the totals in a message; 0 for a flow that sends none."""
        self._owner, self._sum = owner, GroupSum(owner, shape[0])
        columns = slice(LINK_HEADER, LINK_HEADER + width)
        self._totals, self._their_totals = (
            links.link_payload[:, columns],
            links.heard_link_payload[:, columns],
        )
        self._of_links = np.zeros((len(owner), shape[1]))
        self._up = np.zeros((len(owner), 1))  # 1 or 0
        self._held = np.zeros(len(owner), bool)  # the links whose balance `hold` has given
        self.remainder, self.debt, self.balance = np.zeros((3, *shape))
        self.in_debt = False  # whether any agent is
        self.changed = np.zeros(shape[0], bool)  # a link has begun since the last wave

    def restart(self, row: int) -> None:
        self.end(self._owner == row)
        self.remainder[row] = self.debt[row] = self.balance[row] = 0.0

    def follow(self, up: Array, started: bool) -> None:
        """Links that come up before the fleet starts are there from the beginning."""
        self.end(self._up[:, 0] > up)
        self.changed[self._owner[(self._up[:, 0] < up) & started]] = True
        self._up, self._held = 1.0 * up[:, None], self._held if started else up.copy()

    def end(self, slots: Array) -> None:
        self.remainder += self._sum(self._of_links * slots[:, None])
        self._of_links[slots] = self._totals[slots] = self._held[slots] = 0.0

    def set_balance(self, rows: Array, balance: Array) -> None:
        self.remainder[rows] = balance - self._sum(self._of_links)[rows]
        self.balance[rows], self.debt[rows] = balance, 0.0

    def borrow(self, rows: Array | slice, amounts: Array) -> None:
        """A cost may not be defined where an agent is. Nothing is borrowed then."""
        amounts = np.where(np.abs(amounts) < 1e100, amounts, 0.0)
        self.debt[rows] += amounts
        self.balance[rows] += amounts
        self.in_debt = bool(self.debt.any())

    def disown(self, rows: Array, amounts: Array) -> None:
        """Turn so much of their remainders into debt."""
        self.remainder[rows] -= amounts
        self.debt[rows] += amounts
        self.in_debt = bool(self.debt.any())

    def repay(self, share: Array, negligible: Array) -> None:
        """Both are columns. A debt that has become `negligible` is written off."""
        self.debt *= 1 - share
        self.debt *= (np.abs(self.debt).max(axis=1, keepdims=True) > negligible) | (share == 0)
        self.in_debt = bool(self.debt.any())

    def _add_up(self) -> Array:
        self.balance = self._sum(self._of_links) + self.remainder
        if self.in_debt:
            self.balance += self.debt
        return self.balance

    def add(self, slots: Array, increment: Array) -> Array:
        """As `Neighbours.exchange`."""
        self._totals[slots] = self._totals.take(slots, 0) + increment
        self._of_links = (self._totals - self._their_totals) * self._up
        return self._add_up()

    def hold(self, slots: Array, balances: Array) -> Array:
        """As `Neighbours.hold`. A link that begins takes its balance out of the remainder."""
        self._of_links[slots] = balances
        if len(new := slots[~self._held[slots]]):
            np.subtract.at(self.remainder, self._owner[new], self._of_links[new])
            self._held[new] = self.changed[self._owner[new]] = True
        return self._add_up()

    @property
    def link_counts(self) -> Array:
        """Per agent, a column."""
        return self._sum(self._up)

    def rounding(self) -> Array:
        """Per link: the rounding in totals that have grown far beyond their agent's balance."""
        sizes = (np.abs(self._totals) + np.abs(self._their_totals)).max(axis=1, initial=0.0)
        grown = sizes > 1e3 * np.abs(self.balance).max(axis=1)[self._owner]
        return 2e-16 * sizes * grown * self._up[:, 0]


class Balancing(Search):
    """Adds the remainders to the waves of a search. Shares go by curvature, so that estimates
    which agree all move alike.

    A plan ends with the group's typical curvature, its number of loops, whether the sum of the
    remainders is sound, and that sum over the sum of the curvatures."""

    def __init__(self, search: Search, ledger: Ledger, problem: Problem, x: Array) -> None:
        """`x` is a view of the flow's variable."""
        self._search, self._ledger, self._problem, self._x = search, ledger, problem, x
        count, d = problem.shape
        (self._half, self._whole), self._curvature = triangle(d), np.zeros((count, d, d))
        self.unfinished = np.zeros(count, bool)  # the roots that need another wave at once
        # The geometric mean over its group, near the optimum and in the stiffest coordinate.
        self.typical_curvature = np.ones((count, 1))
        self._optimum = np.zeros((count, d))  # the last answer; at first, the start
        self.loops = np.full((count, 1), np.inf)  # its group's links, less those of a tree
        self.plan_width = search.plan_width + 3 + d
        self.sums_width = search.sums_width + 3 + d + int(self._half.sum())

    def begin(self, rows: slice) -> None:
        """Until its first result, an agent takes its own cost for typical."""
        self.loops[rows], self._optimum[rows] = np.inf, self._x[rows]
        self.typical_curvature[rows] = self._own_curvature()[rows]

    def _own_curvature(self) -> Array:
        at = self._x if isinstance(self._problem, Allocation) else self._optimum
        return linalg.largest(np.einsum("nii->ni", self._problem.firmness(at)))[:, None]

    def first_plan(self, row: int, estimate: Array, last: Array) -> Array:
        plan = self._search.first_plan(row, estimate, last[: self._search.plan_width])
        return np.concatenate([plan, np.zeros(3), 0 * estimate])

    def contribute(self, plans: Array, rows: Array) -> Array:
        ledger = self._ledger
        self._curvature[rows] = curvature = self._problem.firmness(self._x)[rows]
        terms = [
            self._search.contribute(plans[:, : self._search.plan_width], rows),
            np.log(self._own_curvature()[rows]),
            ledger.link_counts[rows] / 2,
            ledger.changed[rows, None],
            ledger.remainder[rows],
            curvature[:, self._half],
        ]
        ledger.changed[rows] = False
        return np.concatenate(terms, axis=1)

    def decide(self, row: int, plan: Array, sums: Array, group: Group) -> Array:
        search, d = self._search, self._x.shape[1]
        own, rest = sums[: search.sums_width], sums[search.sums_width :]
        (log_curvature, links, changed), remainder = rest[:3], rest[3 : 3 + d]
        curvature = rest[3 + d :][self._whole][None]
        shift = np.zeros(d)
        # A link that ends in mid-wave spoils the checksum, unless it has begun again.
        if remainder.any() and not changed:
            shift = linalg.solve(curvature, remainder[None])[0]
        rounding = self._problem.resolution + 1e-14 * np.abs(self._x[row]).max()
        self.unfinished[row] = changed or np.abs(shift).max() > rounding
        plan = search.decide(row, plan[: search.plan_width], own, group)
        typical = np.exp(log_curvature / group.members)
        return np.concatenate([plan, [typical, links - group.members + 1, not changed], shift])

    def answers(self, plans: Array, rows: Array) -> Array:
        """Each agent is asked once for each result, and takes its share then."""
        width = self._search.plan_width
        shift = plans[rows, width + 3 :]
        self.typical_curvature[rows, 0], self.loops[rows, 0] = plans[rows, width : width + 2].T
        self._ledger.disown(rows, linalg.apply(self._curvature[rows], shift))
        self._optimum[rows] = answers = self._search.answers(plans[:, :width], rows)
        return answers

    def repairs(self, plans: Array) -> Array:
        """Whether each result has restored the zero sum."""
        return plans[:, self._search.plan_width + 2] > 0

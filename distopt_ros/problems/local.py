"""The local problems of a block of agents, as the algorithms see them.

An allocation is a consensus on a price: an agent's amount at that price, less its demand, plays
the part of the gradient. So one algorithm serves both kinds.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..common import linalg
from ..common.linalg import Array
from ..costs.base import Stack
from ..costs.distance import DistanceStack
from ..costs.expression import Expression
from ..costs.newton import minimise
from ..costs.quadratic import QuadraticStack
from ..costs.stacking import is_quadratic, parts_of, stack_costs
from ..fleet.laws import Demands
from ..fleet.member import Member
from ..fleet.settings import Fleet
from .program import GUESSES, Program
from .region import Region
from .supply import Supply

_ITERATIONS = 100


class Problem:
    """Minimise Σ fᵢ(x). Every array has one row per agent."""

    def __init__(self, members: Sequence[Member], resolution: float, time: float = 0.0) -> None:
        self.resolution = resolution
        self.given: list[Member] = []  # with their laws
        self.curvature_key: object = None  # is replaced whenever the curvature may have changed
        self.update(members, time)

    def update(self, members: Sequence[Member], time: float) -> None:
        """Take on these costs, limits and demands, as they are at that time. For the same members
        as before, only what moves is worked out anew."""
        self.time = time
        if len(members) != len(self.given) or any(map(operator.is_not, members, self.given)):
            self.given, self.shape = list(members), (len(members), members[0].cost.dimension)
            self.moving = np.array([member.moves for member in members])
            self._take_members()
        self._forget("members")
        self._follow_time()

    def _forget(self, *cached: str) -> None:
        for name in cached:
            vars(self).pop(name, None)

    @cached_property
    def members(self) -> list[Member]:
        """As they are at present. For a large block that moves, this is slow."""
        return [member.at(self.time) for member in self.given]

    def _take_members(self) -> None:
        self._lawful_costs = stack_costs([member.cost for member in self.given])
        zero = [0.0] * self.shape[1]
        self._starts = np.array([member.start or zero for member in self.given], float)
        self._has_start = np.array([[member.start is not None] for member in self.given])

    def _follow_time(self) -> None:
        self.costs = self._lawful_costs.at(self.time)
        self.quadratic = is_quadratic(self.costs)
        self.inside = self._point_inside()
        self._forget("minimisers")
        key = self.costs.curvature if isinstance(self.costs, QuadraticStack) else self.costs
        if key is not self.curvature_key:
            self.curvature_key = key
            self._forget("separable", "curved", "_firmness", "_is_definite")

    def _point_inside(self) -> Array:
        """The agent's `start`, or else a plain point at which its cost is defined."""
        x = self._starts.copy()
        if (fits := defined(self.costs, x)).all():
            return x
        for row in np.flatnonzero(~fits):
            cost = self.given[row].cost
            x[row] = (
                cost.inside if isinstance(cost, Expression) and cost.inside is not None else x[row]
            )
        for value in GUESSES:
            outside = ~defined(self.costs, x)
            if not outside.any():
                break
            x[outside] = value
        return x

    @cached_property
    def minimisers(self) -> Array:
        """Of each agent's own cost; NaN where it has no single one."""
        with np.errstate(all="ignore"):
            if self.quadratic:
                x, found = self.solve(np.zeros(self.shape), self.inside), self._is_definite
            else:
                x = self.inside.copy()
                for rows, stack in parts_of(self.costs):
                    if isinstance(stack, DistanceStack):
                        x[rows] = stack.center
                x, found = minimise(self.costs.derivatives, x, self.resolution, 60)
                found &= _are_definite(self.curvature(x))
        return np.where(found[:, None], x, np.nan)

    @cached_property
    def _is_definite(self) -> Array:
        """Per agent, if the costs are quadratic."""
        return _are_definite(self.curvature(self.inside))

    @cached_property
    def curved(self) -> Array:
        """Per agent: whether its cost is not quadratic."""
        curved = np.ones(self.shape[0], bool)
        for rows, stack in parts_of(self.costs):
            curved[rows] = not is_quadratic(stack)
        return curved

    @cached_property
    def separable(self) -> Array:
        """Per agent: whether its cost is known to be a sum of one term for each coordinate."""
        separable, off = np.full(self.shape[0], self.shape[1] == 1), 1 - np.eye(self.shape[1])
        for rows, stack in parts_of(self.costs):
            if isinstance(stack, QuadraticStack):
                hessians = stack.curvature
                separable[rows] = hessians.ndim == 2 or ~(hessians * off).any(axis=(1, 2))
        return separable

    def start(self) -> Array:
        return self.inside.copy()

    def nearby_start(self) -> Array:
        """A start that moves with the problem's origin, unless the agent was given one."""
        return np.where(self._has_start | np.isnan(self.minimisers), self.inside, self.minimisers)

    def gradient(self, x: Array) -> Array:
        return self.costs.gradient(x)

    def curvature(self, x: Array) -> Array:
        return self.costs.derivatives(x)[1]

    def firmness(self, x: Array) -> Array:
        """Positive definite matrices close to the curvature. That of a cost which is not quadratic
        holds only near x, so it counts alike in all directions."""
        if not (self.quadratic and "_firmness" in vars(self)):
            hessians, eye = linalg.dense(self.curvature(x)), np.eye(self.shape[1])
            mean = np.nan_to_num(np.einsum("nii->n", hessians)).clip(0, 1e100) / len(eye)
            hessians = np.where(self.curved[:, None, None], mean[:, None, None] * eye, hessians)
            self._firmness = np.minimum(hessians, 1e100) * (1 + 1e-12 * eye) + 1e-60 * eye
        return self._firmness

    def solve(self, target: Array, x: Array, stiffness: Array | None = None) -> Array:
        """The x⁺ with ∇f(x⁺) + stiffness·(x⁺ − x) = target."""
        if not self.quadratic:
            return self._implicit_step(target, x, stiffness)
        gradient, hessian = self.costs.derivatives(x)
        hessian = hessian if stiffness is None else linalg.add(hessian, stiffness)
        return x + linalg.solve(hessian, target - gradient)

    def estimate(self, x: Array, gradient: Array | None = None) -> Array:
        """What the agents publish as their answer."""
        return x

    def _implicit_step(self, target: Array, anchor: Array, stiffness: Array | None) -> Array:
        def derivatives(x: Array) -> tuple[Array, Array]:
            gradient, hessian = self.costs.derivatives(x)
            if stiffness is None:
                return gradient - target, hessian
            pull = linalg.apply(stiffness, x - anchor)
            return gradient - target + pull, linalg.add(hessian, stiffness)

        x, done = minimise(derivatives, anchor, self.resolution, _ITERATIONS)
        if not done.all():  # a changed cost may not be defined at the last estimate
            x = np.where(defined(self.costs, x)[:, None], x, self.inside)
        return x


class Bounded(Problem):
    """A problem with limits and demands. Under a cap, each agent's demand is the whole of it."""

    _fraction: Array | float = 1.0
    allocates, capped = True, False
    lead = 0.0  # seconds for which it goes by the lowest demand to come

    def scale_demand(self, fraction: Array) -> None:
        self._fraction, self.demand = fraction, self.own_demand * fraction

    def _take_limits(self, low: Array, high: Array) -> None:
        self._demands = Demands([(m.demand, m.demand_law) for m in self.given], self.shape[1])
        self.low, self.high = low, high
        self.idle = np.where(np.isfinite(low), low, np.minimum(high, 0.0))
        # Per agent: whether what it may take in one coordinate depends on what it gets in others.
        must_take = (low > 0).any(axis=1)  # or else nothing at all
        has_conditions = np.array([bool(member.conditions) for member in self.given])
        self.coupled = (must_take | has_conditions) & (self.shape[1] > 1)

    def _follow_demands(self) -> None:
        self.own_demand = self._demands.at(self.time, self.lead)
        self.demand = self.own_demand * self._fraction

    def entered(self, rows: Array | int, x: Array) -> Array:
        """For one agent or several: `x` if it allows that, and else a point nearby that it does."""
        return np.clip(x, self.low[rows], self.high[rows])

    def allows(self, rows: Array | int, x: Array, rounding: Array | float) -> Array:
        """Whether each does, if `x` may miss its limits by `rounding`."""
        margin = rounding + 1e-12 * np.abs(x)
        within = (self.low[rows] - margin <= x) & (x <= self.high[rows] + margin)
        return np.asarray(within.all(axis=-1))


class Constrained(Bounded):
    """A consensus or an allocation in which each agent has a `Program`, and no stack of costs."""

    quadratic = False

    def __init__(self, members: Sequence[Member], resolution: float, time: float = 0.0) -> None:
        self._programs: dict[int, tuple[object, Program]] = {}
        self._regions: dict[int, tuple[object, Region]] = {}
        super().__init__(members, resolution, time)

    def _take_members(self) -> None:
        self._take_limits(*np.array([member.box for member in self.given]).swapaxes(0, 1))

    def _follow_time(self) -> None:
        self._follow_demands()

    def is_current(self, row: int, program: Program) -> bool:
        return self._programs[row] == (self.members[row].terms, program)

    def program(self, row: int) -> Program:
        member = self.members[row]
        if row not in self._programs or self._programs[row][0] != member.terms:
            self._programs[row] = member.terms, Program(member, member.cost, self.capped)
        return self._programs[row][1]

    def region(self, row: int) -> Region:
        member, (known, region) = self.members[row], self._regions.get(row, (None, None))
        if region is None or known != member.terms[1]:
            self._regions[row] = member.terms[1], (region := Region(member, region))
        return region

    def entered(self, rows: Array | int, x: Array) -> Array:
        pairs = zip(np.ravel(rows).tolist(), np.atleast_2d(x), strict=True)
        return np.reshape([self.region(row).entered(point) for row, point in pairs], x.shape)

    def allows(self, rows: Array | int, x: Array, rounding: Array | float) -> Array:
        allowed = np.atleast_1d(super().allows(rows, x, rounding))
        points = np.atleast_2d(super().entered(rows, x))
        for k, row in enumerate(np.ravel(rows).tolist()):
            allowed[k] = allowed[k] and self.region(row).allows(points[k])
        return allowed.reshape(np.shape(rows))

    def nearby_start(self) -> Array:
        return np.array([self.program(row).start for row in range(self.shape[0])])


class Allocation(Bounded):
    """Minimise Σ fᵢ(pᵢ) with Σ pᵢ = Σ demandᵢ and each pᵢ in its limits. Here x is the price."""

    def _take_members(self) -> None:
        limits = np.array([member.bounds for member in self.given], float)
        self._take_limits(limits[:, :1], limits[:, 1:])
        super()._take_members()

    def _follow_time(self) -> None:
        self._follow_demands()
        super()._follow_time()
        self._supply = Supply(self.costs, self.low, self.high, self.inside, self.resolution)
        # The prices at which each agent reaches its limits.
        self.floor, self.ceiling = self._marginal(self.low, -1), self._marginal(self.high, 1)

    def _marginal(self, limit: Array, side: int) -> Array:
        marginal = self.costs.gradient(np.where(np.isfinite(limit), limit, self.inside))
        return np.where(np.isfinite(limit) & np.isfinite(marginal), marginal, side * np.inf)

    def _point_inside(self) -> Array:
        wanted = np.where(self._has_start, self._starts, self.own_demand)
        wanted = np.clip(wanted, self.low, self.high)
        if (fits := defined(self.costs, wanted)).all():
            return wanted
        other = super()._point_inside()
        for row, member in enumerate(self.given):  # such a point is within the limits, too
            if isinstance(member.cost, Expression) and member.cost.inside is not None:
                other[row] = member.cost.inside
        return np.where(fits[:, None], wanted, other)

    def start(self) -> Array:
        return self.costs.gradient(self.inside)

    def nearby_start(self) -> Array:
        return self.start()

    def amounts(self, price: Array) -> Array:
        return self._supply.amounts(price, 0 * self.inside, self.inside)

    def gradient(self, x: Array) -> Array:
        return self.amounts(x) - self.demand

    def curvature(self, x: Array) -> Array:
        """How the amounts answer to the price, as if there were no limits."""
        return 1 / np.maximum(self.costs.derivatives(self.amounts(x))[1], linalg.TINY)

    def solve(self, target: Array, x: Array, stiffness: Array | None = None) -> Array:
        # p − demand + k(x⁺ − x) = target and x⁺ = f'(p) give f'(p) + (p − wanted)/k = x.
        stiffness = 0 * x if stiffness is None else stiffness.reshape(x.shape)
        penalty, wanted = 1 / np.maximum(stiffness, 1e-100), self.demand + target
        amounts = self._supply.amounts(x, penalty, wanted)
        slope, curvature = self.costs.derivatives(amounts)
        # Of the two forms of x⁺, take the one that makes less of an error in the amount.
        room = np.minimum(amounts - self.low, self.high - amounts)
        gentle = (room > 4 * (self.resolution + 1e-15 * np.abs(amounts))) & (curvature < penalty)
        return np.where(gentle, slope, x + penalty * (wanted - amounts))

    def estimate(self, x: Array, gradient: Array | None = None) -> Array:
        return self.amounts(x) if gradient is None else self.demand + gradient


def _are_definite(hessians: Array) -> Array:
    lowest, highest = linalg.extremes(hessians)
    return lowest > 1e-12 * highest


def defined(costs: Stack, x: Array) -> Array:
    gradient, hessian = costs.derivatives(x)
    return np.isfinite(
        np.einsum("ni->n", gradient) + np.einsum("ni->n", hessian.reshape(len(x), -1))
    )


def make_problem(fleet: Fleet, members: Sequence[Member], time: float = 0.0) -> Problem:
    kind = Constrained if fleet.constrained else (Allocation if fleet.allocates else Problem)
    with np.errstate(all="ignore"):
        problem = kind(members, 1e-3 * min(fleet.tolerance, 1e-6), time)
    if isinstance(problem, Bounded):
        problem.allocates, problem.capped = fleet.allocates, fleet.capped
    return problem

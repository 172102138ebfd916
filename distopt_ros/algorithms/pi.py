"""The predefined-time PI flows. With K = 1 and ω = ϑ = 1 they are the paper's (11) and (14).

    K ẋ = (ϑ k(t) + ω) (−K L x − u − ∇f(x)),    q̇ = (ϑ k(t) + ω) K L x

where u = q in `zisp_pi` and u = L q in `aip_pi`, and k(t) is the time base generator's gain.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from ..common import limits, linalg
from ..common.json_schema import MATRIX, POSITIVE, key
from ..common.linalg import Array
from ..costs.quadratic import positive_definite
from ..problems.local import Allocation, Problem
from .base import Flow, Gains, Neighbours, register_algorithm

if TYPE_CHECKING:
    from ..problems.survey import Survey


def generator_integral(time: Array | float, deadline: float, sigma: float) -> Array:
    """∫k from 0 to `time`, for k = ξ̇/(1 − ξ + σ) and ξ(s) = 10s⁶ − 24s⁵ + 15s⁴."""
    s = np.clip(time / deadline, 0.0, 1.0)
    remaining = (1 - s) ** 3 * (1 + s * (3 + s * (6 + 10 * s)))  # 1 − ξ without cancellation
    return np.log((1 + sigma) / (remaining + sigma))


class PiFlow(Flow):
    """State: x, whatever the integral term needs, and in an allocation the range of prices."""

    GAINS = {
        "deadline": key(POSITIVE, "Seconds. Without it, k(t) = 0."),
        "sigma": key(POSITIVE, "σ of the time base generator (1e-10)."),
        "gain": key(POSITIVE, "ϑ, the factor on k(t). Giving it selects the paper's K = 1, ω = 1."),
        "coupling": key(MATRIX, "K, in the units of the costs' curvature."),
        "speed": key(POSITIVE, "ω, per second: the pace apart from k(t)."),
    }
    OPTIONAL = ("deadline",)
    takes_limits = True
    uses_integral = True

    def __init__(self, problem: Problem, gains: Gains) -> None:
        super().__init__(problem, gains)
        self._coupling = positive_definite(gains["coupling"], self.dimension, "coupling")

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        if "gain" in given:
            speed = 1.0 if "deadline" in given else given["gain"]
            return {"sigma": 1e-10, "coupling": 1.0, "speed": speed, **given}
        weights = np.concatenate([[1.0], *(graph.weight for graph in survey.graphs)])
        speed = survey.rate / float(weights.min())  # as fast as the rate allows
        coupling = survey.balanced_curvature(cls._coupling_factor(survey))
        return {"sigma": 1e-10, "gain": 10.0, "coupling": coupling, "speed": speed, **given}

    @staticmethod
    @abstractmethod
    def _coupling_factor(survey: Survey) -> float:
        """K as a multiple of the costs' typical curvature."""

    @abstractmethod
    def _own_state(self) -> Array: ...

    @abstractmethod
    def _integrate(
        self, state: Array, near: Neighbours, pulls: Array, span: Array
    ) -> tuple[Array, Array]:
        """Advance the integral term by `span`. Returns −u and the new own state."""

    def start(self) -> Array:
        state = np.concatenate([self.problem.start(), self._own_state()], axis=1)
        if isinstance(self.problem, Allocation):
            return np.concatenate([state, _price_range(self.problem)], axis=1)
        return state

    def step(self, state: Array, near: Neighbours, time: float, dt: Array) -> Array:
        d = self.dimension
        x = state[:, :d]
        span = self._span(time, dt)
        pulls = near.weight * linalg.apply(self._coupling, near.heard[:, :d] - x[near.owner])
        force, own = self._integrate(state, near, pulls, span)

        # The agent's own x is stepped implicitly. However long the span, it keeps enough inertia
        # not to swing against neighbours that answer late.
        degree = near.sum(near.weight)
        inertia = np.maximum(1 / span, near.sum(near.weight * near.age) * 0.15)
        if near.resting:
            # A resting link still pushes with its total. Without something to push against, a
            # flat cost would drift off between the link's turns, and the fleet would swing up.
            degree = degree + near.resting.weight
            force = force + linalg.apply(self._coupling, near.resting.offset)
        stiffness = linalg.scale(self._coupling, degree + inertia)
        x = self.problem.solve(force + near.sum(pulls), x, stiffness)
        if not isinstance(self.problem, Allocation):
            return np.concatenate([x, own], axis=1)

        # Past the fleet's dearest or cheapest marginal cost a price changes nothing, so it stops.
        known = np.maximum(state[:, -2:], _price_range(self.problem))
        np.maximum.at(known, near.owner, near.heard[:, -2:])
        return np.concatenate([np.clip(x, *_price_stops(known)), own, known], axis=1)

    def _span(self, time: float, dt: Array) -> Array:
        """The exact integral of ϑk + ω over the tick."""
        gains = self.gains
        span = gains["speed"] * dt + 1e-100
        if "deadline" in gains and time - dt.max() < gains["deadline"]:
            shape = gains["deadline"], gains["sigma"]
            spent = generator_integral(time, *shape) - generator_integral(time - dt, *shape)
            span = span + gains["gain"] * np.maximum(spent, 0.0)
        return span

    def troubles(self, state: Array) -> dict[int, str]:
        if not isinstance(self.problem, Allocation):
            return {}
        lowest, highest = _price_stops(state[:, -2:])
        stopped = (state[:, :1] <= lowest) | (state[:, :1] >= highest)
        text = "the demand cannot be met within the limits; the price is held at its stop"
        return {int(row): text for row in np.flatnonzero(stopped)}


def _price_range(problem: Allocation) -> Array:
    """Minus the lowest, and the highest, price that moves each agent. Both spread by maximum."""
    known = np.concatenate([-problem.floor, problem.ceiling], axis=1)
    known = np.where(problem.low < problem.high, known, problem.start() * [-1, 1])
    return np.minimum(known, limits.MAGNITUDE)


def _price_stops(known: Array) -> tuple[Array, Array]:
    margin = 0.5 * known.sum(axis=1, keepdims=True) + 1e-3 * np.abs(known[:, 1:]) + 1e-100
    return -known[:, :1] - margin, known[:, 1:] + margin


@register_algorithm("zisp_pi")
class ZispPi(PiFlow):
    """q is minus the balance of the link totals, so it sums to zero through every fault."""

    @staticmethod
    def _coupling_factor(survey: Survey) -> float:
        return (survey.lambda2() * survey.mean_degree) ** -0.5

    def _own_state(self) -> Array:
        return np.empty((self.problem.shape[0], 0))

    def _integrate(
        self, state: Array, near: Neighbours, pulls: Array, span: Array
    ) -> tuple[Array, Array]:
        share = np.minimum(span[near.owner] / 2, 0.7 / near.age)
        return near.exchange(share * pulls), state[:, :0]


@register_algorithm("aip_pi")
class AipPi(PiFlow):
    """q is sent to the neighbours, and only its differences act."""

    uses_totals = False
    takes_switching = False

    @staticmethod
    def _coupling_factor(survey: Survey) -> float:
        return 1.3 / survey.lambda2()

    def _own_state(self) -> Array:
        zero = [0.0] * self.dimension
        return np.array([member.integral or zero for member in self.problem.members], float)

    def _integrate(
        self, state: Array, near: Neighbours, pulls: Array, span: Array
    ) -> tuple[Array, Array]:
        columns = slice(self.dimension, 2 * self.dimension)
        lag = near.sum(near.weight * near.age) + 1e-100
        q = state[:, columns] - np.minimum(span, 0.8 / lag) * near.sum(pulls)
        return near.sum(near.weight * (near.heard[:, columns] - q[near.owner])), q

"""The predefined-time PI flows. With K = 1 and ω = ϑ = 1 they are the paper's (11) and (14).

    K ẋ = (ϑ k(t) + ω) (−K L x − u − ∇f(x)),    q̇ = (ϑ k(t) + ω) K L x

where u = q in `zisp_pi` and u = L q in `aip_pi`, and k(t) is the time base generator's gain. The
generator starts again at each change, but first ends a run that it has begun.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from ..common import limits, linalg
from ..common.json_schema import MATRIX, POSITIVE, key
from ..common.linalg import Array
from ..costs.quadratic import QuadraticForm, positive_definite
from ..problems.local import Allocation, Problem
from .base import Flow, Gains, Neighbours, register_algorithm
from .damping import is_hurried

if TYPE_CHECKING:
    from ..problems.survey import Survey


# Per round trip, the integral term takes this share of the proportional one. At 1, a link with a
# steady delay would be just passive.
_INTEGRAL_SHARE = 0.7
_AIP_INTEGRAL_SHARE = 0.8  # the same for `aip_pi`, over all of an agent's links
# On a thin graph it takes up to so much more, spread over some round trips. The quick swings that
# limit a step average out in that time, and the slow drift along the graph does not.
_AIP_DEFERRED_SHARE, _AIP_DEFERRED_TRIPS = 2.3, 3.0
_THIN = 0.5  # the spectral gap from which there is no such drift: that of a ring of six
_INERTIA = 0.15  # round trips; it covers delays that vary
_AIP_COUPLING = 1.3  # K·λ₂ over the curvature: the quickest on rings, paths and random graphs
# While the graph switches, an agent counts as having at least this share of the typical curvature.
_FIRMNESS = 0.5
_BEARING = 2.5  # times as many outages as a ZGS flow bears, since its links damp it more
_FINE = 1e-3  # of the resolution: floats that lie closer than this lose no step that matters


def generator_integral(time: Array | float, deadline: float, sigma: float) -> Array:
    """∫k from 0 to `time`, for k = ξ̇/(1 − ξ + σ) and ξ(s) = 10s⁶ − 24s⁵ + 15s⁴."""
    s = np.clip(time / deadline, 0.0, 1.0)
    remaining = (1 - s) ** 3 * (1 + s * (3 + s * (6 + 10 * s)))  # 1 − ξ without cancellation
    return np.log((1 + sigma) / (remaining + sigma))


class PiFlow(Flow):
    """State: x, whatever the integral term needs, and in an allocation the range of prices."""

    GAINS = {
        "deadline": key(
            POSITIVE, "Seconds from the start, and from each change. Without it, k = 0."
        ),
        "sigma": key(POSITIVE, "σ of the time base generator (1e-10)."),
        "gain": key(POSITIVE, "ϑ, the factor on k(t). Giving it selects the paper's K = 1, ω = 1."),
        "coupling": key(MATRIX, "K, in the units of the costs' curvature."),
        "speed": key(POSITIVE, "ω, per second: the pace apart from k(t)."),
    }
    OPTIONAL = ("deadline",)
    takes_limits = takes_corners = True
    uses_integral = balances_gradient = True

    def __init__(self, problem: Problem, gains: Gains) -> None:
        super().__init__(problem, gains)
        self._coupling = positive_definite(gains["coupling"], self.dimension, "coupling")
        self._unspent = np.zeros(problem.shape)  # the force that rounding kept from moving x
        self._began = np.zeros((problem.shape[0], 1))  # when its generator did

    def restart(self, row: int) -> None:
        self._unspent[row] = self._began[row] = 0.0

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        if "gain" in given:
            speed = 1.0 if "deadline" in given else given["gain"]
            return {"sigma": 1e-10, "coupling": 1.0, "speed": speed, **given}
        weights = np.concatenate([[1.0], *(graph.weight for graph in survey.graphs)])
        speed = survey.rate / float(weights.min())  # as fast as the rate allows
        coupling = survey.balanced_curvature(cls._coupling_factor(survey))
        return {"sigma": 1e-10, "gain": 10.0, "coupling": coupling, "speed": speed, **given}

    @classmethod
    def pace(cls, gains: Gains, survey: Survey) -> str | None:
        text = "set by the sampling cap: the time is a fixed number of round trips"
        if gains["speed"] < cls.speed_limit(survey):
            text = "set by `speed` and `gain`, until the time base generator reaches the cap"
        chosen = survey.balanced_curvature(cls._coupling_factor(survey))
        if (excess := np.max(gains["coupling"]) / np.max(chosen)) > 10:
            text += f"; `coupling` is {excess:.3g} times what the costs call for, which slows it"
        return text

    def keeps_to_box(self, trip: float) -> bool:
        """The paper's equation overshoots, and is followed below the cap."""
        return bool(self.gains["speed"] * trip >= 2 * _INTEGRAL_SHARE)

    @staticmethod
    @abstractmethod
    def _coupling_factor(survey: Survey) -> float:
        """K as a multiple of the costs' typical curvature."""

    @staticmethod
    @abstractmethod
    def speed_limit(survey: Survey) -> float:
        """The ϑk + ω from which the integral term's steps are capped, on a steady graph."""

    @abstractmethod
    def _own_state(self) -> Array: ...

    @abstractmethod
    def _integrate(
        self, state: Array, near: Neighbours, pulls: Array, span: Array
    ) -> tuple[Array, Array]:
        """Advance the integral term by `span`. Returns −u and the new own state."""

    def start(self) -> Array:
        state = np.concatenate([self.problem.nearby_start(), self._own_state()], axis=1)
        if isinstance(self.problem, Allocation):
            return np.concatenate([state, _price_range(self.problem)], axis=1)
        return state

    def step(self, state: Array, near: Neighbours, time: float, dt: Array) -> Array:
        x, own = self._advance(state, near, self._span(time, dt, near.changed_at), dt)
        if not isinstance(self.problem, Allocation):
            return np.concatenate([x, own], axis=1)

        # Past the fleet's dearest or cheapest marginal cost a price changes nothing, so it stops.
        known = np.maximum(state[:, -2:], _price_range(self.problem))
        np.maximum.at(known, near.owner, near.heard[:, -2:])
        return np.concatenate([np.clip(x, *_price_stops(known)), own, known], axis=1)

    def _pulls(self, x: Array, near: Neighbours) -> Array:
        gap = near.heard[:, : self.dimension] - x[near.owner]
        return near.weight * linalg.apply(self._coupling, gap)

    def _advance(
        self, state: Array, near: Neighbours, span: Array, dt: Array
    ) -> tuple[Array, Array]:
        """The new x and own state."""
        x = state[:, : self.dimension]
        pulls = self._pulls(x, near)
        force, own = self._integrate(state, near, pulls, span)
        stiffness = linalg.scale(self._coupling, _stiffness(near, span))
        return self._move(x, force + near.sum(pulls), stiffness, dt), own

    def _move(self, x: Array, force: Array, stiffness: Array, dt: Array) -> Array:
        """Far from the origin, a step against much inertia is less than the gap between floats.
        What is lost goes into the next, or x would stall short of the optimum."""
        grain = np.spacing(np.abs(x))
        if not np.count_nonzero(coarse := (grain > _FINE * self.problem.resolution) & (dt > 0)):
            return self.problem.solve(force, x, stiffness)
        most = linalg.apply(np.abs(stiffness), grain) * coarse
        force = force + self._unspent.clip(-most, most)
        moved = self.problem.solve(force, x, stiffness)
        left = force - self.problem.gradient(moved) - linalg.apply(stiffness, moved - x)
        np.copyto(self._unspent, left, where=coarse & np.isfinite(left))
        return moved

    def _span(self, time: float, dt: Array, changed_at: Array) -> Array:
        """The exact integral of ϑk + ω over the tick."""
        gains = self.gains
        span = gains["speed"] * dt + 1e-100
        if "deadline" not in gains:
            return span
        shape = deadline, _ = gains["deadline"], gains["sigma"]
        # Changes that follow each other would otherwise keep it from ever getting to its peak.
        np.copyto(self._began, changed_at, where=time - dt >= self._began + deadline)
        if time - dt.max() >= self._began.max() + deadline:
            return span
        before, now = generator_integral(np.array([time - dt, time + 0 * dt]) - self._began, *shape)
        return span + gains["gain"] * np.maximum(now - before, 0.0)

    def troubles(self, state: Array) -> dict[int, str]:
        if not isinstance(self.problem, Allocation):
            return {}
        lowest, highest = _price_stops(state[:, -2:])
        stopped = (state[:, :1] <= lowest) | (state[:, :1] >= highest)
        text = "the demand cannot be met within the limits; the price is held at its stop"
        return {int(row): text for row in np.flatnonzero(stopped)}


def _stiffness(near: Neighbours, span: Array) -> Array:
    """Of an implicit step, in units of K. However long the span, x keeps enough inertia not to
    swing against neighbours that answer late."""
    inertia = np.maximum(1 / span, near.sum(near.weight * near.age) * _INERTIA)
    return near.sum(near.weight) + inertia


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
    """q is minus the balance of the link totals, so it sums to zero through every fault.

    A link that is off still pushes with its total. Against inertia, that pumps energy into the
    fleet at every turn. So an agent whose links go off often, or for long, is *hurried*, and has
    none: x follows q at once, and each of its links takes a step that is stable by itself. An agent
    whose cost is too flat for that is held by a spring, whose anchor creeps after it. The spring
    also stores what a flat agent has to pass on between links that are never on together.

    Its own state is the agent's degree, which is negative while it is hurried.
    """

    def __init__(self, problem: Problem, gains: Gains) -> None:
        super().__init__(problem, gains)
        self._anchor = np.full(problem.shape, np.nan)
        self._firm: tuple[object, Array] | None = None

    def restart(self, row: int) -> None:
        super().restart(row)
        self._anchor[row] = np.nan

    def _advance(
        self, state: Array, near: Neighbours, span: Array, dt: Array
    ) -> tuple[Array, Array]:
        if not (seen := near.switching):
            self._anchor.fill(np.nan)
            return super()._advance(state, near, span, dt)
        x, theirs = state[:, : self.dimension], near.heard[:, self.dimension, None]
        firmness = _FIRMNESS * near.first_gap**0.5 * near.mean_degree  # in units of K
        safe = firmness / (near.weight * (near.degree[near.owner] + np.abs(theirs)))
        hurried = near.sum(1.0 * is_hurried(seen.outages, _INTEGRAL_SHARE / safe / _BEARING)) > 0
        hurried |= seen.apart
        hurried |= (near.sum(near.weight) == 0) & ~np.isnan(self._anchor[:, :1])  # between turns

        pulls = self._pulls(x, near)
        most = np.where(hurried[near.owner] | (theirs < 0), safe, _INTEGRAL_SHARE)
        force = near.exchange(self._capped(span, most, near) * pulls)
        self.limited |= hurried[:, 0]  # without its inertia, x is not the law's either
        anchor = np.where(np.isnan(self._anchor) | ~hurried, x, self._anchor)
        spring = np.maximum(firmness - self._least_curvature(), 0.0)
        spring = np.where(hurried, spring, _stiffness(near, span))
        force = force + near.sum(pulls) * ~hurried
        moved = self.problem.solve(force, anchor, linalg.scale(self._coupling, spring))
        creep = (dt > 0) / (2 * seen.absence + 1)
        anchor += np.where(near.alone, 1.0, creep) * (moved - anchor)
        self._anchor = np.where(hurried, anchor, np.nan)
        return moved, np.where(hurried, -near.degree, near.degree)

    def _capped(self, span: Array, most: Array | float, near: Neighbours) -> Array:
        """Each end's half of the `span`, but at `most` so much in a round trip."""
        wanted, cap = span[near.owner] / 2, most / near.age
        self.limited = np.bincount(near.owner, (wanted > cap)[:, 0], len(span)) > 0
        return np.minimum(wanted, cap)

    def _least_curvature(self) -> Array:
        """A column: what each cost is sure to have everywhere, in units of K."""
        problem = self.problem
        if not self._firm or self._firm[0] is not problem.curvature_key:
            whiten = linalg.whitener(self._coupling)
            hessians = whiten.T @ linalg.dense(problem.curvature(problem.start())) @ whiten
            steady = [
                isinstance(member.cost, QuadraticForm) and bool(np.isinf(member.bounds).all())
                for member in problem.members
            ]
            least = np.where(steady, linalg.extremes(hessians)[0], 0.0)
            self._firm = problem.curvature_key, least[:, None]
        return self._firm[1]

    @staticmethod
    def _coupling_factor(survey: Survey) -> float:
        return (survey.lambda2() * survey.mean_degree) ** -0.5

    @staticmethod
    def speed_limit(survey: Survey) -> float:
        return 2 * _INTEGRAL_SHARE / survey.fleet.trip

    def _own_state(self) -> Array:
        return self.first_degree

    def _integrate(
        self, state: Array, near: Neighbours, pulls: Array, span: Array
    ) -> tuple[Array, Array]:
        share = self._capped(span, _INTEGRAL_SHARE, near)
        return near.exchange(share * pulls), near.degree


@register_algorithm("aip_pi")
class AipPi(PiFlow):
    """q is sent to the neighbours, and only its differences act."""

    uses_totals = False
    holds_resting = True

    def __init__(self, problem: Problem, gains: Gains) -> None:
        super().__init__(problem, gains)
        self._deferred = np.zeros(problem.shape)  # the steps of q that are yet to be taken

    def restart(self, row: int) -> None:
        super().restart(row)
        self._deferred[row] = 0.0

    @staticmethod
    def _coupling_factor(survey: Survey) -> float:
        """Too little stalls it on a thin graph, and too much only slows it on a dense one."""
        return _AIP_COUPLING / max(survey.least_lambda2, 1e-30)

    @staticmethod
    def speed_limit(survey: Survey) -> float:
        return _AIP_INTEGRAL_SHARE / (survey.mean_degree * survey.fleet.trip)

    def _own_state(self) -> Array:
        zero = [0.0] * self.dimension
        return np.array([member.integral or zero for member in self.problem.members], float)

    def _integrate(
        self, state: Array, near: Neighbours, pulls: Array, span: Array
    ) -> tuple[Array, Array]:
        columns = slice(self.dimension, 2 * self.dimension)
        lag, pull = near.sum(near.weight * near.age) + 1e-100, near.sum(pulls)
        share = np.minimum(span, _AIP_INTEGRAL_SHARE / lag)
        self.limited = (share < span)[:, 0]
        more = _AIP_DEFERRED_SHARE * max(1 - near.gap / _THIN, 0.0)
        self._deferred += np.minimum(span - share, more / lag) * pull
        trips = share * near.sum(near.weight) / _AIP_INTEGRAL_SHARE  # that this tick stands for
        due = self._deferred * trips / _AIP_DEFERRED_TRIPS
        self._deferred -= due
        q = state[:, columns] - share * pull - due
        return near.hold(near.weight * (near.heard[:, columns] - q[near.owner])), q

"""The linear, finite-time and fixed-time ZGS flows, with their gains and settling bounds."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ..common.errors import ScenarioError
from ..common.json_schema import POSITIVE, key
from ..common.linalg import Array
from .base import Bound, Gains, register_algorithm
from .zgs import METRIC, ZgsFlow

if TYPE_CHECKING:
    from ..problems.survey import Survey

EXPONENT = key({**POSITIVE, "exclusiveMaximum": 1}, "The power of the gap, between 0 and 1 (0.5).")
_DEADLINE = key(POSITIVE, "Seconds from the start, and from each change. Gains are chosen for it.")
_REACH = 1e3  # times the spread, up to which a chosen finite-time flow is as quick as a linear one


def _linear_gain(survey: Survey) -> float:
    """A gain at which every link conducts as much as it may, so that no higher one is quicker."""
    weakest = min(float(graph.weight.min(initial=1.0)) for graph in survey.graphs)
    gap = min(stage.gap for stage in survey.fleet.stages)
    return survey.stiffest * float(survey.rates.max()) / (weakest * math.sqrt(gap))


def _assumptions(survey: Survey) -> str:
    curvature = "quadratic costs" if survey.quadratic else "curvature as sampled along the way"
    graphs = "every graph connected" if len(survey.graphs) > 1 else "a connected graph"
    return f"{graphs}, {curvature}, the stated network, and no events"


@register_algorithm("zgs")
class Zgs(ZgsFlow):
    """φ(d) = γ d."""

    GAINS = {"gain": key(POSITIVE, "γ, in φ(gap) = γ·gap."), "metric": METRIC}

    def coupling(self, gap: Array) -> Array:
        return self.gains["gain"] * gap

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        return {"gain": _linear_gain(survey), **super().choose_gains(given, survey)}


@register_algorithm("finite_time_zgs")
class FiniteTimeZgs(ZgsFlow):
    """φ(d) = γ dᵃ."""

    GAINS = {
        "gain": key(POSITIVE, "γ, in φ(gap) = γ·gap^exponent."),
        "exponent": EXPONENT,
        "deadline": _DEADLINE,
        "metric": METRIC,
    }

    def coupling(self, gap: Array) -> Array:
        return self.gains["gain"] * gap ** self.gains["exponent"]

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        exponent = given.get("exponent", 0.5)
        gain = _linear_gain(survey) * (_REACH * survey.spread) ** (1 - exponent)
        return {"gain": gain, "exponent": exponent, **super().choose_gains(given, survey)}

    @classmethod
    def bound(cls, gains: Gains, survey: Survey) -> Bound | None:
        a = gains["exponent"]
        decay = (4 * survey.lambda2(2 / (1 + a)) / survey.levels.highest) ** ((1 + a) / 2)
        seconds = 4 * survey.levels.energy ** ((1 - a) / 2) / (gains["gain"] * (1 - a) * decay)
        sampling = survey.sampling_allowance(gains.get("metric"))
        return Bound("finite-time theorem (3-2)", seconds, sampling, _assumptions(survey))


@register_algorithm("fixed_time_zgs")
class FixedTimeZgs(ZgsFlow):
    """φ(d) = α₁ d^(1 − q/p) + α₂ d^(1 + q/p)."""

    GAINS = {
        "alpha1": key(POSITIVE, "α₁, which rules near agreement."),
        "alpha2": key(POSITIVE, "α₂, which rules far from it."),
        "p": key(POSITIVE, "p (3). Only q/p matters."),
        "q": key(POSITIVE, "q, less than p (2)."),
        "deadline": _DEADLINE,
        "metric": METRIC,
    }

    def coupling(self, gap: Array) -> Array:
        boost = gap ** (self.gains["q"] / self.gains["p"])
        return gap * (self.gains["alpha1"] / boost + self.gains["alpha2"] * boost)

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        gains = {"p": 3, "q": 2, **super().choose_gains(given, survey)}
        if gains["q"] >= gains["p"]:
            raise ScenarioError(f"expected q < p; got q = {gains['q']}, p = {gains['p']}", ("q",))
        alpha = _linear_gain(survey) / 2  # then φ(d) is at least the linear flow's, at any gap
        return {"alpha1": alpha, "alpha2": alpha, **gains}

    @classmethod
    def bound(cls, gains: Gains, survey: Survey) -> Bound | None:
        name = "Corollary 1" if survey.quadratic else "Theorem 1"
        return Bound(
            f"fixed-time {'Theorem 2' if len(survey.graphs) > 1 else name}",
            cls._theorem(gains, survey),
            survey.sampling_allowance(gains.get("metric")),
            _assumptions(survey),
        )

    @staticmethod
    def _theorem(gains: Gains, survey: Survey) -> float:
        r, curvature = gains["q"] / gains["p"], survey.levels.highest
        near = (4 * survey.lambda2(2 / (2 - r)) / curvature) ** (1 / 2 - r / 4)
        far = (4 * survey.lambda2(2 / (2 + r)) / curvature) ** (1 / 2 + r / 4)
        # The paper has the number of agents here. Its proof supports the number of terms summed.
        terms = max(len(graph.weight) for graph in survey.graphs) * survey.dimension
        root = math.sqrt(gains["alpha1"] * gains["alpha2"])
        return 2 * math.pi * terms ** (r / 4) / (r * root * near * far)

"""Consensus ADMM over the graph's links. On a complete graph every agent hears the average."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..common.json_schema import POSITIVE, key
from ..common.linalg import Array
from ..graphs.graph import Graph
from .base import Gains, register_algorithm
from .rounds import Mixing, Round, RoundMethod

if TYPE_CHECKING:
    from ..problems.survey import Survey


@register_algorithm("admm")
class Admm(RoundMethod):
    """u⁺ = u + ρ L x, then ∇f(x⁺) + u⁺ + ρ L x + 2ρ D (x⁺ − x) = 0, with D the degrees."""

    GAINS = {"penalty": key(POSITIVE, "ρ, the weight on disagreeing with the neighbours.")}
    remedy = "leave `penalty` out to have it chosen"

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        return survey.tune(given, "penalty", 8 * survey.mean_smoothness / survey.lambda2())

    def mixings(self, graph: Graph) -> list[Mixing]:
        return [(graph.reweighted(-graph.weight), graph.in_degrees())]

    def start(self) -> Array:
        degree = self.fleet.stages[0].union.in_degrees()[self.ids, None]
        self._stiffness = 2 * self.gains["penalty"] * degree * np.ones(self.dimension)
        self._dual = np.zeros(self.x.shape)
        return self.x.copy()

    def advance(self, now: Round) -> Array:
        disagreement = self.gains["penalty"] * now.pull()
        self._dual[now.rows] += disagreement
        target = -self._dual
        target[now.rows] -= disagreement
        self.x[now.rows] = x = self.problem.solve(target, self.x, self._stiffness)[now.rows]
        return x

"""The finite-time ZGS flow under the classical Runge-Kutta method: the learning paper's (4-17)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..common import linalg
from ..common.json_schema import POSITIVE, key
from ..common.linalg import Array
from ..graphs.graph import Graph
from .base import Gains, register_algorithm
from .rounds import Mixing, Round, RoundMethod
from .zgs_flows import EXPONENT

if TYPE_CHECKING:
    from ..problems.survey import Survey


@register_algorithm("finite_time_zgs_rk4")
class FiniteTimeZgsRk4(RoundMethod):
    """Each stage is one round. Like any explicit step of this flow, it ends in a small chatter."""

    GAINS = {
        "gain": key(POSITIVE, "ρ (1)."),
        "exponent": EXPONENT,
        "step": key(POSITIVE, "h, in the flow's seconds."),
    }
    strongly_convex = True

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        gains = {"gain": 1.0, "exponent": 0.5, **given}
        top = survey.mean_smoothness * survey.spread ** (1 - gains["exponent"]) / gains["gain"]
        return survey.tune(gains, "step", top)

    def mixings(self, graph: Graph) -> list[Mixing]:
        return [(graph, np.zeros(graph.size))]

    def start(self) -> Array:
        self.x = self.problem.solve(np.zeros(self.x.shape), self.x)
        self._change = np.zeros(self.x.shape)
        return self.x.copy()

    def advance(self, now: Round) -> Array:
        rows, stage, gains = now.rows, now.number % 4, self.gains
        gap = now.heard - now.said[now.owner]
        pull = now.sum(now.weights[0][0] * np.sign(gap) * np.abs(gap) ** gains["exponent"])
        points = self.x.copy()
        points[rows] = now.said
        change = (
            gains["step"] * gains["gain"] * linalg.solve(self.problem.curvature(points)[rows], pull)
        )
        self._change[rows] += change * (1, 2, 2, 1)[stage] / 6
        if stage < 3:
            return self.x[rows] + change * (0.5, 0.5, 1.0)[stage]
        self.x[rows] += self._change[rows]
        self._change[rows] = 0.0
        return self.x[rows].copy()

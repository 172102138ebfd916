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
from .zgs import gradients_at_starts, starting_points
from .zgs_flows import EXPONENT

if TYPE_CHECKING:
    from ..problems.survey import Survey


@register_algorithm("finite_time_zgs_rk4")
class FiniteTimeZgsRk4(RoundMethod):
    """Each stage is one round. Without a cap it ends in chatter, as any explicit step does."""

    GAINS = {
        "gain": key(POSITIVE, "ρ (1)."),
        "exponent": EXPONENT,
        "step": key(POSITIVE, "h, in the flow's seconds."),
        "cap": key(POSITIVE, "The most that h·ρ·|gap|^(exponent − 1) may be. It ends the chatter."),
    }
    OPTIONAL = ("cap",)
    strongly_convex = True

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        gains = {"gain": 1.0, "exponent": 0.5, **given}
        top = survey.mean_smoothness * survey.spread ** (1 - gains["exponent"]) / gains["gain"]
        if "step" in given:
            return gains
        # Half of what the classical method can take, which is a step of 2.8 over the eigenvalue.
        softness = survey.graphs[0].in_degrees() / linalg.extremes(survey.hessians)[0]
        return {"cap": 0.7 / float(softness.max() or 1.0), **survey.tune(gains, "step", top)}

    def mixings(self, graph: Graph) -> list[Mixing]:
        return [(graph, np.zeros(graph.size))]

    def start(self) -> Array:
        """The gradient at a given `start` is a debt, which flows off as over one more link."""
        problem = self.problem
        self.x = starting_points(problem)
        self._debt = gradients_at_starts(problem, self.x)
        self._gradient: Array = self._debt.copy()
        self._change: Array = np.zeros(self.x.shape)
        return self.x.copy()

    def advance(self, now: Round) -> Array:
        """It integrates the gradients, so that they sum to zero whatever happens to the costs."""
        rows, stage = now.rows, now.number % 4
        gap = now.heard - now.said[now.owner]
        change = now.sum(now.weights[0][0] * np.sign(gap) * self._flow(np.abs(gap)))
        self._change[rows] += change * (1, 2, 2, 1)[stage] / 6
        if stage < 3:
            trial = self._gradient.copy()
            trial[rows] += change * (0.5, 0.5, 1.0)[stage]
            return self.problem.solve(trial, self.x)[rows]
        self._gradient[rows] += self._change[rows] - self._repay(rows)
        self._change[rows] = 0.0
        self.x[rows] = self.problem.solve(self._gradient, self.x)[rows]
        return self.x[rows].copy()

    def _flow(self, gap: Array) -> Array:
        """In one step, for positive gaps."""
        gains = self.gains
        flow = gains["step"] * gains["gain"] * gap ** gains["exponent"]
        return np.minimum(flow, gains["cap"] * gap) if "cap" in gains else flow

    def _repay(self, rows: Array | slice) -> Array:
        debt = self._debt[rows]
        if not debt.any():
            return debt
        curvature = linalg.extremes(self.problem.curvature(self.x))[1][rows]
        size = np.maximum(linalg.largest(debt), linalg.TINY)
        repaid = debt * np.minimum(self._flow(size / curvature) / size, 1.0)[:, None]
        self._debt[rows] -= repaid
        return repaid

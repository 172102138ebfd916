"""ARNH and FROST, which need only row-stochastic weights.

Each agent learns its entry of the weights' left eigenvector by mixing a vector v that starts as
its unit vector, and divides its gradient by that entry. So a message has a number per agent.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..common.json_schema import NUMBER, PER_AGENT, key
from ..common.linalg import Array
from ..graphs.graph import Graph
from .base import Gains, register_algorithm
from .rounds import STEPS, Mixing, Round, RoundMethod, Rows, row_stochastic

if TYPE_CHECKING:
    from ..problems.survey import Survey


class _RowStochastic(RoundMethod):
    """Agents say a point, a direction and v."""

    takes_digraphs = True

    def mixings(self, graph: Graph) -> list[Mixing]:
        return [row_stochastic(graph, keep=0.5)]

    def _unit_vectors(self) -> Array:
        return (self.ids[:, None] == np.arange(self.fleet.size)).astype(float)

    def _split(self, message: Array) -> list[Array]:
        return np.split(message, [self.dimension, 2 * self.dimension], axis=1)

    def _weighted_gradient(self, x: Array, v: Array, rows: Rows) -> Array:
        return self.gradient(x, rows) / np.take_along_axis(v, self.ids[rows, None], axis=1)

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        return survey.tune(given, "step", 4 / (survey.mean_smoothness * survey.size))


@register_algorithm("frost")
class Frost(_RowStochastic):
    """x⁺ = R x − α z,  z⁺ = R z + g⁺ − g,  with g = ∇f(x)/vᵢ."""

    GAINS = {"step": STEPS}

    def start(self) -> Array:
        self._step = self.per_agent("step")
        self._g = self.problem.gradient(self.x)
        return np.hstack([self.x, self._g, self._unit_vectors()])

    def advance(self, now: Round) -> Array:
        x, z, v = self._split(now.mix())
        x = x - self._step[now.rows] * self._split(now.said)[1]
        g = self._weighted_gradient(x, v, now.rows)
        z = z + g - self._g[now.rows]
        self.x[now.rows], self._g[now.rows] = x, g
        return np.hstack([x, z, v])


@register_algorithm("arnh")
class Arnh(_RowStochastic):
    """The paper's (5) to (8), with B = bI. With g = ∇f(s)/vᵢ and w = g + u − b s:

    x⁺ = R s − α (g + u) + η (x − x⁻),  s⁺ = x⁺ + η (x⁺ − x),  u⁺ = u − (I − R) w
    """

    GAINS = {
        "step": STEPS,
        "momentum": key(PER_AGENT, "η: one, a list, or one for each name."),
        "b": key(NUMBER, "b: agents track the gradient less b times the point (0)."),
    }
    remedy = "lower `step`, `momentum` or `b`, or leave them out to have them chosen"

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        choose_step = super().choose_gains
        momenta = [given["momentum"]] if "momentum" in given else [0.0, 0.15, 0.3]
        return survey.best(
            [choose_step({"b": 0.0, "momentum": m, **given}, survey) for m in momenta]
        )

    def start(self) -> Array:
        self._step, self._momentum = self.per_agent("step"), self.per_agent("momentum")
        self._before = self.x.copy()
        self._u = np.zeros(self.x.shape)
        return self._say(self.x, self._unit_vectors(), slice(None))

    def _say(self, s: Array, v: Array, rows: Rows) -> Array:
        w = self._weighted_gradient(s, v, rows) + self._u[rows] - self.gains["b"] * s
        return np.hstack([s, w, v])

    def advance(self, now: Round) -> Array:
        rows, eta = now.rows, self._momentum[now.rows]
        (s, w, _), (mixed_s, _, v) = self._split(now.said), self._split(now.mix())
        x = self.x[rows].copy()
        descent = self._step[rows] * (w + self.gains["b"] * s)
        moved = mixed_s - descent + eta * (x - self._before[rows])
        self._u[rows] += now.pull(slice(self.dimension, 2 * self.dimension))
        self._before[rows], self.x[rows] = x, moved
        return self._say(moved + eta * (moved - x), v, rows)

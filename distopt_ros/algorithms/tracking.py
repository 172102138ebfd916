"""Gradient tracking: push-pull and DIGing."""

from __future__ import annotations

import numpy as np

from ..common.json_schema import GRAPH, key
from ..common.linalg import Array
from ..graphs.graph import Graph
from .base import register_algorithm
from .rounds import STEP, STEPS, Mixing, Round, RoundMethod, column_stochastic, row_stochastic


class _Tracking(RoundMethod):
    """y tracks the mean gradient: y⁺ = C y + ∇f(x⁺) − ∇f(x). Agents say a point, then y."""

    takes_switching = True

    def start(self) -> Array:
        self._step = self.per_agent("step")
        self._gradient = self.problem.gradient(self.x)
        self._point, self._tracker = slice(self.dimension), slice(self.dimension, None)
        return np.hstack([self.x, self._gradient])

    def _track(self, now: Round, x: Array, mixing: int) -> Array:
        gradient = self.gradient(x, now.rows)
        y = now.mix(self._tracker, mixing) + gradient - self._gradient[now.rows]
        self.x[now.rows], self._gradient[now.rows] = x, gradient
        return y


@register_algorithm("diging")
class Diging(_Tracking):
    """x⁺ = W x − α y, with C = W."""

    GAINS = {"step": STEP}

    def advance(self, now: Round) -> Array:
        x = now.mix(self._point) - self._step[now.rows] * now.said[:, self._tracker]
        return np.hstack([x, self._track(now, x, 0)])


@register_algorithm("push_pull")
class PushPull(_Tracking):
    """x⁺ = R (x − α y), with R row-stochastic on the pull graph and C on the push graph."""

    GAINS = {
        "step": STEPS,
        "pull": key(GRAPH, "The graph that carries estimates (`graph`)."),
        "push": key(GRAPH, "The graph that carries gradients (`graph`)."),
    }
    OPTIONAL = ("pull", "push")
    takes_digraphs = True

    def mixings(self, graph: Graph) -> list[Mixing]:
        pull, push = (
            Graph.from_arcs(graph.size, self.gains[key]) if key in self.gains else graph
            for key in ("pull", "push")
        )
        return [row_stochastic(pull), column_stochastic(push)]

    def start(self) -> Array:
        super().start()
        return np.hstack([self.x - self._step * self._gradient, self._gradient])

    def advance(self, now: Round) -> Array:
        x = now.mix(self._point)
        y = self._track(now, x, 1)
        return np.hstack([x - self._step[now.rows] * y, y])

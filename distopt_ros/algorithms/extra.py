"""EXTRA: x⁺ = (I + W) x − ½(I + W) x⁻ − α (∇f(x) − ∇f(x⁻))."""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from .base import register_algorithm
from .rounds import STEP, Round, RoundMethod


@register_algorithm("extra")
class Extra(RoundMethod):
    """Summed over the rounds: x⁺ = W x − α ∇f(x) + Σ ½(W − I) x over all earlier x."""

    GAINS = {"step": STEP}

    def start(self) -> Array:
        self._correction = np.zeros(self.x.shape)
        return self.x.copy()

    def advance(self, now: Round) -> Array:
        pull = now.pull()
        descent = self.gains["step"] * self.gradient(now.said, now.rows)
        self.x[now.rows] = x = now.said + (pull - descent + self._correction[now.rows])
        self._correction[now.rows] += pull / 2
        return x

"""The implicit step that keeps an agent stable when its links conduct more than is safe."""

from __future__ import annotations

from ..common import linalg
from ..common.linalg import Array
from ..problems.local import Problem
from .base import Neighbours


def damped_step(
    problem: Problem,
    near: Neighbours,
    x: Array,
    balance: Array,
    conductance: Array,
    flow: Array,
    excess: Array,
) -> Array:
    """`excess` is the share of each link's conductance that an explicit step cannot take."""
    damping = excess * near.age
    stiffness = near.sum(linalg.scale(conductance, damping * (1 + near.age / 2)))
    return problem.solve(balance + near.sum(damping * flow), x, stiffness)

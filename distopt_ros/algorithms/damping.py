"""The implicit step that keeps an agent stable when its links conduct more than is safe.

A link that integrates g·gap, and is heard τ late, feeds energy into the fleet unless it also pulls
with at least g·τ·gap. That pull, taken implicitly, is the damping. It vanishes at agreement, and
in the limit of a high rate.
"""

from __future__ import annotations

from ..common import linalg
from ..common.linalg import Array
from ..problems.local import Problem
from .base import Neighbours

# Round trips over which an agent's answer to that pull is spread. The argument above assumes a
# steady delay; this inertia covers delays that vary, and neighbours that sample it seldom.
INERTIA = 0.5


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
    stiffness = near.sum(linalg.scale(conductance, damping * (1 + INERTIA * near.age)))
    return problem.solve(balance + near.sum(damping * flow), x, stiffness)

"""The implicit step that keeps an agent stable when its links conduct more than is safe.

A link that integrates g·gap, and is heard τ late, feeds energy into the fleet unless it also pulls
with at least g·τ·gap. That pull, taken implicitly, is the damping. It vanishes at agreement, and
in the limit of a high rate.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.linalg import Array

# Round trips over which an agent's answer to that pull is spread. The argument above assumes a
# steady delay; this inertia covers delays that vary, and neighbours that sample it seldom.
INERTIA = 0.5
# Outages for each round trip, times the boost. On random signals, flows diverged from about 1.
_PUMPING = 0.4


def is_hurried(outages: Array, boost: Array | float) -> Array:
    """Whether a link takes the step that is stable by itself, and not one `boost` times as large.

    A link that is off still pushes with its total, and damps nothing. The energy that this pumps
    into the fleet grows with how often it goes off, and with that factor."""
    return outages * boost > _PUMPING


class Damping(NamedTuple):
    """Columns, with a row for each link."""

    pull: Array  # the factor on its flow
    stiffness: Array  # the factor on its conductance
    implicit: Array | None  # the share of that which flows by the gap that is left after the step


def damping(excess: Array, age: Array, hurried: Array) -> Damping:
    """`excess` is the share of a conductance that an explicit step cannot take. Quick switching
    would pump energy into waves, so `hurried` links take theirs implicitly, and do not pull."""
    implicit = excess * hurried
    pull = (excess - implicit) * age
    stiffness = pull * (1 + INERTIA * age) + implicit
    return Damping(pull, stiffness, implicit if np.count_nonzero(implicit) else None)

"""What the root of the interior-point method asks, and what the agents report.

The symbols are those of `interior`. Both records travel as rows of floats.
"""

from __future__ import annotations

from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..common.linalg import record

Record = Any  # one element of a structured array


class Phase(IntEnum):
    SURVEY, PLACE, BEGIN, RESUME, STEP, TRY, REST = range(1, 8)


class Verdict(IntEnum):
    OPEN, SOLVED, CONTRADICTORY, UNSOLVED = range(4)


class Forms(NamedTuple):
    question: np.dtype[Any]
    report: np.dtype[Any]
    peaks: int  # the last numbers of a report, of which the largest counts and not the sum


@cache
def forms(dimension: int) -> Forms:
    """A question has y as `shared`, Δy as `direction` and μ as `barrier`. A step leaves at least
    the `margin` of each slack and multiplier, and Newton's model may err by the `allowance`.

    A report has the agent's terms of S, r, a and c as `schur`, `value`, `affine` and `centring`.
    `size` is that of the terms of `value`, and `gap` is s·λ over so many `pairs`.
    """
    asked = "phase length_scale gradient_scale barrier step_length margin allowance"
    noted = "verdict failed steps stalls gap violation error warm"  # by the root, for itself
    question = record(f"{asked} {noted}", "shared direction total solution", dimension)
    numbers = "outside gradient_scale gap pairs error certificate"
    sums = record(numbers, "value size affine centring", dimension)
    schur = "schur", float, (dimension * (dimension + 1) // 2,)
    peaks = record("length_scale violation move inverse_step_length", "low minus_high", dimension)
    return Forms(question, np.dtype([*sums.descr, schur, *peaks.descr]), peaks.itemsize // 8)

"""What papers plot beside the error: the agents' disagreement, and the gap in the total cost."""

from __future__ import annotations

import re

import numpy as np

from ..common.linalg import Array
from ..costs.stacking import stack_costs
from .outcome import Outcome

_MOST_TIMES = 1000  # at which the costs are evaluated
_ROUNDING = 1e-15  # of the total cost: a smaller gap cannot be measured


def disagreement(result: Outcome) -> Array:
    """At each sample, the largest difference of two running agents in any coordinate: of their
    estimates, or in an allocation of their prices."""
    trace = result.trace
    values = trace.estimate
    if result.prepared.fleet.allocates:
        prices = [each for name, each in trace.extras.items() if re.fullmatch(r"price\d*", name)]
        values = np.where(np.isnan(values), np.nan, np.dstack(prices))
    return (np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)).max(axis=1)


def cost_gap(result: Outcome) -> tuple[Array, Array]:
    """Times, and |Σ fᵢ(xᵢ) − Σ fᵢ(xᵢ*)| over the running agents, with their costs of that time."""
    samples, gaps = result.trace.samples, []
    chosen = np.unique(np.linspace(0, len(samples) - 1, _MOST_TIMES).round().astype(int))
    fixed = None  # the members whose costs are in the stack, unless those move
    with np.errstate(all="ignore"):
        for sample in (samples[k] for k in chosen):
            if sample.members is not fixed:
                stack = stack_costs([member.at(sample.time).cost for member in sample.members])
                fixed = None if any(member.moves for member in sample.members) else sample.members
            now, least = (stack.value(x)[sample.running] for x in (sample.estimate, sample.optimum))
            gap = np.maximum(abs((now - least).sum()), _ROUNDING * np.abs(least).sum())
            gaps.append(gap if len(now) else np.nan)
    return result.trace.time[chosen], np.array(gaps)

"""Notes on costs that are valid, but may not mean what their author had in mind."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..common.linalg import Array
from ..costs.learning import Learner, Ridge, intercept_saving
from ..costs.piecewise import Piecewise
from ..fleet.member import Member
from ..problems.medians import Segment
from ..problems.optimum import Reference

_MOST_NAMED = 5  # agents, in the notes of one kind


def cost_notes(members: Sequence[Member]) -> list[str]:
    """On the agents' data files, and on the points of `piecewise` costs."""
    notes: list[str] = []
    cut: list[str] = []
    straightened: list[str] = []
    for member in members:
        cost = member.cost
        if isinstance(cost, Learner):
            notes += cost.notes
        elif isinstance(cost, Piecewise):
            cut += _cut_limits(member, cost)
            if cost.straightened:
                straightened.append(member.name)
    notes += _first_few(cut, "and `points` cut `limits` in {} more places")
    if straightened:
        whose = ", ".join(_first_few(straightened, "and {} more"))
        notes.append(f"the `points` of {whose} are convex but for rounding, which is evened out")
    return list(dict.fromkeys(notes))


def _first_few(texts: list[str], more: str) -> list[str]:
    distinct = list(dict.fromkeys(texts))
    if len(distinct) <= _MOST_NAMED:
        return distinct
    return [*distinct[:_MOST_NAMED], more.format(len(distinct) - _MOST_NAMED)]


def _cut_limits(member: Member, cost: Piecewise) -> list[str]:
    notes: list[str] = []
    if len(member.box.T) > 1:  # such limits will be refused
        return notes
    for verb, end, limit, bound in (
        ("begin", 0, member.limits[0], member.bounds[0]),
        ("end", -1, member.limits[1], member.bounds[1]),
    ):
        if math.isfinite(limit) and limit != bound:
            value = cost.values[end] + cost.slopes[end] * (limit - bound)
            notes.append(
                f"the `points` of {member.name} {verb} at {bound:.12g}, which cuts its `limits`; "
                f"to reach {limit:.12g} at the same slope, {verb} them with "
                f"[{limit:.12g}, {value:.12g}]"
            )
    return notes


def tie_notes(reference: Reference) -> list[str]:
    notes = []
    for tie in (tie for tie in reference.ties if isinstance(tie, Segment)):
        ends = sorted((tie.point + fraction * tie.way).tolist() for fraction in (tie.least, 1))
        start, end = (", ".join(f"{x:.12g}" for x in point) for point in ends)
        notes.append(
            f"at the start, every point from [{start}] to [{end}] is optimal as far as rounding "
            "can tell, and the agents agree on one of them; unequal weights decide it"
        )
    return notes


def intercept_notes(members: Sequence[Member], optimum: Array) -> list[str]:
    """Says so if a fit to random features plainly lacks an intercept, unless that is stated."""
    costs = [member.cost for member in members]
    undecided = [cost for cost in costs if isinstance(cost, Ridge) and cost.intercept_is_open]
    if len(undecided) < len(costs) or not (saving := intercept_saving(undecided, optimum)):
        return []
    return [
        f"no intercept is fitted, though one would lower the cost by {int(100 * saving)}% or so; "
        "give every cost `intercept: true`, or `intercept: false` if that is meant"
    ]

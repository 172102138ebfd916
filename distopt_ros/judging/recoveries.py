"""The start and each change of the fleet's problem, and how soon the estimates followed.

A change is a new cost, demand or total, a member that joins, or one that is found missing. A cut
or a new graph that leaves the groups as they are is none.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.linalg import Array
from ..costs.build import as_written
from ..fleet.member import Member
from .flaws import subject
from .ground_truth import GroundTruth

_STREAM = 0.25  # seconds within which changes of one kind are the steps of a single one
_BROKEN = 1.7  # times `link_timeout`, by which a monitor has seen that a link does not work


@dataclass
class Recovery:
    at: float
    cause: str  # a short clause
    since: float  # the first of the changes that have come since the estimates last recovered
    seconds: float | None = None  # until the estimates were within the tolerance, and stayed
    until: float = math.inf  # when the next change overtook it

    def is_late(self, deadline: float) -> bool:
        """The next change takes its deadline over, but only before the first that is pending. So
        a chain of changes cannot put a deadline off without end."""
        if self.seconds is None:
            return self.until > self.since + deadline + 1e-9
        return self.seconds > deadline + 1e-9

    def to_plain(self) -> dict[str, Any]:
        seconds = self.seconds and round(self.seconds, 9)
        return {"at": round(self.at, 9), "seconds": seconds, "cause": self.cause}


class Recoveries:
    """Between a loss and the time at which it is found, no recovery is under way."""

    def __init__(self, world: GroundTruth) -> None:
        self._world = world
        self.all = [Recovery(0.0, "the fleet starts", 0.0)]
        self.settled_at: float | None = None  # since when the error is within the tolerance
        self._settled_before = math.inf, math.inf  # from when to when it last was before that
        self._reference: object = None
        self._found_by: float | None = None  # while a loss is yet to be found

    @property
    def current(self) -> Recovery | None:
        return self.all[-1] if self._found_by is None else None

    def observe(self, time: float, is_within: bool, counts: Array) -> None:
        """`counts` are the sizes that the agents take their groups to have."""
        if self._reference is None:
            self._remember()
            self._known = self._groups
        elif self._world.reference is not self._reference:
            self._follow_world(time, counts)
        if self._found_by is not None:
            self._look_for_loss(time, counts)
        if is_within and self.settled_at is None:
            self.settled_at = time
        elif not is_within and self.settled_at is not None:
            self._settled_before, self.settled_at = (self.settled_at, time), None
        if current := self.current:
            current.seconds = _since(current.at, self.settled_at)

    def _remember(self) -> None:
        world = self._world
        self._reference, self.members = world.reference, tuple(world.members)
        self._groups, self._starts = np.where(world.running, world.groups, -1), world.starts.copy()
        self._lost, self._broken = set(world.lost().tolist()), world.cut - world.deaf

    def _follow_world(self, time: float, counts: Array) -> None:
        world, fleet = self._world, self._world.fleet
        members, groups, starts = self.members, self._groups, self._starts
        lost, broken = self._lost, self._broken
        self._remember()
        if len(_parted(groups, self._groups)):
            # What no event has announced, a monitor sees only some time after it has happened.
            ago = _BROKEN * fleet.link_timeout if self._broken - broken else 0.0
            if any(not world.has_left[k] for k in self._lost - lost):
                ago = fleet.link_timeout + fleet.network.delay * fleet.diameter
            self._end_current(time - ago)
            self._found_by = time - ago + fleet.link_timeout + fleet.trip + world.schedule.cycle
        restarted = np.flatnonzero(world.running & (world.starts != starts))
        if len(joined := np.union1d(restarted, _parted(self._groups, groups))):
            # A monitor may hear a newcomer later than its neighbours, whose estimates have moved.
            is_counted = (counts[groups >= 0] > np.count_nonzero(groups >= 0)).any()
            if is_counted or lost - self._lost or broken - self._broken:
                self._end_current(time - fleet.link_timeout)
            cause = f"{subject(self._names(joined), 'has', 'have')} joined"
            self._begin(time, cause, fleet.link_timeout)  # it runs first, and then has its links
        pairs = enumerate(zip(members, self.members, strict=True))
        if edited := [k for k, (old, new) in pairs if world.running[k] and _differ(old, new)]:
            self._begin(time, self._what_is_new(members, edited), _STREAM)

    def _what_is_new(self, before: Sequence[Member], rows: list[int]) -> str:
        old, new = before[rows[0]], self._world.members[rows[0]]
        if _demand(old) != _demand(new):
            return f"there is a new {'cap' if self._world.fleet.capped else 'demand'}"
        what = "new limits" if old.cost is new.cost else "a new cost"
        return f"{subject(self._names(rows), 'has', 'have')} {what}"

    def _look_for_loss(self, time: float, counts: Array) -> None:
        """It is found when all have counted their groups anew, or silence has ended its links."""
        assert self._found_by is not None
        groups, missing = self._groups, _parted(self._known, self._groups)
        running = groups >= 0
        is_counted = (counts[running] == np.bincount(groups[running])[groups[running]]).all()
        if not len(missing):  # they are back, which has begun a recovery of its own
            self._found_by, self._known, self.all[-1].until = None, groups, math.inf
        elif is_counted or time >= self._found_by - 1e-9:
            self._found_by = None
            self._begin(time, f"{subject(self._names(missing), 'is', 'are')} found missing")

    def _begin(self, time: float, cause: str, merges_within: float = 0.0) -> None:
        self._end_current(time)
        last, deadline = self.all[-1], self._world.fleet.gains.get("deadline", math.inf)
        late = [each.is_late(deadline) for each in self.all[-2:]]
        if last.cause == cause and time - last.at < merges_within and late != [False, True]:
            self.all.pop()  # but never the only sign of a missed deadline
        self.all.append(Recovery(time, cause, last.since if last.seconds is None else time))
        if self._found_by is None:
            self._known = self._groups
        else:
            self.all[-1].until = time

    def _end_current(self, time: float) -> None:
        """As it stood at that time, which may be past, but not before it began."""
        if not (current := self.current) or current.until < math.inf:
            return
        current.until, (first, last) = max(time, current.at), self._settled_before
        if first <= current.until <= last and current.at < last:  # not a rest that it has ended
            current.seconds = _since(current.at, first)

    def _names(self, rows: Iterable[int]) -> list[str]:
        return [self._world.fleet.names[k] for k in rows]


def _differ(old: Member, new: Member) -> bool:
    """To set what holds already is no change."""
    if old is new:
        return False
    has_new_data = "data" in new.spec and old.cost is not new.cost  # its file may be rewritten
    return has_new_data or _problem(old) != _problem(new)


def _problem(member: Member) -> tuple[Any, ...]:
    limits = np.ravel(member.limits).tolist(), member.constraints
    return as_written(member.spec), member.pose, member.goto, limits, _demand(member)


def _demand(member: Member) -> str | list[float]:
    return repr(member.demand_law) if member.demand_law else np.ravel(member.demand).tolist()


def _since(at: float, settled_at: float | None) -> float | None:
    return None if settled_at is None else max(settled_at - at, 0.0)


def _parted(before: Array, after: Array) -> Array:
    """The agents that have left the larger part of their group. One that does not run has −1."""
    if np.array_equal(before, after):  # as at every tick of an optimum that moves
        return np.empty(0, int)
    rows = np.flatnonzero(before >= 0)
    pairs, part, sizes = np.unique(
        np.column_stack([before, after])[rows], axis=0, return_inverse=True, return_counts=True
    )
    order = np.lexsort((-sizes, pairs[:, 1] < 0, pairs[:, 0]))
    largest = order[np.unique(pairs[order, 0], return_index=True)[1]]
    return rows[~np.isin(part.ravel(), largest) | (after[rows] < 0)]

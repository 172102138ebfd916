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
from ..fleet.member import Member
from .flaws import subject
from .ground_truth import GroundTruth

_BROKEN = 1.7  # times `link_timeout`, by which a monitor has seen that a link does not work


@dataclass
class Recovery:
    at: float
    cause: str  # a short clause
    seconds: float | None = None  # until the estimates were within the tolerance, and stayed
    until: float = math.inf  # when the next change overtook it

    def is_late(self, deadline: float) -> bool:
        """One that is overtaken before its deadline leaves that to the next change."""
        in_time = self.seconds is not None and self.seconds <= deadline + 1e-9
        return not in_time and self.until > self.at + deadline + 1e-9

    def to_plain(self) -> dict[str, Any]:
        seconds = self.seconds and round(self.seconds, 9)
        return {"at": round(self.at, 9), "seconds": seconds, "cause": self.cause}


class Recoveries:
    """Between a loss and the time at which it is found, no recovery is under way."""

    def __init__(self, world: GroundTruth) -> None:
        self._world = world
        self.all = [Recovery(0.0, "the fleet starts")]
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
            self._follow_world(time)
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

    def _follow_world(self, time: float) -> None:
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
            self._begin(time, f"{subject(self._names(joined), 'has', 'have')} joined")
        pairs = enumerate(zip(members, self.members, strict=True))
        if edited := [k for k, (old, new) in pairs if old is not new and world.running[k]]:
            self._begin(time, self._what_is_new(members, edited))

    def _what_is_new(self, before: Sequence[Member], rows: list[int]) -> str:
        old, new = before[rows[0]], self._world.members[rows[0]]
        if old.demand is not new.demand or old.demand_law is not new.demand_law:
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

    def _begin(self, time: float, cause: str) -> None:
        self._end_current(time)
        last = self.all[-1]
        is_a_further_step = last.cause == cause and time - last.at < self._world.fleet.link_timeout
        if is_a_further_step and last.seconds is None:
            self.all.pop()
        self.all.append(Recovery(time, cause))
        if self._found_by is None:
            self._known = self._groups
        else:
            self.all[-1].until = time

    def _end_current(self, time: float) -> None:
        if not (current := self.current) or current.until < math.inf:
            return
        current.until, (first, last) = time, self._settled_before
        if first <= time <= last:
            current.seconds = _since(current.at, first)

    def _names(self, rows: Iterable[int]) -> list[str]:
        return [self._world.fleet.names[k] for k in rows]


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

"""One incarnation of an agent under a cap: its share, its terms in a wave, and its amount."""

from __future__ import annotations

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ..common.linalg import Array
from ..fleet.settings import Fleet
from ..problems.fitting import fit_under
from ..problems.local import Bounded
from .membership import HAS_COME, MembershipList

NONE = -1e100  # in place of a cap that is not known, or not to be granted up to
SHAVED = 1e-14  # of the cap, so that rounding takes no sum above it
_NOISE = 1e-9  # a solver's; an amount must be further below 0 to be a supply


class _Result(NamedTuple):
    """A wave's result, with the agent's own terms in its sums."""

    plan: Any
    said: Any

    def part_of(self, cap: Array, least: Array) -> Array:
        """The agent's part of what its group has of that cap. All give way alike, from their aims
        towards their floors, so that the parts add up to it. If the floors do not fit, it gets its
        own, or the `least` that its limits ask for by now."""
        plan, said = self
        budget = plan["budget"] - np.maximum(plan["cap"] - cap, 0.0)
        lack = plan["aimed"] - budget
        squeeze = (lack / np.maximum(plan["aimed"] - plan["floor"], 1e-100)).clip(0, 1)
        spare = said["admitted"] * np.maximum(-lack, 0.0) / plan["among"]
        part = said["floor"] + (1 - squeeze) * (said["aimed"] - said["floor"]) + spare
        return np.where(budget < plan["floor"], np.minimum(part, least), part)


class Holder:
    def __init__(self, fleet: Fleet, agent: int, problem: Bounded, row: int) -> None:
        self.id, self._is_regular = agent, fleet.regular[agent]
        self.membership = MembershipList(fleet.regular)
        self._problem, self._row = problem, row
        self.share, self.issued = np.zeros(fleet.dimension), np.full(fleet.dimension, NONE)
        self.aim: Array | None = None
        self._amount = np.zeros(fleet.dimension)
        self._results: deque[_Result] = deque(maxlen=2)
        self._known_ceiling: tuple[object, Array] | None = None
        self.number = 0.0  # of the plan to which it has `said` its terms and `peaks`
        self.heir_since: float | None = None  # that number, until a later wave has succeeded
        self.said: Any = None
        self.peaks: Any = None
        self._entry = 0 if self._is_regular else -1  # its own on the list; -1 while one is due
        self.is_admitted, self._is_unsure = self._is_regular, False
        self.is_in_whole = self._has_been_whole = False
        # The negative shares that the last result counted on: its own, and its group's.
        self._supplied = self._supply = np.zeros(fleet.dimension)

    def come_late(self) -> None:
        """It may have had an earlier incarnation, and has forgotten what it knew then."""
        self._entry = -1
        if not (self._has_been_whole or self.share.any()):
            self.is_admitted, self._is_unsure = False, True

    def _ceiling(self) -> Array:
        """The most that it may use or ask for, whatever its share."""
        cap, low = self._problem.own_demand[self._row], self._problem.low[self._row]
        facts = cap.tobytes(), low.tobytes(), self.issued.tobytes()
        if not self._known_ceiling or self._known_ceiling[0] != facts:
            self._known_ceiling = facts, self._find_ceiling(cap, np.maximum(low, 0.0))
        return self._known_ceiling[1]

    def _find_ceiling(self, cap: Array, least: Array) -> Array:
        """A search may take long to answer, so its aims may be too high for the group's budget.
        After a fall of the cap the shares are too. Then the result before the last counts as well,
        since other members may have missed the last."""
        ceiling = np.full(len(cap), np.inf)
        if not self._results:
            return ceiling
        last = self._results[-1]
        if (is_tight := last.plan["aimed"] > last.plan["budget"]).any():
            ceiling = np.where(is_tight, last.part_of(cap, least), ceiling)
        if (has_fallen := cap < self.issued).any():
            parts = [result.part_of(cap, least) for result in self._results]
            ceiling = np.where(has_fallen, np.minimum.reduce(parts), ceiling)
        return ceiling

    def _is_committed(self, aim: Array) -> bool:
        """Whether it supplies, and cannot give up one coordinate without changing the others.
        It cannot wait at 0, since others use its supply. So it keeps what its amount needs."""
        supplies = min(aim.min(), self.share.min()) < -_NOISE
        return bool(supplies) and self._problem.is_coupled(self._row)

    def choose_amount(self) -> Array:
        """Towards its aim, as far as its share allows. It meets its constraints, or is 0."""
        problem, row = self._problem, self._row
        rounding = 10 * SHAVED * np.abs(problem.own_demand[row])
        if self.aim is None:
            idle = np.minimum(problem.high[row], 0.0)
            self._amount = idle if idle.any() and problem.allows(row, idle, 0.0) else 0 * idle + 0.0
            return self._amount
        ceiling = self._ceiling()
        if self._is_committed(self.aim):
            ceiling = np.maximum(ceiling, self._amount)
        bound = np.minimum(ceiling, self.share)
        self._amount = fit_under(problem, row, self.aim, bound, self._amount, rounding)
        return self._amount

    def give(self, plan: Any, time: float) -> None:
        said, peaks, membership = self.said, self.peaks, self.membership
        membership.take(plan["entry"])
        if self._entry != membership.entry_of(self.id):
            self._entry = membership.write(self.id, time, HAS_COME)
        peaks["entry"] = membership.before(plan["entry"])
        peaks["checksum"], peaks["minus_checksum"] = membership.checksum, -membership.checksum
        said["voters"] = self._is_regular and self._has_been_whole
        said["unsure"], peaks["issued"] = self._is_regular and self._is_unsure, self.issued
        peaks["restart"], peaks["supply"] = self._entry * said["unsure"], self._supply
        self.number, self.issued = plan["number"], np.maximum(self.issued, plan["limit"])
        if not self.is_admitted:
            return
        aim = 0 * self.share if self.aim is None else self.aim
        if self._is_committed(aim):
            floor = wanted = aim = np.maximum(aim, self.choose_amount())
        else:
            floor = np.minimum(aim, np.maximum(self._problem.low[self._row], 0.0))
            wanted = np.minimum(aim, self._ceiling())
        wanted = wanted + plan["spare"]
        if self.heir_since is not None:  # a leave spoils waves, and what they carry is lost
            wanted = np.maximum(wanted, self.share)
        said["admitted"], said["held"], said["aimed"], said["floor"] = 1.0, self.share, aim, floor
        said["given"], said["needed"] = (self.share - wanted).clip(0), (wanted - self.share).clip(0)
        self.share = np.minimum(self.share, wanted)
        said["supply"], said["supplied"] = (-self.share).clip(0), self._supplied

    def take(self, plan: Any) -> None:
        if plan["number"] != self.number + 1:
            return
        said, is_known = self.said[0], plan["checksum"] == self.peaks["checksum"].item()
        if self.heir_since != self.number:
            self.heir_since = None
        self._results.append(_Result(plan.copy(), said))
        self._known_ceiling = None
        if said["admitted"]:
            self.share = self.share + plan["fill"] * said["needed"] + plan["extra"]
            self._supplied, self._supply = said["supply"], plan["supply"].copy()
            self.issued = plan["issued"].copy()
        self.is_admitted |= bool(is_known and plan["admits"])
        self.is_in_whole = bool(said["admitted"] and plan["whole"])
        if self.is_in_whole:
            self._has_been_whole, self._is_unsure = True, False

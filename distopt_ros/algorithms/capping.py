"""Keeps the sum of an allocation's amounts under a cap at every instant.

Each agent holds a *share*, at first none, and its amount is never more. The search says what it
should aim at. In each wave an agent first gives up what it holds beyond that, and the result grants
no more than was given up. So shares move, but a lost message can only lose some.

Only a *whole* group, which has all that are on the membership list, knows that nothing is held
elsewhere. It grants all of the cap that its members do not hold. Any other makes do with what its
members have. It gives up all of a fall of the cap, and takes a rise only if it has a majority that
has been whole before. The cap that it will grant up to, its *limit*, is named a wave ahead, so that
even a member which then misses the result can tell a later majority. *Issued* is the most that may
be held in the whole fleet, as far as an agent knows.

A fall of the cap does not wait for a wave, which a silent link may hold up. From its last result,
each agent can work out its own part of any lower cap (`holder.py`).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..common.linalg import Array
from ..fleet.settings import Fleet
from ..problems.local import Bounded
from .holder import NONE, SHAVED, Holders
from .membership import MembershipList
from .search import RADIUS, UNKNOWN, Group, Search, first_number

_ON_TIME = 1.0  # seconds by which a clock may jump, or a process stall, and be no new incarnation


class _Rights(NamedTuple):
    """What a group may do with the cap in one wave."""

    budget: Array  # what its search may aim at
    most: Array  # what its members may hold after this wave, by the limit that the last one named
    next_limit: Array | float
    elsewhere: Array | float  # what agents outside the group may hold
    least_issued: Array | float = -np.inf


def _of_whole_group(cap: Array, held: Array, limit: Array) -> _Rights:
    return _Rights(budget=cap, most=np.maximum(held, limit), next_limit=cap, elsewhere=0.0)


def _of_majority(cap: Array, held: Array, issued: Array, limit: Array) -> _Rights:
    """It has what its members hold, and every rise or fall of the cap."""
    return _Rights(
        budget=np.minimum(cap, held + (cap - issued)),
        most=held + np.maximum(limit - issued, 0.0),
        next_limit=cap,
        elsewhere=issued - held,
    )


def _of_minority(cap: Array, held: Array, issued: Array) -> _Rights:
    """It has what its members hold, less any fall. Others may have taken a rise."""
    return _Rights(
        budget=np.minimum(cap, held + np.minimum(cap - issued, 0.0)),
        most=held,
        next_limit=NONE,
        elsewhere=issued - held,
        least_issued=cap if (issued > NONE).all() else -np.inf,
    )


def _divide(free: Array, budget: Array, plan: Any, said: Any) -> None:
    """Each member gets the fraction `fill` of what it needs, and an equal `extra` of what is then
    still free. In the next wave it asks for an equal `spare` part of what nobody aims at."""
    needed, among = said["needed"], max(said["admitted"], 1.0)
    plan["fill"] = np.minimum(free, needed) / np.maximum(needed, 1e-100)
    plan["extra"] = np.maximum(free - needed, 0.0) / among
    plan["spare"] = np.maximum(budget - said["aimed"], 0.0) / among
    plan["among"] = among


class Capping(Search):
    """Its plan follows the search's. Its sums stand before the search's, and its peaks after."""

    def __init__(
        self,
        search: Search,
        problem: Bounded,
        fleet: Fleet,
        ids: Array,
        random: np.random.Generator,
    ) -> None:
        self._search, self._fleet, self._random = search, fleet, random
        self.holders = holders = Holders(fleet, ids, problem)
        self._plan, self._sums, self._peaks = holders.plan, holders.sums, holders.peaks
        self.plan_width = search.plan_width + self._plan.itemsize // 8
        self._first, self._last = self._sums.itemsize // 8, self._peaks.itemsize // 8
        self.sums_width = self._first + search.sums_width + self._last
        self.peaks = search.peaks + self._last
        self._time = 0.0

    def restart(self, row: int) -> None:
        self._search.restart(row)
        self.holders.restart(row)

    def set_time(self, time: float) -> None:
        if time - self._time > _ON_TIME + 3 / self._fleet.lowest_rate:
            self.holders.come_late(slice(None))
        self._time = time

    def _own(self, plan: Array) -> Any:
        return plan[self._search.plan_width :].view(self._plan)[0]

    def _copy_of_own(self, plans: Array) -> Array:
        return plans[:, self._search.plan_width :].copy().view(self._plan)[:, 0]

    def _inner(self, plans: Array) -> Array:
        return plans[..., : self._search.plan_width]

    def first_plan(self, row: int, estimate: Array, last: Array) -> Array:
        plan = last.copy()
        self._inner(plan)[:] = self._search.first_plan(row, estimate, self._inner(last))
        own = self._own(plan)
        own["number"], own["entry"], own["limit"] = first_number(self._random), 0.0, NONE
        return plan

    def contribute(self, plans: Array, rows: Array) -> Array:
        inner = self._search.contribute(self._inner(plans), rows)
        sums, peaks = self.holders.terms(rows, self._copy_of_own(plans[rows]), self._time)
        return np.hstack([sums, inner, peaks])

    def decide(self, row: int, plan: Array, sums: Array, group: Group) -> Array:
        plan = plan.copy()
        own, said = self._own(plan), sums[: self._first].view(self._sums)[0]
        peaks = sums[-self._last :].view(self._peaks)[0]
        own["number"] += 1
        self._check_membership(own, said, peaks, group, self.holders.memberships[row])
        self._grant(own, said, peaks)
        inner = sums[self._first : -self._last]
        group = group._replace(budget=own["budget"].copy())
        self._inner(plan)[:] = self._search.decide(row, self._inner(plan), inner, group)
        moving = max(said["needed"].max(), said["given"].max()) > self._fleet.tolerance / 10
        is_membership_open = own["checksum"] < 0 or said["admitted"] < group.members
        if moving or own["waiting"] or is_membership_open:
            plan[RADIUS] = UNKNOWN
        return plan

    def _check_membership(
        self, plan: Any, said: Any, peaks: Any, group: Group, membership: MembershipList
    ) -> None:
        """A newcomer is admitted only with a majority, so that a whole group later knows of it,
        unless a majority have restarted or left in doubt. Then all earlier farewells are void."""
        regulars = sum(self._fleet.regular)
        agreed = peaks["checksum"] == -peaks["minus_checksum"] == membership.checksum
        most_are_sure = 2 * (said["unsure"] + membership.doubts) <= regulars
        remembers = most_are_sure or membership.is_newer(peaks["restart"])
        plan["entry"] = 0.0 if agreed else peaks["entry"]
        plan["checksum"] = membership.checksum if agreed else -1.0
        plan["whole"] = agreed and remembers and group.members == membership.holders
        plan["admits"] = plan["whole"] or (agreed and 2 * group.regulars > regulars)
        leaves_some_out = not plan["admits"] and said["admitted"] != group.members
        has_nothing = (peaks["issued"] == NONE).all() or leaves_some_out
        plan["waiting"] = agreed and has_nothing and not plan["whole"]

    def _grant(self, plan: Any, said: Any, peaks: Any) -> None:
        """Write into the plan what the members may add to the shares that they have kept."""
        cap, held = -peaks["minus_cap"], said["held"]
        # What a missing supplier made room for has been issued beyond the cap.
        issued = peaks["issued"] + np.maximum(peaks["supply"] - said["supplied"], 0.0)
        if plan["whole"]:
            rights = _of_whole_group(cap, held, plan["limit"])
        elif 2 * said["voters"] > sum(self._fleet.regular):
            rights = _of_majority(cap, held, issued, plan["limit"])
        else:
            rights = _of_minority(cap, held, issued)

        kept = held - said["given"]
        rounding = SHAVED * (np.abs(cap) + np.abs(kept))
        free = np.minimum(rights.budget, rights.most) - kept - rounding
        free = np.maximum(free, 0.0) * (said["admitted"] > 0)
        _divide(free, rights.budget, plan, said)

        # What the next wave goes by, and each member if the cap falls before then.
        plan["issued"] = np.maximum(kept + free + rights.elsewhere, rights.least_issued)
        plan["cap"], plan["budget"], plan["limit"] = cap, rights.budget, rights.next_limit
        plan["aimed"], plan["floor"], plan["supply"] = said["aimed"], said["floor"], said["supply"]

    def answers(self, plans: Array, rows: Array) -> Array:
        """Each agent is asked once for each result, and takes its grant then."""
        if len(rows):
            self.holders.take(rows, self._copy_of_own(plans[rows]))
        return self._search.answers(self._inner(plans), rows)

    def concludes(self, plans: Array) -> Array:
        return self._search.concludes(self._inner(plans))

    def prices(self, plans: Array) -> Array:
        return self._search.prices(self._inner(plans))

    def budgets(self, plans: Array) -> Array:
        """What of the cap each plan's group has."""
        return self._copy_of_own(plans)["budget"]

    def trouble(self, plan: Array) -> str:
        if self._own(plan)["waiting"]:
            return "no share of the cap can be granted, since agents that may hold one are missing"
        return self._search.trouble(self._inner(plan))

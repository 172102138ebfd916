"""The agents of a block under a cap: their shares, their terms in a wave, and their amounts."""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array, record
from ..fleet.settings import Fleet
from ..problems.fitting import fit_under
from ..problems.local import Bounded
from .membership import HAS_COME, HAS_LEFT, LEFT_IN_DOUBT, MembershipList, agent_of

NONE = -1e100  # in place of a cap that is not known, or not to be granted up to
SHAVED = 1e-14  # of the cap, so that rounding takes no sum above it
_NOISE = 1e-9  # a solver's; an amount must be further below 0 to be a supply


def _part_of(cap: Array, least: Array, plan: Array, said: Array) -> Array:
    """Each agent's part of what its group has of that cap, by a wave's result and its own terms in
    it. All give way alike, from their aims towards their floors, so that the parts add up to it. If
    the floors do not fit, it gets its own, or the `least` that its limits ask for by now."""
    budget = plan["budget"] - np.maximum(plan["cap"] - cap, 0.0)
    lack = plan["aimed"] - budget
    squeeze = (lack / np.maximum(plan["aimed"] - plan["floor"], 1e-100)).clip(0, 1)
    among = np.maximum(plan["among"], 1.0)
    spare = said["admitted"][:, None] * np.maximum(-lack, 0.0) / among[:, None]
    part = said["floor"] + (1 - squeeze) * (said["aimed"] - said["floor"]) + spare
    return np.where(budget < plan["floor"], np.minimum(part, least), part)


def _blank(count: int, kind: np.dtype[np.void]) -> Array:
    return np.zeros((count, kind.itemsize // 8))


def _named(numbers: Array, kind: np.dtype[np.void]) -> Array:
    """A view of those rows as records."""
    return numbers.view(kind)[:, 0]


def _numbers(records: Array) -> Array:
    return records.view(float).reshape(len(records), -1)


class Holders:
    """Every array has a row for each agent, which holds what its present incarnation knows."""

    def __init__(self, fleet: Fleet, ids: Array, problem: Bounded) -> None:
        self._fleet, self._ids, self._problem = fleet, ids.tolist(), problem
        count, d = problem.shape
        self.plan = record(
            "number entry checksum whole admits waiting among",
            "spare fill extra limit issued cap budget aimed floor supply",
            d,
        )
        self.sums = record(
            "admitted voters unsure", "held given needed aimed floor supply supplied", d
        )
        self.peaks = record("entry checksum minus_checksum restart", "minus_cap issued supply", d)
        self._is_regular = np.array(fleet.regular)[ids]
        self.memberships = [MembershipList(fleet.regular) for _ in ids]
        self.share, self._issued, self.aim, self._amount = np.empty((4, count, d))
        # The negative shares that the last result counted on: its own, and its group's.
        self._supplied, self._supply = np.empty((2, count, d))
        self._number = np.empty(count)  # of the plan to which it has said its sums and peaks
        self._said, self._peaks = _blank(count, self.sums), _blank(count, self.peaks)
        self._heir_since = np.empty(count)  # that number, until a later wave has succeeded; or NaN
        # The last result and the one before, each with the agent's own terms in it.
        self._results = [(_blank(count, self.plan), _blank(count, self.sums)) for _ in range(2)]
        self._result_count = np.empty((count, 1), int)
        self._entry = np.empty(count, np.int64)  # its own on the list; -1 while one is due
        self._is_admitted, self._is_unsure = np.empty((2, count), bool)
        self._is_in_whole, self._has_been_whole = np.empty((2, count), bool)
        self._known_ceiling: tuple[object, Array] | None = None
        self._chosen_in: Array | None = None  # the problem's demands, which any update replaces
        self._begin(slice(None))

    def _begin(self, rows: slice) -> None:
        for each in (self.share, self._amount, self._supplied, self._supply, self._number):
            each[rows] = 0.0
        self.aim[rows] = self._heir_since[rows] = np.nan
        self._issued[rows], self._result_count[rows] = NONE, 0
        self._entry[rows] = np.where(self._is_regular[rows], 0, -1)
        self._is_admitted[rows] = self._is_regular[rows]
        self._is_unsure[rows] = self._is_in_whole[rows] = self._has_been_whole[rows] = False
        self._known_ceiling = None
        self._chosen_by: list[bytes] = []  # what the last choice of amounts went by

    def restart(self, row: int) -> None:
        self.memberships[row] = MembershipList(self._fleet.regular)
        self._begin(slice(row, row + 1))
        self.come_late(slice(row, row + 1))

    def come_late(self, rows: slice) -> None:
        """They may have had earlier incarnations, and have forgotten what they knew then."""
        self._entry[rows] = -1
        is_new = ~(self._has_been_whole[rows] | self.share[rows].any(axis=1))
        self._is_admitted[rows] &= ~is_new
        self._is_unsure[rows] |= is_new

    # Amounts

    def _ceiling(self) -> Array:
        """The most that each may use or ask for, whatever its share."""
        cap, low = self._problem.own_demand, self._problem.low
        facts = cap.tobytes(), low.tobytes(), self._issued.tobytes()
        if not self._known_ceiling or self._known_ceiling[0] != facts:
            self._known_ceiling = facts, self._find_ceiling(cap, np.maximum(low, 0.0))
        return self._known_ceiling[1]

    def _find_ceiling(self, cap: Array, least: Array) -> Array:
        """A search may take long to answer, so its aims may be too high for the group's budget.
        After a fall of the cap the shares are too. Then the result before the last counts as well,
        since other members may have missed the last."""
        ceiling, has_fallen = np.full(cap.shape, np.inf), cap < self._issued
        last = _named(self._results[0][0], self.plan)
        bounding = has_fallen | (last["aimed"] > last["budget"]), has_fallen
        for age, (plan, said) in enumerate(self._results):
            if (counts := bounding[age] & (self._result_count > age)).any():
                part = _part_of(cap, least, _named(plan, self.plan), _named(said, self.sums))
                np.minimum(ceiling, part, out=ceiling, where=counts)
        return ceiling

    def _committed(self) -> Array:
        """Who supplies, and cannot give up one coordinate without changing the others. It cannot
        wait at 0, since others use its supply. So it keeps what its amount needs."""
        return self._problem.coupled & (np.fmin(self.aim, self.share).min(axis=1) < -_NOISE)

    def choose_amounts(self, chosen: Array) -> Array:
        """Each `chosen` agent goes towards its aim, as far as its share allows. Its amount meets
        its constraints, or is 0."""
        problem, ceiling, last = self._problem, self._ceiling(), self._amount
        facts = [each.tobytes() for each in (chosen, self.aim, self.share, ceiling, last)]
        if facts == self._chosen_by and problem.own_demand is self._chosen_in:
            return last
        self._chosen_by, self._chosen_in = facts, problem.own_demand
        has_aim = ~np.isnan(self.aim[:, 0])
        if np.count_nonzero(problem.coupled):
            ceiling = np.where(self._committed()[:, None], np.maximum(ceiling, last), ceiling)
        bound, rounding = np.minimum(ceiling, self.share), 10 * SHAVED * np.abs(problem.own_demand)
        self._amount = fit_under(problem, chosen & has_aim, self.aim, bound, last, rounding)
        if len(rows := (chosen & ~has_aim).nonzero()[0]):
            self._amount[rows] = 0.0
            rows = rows[(problem.high[rows] < 0).any(axis=1)]
            idle = np.minimum(problem.high[rows], 0.0)
            self._amount[rows] = np.where(problem.allows(rows, idle, 0.0)[:, None], idle, 0.0)
        return self._amount

    # Waves

    def terms(self, rows: Array, plans: Array, time: float) -> tuple[Array, Array]:
        """Their sums and peaks. An agent gives once for each plan, since the root may use any of
        its terms for that plan, once."""
        if np.count_nonzero(is_new := self._number[rows] != plans["number"]):
            new, plans = rows[is_new], plans[is_new]
            self._peaks[new] = _numbers(self._report(new, plans, time))
            self._number[new] = plans["number"]
            self._issued[new] = np.maximum(self._issued[new], plans["limit"])
            self._said[new] = _numbers(self._give(new, plans))
        peaks = self._peaks[rows]
        _named(peaks, self.peaks)["minus_cap"] = -self._problem.own_demand[rows]
        return self._said[rows], peaks

    def _report(self, rows: Array, plans: Array, time: float) -> Array:
        """What they know of the membership and of the cap."""
        peaks, entries, checksums = np.zeros(len(rows), self.peaks), [], []
        for row, entry in zip(rows.tolist(), plans["entry"].tolist(), strict=True):
            membership, agent = self.memberships[row], self._ids[row]
            membership.take(entry)
            if self._entry.item(row) != membership.entry_of(agent):
                self._entry[row] = membership.write(agent, time, HAS_COME)
            entries.append(membership.before(entry))
            checksums.append(membership.checksum)
        peaks["entry"], peaks["checksum"] = entries, checksums
        peaks["minus_checksum"] = np.negative(checksums)
        peaks["restart"] = self._entry[rows] * (self._is_regular & self._is_unsure)[rows]
        peaks["issued"], peaks["supply"] = self._issued[rows], self._supply[rows]
        return peaks

    def _give(self, rows: Array, plans: Array) -> Array:
        """Those that are admitted give up what they hold beyond their wants. Returns the sums."""
        said, admitted, held = (
            np.zeros(len(rows), self.sums),
            self._is_admitted[rows],
            self.share[rows],
        )
        aim = np.where(np.isnan(self.aim[rows]), 0.0, self.aim[rows])
        floor = np.minimum(aim, np.maximum(self._problem.low[rows], 0.0))
        wanted = np.minimum(aim, self._ceiling()[rows])
        if np.count_nonzero(committed := self._committed()[rows] & admitted):
            chosen = np.bincount(rows[committed], minlength=len(self._ids)) > 0
            needed = np.maximum(aim, self.choose_amounts(chosen)[rows])[committed]
            floor[committed] = wanted[committed] = aim[committed] = needed
        wanted += plans["spare"]
        # A leave spoils waves, and what they carry is lost. So an heir keeps what it holds.
        np.maximum(wanted, held, out=wanted, where=~np.isnan(self._heir_since[rows, None]))
        kept = np.where(admitted[:, None], np.minimum(held, wanted), held)
        said["admitted"], said["held"], said["aimed"], said["floor"] = 1.0, held, aim, floor
        said["given"], said["needed"] = np.maximum(held - wanted, 0), np.maximum(wanted - held, 0)
        said["supply"], said["supplied"] = np.maximum(-kept, 0), self._supplied[rows]
        _numbers(said)[~admitted] = 0.0
        said["voters"] = (self._is_regular & self._has_been_whole)[rows]
        said["unsure"] = (self._is_regular & self._is_unsure)[rows]
        self.share[rows] = kept
        return said

    def take(self, rows: Array, plans: Array) -> None:
        """Those that gave for the plan before take their grants."""
        is_next = plans["number"] == self._number[rows] + 1
        if not np.count_nonzero(is_next):
            return
        rows, plans = rows[is_next], plans[is_next]
        said, peaks = _named(self._said[rows], self.sums), _named(self._peaks[rows], self.peaks)
        self._heir_since[rows[self._heir_since[rows] != self._number[rows]]] = np.nan
        for last, before, new in zip(*self._results, (plans, said), strict=True):
            before[rows], last[rows] = last[rows], _numbers(new)
        self._result_count[rows] += 1
        self._known_ceiling = None

        took_part, is_known = said["admitted"] > 0, plans["checksum"] == peaks["checksum"]
        granted = self.share[rows] + plans["fill"] * said["needed"] + plans["extra"]
        among = rows[took_part]
        self.share[among], self._issued[among] = granted[took_part], plans["issued"][took_part]
        self._supplied[among] = said["supply"][took_part]
        self._supply[among] = plans["supply"][took_part]
        self._is_admitted[rows] |= is_known & (plans["admits"] != 0)
        self._is_in_whole[rows] = is_in_whole = took_part & (plans["whole"] != 0)
        self._has_been_whole[rows[is_in_whole]], self._is_unsure[rows[is_in_whole]] = True, False

    # Farewells

    def farewell(self, row: int, heir: int, time: float) -> list[float]:
        """What an agent that leaves tells its neighbours, of which the `heir` gets its share."""
        share = self.share[row].tolist()
        self.share[row], self.aim[row] = 0.0, np.nan
        kind = HAS_LEFT if self._is_in_whole[row] else LEFT_IN_DOUBT
        return [self.memberships[row].write(self._ids[row], time, kind), heir, *share]

    def hear_farewell(self, row: int, farewell: Array) -> None:
        agent, (entry, heir), share = self._ids[row], farewell[:2], farewell[2:]
        is_new = agent_of(entry) != agent and self.memberships[row].take(entry)
        if is_new and heir == agent and self._is_admitted[row]:
            self.share[row] += np.maximum(share, 0.0)
            self._heir_since[row] = self._number[row]

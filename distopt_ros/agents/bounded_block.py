"""`tree_newton` for agents that have constraints, or share a cap."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..algorithms.capping import Capping
from ..algorithms.interior_search import InteriorSearch
from ..algorithms.search import Search
from ..common.linalg import Array, columns
from ..fleet.member import Member
from ..problems.local import Bounded, Constrained
from .tree_block import TreeBlock

_WAVES = 3  # in which a lower cap takes hold


class BoundedBlock(TreeBlock):
    """Each agent keeps the last answer, and publishes what its own constraints allow of it."""

    problem: Bounded

    def _make_search(self) -> Search:
        self._answers = np.full(self.problem.shape, np.nan)
        self._stale = np.ones(len(self.ids), bool)  # whose limits may have changed unheeded
        if isinstance(self.problem, Constrained):
            return InteriorSearch(self.problem, self.fleet, self._random)
        return super()._make_search()

    def _begin(self, rows: Array) -> None:
        super()._begin(rows)
        if self.fleet.allocates:
            problem = self.problem
            self.estimate[rows] = (problem.idle if self.fleet.failover else problem.demand)[rows]
        self._answers[rows], self._stale[rows] = np.nan, True
        self._keep_within(np.isin(np.arange(len(self.ids)), rows))

    def _meet(self) -> None:
        """A neighbour's estimate may be no answer yet, so a newcomer keeps its own."""

    def move(self, members: Sequence[Member]) -> None:
        self._stale[self._new_rows(members)] = True
        super().move(members)

    def _update_problem(self) -> None:
        super()._update_problem()
        self._stale |= self.problem.moving

    def _answered(self, rows: Array, answers: Array) -> None:
        is_new = np.isfinite(answers).all(axis=1) & (answers != self._answers[rows]).any(axis=1)
        if np.count_nonzero(is_new):
            self._answers[rows[is_new]], self._stale[rows[is_new]] = answers[is_new], False
            self._enter_regions(rows[is_new])

    def _keep_within(self, awake: Array) -> None:
        if len(rows := (awake & self._stale).nonzero()[0]):
            self._stale[rows] = False
            self._enter_regions(rows)

    def _enter_regions(self, rows: Array) -> None:
        answers = self._answers[rows]
        wanted = np.where(np.isnan(answers), self.estimate[rows], answers)
        self.estimate[rows] = self.problem.entered(rows, wanted)

    def goals(self) -> Array:
        return self._answers


class CappedBlock(BoundedBlock):
    """The payload ends with the agent's share, and its farewell once it leaves."""

    _search: Capping

    def _make_search(self) -> Search:
        fleet = self.fleet
        self._appended = 2 * fleet.dimension + 2
        # A cap that is known to fall counts as fallen, by the time that the waves take.
        self.problem.lead = min(_WAVES * (fleet.diameter + 1) * fleet.trip, fleet.link_timeout)
        search = Capping(super()._make_search(), self.problem, fleet, self.ids, self._random)
        self._holders = search.holders
        return search

    def _farewells(self, payload: Array) -> Array:
        return payload[:, self._waves.stop + self.fleet.dimension :]

    def restart(self, row: int) -> None:
        self.payload[row, self._waves.stop :] = 0.0
        super().restart(row)

    def _step(self, time: float | None, dt: Array) -> None:
        heard = self._farewells(self._links.heard_payload)
        for slot in ((heard[:, 0] > 0) & self._links.up).nonzero()[0]:  # before the link ends
            self._holders.hear_farewell(self.owner[slot], heard[slot])
        super()._step(time, dt)

    def _set_time(self, time: float) -> None:
        super()._set_time(time)
        self._search.set_time(time)

    def leave(self, row: int) -> None:
        farewell, links = self._farewells(self.payload)[row], self._links
        if not farewell[0]:
            (slots,) = ((self.owner == row) & links.up & links.on).nonzero()
            heir = self.peer[slots[links.silence[slots].argmin()]] if len(slots) else -1
            farewell[:] = self._holders.farewell(row, heir, self._time)
            self._keep_within(self.ids == self.ids[row])
        super().leave(row)

    def _enter_regions(self, rows: Array) -> None:
        rows = rows[~np.isnan(self._answers[rows, 0])]
        self._holders.aim[rows] = self.problem.entered(rows, self._answers[rows])

    def _follow_waves(self, awake: Array) -> None:
        super()._keep_within(awake)  # new limits count before it gives anything up
        super()._follow_waves(awake)

    def _keep_within(self, awake: Array) -> None:
        shares = self.payload[:, self._waves.stop :][:, : self.fleet.dimension]
        np.copyto(self.estimate, self._holders.choose_amounts(awake), where=awake[:, None])
        np.copyto(shares, self._holders.share, where=awake[:, None])

    def extras(self, payload: Array) -> dict[str, Array]:
        shares = columns("share", payload[:, self._waves.stop :][:, : self.fleet.dimension])
        budgets = columns("budget", self._search.budgets(self._plans_in(payload)))
        return super().extras(payload) | shares | budgets

"""`tree_newton` for agents that have constraints, or share a cap."""

from __future__ import annotations

import numpy as np

from ..algorithms.capping import Capping
from ..algorithms.interior_search import InteriorSearch
from ..algorithms.search import Search
from ..common.linalg import Array, columns
from ..fleet.laws import lowest_amount
from ..problems.local import Bounded, Constrained
from .tree_block import TreeBlock

_WAVES = 3  # in which a lower cap takes hold


class BoundedBlock(TreeBlock):
    """Each agent keeps the last answer, and publishes what its own constraints allow of it."""

    problem: Bounded

    def _make_search(self) -> Search:
        self._answers = np.full(self.problem.shape, np.nan)
        self._seen: list[object] = [None] * len(self.ids)  # by what each estimate was worked out
        if isinstance(self.problem, Constrained):
            return InteriorSearch(self.problem, self.fleet, self._random)
        return super()._make_search()

    def _begin(self, rows: Array) -> None:
        super()._begin(rows)
        if self.fleet.allocates:
            problem = self.problem
            self.estimate[rows] = (problem.idle if self.fleet.failover else problem.demand)[rows]
        self._answers[rows] = np.nan
        for row in rows.tolist():
            self._seen[row] = None
        self._keep_within(np.isin(np.arange(len(self.ids)), rows))

    def _meet(self) -> None:
        """A neighbour's estimate may be no answer yet, so a newcomer keeps its own."""

    def _answered(self, rows: Array, answers: Array) -> None:
        for row, answer in zip(rows.tolist(), answers, strict=True):
            if np.isfinite(answer).all() and (answer != self._answers[row]).any():
                self._answers[row] = answer
                self._enter_region(row)

    def _keep_within(self, awake: Array) -> None:
        for row in awake.nonzero()[0].tolist():
            if self._seen[row] is not self.problem.members[row]:
                self._enter_region(row)

    def _enter_region(self, row: int) -> None:
        self._seen[row], answer = self.problem.members[row], self._answers[row]
        wanted = self.estimate[row] if np.isnan(answer).any() else answer
        self.estimate[row] = self.problem.entered(row, wanted)

    def goals(self) -> Array:
        return self._answers


class CappedBlock(BoundedBlock):
    """The payload ends with the agent's share, and its farewell once it leaves."""

    _search: Capping

    def _make_search(self) -> Search:
        self._appended = 2 * self.fleet.dimension + 2
        return Capping(super()._make_search(), self.problem, self.fleet, self.ids, self._random)

    def _farewells(self, payload: Array) -> Array:
        return payload[:, self._waves.stop + self.fleet.dimension :]

    def restart(self, row: int) -> None:
        self.payload[row, self._waves.stop :] = 0.0
        super().restart(row)

    def _step(self, time: float | None, dt: Array) -> None:
        heard = self._farewells(self._links.heard_payload)
        for slot in ((heard[:, 0] > 0) & self._links.up).nonzero()[0]:  # before the link ends
            self._search.hear_farewell(self.owner[slot], heard[slot])
        super()._step(time, dt)

    def _update_problem(self) -> None:
        """A cap that is known to fall counts as fallen, by the time that the waves take."""
        fleet, members = self.fleet, [member.at(self._time) for member in self._members]
        lead = min(_WAVES * (fleet.diameter + 1) * fleet.trip, fleet.link_timeout)
        for row, (member, now) in enumerate(zip(self._members, members, strict=True)):
            if law := member.demand_law:
                cap = lowest_amount(law, self._time, self._time + lead)
                members[row] = now.changed({"demand": cap})
        with np.errstate(all="ignore"):
            self.problem.update(members)

    def _set_time(self, time: float) -> None:
        super()._set_time(time)
        self._search.set_time(time)

    def leave(self, row: int) -> None:
        farewell, links = self._farewells(self.payload)[row], self._links
        if not farewell[0]:
            (slots,) = ((self.owner == row) & links.up & links.on).nonzero()
            heir = self.peer[slots[links.silence[slots].argmin()]] if len(slots) else -1
            farewell[:] = self._search.farewell(row, heir)
            self._keep_within(self.ids == self.ids[row])
        super().leave(row)

    def _enter_region(self, row: int) -> None:
        self._seen[row], answer = self.problem.members[row], self._answers[row]
        if not np.isnan(answer).any():
            self._search.aim(row, self.problem.entered(row, answer))

    def _follow_waves(self, awake: Array) -> None:
        super()._keep_within(awake)  # new limits count before it gives anything up
        super()._follow_waves(awake)

    def _keep_within(self, awake: Array) -> None:
        shares = self.payload[:, self._waves.stop :][:, : self.fleet.dimension]
        for row in awake.nonzero()[0].tolist():
            self.estimate[row], shares[row] = self._search.amount_and_share(row)

    def extras(self, payload: Array) -> dict[str, Array]:
        shares = columns("share", payload[:, self._waves.stop :][:, : self.fleet.dimension])
        budgets = columns("budget", self._search.budgets(self._plans_in(payload)))
        return super().extras(payload) | shares | budgets

"""A block of agents that run `tree_newton`. Their `state` carries the waves.

An agent that restarts again and again would spoil every wave. So a link that breaks again before
the waves have got over the last time is refused until they have.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..algorithms.price_search import PRICE
from ..algorithms.search import Search
from ..algorithms.tree_newton import make_search
from ..common.linalg import Array, columns
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..problems.local import Allocation
from .block import MEMBERS
from .echo import PLAN, VOUCHED, Arrays, Echo, payload_width
from .linked_block import LinkedBlock
from .links import LINK_HEADER
from .liveness import first_sequence_numbers

_SPOILT = 2  # results that it takes to get over a break


class TreeBlock(LinkedBlock):
    _appended = 0  # columns of the payload after the waves'

    def __init__(
        self, fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
    ) -> None:
        super().__init__(fleet, members, ids, random)
        self._search = self._make_search()
        self._spoiling = np.zeros(len(self.owner), int)  # results that its breaks have held up
        width = payload_width(self._search)
        waves = self._waves = slice(self._first, self._first + width)
        self._open_links(width + self._appended, LINK_HEADER + 1)
        heard, heard_link_payload = self._links.heard_payload, self._links.heard_link_payload
        views = Arrays(
            self.payload[:, waves],
            heard[:, waves],
            self.link_payload[:, -1],
            heard_link_payload[:, -1],
        )
        self._echo = Echo(fleet, ids, self.owner, self.peer, self._search, views)
        self._begin(np.arange(len(ids)))
        self._set_throttle()
        self._rested = np.zeros(len(ids), bool)  # at its last step

    def _make_search(self) -> Search:
        return make_search(self.problem, self.fleet)

    def _begin(self, rows: Array) -> None:
        problem = self.problem
        self.payload[rows, 0] = first_sequence_numbers(self._random, len(rows))
        start = problem.estimate(problem.nearby_start())
        if isinstance(problem, Allocation):  # its own demand, or nothing before it has a majority
            start = problem.idle if self.fleet.failover else problem.inside
            self._echo.plans[rows, PRICE] = np.nan_to_num(problem.start()[rows, 0])
        self.estimate[rows] = start[rows]

    def restart(self, row: int) -> None:
        self._spoiling[self.owner == row] = 0
        super().restart(row)
        self._begin(np.array([row]))

    def _step(self, time: float | None, dt: Array) -> None:
        awake = self._update_links(time, dt)
        if time is None:
            return
        if np.count_nonzero(self.claims.members) < len(dt) and not self.fleet.allocates:
            self._meet()
        self._follow_waves(awake)
        self._keep_within(awake)
        self.claims.judge()
        self._publish_claims()

    def _unwanted(self) -> Array:
        return super()._unwanted() | (self._spoiling > _SPOILT)

    def _follow_links(self, was_up: Array, heard: Array) -> None:
        super()._follow_links(was_up, heard)
        links = self._links
        if (broke := was_up & ~links.up).any():
            self._spoiling += _SPOILT * (broke & links.hears & ~links.refuses_me)
            self._refuse()

    def _take_results(self, rows: Array) -> None:
        super()._take_results(rows)
        if np.count_nonzero(self._spoiling):
            rows = rows[self._echo.payload[rows, VOUCHED] > 0]
            rows = rows[self._search.concludes(self._echo.plans[rows])]
            self._spoiling -= np.isin(self.owner, rows) & (self._spoiling > 0)
            self._refuse()

    def _keep_within(self, awake: Array) -> None:
        if isinstance(self.problem, Allocation):
            np.clip(self.estimate, self.problem.low, self.problem.high, out=self.estimate)

    def _willing(self, awake: Array) -> Array:
        """On a quiet radio, a root at rest keeps its wave open. The others revise their sums as
        an epoch wakes them, and it waits until they are through. So new costs need no new wave."""
        if not self.throttle or self.schedule.cycle:
            return awake
        rests = ~self.trigger.eager
        stirred = awake & ~rests & (self._rested | self._echo.hears_revision(awake))
        self._echo.revise(stirred, self._links.up, self._grace > 0, self.claims.distances)
        self._rested[awake] = rests[awake]
        return awake & ~((rests | stirred) & self._echo.is_root)

    def _meet(self) -> None:
        """Until its first result, an agent that joins a running fleet goes by a neighbour's."""
        heard = self._links.heard_payload
        informed = self._links.heard & (self.heard_status[:, MEMBERS] > 0)
        (slots,) = (informed & (self.claims.members == 0)[self.owner]).nonzero()
        self.estimate[self.owner[slots]] = heard[slots, 1 : 1 + self.fleet.dimension]

    def _answered(self, rows: Array, answers: Array) -> None:
        sound = np.isfinite(answers).all(axis=1)
        self.estimate[rows[sound]] = answers[sound]

    def troubles(self) -> dict[int, str]:
        found = {row: self._search.trouble(plan) for row, plan in enumerate(self._echo.plans)}
        return {row: text for row, text in found.items() if text}

    def _plans_in(self, payload: Array) -> Array:
        return payload[:, self._first + PLAN :][:, : self._search.plan_width]

    def extras(self, payload: Array) -> dict[str, Array]:
        claims = super().extras(payload)
        if not self.fleet.allocates:
            return claims
        return columns("price", self._search.prices(self._plans_in(payload))) | claims

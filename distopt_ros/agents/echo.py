"""Exact sums over a spanning tree that each wave builds anew.

A root sends a numbered wave with a plan. An agent takes the neighbour from which it first hears the
wave as its parent. Once all its neighbours are in the wave, and its children have finished, it adds
its own terms to theirs. The root then decides on the next plan. Messages are state, not events, so
loss and delay only slow this down.

An agent that loses its parent becomes a root itself, for a new *term*. The highest term wins, and
of equal ones the root that comes first in the scenario.

Each agent also adds a number for each of its links, with opposite signs at the two ends. If those
do not cancel, a part of the tree was lost on the way, and the root asks again. It also does if an
agent has done without a link *on trial*, and the wave then counts fewer members than the last.

In a slow cycle of connected graphs, a *hasty* wave does not wait for the links that are off. Their
numbers cancel all the same, if it has reached the whole group. Likewise, no wave of a flow waits
for a link that has fallen silent.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..algorithms.search import Group, Search
from ..common.linalg import Array
from ..fleet.settings import Fleet

# Columns of a row. The four from VOUCHED on are the result of the wave before.
TERM, NUMBER, PARENT, FINISHED, HASTY, VOUCHED, COUNT, REGULARS, SPREAD, PLAN = range(10)
_MEMBERS, _REGULARS, _CHECKSUM, _SPREAD, _SUMS = range(5)  # the columns that follow the plan
_FOR_GOOD, _ON_TRIAL = 1.0, 2.0  # how an agent, with all below it, has FINISHED
_ROOTS = 2**15  # a term is so many times its count, plus the root's rank

Spread = Callable[[], Array]  # per agent; worked out only in the few steps that add up


class Arrays(NamedTuple):
    """Views into the messages that carry the waves."""

    payload: Array  # per agent
    heard: Array  # per slot: the peer's row of `payload`
    counted: Array  # per slot: whether the link was part of this agent's last sum
    counted_me: Array  # per slot: the same, as the peer says


def payload_width(search: Search) -> int:
    return PLAN + search.plan_width + _SUMS + search.sums_width


class Echo:
    def __init__(
        self, fleet: Fleet, ids: Array, owner: Array, peer: Array, search: Search, arrays: Arrays
    ) -> None:
        self._ids, self._owner, self._search = ids, owner, search
        self.payload, self.heard, self._counted, self._counted_me = arrays
        self._end = PLAN + search.plan_width
        self.plans, self._sums = self.payload[:, PLAN : self._end], self.payload[:, self._end :]
        self._peer, self._own = peer, ids[owner]
        self.number_links(0)
        self._regular = np.array(fleet.regular)[ids]
        self._parent = np.full(len(ids), -1)  # a slot
        self.hasty = np.zeros(len(ids), bool)  # whether a root's next wave is to be
        self._counting = np.zeros(len(owner), bool)
        self._last_heard = self.heard.copy() if fleet.quiet else self.heard[:0]

    def number_links(self, salt: int) -> None:
        """Each graph has a `salt` of its own, so that no sum mixes the links of two."""
        low, high = np.minimum(self._peer, self._own), np.maximum(self._peer, self._own)
        mark = (low * 40_503 + high * 30_011 + salt % 1_000_003 + 1) ** 2 % 1_000_000_007 + 1
        self._marks = mark * np.sign(self._peer - self._own)

    def restart(self, row: int) -> None:
        self.payload[row], self._parent[row] = 0.0, -1

    def step(self, awake: Array, usable: Array, on: Array, broke: Array, estimate: Array) -> Array:
        """Follow the waves over the `usable` links. Returns the rows that are in a new one.

        A link that `broke` since the last step may be usable again, to another incarnation."""
        payload, before = self.payload, self.payload[:, :PARENT].copy()
        orphans = payload[:, TERM] == 0
        if len(gone := (broke | ~usable).nonzero()[0]):
            orphans[self._owner[gone[self._parent[self._owner[gone]] == gone]]] = True
        for row in (orphans & awake).nonzero()[0].tolist():
            self._found_term(row, estimate[row])
        self._join(awake[self._owner] & usable & (on | (self.heard[:, HASTY] == 0)))
        return (payload[:, :PARENT] != before).any(axis=1).nonzero()[0]

    def recall(self, awake: Array, usable: Array, members: Array) -> None:
        """A new term has no result. Until it has, its agents pass on the `members` last counted."""
        own = self.payload[:, COUNT]
        if np.count_nonzero(blank := awake & (own == 0)):
            known = members.astype(float)
            np.maximum.at(known, self._owner[usable], self.heard[usable, COUNT])
            own[blank] = known[blank]

    def _found_term(self, row: int, estimate: Array) -> None:
        payload = self.payload[row]
        term = (payload[TERM] // _ROOTS + 1) * _ROOTS + _ROOTS - 1 - self._ids[row]
        payload[:PLAN], self._parent[row] = 0.0, -1
        payload[TERM], payload[PARENT], payload[HASTY] = term, -1, self.hasty[row]
        self.plans[row] = self._search.first_plan(row, estimate, self.plans[row])

    def _join(self, usable: Array) -> None:
        payload, heard, owner = self.payload, self.heard, self._owner
        term, number = (heard[:, :PARENT] - payload[owner, :PARENT]).T
        (offers,) = (usable & ((term > 0) | ((term == 0) & (number > 0)))).nonzero()
        if not len(offers):
            return
        included = (term == 0) & (number == 1) & (heard[:, VOUCHED] > 0)
        included &= self._counted_me > 0
        ranked = offers[np.lexsort((included[offers], number[offers], term[offers]))]
        self._parent[owner[ranked]] = ranked  # the last, and best, offer stays
        rows = np.bincount(owner[offers]).nonzero()[0]
        slots = self._parent[rows]
        vouched = included[slots] & (payload[rows, FINISHED] > 0)
        payload[rows, : self._end] = heard[slots, : self._end]
        payload[rows, PARENT], payload[rows, VOUCHED] = self._peer[slots], vouched
        self._begin_wave(rows)

    def _begin_wave(self, rows: Array) -> None:
        self.payload[rows, FINISHED] = 0.0
        begun = np.zeros(len(self.payload), bool)
        begun[rows] = True
        np.copyto(self._counted, self._counting, where=begun[self._owner])

    def needed(self, on: Array) -> Array:
        """Per slot: whether the present wave waits for it."""
        return on | (self.payload[self._owner, HASTY] == 0)

    def finish(
        self,
        awake: Array,
        usable: Array,
        needed: Array,
        awaited: Array,
        spare: Array,
        spread: Spread,
    ) -> tuple[Array, Array]:
        """Add up wherever a wave has run out. Returns those rows, and the roots among them.

        An agent waits only for `needed` links: the `usable` ones, and the `awaited` ones that may
        not be `spare`. Of `spread` the largest is passed on."""
        payload, heard, owner = self.payload, self.heard, self._owner
        along, child = self._kin(usable)
        behind = (usable & ~along) | (child & (heard[:, FINISHED] == 0))
        waiting = ((awaited & ~spare) | behind) & needed
        ready = awake & (payload[:, FINISHED] == 0)
        ready[owner[waiting]] = False
        (rows,) = ready.nonzero()
        if not len(rows):
            return rows, rows
        self._add_up(ready, usable, child & ~behind, spread())
        payload[owner[awaited & needed & ready[owner]], FINISHED] = _ON_TRIAL
        roots = rows[self._parent[rows] < 0]
        for row in roots.tolist():
            self._decide(row)
        if len(roots):
            self._begin_wave(roots)
        return rows, roots

    @property
    def is_root(self) -> Array:
        return self._parent < 0

    def revise(self, chosen: Array, usable: Array, awaited: Array, spread: Array) -> None:
        """Those that have finished over these same links, and await no other, add up anew. The
        root may have used the first sum already, so this counts as no contribution."""
        chosen = chosen & (self.payload[:, FINISHED] > 0)
        chosen[self._owner[awaited | (usable != self._counting)]] = False
        if chosen.any():
            self._add_up(chosen, usable, self._kin(usable)[1], spread)

    def hears_revision(self, awake: Array) -> Array:
        """Whether a child has revised its sums since the agent last asked."""
        heard, last, mine = self.heard, self._last_heard, awake[self._owner]
        same = (heard[:, :FINISHED] == last[:, :FINISHED]).all(axis=1)
        same &= heard[:, FINISHED] * last[:, FINISHED] > 0
        revised = same & (heard[:, PARENT] == self._own) & (heard != last).any(axis=1)
        last[mine] = heard[mine]
        return np.bincount(self._owner, revised & mine, len(awake)) > 0

    def _kin(self, usable: Array) -> tuple[Array, Array]:
        """Per slot: whether the peer is in the same wave, and whether it is a child in it."""
        along = (self.heard[:, :PARENT] == self.payload[self._owner, :PARENT]).all(axis=1)
        return along, usable & along & (self.heard[:, PARENT] == self._own)

    def _add_up(self, ready: Array, usable: Array, child: Array, spread: Array) -> None:
        payload, heard, owner = self.payload, self.heard, self._owner
        sums, rows, mine = self._sums, ready.nonzero()[0], ready[owner]
        np.copyto(self._counting, usable, where=mine)
        marks = np.bincount(owner, self._marks * usable, len(payload))
        sums[rows, _SUMS:] = self._search.contribute(self.plans, rows)
        sums[rows, _MEMBERS], sums[rows, _REGULARS] = 1.0, self._regular[rows]
        sums[rows, _CHECKSUM], largest = marks[rows], spread.copy()
        (children,) = (child & mine).nonzero()
        added = sums.shape[1] - self._search.peaks
        np.add.at(sums[:, :added], owner[children], heard[children, self._end : self._end + added])
        if self._search.peaks:
            np.maximum.at(sums[:, added:], owner[children], heard[children, self._end + added :])
        np.maximum.at(largest, owner[children], heard[children, self._end + _SPREAD])
        sums[rows, _SPREAD], payload[rows, FINISHED] = largest[rows], _FOR_GOOD
        np.maximum.at(payload[:, FINISHED], owner[children], heard[children, FINISHED])

    def _decide(self, row: int) -> None:
        payload, sums = self.payload[row], self._sums[row]
        payload[NUMBER] += 1
        least = max(1.0, payload[COUNT] * (payload[FINISHED] == _ON_TRIAL))
        payload[VOUCHED] = sums[_CHECKSUM] == 0 and sums[_MEMBERS] >= least
        payload[HASTY] = self.hasty[row]
        if payload[VOUCHED]:
            payload[COUNT:PLAN] = sums[[_MEMBERS, _REGULARS, _SPREAD]]
            group = Group(int(sums[_MEMBERS]), int(sums[_REGULARS]))
            plan = self._search.decide(row, self.plans[row], sums[_SUMS:], group)
            if np.abs(plan).max() < 1e130:
                self.plans[row] = plan
            else:
                payload[VOUCHED] = 0.0

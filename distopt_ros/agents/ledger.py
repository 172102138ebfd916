"""The running totals of the flows over links.

Each end publishes the total of its own half, so one message repairs all that were lost, and the
two ends' balances cancel exactly. A link that is down has no totals at either end.

Totals that belong to no present link (those of a link removed for good, or starting values) are
held as a *spare*. During a handover the agents pass their spares on to their neighbours without
changing any balance. Spares that sum to zero cancel; whatever is left is a fault's residue and is
dropped when the handover closes. So nothing outlives the links that vouch for it.

They do not cancel if the fleet is split, or if a link failed before its ends had heard each other's
last total, or if an agent restarted. Any sign of that raises an alarm, on which everyone drops the
spares at once. That only saves time: a lost or a false alarm cannot change where the fleet ends up.
"""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array, GroupSum
from .links import ALARM, LINK_HEADER, Links


class Ledger:
    def __init__(self, links: Links, owner: Array, agents: int, width: int) -> None:
        self._links = links
        self._owner = owner
        self._sum = GroupSum(owner, agents)
        totals, passed = slice(LINK_HEADER, LINK_HEADER + width), slice(LINK_HEADER + width, None)
        self._totals, self._their_totals = links.tail[:, totals], links.heard_tail[:, totals]
        self._passed, self._their_passed = links.tail[:, passed], links.heard_tail[:, passed]
        self._both = links.tail[:, LINK_HEADER:]
        self._base: Array | None = None  # the spare, less what was passed; None outside a handover
        self.balance = np.zeros((agents, width))
        self._alarmed_at = np.full(agents, np.inf)
        self.sounding = np.zeros(agents, bool)  # the agents that are passing an alarm on

    def _net(self, mine: Array, theirs: Array) -> Array:
        return self._sum((mine - theirs) * self._links.up[:, None])

    def _spare(self, base: Array) -> Array:
        spare = base - self._net(self._passed, self._their_passed)
        return spare * np.isinf(self._alarmed_at)[:, None]

    def _balance(self) -> Array:
        net = self._net(self._totals, self._their_totals)
        return net if self._base is None else net + self._spare(self._base)

    def rounding(self) -> Array:
        """Per link: the rounding in totals that have grown far beyond their difference."""
        both, net = (
            np.abs(self._totals + self._their_totals),
            np.abs(self._totals - self._their_totals),
        )
        return (
            2e-16 * np.where(both > 1e3 * net, both, 0.0).max(axis=1, initial=0.0) * self._links.up
        )

    def clear(self, slots: Array) -> None:
        self._both[slots] = 0.0

    def add(self, slots: Array, increment: Array) -> Array:
        self._totals[slots] += increment
        self.balance = self._balance()
        return self.balance

    def open_handover(self, spare: Array | float = 0.0) -> None:
        self._base = spare + self._net(self._passed, self._their_passed)

    def retire(self, slots: Array) -> None:
        """Give up links, keeping their part of each balance as a spare."""
        before = self._balance()
        self._links.forget(slots)
        if self._base is not None:
            self._base += before - self._balance()

    def pass_on(self, slots: Array, share: Array) -> None:
        """Move a `share` of its agent's spare over each of these links."""
        if self._base is not None:
            amounts = share * self._spare(self._base)[self._owner[slots]]
            self._totals[slots] += amounts
            self._passed[slots] += amounts

    def close_handover(self) -> None:
        self._base = None
        self._alarmed_at[:], self.sounding[:] = np.inf, False
        self._links.tail[:, ALARM] = 0.0

    def raise_alarm(self, rows: Array | slice, time: float) -> None:
        self._alarmed_at[rows] = np.minimum(self._alarmed_at[rows], time)

    def spread_alarm(self, failed: Array, time: float, duration: float) -> Array:
        """Alarm the agents that have a `failed` link or hear an alarm. Returns their slots.

        Each passes it on for `duration` only, since its column also carries news of faults."""
        links = self._links
        heard = links.acting & (links.heard_tail[:, ALARM] > 0)
        self.raise_alarm(self._owner[failed | heard], time)
        alarmed = np.isfinite(self._alarmed_at)
        self.sounding = alarmed & (time <= self._alarmed_at + duration)
        links.tail[:, ALARM] = self.sounding[self._owner]
        return alarmed[self._owner]

    def restart(self, row: int) -> None:
        self.clear(self._owner == row)
        self.balance[row] = 0.0
        if self._base is not None:
            self._base[row] = 0.0

"""Follows an allocation's supply against its total, and keeps the spells in which they differ."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ..common.linalg import Array
from .ground_truth import GroundTruth

_KEPT, _TOLD = 1000, 3  # spells of each kind
_ROUNDING = 1e-12  # of a cap, by which a sum may be above it


@dataclass
class Spell:
    start: float
    end: float  # infinite while it lasts
    amount: float  # the most by which the total was missed
    total: float  # at that moment

    def describe(self) -> str:
        until = "on" if math.isinf(self.end) else f"to {self.end:.4g} s"
        return f"by up to {self.amount:.6g} of {self.total:.6g} from {self.start:.4g} s {until}"


class Spells:
    """Of one way to miss the total, which `words` put in a sentence."""

    def __init__(self, words: str) -> None:
        self.words, self.largest = words, 0.0
        self._spells: deque[Spell] = deque(maxlen=_KEPT)
        self._open: Spell | None = None
        self._count, self._seconds, self._time = 0, 0.0, 0.0

    def observe(self, time: float, amount: float, total: float) -> None:
        """`amount` is 0 or less while the total is not missed in this way."""
        if self._open:
            self._seconds += time - self._time
        self._time, self.largest = time, max(self.largest, amount)
        if amount <= 0:
            if self._open:
                self._open.end, self._open = time, None
        elif self._open is None:
            self._open, self._count = Spell(time, math.inf, amount, total), self._count + 1
            self._spells.append(self._open)
        elif amount > self._open.amount:
            self._open.amount, self._open.total = amount, total

    def worst(self) -> str:
        """The largest spells, in their order."""
        largest = sorted(self._spells, key=lambda spell: spell.amount)[-_TOLD:]
        told = [spell.describe() for spell in sorted(largest, key=lambda spell: spell.start)]
        if self._count > len(told):
            told.append(f"and {self._count - len(told)} smaller")
        return "; ".join(told)

    def notes(self) -> list[str]:
        if not self._count:
            return []
        return [f"{self.words} for {self._seconds:.3g} s in all: {self.worst()}"]


class SupplyLog:
    def __init__(self, world: GroundTruth) -> None:
        self._world = world
        goal = "cap" if world.fleet.capped else "total"
        self.short = Spells("the supply was short of the total")
        self.over = Spells(f"the supply was above the {goal}")
        self.too_high = Spells("the total, or a group's share, was beyond the upper limits")
        self.too_low = Spells(f"the {goal}, or a group's share, was below the lower limits")
        self.shortfall = 0.0  # at the latest time; negative for an excess
        self.total = 0.0  # of the resource that this is of

    def observe(self, time: float, supply: Array) -> None:
        """`supply` is what the amounts add up to; NaN if one is not known."""
        world, fleet = self._world, self._world.fleet
        totals, (above, below) = world.total, world.beyond_limits
        misses = np.nan_to_num(totals - supply)
        allowed = _ROUNDING * (1 + np.abs(totals)) if fleet.capped else fleet.size * fleet.tolerance
        misses[(np.abs(misses) <= allowed) | ((misses > 0) & fleet.capped)] = 0.0
        worst, most, least = np.abs(misses).argmax(), misses.argmax(), misses.argmin()
        self.too_high.observe(time, above, totals[worst])
        self.too_low.observe(time, below, totals[worst])
        if np.isnan(supply).any():
            return
        self.shortfall, self.total = float(misses[worst]), float(totals[worst])
        self.short.observe(time, misses[most], totals[most])
        self.over.observe(time, -misses[least], totals[least])

    @property
    def feasible(self) -> bool:
        return not (self.too_high.largest or self.too_low.largest)

    def notes(self) -> list[str]:
        kinds = self.too_high, self.too_low, self.short, self.over
        return [note for spells in kinds for note in spells.notes()]


Spans = dict[str, tuple[float, float]]  # by cause: when it first held, and last ended, if it has


def follow_spans(spans: Spans, causes: list[str], time: float) -> None:
    for cause in [*spans, *causes]:
        began, ended = spans.get(cause, (time, math.inf))
        spans[cause] = began, math.inf if cause in causes else min(ended, time)


def describe_spans(spans: Spans) -> list[str]:
    lines = []
    for cause, (began, ended) in list(spans.items())[:3]:
        end = f" to {ended:.4g} s" if ended < math.inf else ""
        lines.append(f"from {began:.4g} s{end}, {cause}")
    return lines

"""Chooses the step of a method that goes in rounds, by rehearsing it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..agents.round_block import RoundBlock
from ..algorithms.base import Gains
from ..arrays import Array
from ..fleet import Fleet, Member

_RUNG = math.sqrt(2)
_SAFETY = 0.85  # a rehearsal is too short to show a step that is only just unstable


class Tuner:
    def __init__(self, fleet: Fleet, members: Sequence[Member], optimum: Array) -> None:
        self._fleet, self._members, self._optimum = fleet, members, optimum
        self._rounds = min(200 + 20 * fleet.diameter, 1000)

    def score(self, gains: Gains) -> float:
        """Minus the rate at which the error falls over a rehearsal; infinite if it blows up."""
        fleet = replace(self._fleet, gains=gains)
        block = RoundBlock(fleet, self._members, np.arange(fleet.size), np.random.default_rng(0))
        first = max(float(np.linalg.norm(block.estimate - self._optimum)), 1e-100)
        recent = 0.0
        for done in range(1, self._rounds + 1):
            block.lockstep()
            if done % 20 not in (0, 13, 17):
                continue
            error = float(np.linalg.norm(block.estimate - self._optimum)) / first
            if not error < 1e8 or block.halted:
                return math.inf
            recent = max(error, 1e-16, recent if done % 20 != 13 else 0.0)
            if done % 20 == 0 and recent < 1e-10:
                break
        return math.log(recent) / done

    def tune(self, given: Gains, key: str, top: float) -> Gains:
        """Go down a ladder of values until three in a row are worse than the best."""
        values = [float(f"{top / _RUNG**rung:.3g}") for rung in range(80)]
        scores: list[float] = []
        for value in values:
            scores.append(self.score({**given, key: value}))
            if min(scores) < 0 and len(scores) - int(np.argmin(scores)) > 3:
                break
        return {**given, key: float(f"{_SAFETY * values[int(np.argmin(scores))]:.3g}")}

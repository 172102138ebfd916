"""The root's side of the interior-point method: from the agents' summed reports, the next question.

All that it remembers is in the question, so any agent can take its place.
"""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ..common.linalg import TINY, Array, solve
from .interior import Phase, Record, beyond_rounding, give_at
from .program import well_within

_MOST_STEPS, _MOST_PLACES, _WARM_STEPS = 200, 40, 12
_SHORT = 0.3  # a stride below which the last solution is too far off to go on from
_STALLS = 3  # steps in a row that leave a violation as it is, and so show a contradiction
_PROOF = 1e5  # typical lengths, within which the multipliers have to rule out any solution
_FALLS = 0.01, 0.5  # the least and the most of the gap that the next barrier keeps
_FARTHEST = 1e12  # typical lengths, beyond which there is no minimum


class Verdict(IntEnum):
    OPEN, SOLVED, CONTRADICTORY, UNSOLVED = range(4)


class Root:
    def __init__(self, dimension: int, allocates: bool, resolution: float) -> None:
        self._allocates, self._resolution = allocates, resolution
        self._half = np.tri(dimension, dtype=bool)

    def begin(self, question: Record, total: Array) -> None:
        """A new solve, from the last solution if it has one. In place, like `follow`."""
        question["total"], question["verdict"] = total, Verdict.OPEN
        question["steps"] = question["stalls"] = question["error"] = 0.0
        question["shared"], question["stride"] = question["solution"], 1.0
        question["phase"] = Phase.RESUME if question["warm"] else Phase.SURVEY

    def follow(self, question: Record, sums: Record, members: int) -> None:
        phase = question["phase"]
        if phase == Phase.PLACE:
            self._placed(question, sums, members)
        elif sums["outside"]:
            self._fail(question, Verdict.UNSOLVED)
        elif phase == Phase.SURVEY:
            self._surveyed(question, sums, members)
        elif phase == Phase.TRY:
            self._tried(question, sums)
        elif phase != Phase.REST:
            self._summed(question, sums, members)

    def _fail(self, question: Record, verdict: Verdict) -> None:
        if question["warm"]:
            question["warm"] = 0.0
            self.begin(question, question["total"].copy())
        else:
            question["phase"] = Phase.REST
            question["verdict"] = question["failed"] = verdict

    def _surveyed(self, question: Record, sums: Record, members: int) -> None:
        mean = sums["value"] / members
        apart = question["total"] / members - mean if self._allocates else sums["size"] / members
        length = max(sums["length"], np.abs(apart).max() * (1 if self._allocates else 1e-3))
        question["length"] = length = length or 1.0
        start = well_within(mean, np.array([sums["low"], -sums["minus_high"]]), length)
        question["shared"], question["direction"] = 0.0 if self._allocates else start, 0.0
        question["phase"], question["stride"] = Phase.PLACE, 0.5

    def _placed(self, question: Record, sums: Record, members: int) -> None:
        if not sums["outside"]:
            question["force"] = sums["force"] / members or 1.0
            question["length"] = max(question["length"], sums["length"])
            question["phase"], question["steps"], question["stride"] = Phase.BEGIN, 0.0, 0.7
        elif self._allocates or question["steps"] >= _MOST_PLACES:
            self._fail(question, Verdict.UNSOLVED)
        else:  # head for where those agents' costs are defined, by less after each turn
            way = sums["value"] / sums["outside"] - question["shared"]
            question["stride"] *= 0.5 if way @ question["direction"] < 0 else 1.0
            question["shared"] += question["stride"] * way
            question["direction"], question["steps"] = way, question["steps"] + 1

    def _summed(self, question: Record, sums: Record, members: int) -> None:
        matrix = np.zeros(self._half.shape)
        matrix[self._half] = matrix.T[self._half] = sums["matrix"]
        miss, violation = sums["value"], sums["violation"]
        if self._allocates:
            miss = miss - question["total"]
            matrix += (
                give_at(question) * question["length"] / question["force"] * np.eye(len(matrix))
            )
        miss = beyond_rounding(miss, sums["size"])
        if self._allocates:
            violation = max(violation, np.abs(miss).max())
        # The violations, weighted by their multipliers, can only fall as steeply as the costs.
        proof = sums["proof"] + (question["shared"] @ miss if self._allocates else 0.0)
        if proof > _PROOF * members * question["force"] * question["length"]:
            self._fail(question, Verdict.CONTRADICTORY)
            return
        pairs = max(sums["pairs"], 1.0)
        gap, fall = sums["gap"] / pairs, np.clip((1 - question["stride"]) ** 2, *_FALLS)
        # A barrier that falls faster than the model gets right would pin the point to a wall.
        barrier = max(fall * gap, min(question["error"] / pairs / 10, gap))
        side = miss + sums["pull"] + barrier * sums["centring"]
        direction = solve(matrix[None], side[None])[0]
        if not max(np.abs(direction).max(), abs(direction @ side)) < 1e100:
            self._fail(question, Verdict.UNSOLVED)
            return
        question["direction"] = direction
        question["barrier"], question["kept"] = barrier, min(fall / 2, 0.02)
        question["allowance"] = (abs(direction @ side) + sums["gap"]) / members
        stalled = violation > max(0.99 * question["violation"], self._resolution)
        most = np.inf if proof > 0 else _STALLS - 1  # or else it may be in a sliver of room
        question["stalls"] = min(question["stalls"] + 1, most) * stalled
        question["gap"], question["violation"], question["phase"] = gap, violation, Phase.TRY
        faded = question["force"] * max(1 / 3, 1 - question["stride"])
        question["force"] = max(sums["force"] / members, faded, TINY**0.5)

    def _tried(self, question: Record, sums: Record) -> None:
        stride, step, violation = 1 / sums["shortness"], sums["step"], question["violation"]
        fine = self._resolution
        closed = question["gap"] <= fine * question["force"]
        question["steps"] += 1
        question["error"] = sums["error"]
        if max(step, violation) <= fine and closed and stride == 1:
            question["phase"], question["verdict"] = Phase.REST, Verdict.SOLVED
            question["solution"], question["warm"] = question["shared"], 1.0
            question["failed"] = Verdict.OPEN
        elif question["warm"] and (stride < _SHORT or question["steps"] > _WARM_STEPS):
            self._fail(question, Verdict.UNSOLVED)
        elif question["stalls"] >= _STALLS and stride > _SHORT and step < violation / 100:
            self._fail(question, Verdict.CONTRADICTORY)
        elif question["steps"] > _MOST_STEPS or not step < _FARTHEST * question["length"]:
            self._fail(question, Verdict.UNSOLVED)
        else:
            question["phase"], question["stride"] = Phase.STEP, stride
            question["shared"] += stride * question["direction"]

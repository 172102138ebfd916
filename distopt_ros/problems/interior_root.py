"""The root's side of the interior-point method: from the agents' summed reports, the next question.

All that it remembers is in the question, so any agent can take its place. The equations
and their symbols are in `interior`.
"""

from __future__ import annotations

import numpy as np

from ..common.linalg import TINY, Array, solve
from .interior import beyond_rounding, dual_regularisation
from .interior_records import Phase, Record, Verdict
from .program import well_within

_MOST_STEPS, _MOST_PLACES, _WARM_STEPS = 200, 40, 12
_SHORT = 0.3  # a step length below which the last solution is too far off to go on from
_STALLS = 3  # steps in a row that leave a violation as it is, and so show a contradiction
_RULED_OUT = 1e5  # typical lengths, within which the multipliers have to rule out any solution
_FALLS = 0.01, 0.5  # the least and the most of the gap that the next barrier keeps
_FARTHEST = 1e12  # typical lengths, beyond which there is no minimum


class Root:
    def __init__(self, dimension: int, allocates: bool, resolution: float) -> None:
        self._allocates, self._resolution = allocates, resolution
        self._half = np.tri(dimension, dtype=bool)

    def begin(self, question: Record, total: Array) -> None:
        """A new solve, from the last solution if it has one. In place, like `follow`."""
        question["total"], question["verdict"] = total, Verdict.OPEN
        question["steps"] = question["stalls"] = question["error"] = 0.0
        question["shared"], question["step_length"] = question["solution"], 1.0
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
        length = max(sums["length_scale"], np.abs(apart).max() * (1 if self._allocates else 1e-3))
        question["length_scale"] = length = length or 1.0
        start = well_within(mean, np.array([sums["low"], -sums["minus_high"]]), length)
        question["shared"], question["direction"] = 0.0 if self._allocates else start, 0.0
        question["phase"], question["step_length"] = Phase.PLACE, 0.5

    def _placed(self, question: Record, sums: Record, members: int) -> None:
        if not sums["outside"]:
            question["gradient_scale"] = sums["gradient_scale"] / members or 1.0
            question["length_scale"] = max(question["length_scale"], sums["length_scale"])
            question["phase"], question["steps"], question["step_length"] = Phase.BEGIN, 0.0, 0.7
        elif self._allocates or question["steps"] >= _MOST_PLACES:
            self._fail(question, Verdict.UNSOLVED)
        else:  # head for where those agents' costs are defined, by less after each turn
            way = sums["value"] / sums["outside"] - question["shared"]
            question["step_length"] *= 0.5 if way @ question["direction"] < 0 else 1.0
            question["shared"] += question["step_length"] * way
            question["direction"], question["steps"] = way, question["steps"] + 1

    def _summed(self, question: Record, sums: Record, members: int) -> None:
        """Choose the barrier, and solve (5) for the shared direction."""
        residual = sums["value"] - question["total"] if self._allocates else sums["value"]
        residual = beyond_rounding(residual, sums["size"])
        violation, certificate = sums["violation"], sums["certificate"]
        if self._allocates:  # the total is one more constraint
            violation = max(violation, np.abs(residual).max())
            certificate += question["shared"] @ residual
        # The violations, weighted by their multipliers, can only fall as steeply as the costs.
        most = _RULED_OUT * members * question["gradient_scale"] * question["length_scale"]
        if certificate > most:
            self._fail(question, Verdict.CONTRADICTORY)
            return

        pairs = max(sums["pairs"], 1.0)
        gap, fall = sums["gap"] / pairs, np.clip((1 - question["step_length"]) ** 2, *_FALLS)
        # A barrier that falls faster than the model gets right would pin the point to a wall.
        barrier = max(fall * gap, min(question["error"] / pairs / 10, gap))
        side = residual + sums["affine"] + barrier * sums["centring"]
        direction = solve(self._schur_complement(question, sums)[None], side[None])[0]
        if not max(np.abs(direction).max(), abs(direction @ side)) < 1e100:
            self._fail(question, Verdict.UNSOLVED)
            return

        question["phase"], question["direction"] = Phase.TRY, direction
        question["barrier"], question["margin"] = barrier, min(fall / 2, 0.02)
        question["allowance"] = (abs(direction @ side) + sums["gap"]) / members
        question["stalls"] = self._stalls(question, violation, certificate)
        question["gap"], question["violation"] = gap, violation
        faded = question["gradient_scale"] * max(1 / 3, 1 - question["step_length"])
        question["gradient_scale"] = max(sums["gradient_scale"] / members, faded, TINY**0.5)

    def _schur_complement(self, question: Record, sums: Record) -> Array:
        matrix = np.zeros(self._half.shape)
        matrix[self._half] = matrix.T[self._half] = sums["schur"]
        if self._allocates:
            delta = dual_regularisation(question) * question["length_scale"]
            matrix += delta / question["gradient_scale"] * np.eye(len(matrix))
        return matrix

    def _stalls(self, question: Record, violation: float, certificate: float) -> float:
        """How many steps in a row have left the violation as it was."""
        if violation <= max(0.99 * question["violation"], self._resolution):
            return 0.0
        most = np.inf if certificate > 0 else _STALLS - 1  # or else it may be in a sliver of room
        return float(min(question["stalls"] + 1, most))

    def _tried(self, question: Record, sums: Record) -> None:
        """End the solve, or take the longest step that is safe for all."""
        step_length, move = 1 / sums["inverse_step_length"], sums["move"]
        question["steps"] += 1
        question["error"] = sums["error"]
        steps, violation = question["steps"], question["violation"]
        is_gap_closed = question["gap"] <= self._resolution * question["gradient_scale"]
        is_stuck = step_length > _SHORT and move < violation / 100
        if max(move, violation) <= self._resolution and is_gap_closed and step_length == 1:
            question["phase"], question["verdict"] = Phase.REST, Verdict.SOLVED
            question["solution"], question["warm"] = question["shared"], 1.0
            question["failed"] = Verdict.OPEN
        elif question["warm"] and (step_length < _SHORT or steps > _WARM_STEPS):
            self._fail(question, Verdict.UNSOLVED)
        elif question["stalls"] >= _STALLS and is_stuck:
            self._fail(question, Verdict.CONTRADICTORY)
        elif steps > _MOST_STEPS or not move < _FARTHEST * question["length_scale"]:
            self._fail(question, Verdict.UNSOLVED)
        else:
            question["phase"], question["step_length"] = Phase.STEP, step_length
            question["shared"] += step_length * question["direction"]

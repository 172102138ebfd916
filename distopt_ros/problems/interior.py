"""A primal-dual interior-point method, split between the agents and a root that sees only sums.

The agents share one vector: x in a consensus, and the prices in an allocation. Everything else is
an agent's own: the rest of its point, and a slack and a multiplier for each of its rows. A step of
Newton's method takes two questions. At `STEP`, each agent eliminates its own unknowns, and adds a
matrix and some vectors to the sums, from which the root finds the shared direction. At `TRY`, each
works out its own direction, and says how far it may go along it.

A solve begins at the last solution if that is near (`RESUME`), and else afresh (`SURVEY`, `PLACE`,
`BEGIN`). This file has the agents' side, and `interior_root` the root's.
"""

from __future__ import annotations

from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..common.linalg import TINY, Array, record
from ..costs.newton import ROUNDING
from .program import Program, Values, well_within

# Each step is held back by these shares of the typical stiffness and give. So the equations can be
# solved although costs are straight, optima tie, or constraints repeat. The solution is the same.
STIFFNESS, GIVE = 1e-7, 1e-8
_FADING = 100.0  # typical forces, by which multipliers move at least in a step that stalls
_NEAR = 1e-2  # of the typical length: a start that close to a constraint counts as violating it
_SHORTEST = 1e-12  # of a step

Record = Any  # one element of a structured array


class Phase(IntEnum):
    SURVEY, PLACE, BEGIN, RESUME, STEP, TRY, REST = range(1, 8)


class Forms(NamedTuple):
    question: np.dtype[Any]
    report: np.dtype[Any]
    peaks: int  # the last numbers of a report, of which the largest counts and not the sum


@cache
def forms(dimension: int) -> Forms:
    asked = "phase length force barrier stride kept allowance"
    noted = "verdict failed steps stalls gap violation error warm"  # by the root, for itself
    question = record(f"{asked} {noted}", "shared direction total solution", dimension)
    sums = record("outside force gap pairs error proof", "value size pull centring", dimension)
    matrix = "matrix", float, (dimension * (dimension + 1) // 2,)
    peaks = record("length violation step shortness", "low minus_high", dimension)
    return Forms(question, np.dtype([*sums.descr, matrix, *peaks.descr]), peaks.itemsize // 8)


class State(NamedTuple):
    point: Array
    slacks: Array  # 0 for an equality
    multipliers: Array


class Iterate:
    """One agent's part of a solve. It has to answer every question, in their order."""

    def __init__(self, program: Program, allocates: bool, last: Iterate | None = None) -> None:
        self.program, self._allocates = program, allocates
        self._paired = np.arange(program.count) >= program.equalities
        self._own = slice(0 if allocates else program.dimension, None)  # of the unknowns
        shape = program.width, program.count, program.equalities
        same = last and shape == (last.program.width, last.program.count, last.program.equalities)
        self.solved: State | None = last.solved if last and same else None

    def answer(self, question: Record) -> Record:
        report = np.zeros(1, forms(self.program.dimension).report)[0]
        phase = question["phase"]
        if phase == Phase.SURVEY:
            self._survey(report)
        elif phase == Phase.PLACE:
            self._place(question, report)
        elif phase == Phase.TRY:
            self._try(question, report)
        elif phase == Phase.RESUME and not self.solved:
            report["outside"] = 1.0
        elif phase != Phase.REST:
            self._arrive(question)
            self._eliminate(question, report)
        if not np.abs(np.array([report]).view(float)).max() <= 1e100:
            report = np.zeros(1, report.dtype)[0]
            report["outside"] = 1.0
        return report

    def conclude(self) -> None:
        """The root has found that the last step asked about is small enough."""
        self.solved = self.state

    def push(self) -> float:
        """The largest force of one of its rows."""
        lengths = np.linalg.norm(self._values.jacobian, axis=1)
        return float(
            np.abs(self.state.multipliers * np.where(lengths > 0, lengths, 1)).max(initial=0)
        )

    def _survey(self, report: Record) -> None:
        program, x = self.program, self.program.start
        report["value"], report["size"] = x, np.abs(x)
        report["low"], report["minus_high"] = np.maximum(program.box * [[1], [-1]], -1e100)
        report["length"] = self._extent(program.complete(x, 1e-3))[0]

    def _extent(self, point: Array) -> tuple[float, Values]:
        """How far it may have to go from there, to meet its constraints or to lower its cost."""
        program, d = self.program, self.program.dimension
        values = program.at(point, np.zeros(program.count))
        away = values.rows / program.slopes(point, values)
        slope, bend = np.abs(values.gradient).max(), np.abs(values.hessian).max()
        size = 1 + np.abs(point[:d]).max()
        room = min(np.abs(away).max(initial=0.0) or size, 1e2 * size)
        downhill = min(room, slope / bend) if bend > 0 else room
        violations = np.where(self._paired, away, np.abs(away))
        return float(np.nan_to_num(max(violations.max(initial=0.0), downhill))), values

    def _first_point(self, question: Record) -> Array:
        program, length = self.program, question["length"]
        if not self._allocates:
            return program.complete(question["shared"], length)
        point = program.complete(well_within(program.start, program.box, length), length)
        defined = program.at(point, np.zeros(program.count)).defined
        return point if defined else program.complete(program.start, length)

    def _place(self, question: Record, report: Record) -> None:
        length, values = self._extent(self._first_point(question))
        if not values.defined:
            report["outside"], report["value"] = 1.0, self.program.start
            return
        report["length"], report["force"] = length, _force(values, question["length"])

    def _arrive(self, question: Record) -> None:
        program, paired = self.program, self._paired
        if question["phase"] == Phase.STEP:
            self.state = self._stepped(question["stride"])
        elif question["phase"] == Phase.RESUME and self.solved:
            self.state = State(*(part.copy() for part in self.solved))
        else:
            point, length = self._first_point(question), question["length"]
            values = program.at(point, np.zeros(program.count))
            typical = length * program.slopes(point, values)
            clear = -values.rows > np.where(program.bounds_only, 1e-9, _NEAR) * typical
            slacks = np.where(clear, -values.rows, np.maximum(values.rows, typical))
            multipliers = question["force"] * length / slacks
            self.state = State(point, slacks * paired, multipliers * paired)
        if not self._allocates:
            self.state.point[: program.dimension] = question["shared"]

    def _eliminate(self, question: Record, report: Record) -> None:
        """Solve for its own unknowns, as straight functions of the barrier and the shared step."""
        program, paired, own, d = self.program, self._paired, self._own, self.program.dimension
        point, slacks, multipliers = self.state
        self._values = values = program.at(point, multipliers)
        if not values.defined:
            report["outside"] = 1.0
            return
        gradient, hessian, rows, jacobian, _ = values
        priced = program.coupling.T @ question["shared"] if self._allocates else 0.0
        residual = gradient + multipliers @ jacobian + priced
        size = np.abs(gradient) + np.abs(multipliers) @ np.abs(jacobian) + np.abs(priced)
        size += np.abs(hessian) @ np.abs(point)
        residual[own] = beyond_rounding(residual, size)[own]
        self._misses = beyond_rounding(rows + slacks, np.abs(jacobian) @ np.abs(point) + slacks)

        stiffness, squares = question["force"] / question["length"], (jacobian**2).sum(axis=1)
        inverse = paired / np.where(paired, multipliers, 1.0)
        give = stiffness * slacks * inverse
        scale = (squares + give + TINY) ** -0.5
        self._binding, self._unit = give < squares, stiffness * scale
        self._give = give_at(question) * (squares + ~paired * (squares == 0)) / stiffness
        self._give[program.of_norms] = 0.0  # a norm's tip is finer than that
        width = program.width
        matrix = np.zeros((width + program.count,) * 2)
        matrix[:width, :width] = hessian / stiffness
        matrix[width:, :width] = scale[:, None] * jacobian
        matrix[:width, width:] = matrix[width:, :width].T
        diagonal = np.einsum("ii->i", matrix)
        diagonal[:width] += STIFFNESS
        diagonal[width:] = -(give + stiffness * self._give) * scale**2
        sides = np.zeros((len(matrix), 2 + d))
        sides[:width, 0], sides[width:, 0] = -residual / stiffness, scale * (slacks - self._misses)
        sides[width:, 1] = -scale * inverse
        if self._allocates:
            sides[:width, 2:] = -program.coupling.T / stiffness
        else:
            sides[:, 2:] = -matrix[:, :d]
        try:
            self._steps = np.linalg.solve(matrix[own, own], sides[own])
        except np.linalg.LinAlgError:
            report["outside"] = 1.0
            return

        if self._allocates:
            effect = program.coupling @ self._steps[:width]
            report["value"] = program.coupling @ point
            report["size"] = program.coupling @ np.abs(point)
        else:
            effect = -stiffness * matrix[:d, own] @ self._steps
            effect[:, 2:] -= stiffness * matrix[:d, :d]
            report["value"], report["size"] = -residual[:d], size[:d]
        report["pull"], report["centring"] = effect[:, 0], effect[:, 1]
        report["matrix"] = -effect[:, 2:][np.tri(d, dtype=bool)]
        report["gap"], report["pairs"] = slacks @ multipliers, paired.sum()
        report["violation"] = (np.abs(self._misses) / program.slopes(point, values)).max(initial=0)
        report["force"], report["proof"] = _force(values, question["length"]), multipliers @ rows

    def _try(self, question: Record, report: Record) -> None:
        program, paired, barrier = self.program, self._paired, question["barrier"]
        _, slacks, multipliers = self.state
        steps = self._steps @ np.concatenate([[1.0, barrier], question["direction"]])
        if not self._allocates:
            steps = np.concatenate([question["direction"], steps])
        move, pushes = steps[: program.width], self._unit * steps[program.width :]
        # Of a slack and its multiplier, the smaller is only exact by way of the larger.
        gives = self._give * pushes - self._misses - self._values.jacobian @ move
        lack = barrier - slacks * multipliers
        gives = np.where(self._binding, (lack - slacks * pushes) / multipliers, gives)
        pushes = np.where(paired & ~self._binding, (lack - multipliers * gives) / slacks, pushes)
        self._way = State(move, np.where(paired, gives, 0.0), pushes)
        falls = np.append(-gives[paired] / slacks[paired], -pushes[paired] / multipliers[paired])
        stride = 1 / max(1.0, falls.max(initial=0.0) / (1 - question["kept"]))
        while not program.is_quadratic and stride > _SHORTEST:
            foreseen, report["error"] = self._foresees(stride, question)
            if foreseen:
                break
            stride /= 2
        report["shortness"], report["step"] = 1 / stride, np.abs(move[: program.dimension]).max()

    def _foresees(self, stride: float, question: Record) -> tuple[bool, float]:
        """Whether Newton's model holds that far, and its error there, in the units of the cost."""
        (point, _, multipliers), here = self.state, self._values
        move = stride * self._way.point
        there = self.program.at(point + move, multipliers)
        if not there.defined:
            return False, 0.0
        bend = move @ here.hessian @ move
        turn = there.gradient - here.gradient + multipliers @ (there.jacobian - here.jacobian)
        noise = (
            ROUNDING * np.abs(move) @ (np.abs(here.gradient) + np.abs(here.hessian) @ np.abs(point))
        )
        error = turn @ move - bend
        bulges = there.rows - here.rows - here.jacobian @ move
        reach = np.linalg.norm(here.jacobian, axis=1) * np.linalg.norm(move) / 4
        reach += (self.state.slacks + stride * self._way.slacks) / 2
        reach += ROUNDING * (np.abs(here.jacobian) @ np.abs(point) + np.abs(here.rows))
        holds = error <= (bend + stride * question["allowance"]) / 2 + noise
        return bool(holds and (bulges <= reach).all()), abs(error) + abs(multipliers @ bulges)

    def _stepped(self, stride: float) -> State:
        point, slacks, multipliers = (
            now + stride * way for now, way in zip(self.state, self._way, strict=True)
        )
        before = self._values
        for k, piece in enumerate(self.program.curved, len(self.program.normals)):
            bulge = piece.value(point) - before.rows[k] - stride * before.jacobian[k] @ self._way[0]
            slacks[k] -= np.clip(bulge, 0.0, slacks[k] / 2)  # what a slack can take is no violation
        return State(point, slacks, multipliers)


def give_at(question: Record) -> float:
    """Multipliers move by the violation over the give. In a sliver of room, rows hold the point
    from both sides until one's multiplier has faded, which must not take many steps."""
    hasty = question["violation"] / question["length"] / _FADING
    return float(min(GIVE, hasty)) if question["stalls"] else GIVE


def beyond_rounding(value: Array, size: Array) -> Array:
    """0 for what may be the rounding of terms of that size, which would move a tie for ever."""
    return np.where(np.abs(value) <= ROUNDING * size, 0.0, value)


def _force(values: Values, length: float) -> float:
    """The cost's typical slope."""
    return float(np.abs(values.gradient).max() + length * values.bend)

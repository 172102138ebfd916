"""A primal-dual interior-point method, split between the agents and a root that sees only sums.

Each agent has a point z, a cost f(z), and constraints g(z) + s = 0 with slacks s and multipliers λ.
All share one vector y. In an allocation y holds the multipliers of Σ Cz = total, which are minus
the prices. In a consensus y is x, the first part of every z, and there is no C. With J the Jacobian
of g, the method follows the solution of these KKT conditions while the barrier μ falls to 0:

    ∇f + Jᵀλ + Cᵀy = 0      the dual residual; for x, only its sum over the agents must be 0
    g + s = 0               the primal residual
    s λ = μ                 with s, λ > 0; an equality has s = 0, and no such pair

With H the Hessian of f + λ·g, and small regularisations ρ and δ, Newton's equations are

    (H + ρI) Δz + Jᵀ Δλ + Cᵀ Δy = −(∇f + Jᵀλ + Cᵀy)         (1)
    J Δz + Δs − δ Δλ = −(g + s)                             (2)
    λ Δs + s Δλ = μ − s λ                                   (3)

and (3) takes Δs out of (2):

    J Δz − (s/λ + δ) Δλ = −g − μ/λ                          (4)

A step takes two questions. At `STEP`, each agent solves (1) and (4) for its own unknowns, as affine
functions of μ and Δy. It puts them into the equations that all share: Σ C(z + Δz) = total, or the
sum of (1) for x. That leaves the Schur complement S, with the residual r of those equations:

    S Δy = r + a + μ c                                      (5)

The root adds up the agents' terms of (5), chooses μ, and solves for Δy. At `TRY`, each agent works
out its own direction from those two, and says how far it may go along it.

A solve begins at the last solution if that is near (`RESUME`), and else afresh (`SURVEY`, `PLACE`,
`BEGIN`). This file has the agents' side, and `interior_root` the root's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.linalg import TINY, Array
from ..costs.newton import ROUNDING
from .interior_records import Phase, Record, forms
from .program import Program, Values, well_within

# ρ and δ, relative to the typical curvature. With them the equations can be solved although costs
# are straight, optima tie, or constraints repeat. They change the steps, but not the solution.
_PRIMAL_REGULARISATION, _DUAL_REGULARISATION = 1e-7, 1e-8
_FADING = 100.0  # typical gradients, by which multipliers move at least in a step that stalls
_NEAR = 1e-2  # of the typical length: a start that close to a constraint counts as violating it
_SHORTEST = 1e-12  # step length


class State(NamedTuple):
    point: Array
    slacks: Array  # 0 for an equality
    multipliers: Array


class _Residuals(NamedTuple):
    dual: Array
    dual_size: Array  # the sum of the sizes of its terms
    primal: Array


class _NewtonSystem:
    """One agent's equations (1) and (4), as `matrix` @ unknowns = `sides` @ [1, μ, Δy].

    For numbers of like size, (1) is divided by the typical `curvature`, each equation (4) is
    multiplied by its `scale`, and the unknowns are Δz and Δλ / (curvature · scale).
    """

    def __init__(
        self,
        program: Program,
        state: State,
        values: Values,
        residuals: _Residuals,
        question: Record,
    ) -> None:
        self._state, self._jacobian, self._primal = state, values.jacobian, residuals.primal
        self._paired, self._width = paired, width = program.is_inequality, program.width
        self.curvature = curvature = typical_curvature(question)
        squares = (values.jacobian**2).sum(axis=1)
        inverse = paired / np.where(paired, state.multipliers, 1.0)  # 1/λ
        ratio = curvature * state.slacks * inverse  # s/λ
        self._is_active, self._scale = ratio < squares, (squares + ratio + TINY) ** -0.5
        weights = np.where(~paired & (squares == 0), 1.0, squares)
        self._delta = dual_regularisation(question) * weights / curvature
        self._delta[program.of_norms] = 0.0  # a norm's tip is finer than that

        self.matrix = matrix = np.zeros((width + program.count,) * 2)
        matrix[:width, :width] = values.hessian / curvature
        matrix[width:, :width] = self._scale[:, None] * values.jacobian
        matrix[:width, width:] = matrix[width:, :width].T
        diagonal = np.einsum("ii->i", matrix)
        diagonal[:width] += _PRIMAL_REGULARISATION
        diagonal[width:] = -(ratio + curvature * self._delta) * self._scale**2

        self.sides = sides = np.zeros((len(matrix), 2 + program.dimension))
        sides[:width, 0] = -residuals.dual / curvature
        sides[width:, 0] = self._scale * (state.slacks - residuals.primal)
        sides[width:, 1] = -self._scale * inverse

    def eliminate_beside_prices(self, coupling: Array) -> Array:
        """Solve for all unknowns. Returns the agent's terms of [a, c, −S], which give C Δz."""
        self.sides[: self._width, 2:] = -coupling.T / self.curvature
        self._solution, self._known = np.linalg.solve(self.matrix, self.sides), 0
        return coupling @ self._solution[: self._width]

    def eliminate_beside_x(self, d: int) -> Array:
        """Solve for all unknowns but Δx, which is Δy. Returns the agent's terms of [a, c, −S],
        which give minus the left side of (1) for x."""
        self.sides[:, 2:] = -self.matrix[:, :d]
        self._solution, self._known = np.linalg.solve(self.matrix[d:, d:], self.sides[d:]), d
        terms = -self.curvature * self.matrix[:d, d:] @ self._solution
        terms[:, 2:] -= self.curvature * self.matrix[:d, :d]
        return terms

    def direction(self, barrier: float, shared: Array) -> State:
        """Δz, Δs and Δλ, once the root has chosen μ and Δy."""
        _, slacks, multipliers = self._state
        own = self._solution @ np.concatenate([[1.0, barrier], shared])
        unknowns = np.concatenate([shared[: self._known], own])
        d_point = unknowns[: self._width]
        d_multipliers = self.curvature * self._scale * unknowns[self._width :]
        d_slacks = self._delta * d_multipliers - self._primal - self._jacobian @ d_point  # by (2)
        # Of a slack and its multiplier, the smaller is only exact by way of the larger, and (3).
        lack, is_inactive = barrier - slacks * multipliers, self._paired & ~self._is_active
        d_slacks = np.where(
            self._is_active, (lack - slacks * d_multipliers) / multipliers, d_slacks
        )
        d_multipliers = np.where(
            is_inactive, (lack - multipliers * d_slacks) / slacks, d_multipliers
        )
        return State(d_point, np.where(self._paired, d_slacks, 0.0), d_multipliers)


class Iterate:
    """One agent's part of a solve. It has to answer every question, in their order."""

    def __init__(self, program: Program, allocates: bool, last: Iterate | None = None) -> None:
        self.program, self._allocates = program, allocates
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

    def largest_force(self) -> float:
        """The largest term λ∇g of one of its constraints."""
        lengths = np.linalg.norm(self._values.jacobian, axis=1)
        return float(
            np.abs(self.state.multipliers * np.where(lengths > 0, lengths, 1)).max(initial=0)
        )

    def _survey(self, report: Record) -> None:
        program, x = self.program, self.program.start
        report["value"], report["size"] = x, np.abs(x)
        report["low"], report["minus_high"] = np.maximum(program.box * [[1], [-1]], -1e100)
        report["length_scale"] = self._extent(program.complete(x, 1e-3))[0]

    def _extent(self, point: Array) -> tuple[float, Values]:
        """How far it may have to go from there, to meet its constraints or to lower its cost."""
        program, d = self.program, self.program.dimension
        values = program.at(point, np.zeros(program.count))
        away = values.constraints / program.slopes(point, values)
        slope, curvature = np.abs(values.gradient).max(), np.abs(values.hessian).max()
        size = 1 + np.abs(point[:d]).max()
        room = min(np.abs(away).max(initial=0.0) or size, 1e2 * size)
        downhill = min(room, slope / curvature) if curvature > 0 else room
        violations = np.where(program.is_inequality, away, np.abs(away))
        return float(np.nan_to_num(max(violations.max(initial=0.0), downhill))), values

    def _first_point(self, question: Record) -> Array:
        program, length = self.program, question["length_scale"]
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
        report["length_scale"] = length
        report["gradient_scale"] = _gradient_scale(values, question["length_scale"])

    def _arrive(self, question: Record) -> None:
        program, paired = self.program, self.program.is_inequality
        if question["phase"] == Phase.STEP:
            self.state = self._stepped(question["step_length"])
        elif question["phase"] == Phase.RESUME and self.solved:
            self.state = State(*(part.copy() for part in self.solved))
        else:
            point, length = self._first_point(question), question["length_scale"]
            values = program.at(point, np.zeros(program.count))
            typical = length * program.slopes(point, values)
            clear = -values.constraints > np.where(program.bounds_only, 1e-9, _NEAR) * typical
            slacks = np.where(clear, -values.constraints, np.maximum(values.constraints, typical))
            multipliers = question["gradient_scale"] * length / slacks
            self.state = State(point, slacks * paired, multipliers * paired)
        if not self._allocates:
            self.state.point[: program.dimension] = question["shared"]

    def _eliminate(self, question: Record, report: Record) -> None:
        """Set up Newton's equations, solve them for its own unknowns, and report what is left."""
        self._values = values = self.program.at(self.state.point, self.state.multipliers)
        if not values.defined:
            report["outside"] = 1.0
            return
        residuals = self._residuals(question["shared"])
        self._system = _NewtonSystem(self.program, self.state, values, residuals, question)
        try:
            self._report_shared_equations(residuals, report)
        except np.linalg.LinAlgError:
            report["outside"] = 1.0
            return
        self._report_progress(residuals, question, report)

    def _residuals(self, shared: Array) -> _Residuals:
        program, (point, slacks, multipliers) = self.program, self.state
        gradient, hessian, constraints, jacobian, _ = self._values
        priced = program.coupling.T @ shared if self._allocates else 0.0
        dual = gradient + multipliers @ jacobian + priced
        size = np.abs(gradient) + np.abs(multipliers) @ np.abs(jacobian) + np.abs(priced)
        size += np.abs(hessian) @ np.abs(point)
        own = slice(0 if self._allocates else program.dimension, None)  # the root sees to the rest
        dual[own] = beyond_rounding(dual, size)[own]
        primal = beyond_rounding(constraints + slacks, np.abs(jacobian) @ np.abs(point) + slacks)
        return _Residuals(dual, size, primal)

    def _report_shared_equations(self, residuals: _Residuals, report: Record) -> None:
        """Its terms of (5)."""
        coupling, d, point = self.program.coupling, self.program.dimension, self.state.point
        if self._allocates:
            terms = self._system.eliminate_beside_prices(coupling)
            report["value"], report["size"] = coupling @ point, coupling @ np.abs(point)
        else:
            terms = self._system.eliminate_beside_x(d)
            report["value"], report["size"] = -residuals.dual[:d], residuals.dual_size[:d]
        report["affine"], report["centring"] = terms[:, 0], terms[:, 1]
        report["schur"] = -terms[:, 2:][np.tri(d, dtype=bool)]

    def _report_progress(self, residuals: _Residuals, question: Record, report: Record) -> None:
        """What the root needs to choose the barrier, and to see a solution or a contradiction."""
        program, values, (point, slacks, multipliers) = self.program, self._values, self.state
        violations = np.abs(residuals.primal) / program.slopes(point, values)
        report["violation"] = violations.max(initial=0)
        report["gap"], report["pairs"] = slacks @ multipliers, program.is_inequality.sum()
        report["certificate"] = multipliers @ values.constraints
        report["gradient_scale"] = _gradient_scale(values, question["length_scale"])

    def _try(self, question: Record, report: Record) -> None:
        """Find its direction, and the longest step that is safe along it."""
        self._direction = self._system.direction(question["barrier"], question["direction"])
        step_length = self._step_to_boundary(question["margin"])
        while not self.program.is_quadratic and step_length > _SHORTEST:
            holds, report["error"] = self._check_model(step_length, question["allowance"])
            if holds:
                break
            step_length /= 2
        report["inverse_step_length"] = 1 / step_length
        report["move"] = np.abs(self._direction.point[: self.program.dimension]).max()

    def _step_to_boundary(self, margin: float) -> float:
        """The longest step, up to 1, that leaves that fraction of every slack and multiplier."""
        state, direction, paired = self.state, self._direction, self.program.is_inequality
        falls = np.append(
            -direction.slacks[paired] / state.slacks[paired],
            -direction.multipliers[paired] / state.multipliers[paired],
        )
        return 1 / max(1.0, falls.max(initial=0.0) / (1 - margin))

    def _check_model(self, step_length: float, allowance: float) -> tuple[bool, float]:
        """Whether Newton's model holds that far, and its error there, in the units of the cost."""
        (point, slacks, multipliers), here = self.state, self._values
        move = step_length * self._direction.point
        there = self.program.at(point + move, multipliers)
        if not there.defined:
            return False, 0.0
        # The slope of f + λ·g along the step must not rise by much more than H foretells.
        foretold = move @ here.hessian @ move
        turn = there.gradient - here.gradient + multipliers @ (there.jacobian - here.jacobian)
        error = turn @ move - foretold
        sizes = np.abs(here.gradient) + np.abs(here.hessian) @ np.abs(point)
        noise = ROUNDING * np.abs(move) @ sizes
        slope_holds = error <= (foretold + step_length * allowance) / 2 + noise
        # Nor may a constraint bulge far beyond its tangent.
        bulges = there.constraints - here.constraints - here.jacobian @ move
        room = np.linalg.norm(here.jacobian, axis=1) * np.linalg.norm(move) / 4
        room += (slacks + step_length * self._direction.slacks) / 2
        room += ROUNDING * (np.abs(here.jacobian) @ np.abs(point) + np.abs(here.constraints))
        return bool(slope_holds and (bulges <= room).all()), abs(error) + abs(multipliers @ bulges)

    def _stepped(self, step_length: float) -> State:
        parts = zip(self.state, self._direction, strict=True)
        point, slacks, multipliers = (now + step_length * change for now, change in parts)
        before = self._values
        for k, piece in enumerate(self.program.curved, len(self.program.normals)):
            foretold = step_length * before.jacobian[k] @ self._direction.point
            bulge = piece.value(point) - before.constraints[k] - foretold
            slacks[k] -= np.clip(bulge, 0.0, slacks[k] / 2)  # what a slack can take is no violation
        return State(point, slacks, multipliers)


def typical_curvature(question: Record) -> float:
    return float(question["gradient_scale"] / question["length_scale"])


def dual_regularisation(question: Record) -> float:
    """Multipliers move by the violation over this. In a sliver of room, constraints hold the point
    from both sides until one's multiplier has faded, which must not take many steps."""
    if not question["stalls"]:
        return _DUAL_REGULARISATION
    hurried = question["violation"] / question["length_scale"] / _FADING
    return float(min(_DUAL_REGULARISATION, hurried))


def beyond_rounding(value: Array, size: Array) -> Array:
    """0 for what may be the rounding of terms of that size, which would move a tie for ever."""
    return np.where(np.abs(value) <= ROUNDING * size, 0.0, value)


def _gradient_scale(values: Values, length: float) -> float:
    """The cost's typical slope."""
    return float(np.abs(values.gradient).max() + length * values.curvature)

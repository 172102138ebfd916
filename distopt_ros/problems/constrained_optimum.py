"""The centralised solution of a problem with constraints, or the agents that rule one out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from ..common.linalg import Array
from .interior import Iterate
from .interior_central import Solve
from .interior_records import Verdict
from .local import Constrained
from .program import Program

_TOUCHING = 1e3  # times the resolution, within which a constraint holds with equality
_SIFTED = 12  # agents, up to which a contradiction is narrowed down to those that it takes


class Ties(NamedTuple):
    """The ways in which an allocation's amounts may differ from one optimum, and be another."""

    rows: Array
    projectors: Array  # for each agent, onto its own ways
    balancer: Array  # from the sum of the agents' moves to the shift that cancels it

    def along(self, moves: Array) -> Array:
        own = np.einsum("nij,nj->ni", self.projectors, moves)
        return own - self.projectors @ (self.balancer @ own.sum(axis=0))


class GroupOptimum:
    """Of the agents `rows`. `x` and `estimate` are NaN if there is none, or in a consensus many."""

    _solve: Solve
    ties: Ties | None

    def __init__(
        self, problem: Constrained, rows: Array, total: Array | None, last: GroupOptimum | None
    ) -> None:
        self.programs, self.total = [problem.program(k) for k in rows], total
        before = last._solve if last else None
        self._solve = solve = Solve(self.programs, total, problem.resolution, before)
        d, self._touching = problem.shape[1], _TOUCHING * problem.resolution
        self.x, self.estimate = np.full(d, np.nan), np.full((len(rows), d), np.nan)
        self.ties, self.contradiction = None, ""
        if solve.verdict == Verdict.CONTRADICTORY:
            self.contradiction = self._explain(problem, rows)
        elif solve.verdict == Verdict.SOLVED:
            self._take(rows, problem.capped)

    def _take(self, rows: Array, capped: bool) -> None:
        solve, d = self._solve, len(self.x)
        points = np.array([iterate.state.point[:d] for iterate in solve.iterates])
        projectors = np.array([self._flat_ways(iterate) for iterate in solve.iterates])
        if self.total is None:
            if np.linalg.eigvalsh((np.eye(d) - projectors).sum(axis=0))[0] > 1e-10:
                self.x, self.estimate = solve.shared.copy(), points
            return
        self.x, self.estimate = -solve.shared, points
        used_up = points.sum(axis=0) > self.total - self._touching
        tight = np.diag(used_up) if capped else np.eye(d)
        balancer = np.linalg.pinv(tight @ projectors.sum(axis=0) @ tight, 1e-9, hermitian=True)
        self.ties = Ties(rows, projectors, balancer) if projectors.any() else None

    def _flat_ways(self, iterate: Iterate) -> Array:
        """The projector onto the moves of x that bend neither its cost nor a tight constraint."""
        program, (point, slacks, multipliers) = iterate.program, iterate.state
        values = program.at(point, multipliers)
        slopes = program.slopes(point, values)
        yielding = multipliers * slopes / self._solve.curvature
        tight = slacks <= np.maximum(self._touching, yielding) * slopes
        tight &= ~values.jacobian[:, program.lifting.width :].any(axis=1)
        normals = [values.jacobian[tight] / slopes[tight, None]]
        pieces = zip(program.curved, tight[len(program.normals) :], strict=True)
        for piece in filter(None, [program.cost, *(piece for piece, holds in pieces if holds)]):
            here, near = (np.nan_to_num(piece.derivatives(point + by)[1]) for by in (0.0, 0.01))
            # A consensus needs curvature right at its minimum; an allocation may rest on any.
            bends, ways = np.linalg.eigh(here if self.total is None else here + near)
            curved = bends > max(1e-12 * bends.max(), 1e-6 * np.linalg.eigvalsh(near)[0], 0.0)
            normals.append(ways.T[curved] @ np.eye(program.width)[piece.columns])
        ways = null_space(np.vstack([np.zeros(program.width), *normals]), 1e-7)
        axes, sizes, _ = np.linalg.svd(ways[: program.dimension], full_matrices=False)
        return axes[:, sizes > 1e-7] @ axes[:, sizes > 1e-7].T

    def _explain(self, problem: Constrained, rows: Array) -> str:
        forces = np.array([iterate.largest_force() for iterate in self._solve.iterates])
        suspects = rows[forces >= 1e-4 * forces.max()].tolist()
        for k in suspects:
            if problem.region(k).is_empty:
                return f"the limits and constraints of {_listed(problem, [k])} allow no point"
        if self.total is not None:
            prices = np.abs(self._solve.shared)
            where = [f"x{k + 1}" for k in np.flatnonzero(prices >= 1e-2 * prices.max())]
            what = "the cap cannot be kept" if problem.capped else "the total cannot be met"
            what += f" in {', '.join(where)}" if len(prices) > 1 else ""
            return f"{what} within the limits and constraints of {_listed(problem, suspects)}"
        bare = {k: Program(problem.members[k], None) for k in suspects}
        for k in suspects if len(suspects) <= _SIFTED else ():
            others = [program for row, program in bare.items() if row != k]
            if others and Solve(others, None, problem.resolution).verdict == Verdict.CONTRADICTORY:
                del bare[k]
        return f"the limits and constraints of {_listed(problem, list(bare))} contradict each other"


def _listed(problem: Constrained, rows: Sequence[int]) -> str:
    *names, last = [problem.members[k].name for k in rows[:_SIFTED]]
    if len(rows) > _SIFTED:
        names, last = [*names, last], f"{len(rows) - _SIFTED} more"
    return f"{', '.join(names)} and {last}" if names else last

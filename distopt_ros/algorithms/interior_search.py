"""Carries the interior-point method over the waves, for any problem with constraints.

A solve is of the problems as they were at its start, and of one group. Whatever changes meanwhile
makes it *stale*: its answer is still given, but without a claim, and the next solve follows. Plans
are numbered, so that a wave that is repeated gets the same terms, and an agent that has missed one
can say that it is *lost*. Then the root begins anew.
"""

from __future__ import annotations

import numpy as np

from ..common.linalg import Array
from ..fleet.settings import Fleet
from ..problems.interior import Iterate
from ..problems.interior_records import Phase, Record, Verdict, forms
from ..problems.interior_root import Root
from ..problems.local import Constrained
from .search import RADIUS, TRUSTED, UNKNOWN, Group, Search, first_number

_NUMBER, _MEMBERS, _IDLE, _QUESTION = range(2, 6)  # columns of a plan
_LOST, _STALE, _DEMAND = range(3)  # columns of the sums, before the report
_FINER = 100  # than the tolerance, it solves
_SAFETY = 10.0  # the radius, in resolutions


class InteriorSearch(Search):
    def __init__(self, problem: Constrained, fleet: Fleet, random: np.random.Generator) -> None:
        count, d = problem.shape
        self._problem, self._fleet, self._random, self._forms = problem, fleet, random, forms(d)
        self._resolution = min(fleet.tolerance, 1e-6) / _FINER
        self._root = Root(d, fleet.allocates, self._resolution)
        self.plan_width = _QUESTION + self._forms.question.itemsize // 8
        self._report = _DEMAND + d
        self.sums_width = self._report + self._forms.report.itemsize // 8
        self.peaks = self._forms.peaks
        self._iterates: list[Iterate | None] = [None] * count
        self._answered = np.zeros(count)  # the number of the last plan
        self._terms = np.zeros((count, self.sums_width))

    def restart(self, row: int) -> None:
        self._iterates[row], self._answered[row] = None, 0.0

    def _question(self, plan: Array) -> Record:
        """A view."""
        return plan[_QUESTION : self.plan_width].view(self._forms.question)[0]

    def first_plan(self, row: int, estimate: Array, last: Array) -> Array:
        plan = last.copy()
        plan[:_QUESTION] = 0.0, UNKNOWN, first_number(self._random), 0.0, 0.0
        self._root.begin(self._question(plan), self._question(plan)["total"].copy())
        return plan

    def contribute(self, plans: Array, rows: Array) -> Array:
        problem = self._problem
        for row in rows.tolist():
            if plans[row, _NUMBER] != self._answered[row]:
                self._answer(row, plans[row])
            iterate = self._iterates[row]
            self._terms[row, _STALE] = not iterate or not problem.is_current(row, iterate.program)
        self._terms[rows, _DEMAND : self._report] = problem.own_demand[rows]
        return self._terms[rows]

    def _answer(self, row: int, plan: Array) -> None:
        question, iterate, terms = self._question(plan), self._iterates[row], self._terms[row]
        in_turn = plan[_NUMBER] == self._answered[row] + 1 and not terms[_LOST]
        report = terms[self._report :].view(self._forms.report)
        if question["phase"] in (Phase.TRY, Phase.STEP) and report["outside"]:
            in_turn = False  # the root has gone on without its last answer
        terms[:], self._answered[row] = 0.0, plan[_NUMBER]
        if question["phase"] in (Phase.SURVEY, Phase.RESUME):
            program = self._problem.program(row)
            iterate = self._iterates[row] = Iterate(program, self._fleet.allocates, iterate)
        elif not (iterate and in_turn):
            terms[_LOST] = 1.0
            return
        if question["verdict"] == Verdict.SOLVED:
            iterate.conclude()
        report[0] = iterate.answer(question)

    def decide(self, row: int, plan: Array, sums: Array, group: Group) -> Array:
        plan, report = plan.copy(), sums[self._report :].view(self._forms.report)[0]
        question, fraction = self._question(plan), self._fleet.share_of_demand(group.regulars)
        total = fraction * sums[_DEMAND : self._report] if group.budget is None else group.budget
        if question["phase"] in (Phase.SURVEY, Phase.RESUME):
            question["total"], plan[_MEMBERS] = total, group.members
        moved = np.abs(total - question["total"]).max() > self._resolution
        is_stale = bool(sums[_STALE] or moved)
        is_other = sums[_LOST] or plan[_MEMBERS] != group.members
        if is_other or not fraction or (is_stale and question["phase"] == Phase.REST):
            self._root.begin(question, total)
        else:
            self._root.follow(question, report, group.members)
        plan[_NUMBER], plan[_IDLE] = plan[_NUMBER] + 1, not fraction
        # Only the wave after a new answer shows whether the whole group has taken it.
        is_final = plan[TRUSTED] and not (is_stale and fraction)
        plan[TRUSTED] = question["verdict"] == Verdict.SOLVED or not fraction
        plan[RADIUS] = _SAFETY * self._resolution if is_final else UNKNOWN
        return plan

    def answers(self, plans: Array, rows: Array) -> Array:
        found = np.full((len(rows), self._problem.shape[1]), np.nan)
        for k, row in enumerate(rows.tolist()):
            iterate = self._iterates[row]
            if plans[row, _IDLE]:
                found[k] = self._problem.entered(row, self._problem.idle[row])
            elif plans[row, TRUSTED] and iterate and not self._terms[row, _LOST]:
                found[k] = iterate.state.point[: found.shape[1]]
        return found

    def concludes(self, plans: Array) -> Array:
        return np.array([p[_IDLE] or self._question(p)["phase"] == Phase.REST for p in plans], bool)

    def prices(self, plans: Array) -> Array:
        questions = plans[:, _QUESTION : self.plan_width].copy().view(self._forms.question)
        return 0.0 - questions["solution"][:, 0]

    def trouble(self, plan: Array) -> str:
        verdict = Verdict.OPEN if plan[_IDLE] else self._question(plan)["failed"]
        if verdict == Verdict.UNSOLVED:
            return "the group finds no minimum of its costs within its constraints"
        if verdict != Verdict.CONTRADICTORY:
            return ""
        if not self._fleet.allocates:
            return "the group's limits and constraints contradict each other"
        what = "cap cannot be kept" if self._fleet.capped else "demand cannot be met"
        return f"the {what} within the limits and constraints"

"""The interior-point method for programs that are all at hand."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.linalg import Array
from .interior import Iterate, typical_curvature
from .interior_records import Phase, Record, Verdict, forms
from .interior_root import Root
from .program import Program


class Solve:
    """In an allocation the programs' amounts meet the `total`; without one they share their x."""

    iterates: list[Iterate]
    _question: Record

    def __init__(
        self,
        programs: Sequence[Program],
        total: Array | None,
        resolution: float,
        last: Solve | None = None,
    ) -> None:
        d, allocates = programs[0].dimension, total is not None
        self._forms, root = forms(d), Root(d, allocates, resolution)
        before = last.iterates if last else [None] * len(programs)
        self.iterates = [Iterate(p, allocates, b) for p, b in zip(programs, before, strict=True)]
        self._question = last._question.copy() if last else np.zeros(1, self._forms.question)[0]
        root.begin(self._question, np.zeros(d) if total is None else total)
        with np.errstate(all="ignore"):
            while self._question["phase"] != Phase.REST:
                root.follow(self._question, self._sums(), len(programs))
        self.verdict, self.shared = Verdict(self._question["verdict"]), self._question["shared"]
        self.curvature = typical_curvature(self._question)
        if self.verdict == Verdict.SOLVED:
            for iterate in self.iterates:
                iterate.conclude()

    def _sums(self) -> Record:
        reports = np.array([iterate.answer(self._question) for iterate in self.iterates])
        rows, peaks = reports.view(float).reshape(len(reports), -1), self._forms.peaks
        merged = np.append(rows[:, :-peaks].sum(axis=0), rows[:, -peaks:].max(axis=0))
        return merged.view(self._forms.report)[0]

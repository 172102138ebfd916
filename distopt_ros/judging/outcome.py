"""The outcome of a run: its summary, its trace, and what follows from them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..costs.learned_model import Model
from ..preparation.prepared import Prepared
from .flaws import Flaw, Kind, in_words
from .ground_truth import GroundTruth
from .law_log import hidden_law
from .trace import Trace


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any]  # as in summary.json
    trace: Trace
    prepared: Prepared
    world: GroundTruth
    flaws: tuple[Flaw, ...] = ()  # the worst first

    @property
    def success(self) -> bool:
        """Whether the run did all that it was to do. Then its exit status is 0."""
        return bool(self.summary["success"])

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    def passed(self, strict: bool = False) -> bool:
        """Whether it succeeded and, if `strict`, without any flaw."""
        return self.success and not (strict and self.flaws)

    @property
    def error(self) -> float:
        """The largest absolute error at the end; NaN if there was nothing to measure."""
        return float("nan" if self.summary["error"] is None else self.summary["error"])

    @property
    def settling_time(self) -> float | None:
        return self.summary["settling_time"]

    @property
    def model(self) -> Model | None:
        """What the fleet has learned, if it has `ridge` or `logistic` costs and is not split."""
        costs = (member.cost for member in self.prepared.members)
        described = next(filter(None, (getattr(cost, "model", None) for cost in costs)), None)
        estimates = [agent["estimate"] for agent in self.summary["agents"].values()]
        if not described or not estimates or len(self.summary["groups"]) > 1:
            return None
        absent = [name for name in self.trace.names if name not in self.summary["agents"]]
        weights = np.mean(estimates, axis=0)
        return Model(weights=weights, converged=self.converged, absent=absent, **described)

    def headline(self) -> str:
        """All that went wrong, the worst first. Empty if nothing did."""
        lead = "converged, but" if self.success else "failed:"
        return f"{lead} {in_words(self.flaws)}" if self.flaws else ""

    def describe(self) -> str:
        lines = [self.headline(), self._agreement()]
        if self.flaws and self.flaws[0].kind is Kind.NOT_CONVERGED:  # which is not said twice
            lines = ["; ".join([self._agreement(), *(flaw.text for flaw in self.flaws[1:])])]
        said = {flaw.text for flaw in self.flaws}
        notes = [note for note in self.summary["notes"] if note not in said]
        lines += [self.deadline_kept(), self._arrival(), *notes, hidden_law(self.summary)]
        return "\n  ".join(filter(None, lines))

    def _agreement(self) -> str:
        summary = self.summary
        error = f"error {self.error:.2g}" if summary["error"] is not None else "no error measured"
        tolerance = f"{summary['tolerance']:g}"
        if self.converged:
            lead = "the estimates converged" if self.flaws else "converged"
            return f"{lead}: {error}, within {tolerance} from {self.settling_time:.3g} s"
        if self.error <= summary["tolerance"]:
            return f"did not converge, for the reason below; {error} after {summary['time']:.3g} s"
        return f"did not converge: {error} after {summary['time']:.3g} s, tolerance {tolerance}"

    def deadline_kept(self) -> str:
        """Empty unless it was met. A deadline that a later change took over was never judged."""
        if not self.summary.get("deadline_met"):
            return ""
        text = f"deadline of {self.prepared.fleet.gains['deadline']:g} s met"
        seconds = [each["seconds"] for each in self.summary.get("recoveries", ())]
        if overtaken := seconds.count(None):
            return f"{text}, but for {overtaken} of {len(seconds)} that a later change took over"
        return f"{text} after each change" if len(seconds) > 1 else text

    def _arrival(self) -> str:
        summary = self.summary
        if not (summary.get("arrived") and summary["min_gap"] and summary["agents"]):
            return ""
        who = "every robot whose agent runs" if self.world.down else "every robot"
        apart = "" if summary["contact"] else f"; no two came within {summary['min_gap']:.2f} m"
        return f"{who} has arrived{apart}"

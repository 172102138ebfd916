"""The outcome of a run: its summary, its trace, and what follows from them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..costs.learned_model import Model
from ..preparation.prepared import Prepared
from .ground_truth import GroundTruth
from .trace import Trace


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any]  # as in summary.json
    trace: Trace
    prepared: Prepared
    world: GroundTruth

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    def passed(self, strict: bool = False) -> bool:
        """Whether it converged and, if `strict`, with no contact, trespass, straggler, split by
        driving, missed deadline, or total beyond the limits."""
        summary = self.summary
        kept = all(summary.get(key, True) for key in ("arrived", "deadline_met", "feasible"))
        erred = any(summary.get(key) for key in ("contact", "trespass", "driven_apart"))
        return self.converged and (not strict or (kept and not erred))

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
        return Model(weights=np.mean(estimates, axis=0), converged=self.converged, **described)

    def describe(self) -> str:
        summary = self.summary
        error = f"error {self.error:.2g}" if summary["error"] is not None else "no error measured"
        tolerance = f"{summary['tolerance']:g}"
        if self.converged:
            line = f"converged: {error}, within {tolerance} from {self.settling_time:.3g} s"
        elif self.error <= summary["tolerance"]:
            line = f"did not converge, for the reason below; {error} after {summary['time']:.3g} s"
        else:
            line = f"did not converge: {error} after {summary['time']:.3g} s, tolerance {tolerance}"
        if summary.get("arrived") and summary.get("min_gap") and not summary["contact"]:
            who = "every robot whose agent runs" if self.world.down else "every robot"
            line += f"\n  {who} has arrived; no two came within {summary['min_gap']:.2f} m"
        return "\n".join([line, *(f"  {note}" for note in summary["notes"])])

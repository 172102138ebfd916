"""The outcome of a run."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files.text import replacing, write_text
from ..model import Model
from .folder import claim_folder
from .trace import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..analysis.preparation import Prepared
    from .world import World


@dataclass(frozen=True)
class Result:
    summary: dict[str, Any]  # as in summary.json
    trace: Trace
    prepared: Prepared
    world: World

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    def passed(self, strict: bool = False) -> bool:
        """Whether it converged and, if `strict`, with no contact, straggler or missed deadline."""
        summary = self.summary
        flawless = summary.get("arrived", True) and summary.get("deadline_met", True)
        return self.converged and (not strict or (flawless and not summary.get("contact")))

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

    def plot(self, figure: Figure | None = None) -> Figure:
        from .plot import draw

        return draw(self, figure)

    def describe(self) -> str:
        summary = self.summary
        error = f"error {self.error:.2g}" if summary["error"] is not None else "no error measured"
        tolerance = f"{summary['tolerance']:g}"
        if self.converged:
            line = f"converged: {error}, within {tolerance} from {self.settling_time:.3g} s"
        else:
            line = f"did not converge: {error} after {summary['time']:.3g} s, tolerance {tolerance}"
        return "\n".join([line, *(f"  {note}" for note in summary["notes"])])

    def save(self, folder: str | Path, animate: bool = False) -> Path:
        """Write the result files. Earlier results in `folder` move to a subfolder."""
        folder = claim_folder(Path(folder))
        write_text(folder / "summary.json", json.dumps(self.summary, indent=1) + "\n")
        self.trace.write_csv(folder / "trace.csv")
        if model := self.model:
            model.save(folder / "model.json")
        with replacing(folder / "convergence.png") as scratch:
            self.plot().savefig(scratch, dpi=150, pil_kwargs={"compress_level": 3})
        if animate:
            from .animation import write_animation

            write_animation(self, folder / "animation.gif")
        return folder

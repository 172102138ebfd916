"""The outcome of a run, as users get it: it can plot and save itself."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..files.text import replacing, write_text
from ..judging.outcome import Outcome
from .folder import claim_folder, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Outcome):
    @classmethod
    def of(cls, outcome: Outcome, strict: bool = False) -> Result:
        summary = {**outcome.summary, "success": outcome.passed(strict)}
        return cls(**{**vars(outcome), "summary": summary})

    def plot(self, figure: Figure | None = None) -> Figure:
        """The overview that `convergence.png` shows."""
        from ..plots.convergence import draw

        return draw(self, figure)

    def figure(
        self,
        panels: Sequence[str] = ("estimates", "error"),
        width: float | None = None,
        until: float | None = None,
    ) -> Figure:
        """For a paper: these panels over a linear time axis, which ends at `until` seconds.

        It is `width` inches wide, or else as wide as one column."""
        from ..plots.panels import draw_panels

        return draw_panels(self, panels, width, until)

    def save(self, folder: str | Path, animate: bool = False, panels: Sequence[str] = ()) -> Path:
        """Write the result files. Earlier results in `folder` move to a subfolder."""
        folder = claim_folder(Path(folder))
        write_text(folder / "summary.json", json.dumps(self.summary, indent=1) + "\n")
        self.trace.write_csv(folder / "trace.csv")
        if model := self.model:
            model.save(folder / "model.json")
        with replacing(folder / "convergence.png") as scratch:
            self.plot().savefig(scratch, dpi=150, pil_kwargs={"compress_level": 3})
        if panels:
            save_figure(self.figure(panels), folder / "figure", ("pdf", "svg"))
        if animate:
            from ..plots.animation import write_animation

            write_animation(self, folder / "animation.gif")
        return folder

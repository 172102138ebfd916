"""How much of a flow's settling was the work of its own law, and whether the fence has acted."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..algorithms import ALGORITHMS
from ..common.linalg import Array
from ..fleet.settings import Fleet
from .recoveries import Recovery

_HIDDEN = 0.5  # the `law_share` below which a run says little of the law
_ROOMY = 10  # times the settling time at the limit, in which a law shows


class LawLog:
    def __init__(self, size: int) -> None:
        self.fenced = np.zeros(size, bool)
        self._steps = self._limited = 0

    def observe(self, extras: dict[str, Array], running: Array, is_settling: bool) -> None:
        """Takes its columns out of `extras`. An agent that has not been heard has NaN."""
        if (fenced := extras.pop("fenced", None)) is not None and np.count_nonzero(fenced):
            self.fenced |= fenced > 0
        if (limited := extras.pop("limited", None)) is not None and is_settling:
            self._steps += int(np.count_nonzero(running))
            self._limited += int(np.count_nonzero(running & (limited > 0)))

    @property
    def share(self) -> float | None:
        """None if there was no settling."""
        return round(1 - self._limited / self._steps, 3) if self._steps else None

    def describe(self, fleet: Fleet, recoveries: list[Recovery], has_moved: bool) -> str | None:
        if (share := self.share) is None:
            return None
        if share >= _HIDDEN:
            return f"{fleet.algorithm} followed its own law for {share:.0%} of its settling"
        remedies, took = "lower gains", max(each.seconds or 0.0 for each in recoveries)
        if "deadline" in ALGORITHMS[fleet.algorithm].GAINS and took and not has_moved:
            later = float(f"{max(_ROOMY * took, 2 * fleet.gains.get('deadline', 0)):.1g}")
            remedies += f", or a `deadline` of about {later:g} s and no gains"
        if fleet.algorithm == "zisp_pi" and any(stage.cycle for stage in fleet.stages):
            remedies += "; it also needs graphs that switch seldom and are each connected"
        return (
            f"{fleet.algorithm} ran at the limit of its links for {1 - share:.0%} of its settling, "
            f"where all flows decay exponentially; to see its own law, give it {remedies}"
        )


def hidden_law(summary: dict[str, Any]) -> str:
    """The words on a flow's law, if the limit on a step has mostly hidden it; else empty."""
    share = summary.get("law_share")
    return summary["law"] if share is not None and share < _HIDDEN else ""

"""A run's whole verdict in a few words for each thing that is judged."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from .flaws import Kind
from .journeys import arrival_time
from .outcome import Outcome


class Finding(NamedTuple):
    text: str
    is_good: bool


def findings(outcome: Outcome) -> list[Finding]:
    """What went wrong, the worst first, and then what went well."""
    flaws = [Finding(flaw.text, False) for flaw in outcome.flaws]
    return flaws + [Finding(text, True) for text in _merits(outcome)]


def _merits(outcome: Outcome) -> Iterator[str]:
    """None is claimed of a fleet that was not heard in full."""
    summary, fleet = outcome.summary, outcome.prepared.fleet
    if any(flaw.kind is Kind.NOT_HEARD for flaw in outcome.flaws):
        return
    if outcome.converged:
        yield f"converged at {outcome.settling_time:.4g} s"
    if kept := outcome.deadline_kept():
        yield kept
    if fleet.capped and not summary["largest_excess"]:
        yield "cap kept"
    if fleet.kind == "allocation" and not summary["shortfall"]:
        yield "total met"
    if (arrival := arrival_time(outcome)) is not None:
        yield f"arrived at {arrival:.3g} s"
    for harm in ("contact", "trespass"):
        if summary.get(harm) is False:
            yield f"no {harm}"

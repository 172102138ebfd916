"""How far into a run a rehearsal has to look."""

from __future__ import annotations

import math

from ..preparation.prepared import Prepared

_ENDLESS = 60.0  # seconds after the last event that stand for a run without a duration
_WATCHED = 120.0  # the most seconds after it for which disturbances and noise are rehearsed


def event_times(prepared: Prepared) -> list[float]:
    fleet = prepared.fleet
    times = {each.at for each in prepared.scenario.events} | {at for at, _ in fleet.orders}
    times |= {stage.at for stage in fleet.stages} | {at for at, _ in fleet.networks}
    return sorted(at for at in times if 0 < at <= (fleet.duration or math.inf))


def end_of_run(prepared: Prepared) -> float:
    return prepared.fleet.duration or max(event_times(prepared), default=0.0) + _ENDLESS


def perturbed_until(prepared: Prepared) -> float:
    """Until then a disturbance or noise may move a fleet that is at rest. 0 if it has neither."""
    if not prepared.fleet.perturbed:
        return 0.0
    return min(end_of_run(prepared), max(event_times(prepared), default=0.0) + _WATCHED)


def reservation(prepared: Prepared) -> str:
    """A clause for a deadline that holds, if the run is perturbed for longer than is rehearsed."""
    until = perturbed_until(prepared)
    return f", going by the first {until:g} s" if 0 < until < prepared.fleet.duration else ""

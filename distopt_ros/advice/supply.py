"""When a scenario makes it certain that a total is missed or constraints contradict each other."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..fleet.laws import amount_at
from ..judging.ground_truth import GroundTruth
from ..judging.remedies import with_failover
from ..judging.supply_log import Spans, SupplyLog, describe_spans, follow_spans
from ..preparation.prepared import Prepared

_LOOKS, _TICKS = 200, 100_000  # spans in which a total that moves is looked at, and their ticks
_ENDLESS = 60.0  # seconds after the last event for which such a total is followed


class Outlook(NamedTuple):
    feasible: bool  # whether the limits can meet the total throughout
    ends_missed: bool  # whether the run ends off its total, or in a contradiction
    warnings: list[str]


def supply_outlook(prepared: Prepared) -> Outlook:
    fleet = prepared.fleet
    if not ((fleet.allocates or fleet.constrained) and prepared.survey):
        return Outlook(True, False, [])
    log, contradictions, ends_missed = _when_settled(prepared)
    lost = "agents that are lost take their shares along"
    if fleet.failover:
        lost = "a group without a majority keeps its lower limits"
    elif (log.short.largest or log.over.largest) and _failover_would_help(prepared):
        lost += ", which `failover: majority` would make up for"
    kinds = [
        (log.short, log.too_high, "be short of", "the upper limits allow no more"),
        (log.over, log.too_low, "be above", "the lower limits allow no less"),
    ]
    warnings = describe_spans(contradictions)
    goal = "cap" if fleet.capped else "total"
    for missed, infeasible, how, cause in kinds:
        if missed.largest:
            causes = [cause] if infeasible.largest else []
            if missed.largest > infeasible.largest + fleet.size * fleet.tolerance or not causes:
                causes.insert(0, lost)
            miss, why = f"{how} the {goal} {missed.worst()}", ", and ".join(causes)
            warnings.append(f"even when settled, the supply will {miss}: {why}")
        elif infeasible.largest:
            warnings.append(f"a group cannot meet its share {infeasible.worst()}: {cause}")
    return Outlook(log.feasible and not contradictions, ends_missed, warnings)


def _when_settled(prepared: Prepared) -> tuple[SupplyLog, Spans, bool]:
    """What a fleet that is always at its optimum would miss, and whether it ends so."""
    fleet, world = prepared.fleet, GroundTruth(prepared)
    log = SupplyLog(world)
    noticed = 0.0  # until a cut is, both sides go on as they did
    contradictions: Spans = {}
    for time in _moments(prepared):
        if any(event.kind == "cut" for event in world.advance(time)):
            noticed = time + fleet.link_timeout
        if fleet.constrained:
            follow_spans(contradictions, world.reference.infeasible, time)
        # The groups of a split fleet do not each have all of a cap.
        is_known = world.is_whole if fleet.capped else time >= noticed
        if fleet.allocates:
            supply = world.reference.estimate[world.running].sum(axis=0)
            log.observe(time, supply if is_known else supply * math.nan)
    return log, contradictions, bool(world.reference.infeasible or (is_known and log.shortfall))


def _failover_would_help(prepared: Prepared) -> bool:
    if not (twin := with_failover(prepared)):
        return False
    log, contradictions, _ = _when_settled(twin)
    return not (log.short.largest or log.over.largest or contradictions)


def _moments(prepared: Prepared) -> list[float]:
    fleet, events = prepared.fleet, prepared.scenario.events
    times = {event.at for event in events} | {stage.at for stage in fleet.stages}
    end = fleet.duration or max(times) + _ENDLESS
    times |= {event.at + fleet.link_timeout for event in events if event.kind == "cut"}
    laws = [member.demand_law for member in prepared.members]
    laws += [event.changes.get("demand_law") for event in events]
    if moving := list({repr(law): law for law in laws if law}.values()):
        each = math.ceil(min(end * fleet.rate, _TICKS / len(moving)) / _LOOKS)
        for span in np.linspace(0, end, each * _LOOKS + 1)[1:].reshape(_LOOKS, each).tolist():
            times.add(span[-1])
            for law in moving:  # its peaks and dips
                values = np.reshape([amount_at(law, time) for time in span], (len(span), -1))
                times |= {span[k] for k in (*values.argmax(axis=0), *values.argmin(axis=0))}
    return sorted(time for time in times if time <= end)

"""What a verdict advises, each only where the run shows that it would help."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..algorithms import ALGORITHMS, ControlLaw, Flow
from ..common.linalg import Array
from ..preparation.prepared import Prepared
from .ground_truth import GroundTruth
from .recorder import Recorder
from .trace import Trace

_FEWEST = 12  # samples that show a trend
_AT_REST = 0.05  # of the error: a law's motion in the last tenth of its run, and its disagreement
_SOLVING = 6  # round trips for each hop of the diameter, in which tree_newton has its answer


def with_failover(prepared: Prepared) -> Prepared | None:
    """The same run with `failover: majority`. None if it has that already, or cannot have it."""
    data = prepared.scenario.document.data
    sets_demands = any("demand" in event for event in data.get("events", ()))
    if prepared.fleet.failover or "total" not in data or sets_demands:
        return None
    return replace(prepared, fleet=replace(prepared.fleet, failover=True))


def failover_would_meet_the_total(recorder: Recorder) -> bool:
    """With the agents and links that are left at the end."""
    world, fleet, latest = recorder.world, recorder.prepared.fleet, recorder.latest
    if not (latest and (prepared := with_failover(recorder.prepared))):
        return False
    twin = GroundTruth(prepared)
    twin.advance(latest.time)
    twin.members, twin.schedule = world.members, world.schedule
    for agent in np.flatnonzero(world.running).tolist():
        twin.join(agent)
    twin.observe(~world.running, world.cut | world.out_of_range)
    supply = twin.reference.estimate[twin.running].sum(axis=0)
    return bool((np.abs(twin.total - supply) <= fleet.size * fleet.tolerance).all())


def remedies_for_slowness(recorder: Recorder, trace: Trace) -> list[str]:
    """For a run that has ended at its `duration` without a fault, and has not converged."""
    fleet, world = recorder.prepared.fleet, recorder.world
    changed_at = max((time for time, _ in world.marks if time <= trace.time[-1]), default=0.0)
    calm, cycle = trace.time[-1] - changed_at, world.schedule.cycle
    if cycle and world.down and calm < cycle + fleet.link_timeout:
        return [f"a loss may go unnoticed for a cycle of {cycle:g} s; lengthen the `duration`"]
    solving = _SOLVING * (fleet.diameter + 1) * (fleet.trip + 2 * cycle)
    noticing = fleet.link_timeout if changed_at else 0.0
    has_had_time = calm > noticing + solving
    if changed_at and not has_had_time:
        return [f"it ends {calm:.3g} s after the last change; give it a longer `duration`"]
    is_a_law = issubclass(ALGORITHMS[fleet.algorithm], ControlLaw)
    if is_a_law and (finding := _where_a_law_ends(recorder, trace, changed_at)):
        return [finding]
    remedies = []
    if _keeps_falling(trace.error[trace.time >= changed_at + noticing]):
        remedies.append("give it a longer `duration`")
    # A flow counts its group by the waves with which tree_newton solves, so these get through.
    is_flow = issubclass(ALGORITHMS[fleet.algorithm], Flow)
    needs_a_flow = fleet.feedback or fleet.perturbed
    if is_flow and not needs_a_flow and has_had_time and _all_count_their_groups(world, trace):
        remedies.append("try `algorithm: tree_newton`")
    return [", or ".join(remedies)] if remedies else []


def _where_a_law_ends(recorder: Recorder, trace: Trace, changed_at: float) -> str:
    """A user's law need not go to the optimum at all. Empty if it may yet."""
    since = trace.time >= changed_at
    errors, estimates = trace.error[since], trace.estimate[since][:, recorder.world.running]
    if len(errors) < _FEWEST or not estimates.size:
        return ""
    last = slice(-max(len(errors) // 10, 2), None)
    if errors[last].min() > errors[0] > recorder.prepared.fleet.tolerance:
        return f"the error has grown from {errors[0]:.2g} to {errors[-1]:.2g}; check the law"
    if not np.ptp(estimates[last], axis=0).max() < _AT_REST * errors[-1]:
        return ""
    if np.ptp(estimates[-1], axis=0).max() < _AT_REST * errors[-1]:
        return f"the agents agree, but on a point {errors[-1]:.2g} from the optimum"
    return ""


def _all_count_their_groups(world: GroundTruth, trace: Trace) -> bool:
    groups = world.groups[world.running]
    return bool((trace.extras["members"][-1, world.running] == np.bincount(groups)[groups]).all())


def _keeps_falling(errors: Array) -> bool:
    """Whether the error is on its way to zero, and not to some level above it."""
    if len(errors) < _FEWEST or not (errors > 0).all():
        return False
    _, early, middle, late = (np.log(part.max()) for part in np.array_split(errors, 4))
    return bool(middle - late > max(1e-4, (early - middle) / 2))


def remedy_for_gains(prepared: Prepared, remedy: str, trace: Trace) -> str:
    """An algorithm's `remedy` is to lower or leave out gains, so the scenario must give one.
    Lower gains would not help estimates that hardly move."""
    written = prepared.scenario.document.data.get("algorithm")
    given = [f"`{gain}`" for gain in written] if isinstance(written, dict) else []
    if not (blamed := [gain for gain in given if gain in remedy]):
        return ""
    if np.ptp(trace.estimate[-_FEWEST:], axis=0).max() < 0.01 * trace.error[-1]:
        return f"; leave out {' and '.join(blamed)} to have the gains chosen"
    return f"; {remedy}"

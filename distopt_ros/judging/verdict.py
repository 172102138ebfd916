"""Decides whether a run converged, and says why not: the content of `summary.json`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..algorithms import ALGORITHMS, Flow, RoundMethod
from ..common.linalg import Array
from ..robots.locating.report import Report
from ..robots.orders.aim import WORTH_SAYING
from .outcome import Outcome
from .recorder import Recorder
from .supply_log import describe_spans
from .trace import Trace

VERSION = 1


class Hold(NamedTuple):
    """Why a robot says that it may not move, or cannot get any further."""

    reason: str
    sure: bool  # of its pose
    is_blocked: bool = False


def plain(value: Any) -> Any:
    """Numbers as JSON takes them: null for whatever is not finite."""
    if isinstance(value, np.ndarray):
        return [item if math.isfinite(item) else None for item in map(float, value.tolist())]
    return float(value) if value is not None and math.isfinite(value) else None


def listing(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def judge(
    recorder: Recorder,
    rates: Array,
    troubles: dict[int, str],
    remarks: Sequence[str],
    holds: dict[int, Hold] | None = None,
    reports: dict[int, Report] | None = None,
) -> Outcome:
    trace = recorder.trace()
    fleet, world, latest = recorder.prepared.fleet, recorder.world, recorder.latest
    by_group: dict[int, list[str]] = {}
    agents = {}
    heard = np.asarray(np.isfinite(latest.estimate).all(axis=1) if latest else [])
    for k in np.flatnonzero(latest.running).tolist() if latest else ():
        assert latest
        by_group.setdefault(world.groups[k], []).append(fleet.names[k])
        if heard[k]:
            agent = {"estimate": plain(latest.estimate[k]), "optimum": plain(latest.optimum[k])}
            agents[fleet.names[k]] = {**agent, "rate": plain(rates[k])}
            if fleet.robots:
                position = [latest.extras[axis][k] for axis in ("robot_x", "robot_y")]
                agents[fleet.names[k]]["position"] = plain(np.array(position))

    faults = _faults(recorder, trace, troubles, len(by_group))
    converged = recorder.settled_at is not None and not faults
    settled = recorder.settled_at if converged else None
    notes = [*faults, *recorder.prepared.notes, *remarks]
    slow = not (converged or faults or world.has_moved) and len(trace.time) > 100
    cycle = world.stages[-1].cycle
    if slow and cycle and world.down and not world.quiet_for(cycle + fleet.link_timeout):
        notes.append(f"a loss may go unnoticed for a cycle of {cycle:g} s; lengthen the `duration`")
    elif slow and issubclass(ALGORITHMS[fleet.algorithm], Flow):
        notes.append("give it a longer `duration`, or try `algorithm: tree_newton`")
    if len(by_group) > 1:
        parts = " | ".join(listing(group) for group in list(by_group.values())[:6])
        notes.append(f"the fleet is split; each group is judged against its own optimum: {parts}")
    if len(world.lost()):
        lost = listing([fleet.names[k] for k in world.lost()])
        notes.append(f"left or fell silent, and no longer count towards the optimum: {lost}")

    bound = recorder.prepared.bound
    summary = {
        "version": VERSION,
        "converged": converged,
        "error": plain(latest.error) if latest else None,
        "settling_time": settled if settled is None else round(settled, 9),
        "settling_bound": bound and bound.seconds,
        "tolerance": fleet.tolerance,
        "time": round(latest.time, 9) if latest else 0.0,
        "algorithm": {"type": fleet.algorithm, **fleet.gains},
        "groups": list(by_group.values()),
    }
    if "deadline" in fleet.gains:
        summary["deadline_met"] = _deadline_met(recorder, trace, settled)
        if converged and not summary["deadline_met"]:
            notes.append(f"the deadline of {fleet.gains['deadline']:g} s was missed")
    if world.has_moved and latest:
        summary["tracking_error"] = plain(lag := recorder.tracking_error())
        notes.append(f"the optimum moves; over the second half, the largest error was {lag:.2g}")
    if fleet.allocates and latest:
        summary |= _judge_supply(recorder, notes)
    if recorder.contradictions:
        summary["feasible"] = False
        notes += describe_spans(recorder.contradictions)
    if fleet.robots:
        summary |= _judge_robots(recorder, holds or {}, reports or {}, notes)
    return Outcome({**summary, "notes": notes, "agents": agents}, trace, recorder.prepared, world)


def _judge_supply(recorder: Recorder, notes: list[str]) -> dict[str, Any]:
    """An allocation's part of the summary. When it missed its total is added to `notes`."""
    log, world = recorder.supply, recorder.world
    total = log.total
    notes += log.notes()
    if world.fleet.capped:
        if (reserved := world.reserved.max()) > world.fleet.tolerance:
            notes.append(f"{reserved:.6g} of the cap stays reserved for agents that fell silent")
        if log.shortfall:
            notes.append(f"the supply ends {-log.shortfall:.6g} above the cap")
    elif log.shortfall:
        what = "a shortfall" if log.shortfall > 0 else "an excess"
        notes.append(
            f"{what} of {abs(log.shortfall):.6g}: of the total of {total:.6g}, the agents that run "
            f"supply {total - log.shortfall:.6g} at the end, {_why_missed(recorder)}"
        )
    return {
        "shortfall": plain(log.shortfall),
        "largest_shortfall": plain(log.short.largest),
        "largest_excess": plain(log.over.largest),
        "feasible": log.feasible,
    }


def _why_missed(recorder: Recorder) -> str:
    world, fleet = recorder.world, recorder.prepared.fleet
    if recorder.settled_at is None:
        return "since they have not settled"
    if world.reference.infeasible:
        shared = not fleet.failover and len(set(world.groups.tolist())) > 1
        return f"since their limits do not allow {'their share of ' if shared else ''}the total"
    if fleet.failover:
        return "since a group without a majority falls to its lower limits"
    if any(world.beyond_limits):
        return "their own share; nor would their limits allow the total"
    return "their own share; `failover: majority` would meet all of it"


def _judge_robots(
    recorder: Recorder, holds: dict[int, Hold], reports: dict[int, Report], notes: list[str]
) -> dict[str, Any]:
    """The robots' part of the summary. What went wrong is added to `notes`."""
    names, met = recorder.prepared.fleet.names, recorder.encounters
    for k, hold in sorted(holds.items())[:8]:
        state = "cannot reach its place" if hold.is_blocked else "is held"
        notes.append(f"{names[k]} {state}: {hold.reason}")
    unsure = {k for k, hold in holds.items() if not hold.sure}
    places, order = recorder.places(reports), recorder.world.order
    astray, distances = sorted({*places.astray, *unsure}), places.distances
    if astray:
        known = [k for k in astray if math.isfinite(distances[k]) and k not in unsure]
        unknown = "has no place" if recorder.world.reference.infeasible else "is not located"
        away = [
            f"{names[k]} is {distances[k]:.2f} m away" if k in known else f"{names[k]} {unknown}"
            for k in astray
        ]
        notes.append(f"not every robot has reached its place: {listing(away)}")
    if down := [names[k] for k in recorder.world.down]:
        notes.append(f"`arrived` leaves out the robots whose agents are down: {listing(down)}")
    if places.blocked:
        notes.append(f"robots that take no part block {places.blocked} of the shape's places")
    if places.spare:
        notes.append(f"the shape has no place left for {listing([names[k] for k in places.spare])}")
    if abs(shift := places.shift) > WORTH_SAYING:
        by = f"[{shift.real:.2f}, {shift.imag:.2f}]"
        notes.append(f"the formation does not fit at the agreed point, and is moved by {by}")
    if met.touched:
        a, b = (names[k] for k in met.closest)
        notes.append(
            f"robots touched: {a} and {b} overlapped by {-met.gap:.3f} m at {met.time:.1f} s"
        )
    return {
        **_judge_bounds(recorder, notes),
        "order": {"number": order.number, "at": order.stamp, **order.terms}
        if order.number
        else None,
        "min_separation": plain(met.separation),
        "min_gap": plain(met.gap),
        "contact": met.touched,
        "arrived": recorder.latest is not None and not astray,
    }


def _judge_bounds(recorder: Recorder, notes: list[str]) -> dict[str, Any]:
    """Whether the robots have kept to their room and their range, if they have either."""
    fleet = recorder.prepared.fleet
    part: dict[str, Any] = {}
    if walls := recorder.trespasses:
        part |= {"trespass": walls.crossed, "min_wall_gap": plain(walls.gap)}
        if walls.crossed:
            notes.append(
                f"a robot crossed a boundary: {fleet.names[walls.closest]} was {-walls.gap:.3f} m "
                f"outside the `arena` or in a `keep_out` at {walls.time:.1f} s"
            )
    if fleet.network.range:
        apart = recorder.world.driven_apart
        part["driven_apart"] = bool(apart)
        if apart:
            a, b = (fleet.names[k] for k in apart[0])
            notes.append(f"the fleet has driven out of its own `range`, and {a} and {b} end apart")
    return part


def _deadline_met(recorder: Recorder, trace: Trace, settled: float | None) -> bool:
    """Within tolerance from the deadline until the next event, if there is one."""
    fleet = recorder.prepared.fleet
    deadline = fleet.gains["deadline"] + 1e-9
    if settled is not None and settled <= deadline:
        return True
    until = next((time for time, _ in recorder.world.marks if time > deadline), None)
    if until is None:
        return False
    first = max(int(np.searchsorted(trace.time, deadline)) - 1, 0)
    return bool((trace.error[first:][trace.time[first:] < until] <= fleet.tolerance).all())


def _faults(recorder: Recorder, trace: Trace, troubles: dict[int, str], groups: int) -> list[str]:
    """Reasons why the run cannot count as converged, whatever its error."""
    fleet, world, latest = recorder.prepared.fleet, recorder.world, recorder.latest
    if latest is None:
        return ["the fleet never started: no agent was heard with its clock running"]
    by_text: dict[str, list[str]] = {}
    for k, text in sorted(troubles.items()):
        by_text.setdefault(text, []).append(fleet.names[k])
    is_unsolved = np.isnan(latest.optimum).any(axis=1) & (not world.reference.infeasible)
    for text, which in (
        ("never heard", np.isnan(latest.estimate).any(axis=1)),
        (
            "their costs have no minimum that could be verified, or more than one",
            is_unsolved | world.rests_at_another_minimum(latest.estimate),
        ),
    ):
        if names := [fleet.names[k] for k in np.flatnonzero(which & latest.running)]:
            by_text[text] = names
    faults = world.reference.infeasible + [f"{listing(n)}: {text}" for text, n in by_text.items()]
    if not latest.running.any():
        faults.append("no agent is running")

    kind = ALGORITHMS[fleet.algorithm]
    if issubclass(kind, RoundMethod):
        if stopped := [fleet.names[k] for k in np.flatnonzero(~latest.running)]:
            faults.append(f"{fleet.algorithm} needs every agent, and {listing(stopped)} stopped")
        elif groups > 1:
            faults.append(f"{fleet.algorithm} needs every link, and the fleet is split")
        if not faults and recorder.settled_at is None:
            faults += _progress_of_rounds(recorder, trace, kind.remedy)
    return faults


def _progress_of_rounds(recorder: Recorder, trace: Trace, remedy: str) -> list[str]:
    """A method that stops short of the optimum is measured against where it should end."""
    if recorder.rests_short():
        return ["it has come to rest at its own limit, short of the optimum; time will not help"]
    limit = recorder.world.short_limit
    errors = trace.error if limit is None else np.abs(trace.estimate - limit).max(axis=(1, 2))
    tenth = max(len(errors) // 10, 1)
    before = errors[-5 * tenth : -4 * tenth].max(initial=0)
    falling = len(errors) < 50 or errors[-tenth:].max() < 0.999 * before
    if limit is not None:
        creeps = np.ptp(trace.estimate[-5 * tenth :], axis=0).max() < 0.01 * errors[-1]
        if falling or creeps:
            return [f"it will stop short of the optimum, at a limit still {errors[-1]:.2g} away"]
    how = "diverges" if errors[-1] > 10 * errors[0] else "is not falling"
    return [] if falling else [f"the error {how}; {remedy}"]

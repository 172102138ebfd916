"""Decides whether a run succeeded, and says why not: the content of `summary.json`."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..algorithms import ALGORITHMS, Flow, RoundMethod
from ..common.linalg import Array
from ..robots.locating.report import Report
from ..robots.orders.aim import WORTH_SAYING
from .flaws import Flaw, Kind, subject
from .outcome import Outcome
from .recorder import Recorder
from .remedies import failover_would_meet_the_total, remedies_for_slowness, remedy_for_gains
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
    interrupted: bool = False,
) -> Outcome:
    """`reports` are what the robots say of themselves; one that has none is not located."""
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
    if fleet.duration and not (converged or faults or world.has_moved or interrupted):
        notes += remedies_for_slowness(recorder, trace)
    if len(by_group) > 1:
        parts = " | ".join(listing(group) for group in list(by_group.values())[:6])
        notes.append(f"the fleet is split; each group is judged against its own optimum: {parts}")
    if len(world.lost()):
        lost = listing([fleet.names[k] for k in world.lost()])
        notes.append(f"left or fell silent, and no longer count towards the optimum: {lost}")

    if len(trace.time) and trace.time[0] > 0:
        notes.append(f"the monitor joined at {trace.time[0]:.3g} s, and judges nothing before that")

    has_new_graph = len(recorder.world.stages) > len(recorder.prepared.fleet.stages)
    bound = None if has_new_graph else recorder.prepared.bound
    summary = {
        "version": VERSION,
        "success": False,  # until every part has been judged
        "interrupted": interrupted,
        "converged": converged,
        "error": plain(latest.error) if latest else None,
        "settling_time": settled if settled is None else round(settled, 9),
        "recoveries": [each.to_plain() for each in recorder.recoveries.all],
        "settling_bound": bound and bound.seconds,
        "tolerance": fleet.tolerance,
        "time": round(latest.time, 9) if latest else 0.0,
        "algorithm": {"type": fleet.algorithm, **fleet.gains},
        "groups": list(by_group.values()),
    }
    flaws = _flaws_of_the_agents(recorder, summary, agents)
    if "deadline" in fleet.gains:
        summary["deadline_met"] = _judge_deadline(recorder, trace, notes, flaws)
    if world.has_moved and latest:
        summary["tracking_error"] = plain(lag := recorder.tracking_error())
        notes.append(f"the optimum moves; over the second half, the largest error was {lag:.2g}")
    if issubclass(ALGORITHMS[fleet.algorithm], Flow):
        _judge_law(recorder, summary, notes)
    if fleet.allocates and latest:
        summary |= _judge_supply(recorder, notes, flaws)
    if recorder.contradictions:
        summary["feasible"] = False
        notes += describe_spans(recorder.contradictions)
    if not summary.get("feasible", True):
        flaws.append(_infeasibility(recorder))
    if fleet.robots:
        summary |= _judge_robots(recorder, holds or {}, reports, notes, flaws)
    success = not any(flaw.fails() for flaw in flaws)
    summary |= {"success": success, "notes": notes, "agents": agents}
    return Outcome(summary, trace, recorder.prepared, world, tuple(sorted(flaws)))


def _flaws_of_the_agents(
    recorder: Recorder, summary: dict[str, Any], heard: Container[str]
) -> list[Flaw]:
    fleet, world, groups = recorder.prepared.fleet, recorder.world, summary["groups"]
    flaws = []
    if recorder.latest is None:
        flaws.append(Flaw(Kind.NOT_HEARD, "the fleet never started"))
    elif not groups:
        flaws.append(Flaw(Kind.NOT_HEARD, "no agent is left"))
    elif unheard := [name for group in groups for name in group if name not in heard]:
        flaws.append(Flaw(Kind.NOT_HEARD, f"{subject(unheard, 'was', 'were')} never heard"))
    elif not summary["converged"]:
        is_off = (summary["error"] or 0.0) > fleet.tolerance
        error = f" (error {summary['error']:.2g})" if is_off else ""
        flaws.append(Flaw(Kind.NOT_CONVERGED, f"did not converge{error}"))
    if summary["interrupted"]:
        text = f"interrupted at {summary['time']:.4g} s of {fleet.duration:g} s"
        flaws.append(Flaw(Kind.INTERRUPTED, text))
    if len(groups) > 1:
        how = "driven apart into" if world.driven_apart else "ended as"
        flaws.append(Flaw(Kind.SPLIT, f"{how} {len(groups)} separate groups"))
    if lost := [fleet.names[k] for k in world.lost()]:
        flaws.append(Flaw(Kind.LOST, f"{subject(lost, 'was', 'were')} lost"))
    return flaws


def _infeasibility(recorder: Recorder) -> Flaw:
    world, fleet = recorder.world, recorder.prepared.fleet
    lasts = bool(world.reference.infeasible)
    if fleet.allocates:
        goal = "cap" if fleet.capped else "total"
        text = f"the {goal} {'is' if lasts or any(world.beyond_limits) else 'was for a time'}"
        text += " beyond the limits"
    else:
        text = "the constraints " + ("contradict" if lasts else "for a time contradicted")
        text += " each other"
    return Flaw(Kind.INFEASIBLE if lasts else Kind.ONCE_INFEASIBLE, text)


def _judge_supply(recorder: Recorder, notes: list[str], flaws: list[Flaw]) -> dict[str, Any]:
    """An allocation's part of the summary. What went wrong is added to `notes` and `flaws`."""
    log, world = recorder.supply, recorder.world
    total = log.total
    notes += log.notes()
    if world.fleet.capped:
        if (reserved := world.reserved.max()) > world.fleet.tolerance:
            notes.append(f"{reserved:.6g} of the cap stays reserved for agents that fell silent")
        if log.shortfall:
            text = f"the supply ends {-log.shortfall:.6g} above the cap"
            notes.append(text)
            flaws.append(Flaw(Kind.OVER_THE_CAP, text))
        elif excess := log.over.largest:
            text = f"the cap was for a time exceeded by up to {excess:.3g}"
            flaws.append(Flaw(Kind.ONCE_OVER_THE_CAP, text))
    elif log.shortfall:
        text = f"the total of {total:.6g} is missed by {abs(log.shortfall):.3g}"
        flaws.append(Flaw(Kind.TOTAL_MISSED, text))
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
    if failover_would_meet_the_total(recorder):
        return "their own share; `failover: majority` would meet all of it"
    return "their own share"


def _judge_robots(
    recorder: Recorder,
    holds: dict[int, Hold],
    reports: dict[int, Report] | None,
    notes: list[str],
    flaws: list[Flaw],
) -> dict[str, Any]:
    """The robots' part of the summary. What went wrong is added to `notes` and `flaws`."""
    names, met = recorder.prepared.fleet.names, recorder.encounters
    for k, hold in sorted(holds.items())[:8]:
        state = "cannot reach its place" if hold.is_blocked else "is held"
        notes.append(f"{names[k]} {state}: {hold.reason}")
    unsure = _not_located(recorder, holds, reports)
    places, order = recorder.places(reports), recorder.world.order
    astray, distances = sorted({*places.astray, *unsure}), places.distances
    displaced = [names[k] for k in places.spare[: places.blocked]]
    if displaced:
        text = f"{subject(displaced, 'has', 'have')} not arrived, as a dead robot lies on a place"
        flaws.append(Flaw(Kind.NOT_ARRIVED, text))
    if astray:
        known = [k for k in astray if math.isfinite(distances[k]) and k not in unsure]
        unknown = "has no place" if recorder.world.reference.infeasible else "is not located"
        away = [
            f"{names[k]} is {distances[k]:.2f} m away" if k in known else f"{names[k]} {unknown}"
            for k in astray
        ]
        notes.append(f"not every robot has reached its place: {listing(away)}")
        if lost := [names[k] for k in astray if k in unsure]:
            flaws.append(Flaw(Kind.NOT_ARRIVED, f"{subject(lost, 'is', 'are')} not located"))
        if late := [names[k] for k in astray if k not in unsure]:
            flaws.append(Flaw(Kind.NOT_ARRIVED, f"{subject(late, 'has', 'have')} not arrived"))
    if down := [names[k] for k in recorder.world.down]:
        notes.append(f"`arrived` leaves out the robots whose agents are down: {listing(down)}")
    if retired := [names[k] for k in np.flatnonzero(recorder.retired)]:
        notes.append(f"retired, and so not judged as robots: {listing(retired)}")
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
        flaws.append(Flaw(Kind.CONTACT, f"{a} and {b} touched"))
    return {
        **_judge_bounds(recorder, notes, flaws),
        "order": {"number": order.number, "at": order.stamp, **order.terms}
        if order.number
        else None,
        "min_separation": plain(met.separation),
        "min_gap": plain(met.gap),
        "contact": met.touched,
        "arrived": recorder.latest is not None and not (astray or displaced),
    }


def _not_located(
    recorder: Recorder, holds: dict[int, Hold], reports: dict[int, Report] | None
) -> set[int]:
    """The robots at work whose poses prove nothing, wherever those lie."""
    at_work = set(np.flatnonzero(recorder.world.running & ~recorder.retired).tolist())
    unsure = {k for k, hold in holds.items() if not hold.sure}
    if reports is not None:
        unsure |= at_work - {k for k, report in reports.items() if report.sure}
    return unsure & at_work


def _judge_bounds(recorder: Recorder, notes: list[str], flaws: list[Flaw]) -> dict[str, Any]:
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
            flaws.append(Flaw(Kind.TRESPASS, f"{fleet.names[walls.closest]} crossed a boundary"))
    if fleet.network.range:
        apart = recorder.world.driven_apart
        part["driven_apart"] = bool(apart)
        if apart:
            a, b = (fleet.names[k] for k in apart[0])
            notes.append(f"the fleet has driven out of its own `range`, and {a} and {b} end apart")
    return part


def _judge_deadline(recorder: Recorder, trace: Trace, notes: list[str], flaws: list[Flaw]) -> bool:
    """It holds from the start, and from each change."""
    deadline, recoveries = recorder.prepared.fleet.gains["deadline"], recorder.recoveries.all
    if not len(trace.time) or trace.time[0] > deadline:
        how = "passed before the monitor heard the fleet"
    elif late := next((each for each in recoveries if each.is_late(deadline)), None):
        has_passed = trace.time[-1] >= late.at + deadline - 1e-9
        how = "was missed" if has_passed else "lies beyond the run's end"
        if late.until < late.at + deadline:
            how = f"was missed, counted from {late.since:.4g} s, since changes kept coming"
        elif late is not recoveries[0]:
            how += f", counted from {late.at:.4g} s, when {late.cause}"
    elif recorder.settled_at is None:  # a loss is yet to be found
        how = "lies beyond the run's end"
    else:
        return True
    flaws.append(Flaw(Kind.LATE, text := f"the deadline of {deadline:g} s {how}"))
    if recorder.settled_at is not None:
        notes.append(text)
    return False


def _judge_law(recorder: Recorder, summary: dict[str, Any], notes: list[str]) -> None:
    """Adds a flow's part to the summary and its `notes`."""
    fleet, law = recorder.prepared.fleet, recorder.law
    fenced = [fleet.names[k] for k in np.flatnonzero(law.fenced)]
    words = law.describe(fleet, recorder.recoveries.all, recorder.world.has_moved)
    summary |= {"law_share": law.share, "law": words, "fenced": fenced}
    if fenced:
        notes.append(
            f"the fence acted: it kept the {'goals' if fleet.robots else 'estimates'} of "
            f"{listing(fenced)} within the range that they and their neighbours had been in"
        )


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
    if falling:
        return []
    return [f"the error {how}{remedy_for_gains(recorder.prepared, remedy, trace)}"]

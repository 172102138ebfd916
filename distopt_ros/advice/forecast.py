"""Whether a scenario will work, and how soon: by a short rehearsal, or else by the bound."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from ..fleet.settings import Fleet
from ..judging.flaws import Flaw, Kind, in_words
from ..judging.journeys import arrival_time, points_of
from ..judging.outcome import Outcome
from ..judging.recorder import Recorder
from ..preparation.prepared import Prepared
from ..sim.simulation import Simulation
from .formations import awaits_poses

_SECONDS = 10.0  # of CPU time
_LARGEST = 1000, 40  # agents times dimension, and robots, that are rehearsed unasked
_TO_SPARE = 1.25  # the factor on a rehearsed time, for real clocks
_CALM = 1.0  # seconds at rest after the last event, from which the rest of a run is skipped


@dataclass
class Forecast:
    works: bool | None = None  # None if that is not known
    obstacles: list[str] = field(default_factory=list)  # why it will not
    warnings: list[str] = field(default_factory=list)
    timing: str = ""  # how long it will take, in words
    rehearsed: float = 0.0  # seconds of the run
    settling_time: float | None = None  # as in the summary, if the rehearsal got to the end
    arrival_time: float | None = None
    law_share: float | None = None  # as in the summary, for as long as it was rehearsed
    law: str | None = None  # the same in words


def will_rehearse(fleet: Fleet, seconds: float | None) -> bool:
    is_large = fleet.size * fleet.dimension > _LARGEST[0] or len(fleet.robots or ()) > _LARGEST[1]
    return not is_large if seconds is None else seconds > 0


def forecast(
    prepared: Prepared,
    obstacles: list[str],
    warnings: list[str],
    seconds: float | None = None,
    strict: bool = False,
) -> Forecast:
    """`obstacles` and `warnings` are what is known beforehand. `seconds` limit the CPU time."""
    fleet, found = prepared.fleet, Forecast(None, list(obstacles), list(warnings))
    if awaits_poses(prepared):
        found.timing = "It cannot be known, since a cost is centred on a `pose` that is not given."
    elif seconds == 0:
        _go_by_the_bound(found, prepared, "there was no rehearsal")
    elif not will_rehearse(fleet, seconds):
        _go_by_the_bound(found, prepared, "the fleet is too large for a quick rehearsal")
    else:
        _go_by_a_rehearsal(found, prepared, seconds or _SECONDS, strict)
    if fleet.simulated and None in fleet.poses:
        found.obstacles.append(
            f"{fleet.names[fleet.poses.index(None)]} needs a `pose` to be simulated; for real "
            "robots set `robots.simulator: false`"
        )
    if found.obstacles:
        found.works = False
    return found


def _go_by_a_rehearsal(found: Forecast, prepared: Prepared, seconds: float, strict: bool) -> None:
    if unknown := _why_no_driving(prepared):
        prepared = replace(prepared, fleet=replace(prepared.fleet, robots=None))
    until = time.process_time() + seconds
    outcome, is_whole = _rehearse(prepared, until)
    found.rehearsed = outcome.summary["time"]
    found.law_share, found.law = outcome.summary.get("law_share"), outcome.summary.get("law")
    if is_whole:
        _go_by_the_whole(found, outcome, strict)
        found.obstacles += _time_to_arrive(outcome, until, strict)
    else:
        _go_by_the_beginning(found, outcome)
    if unknown:
        found.works = None
        found.timing += f" When the robots arrive cannot be known: {unknown}."


def _why_no_driving(prepared: Prepared) -> str:
    fleet = prepared.fleet
    for name, robot, pose in zip(fleet.names, fleet.robots or (), fleet.poses, strict=False):
        if robot.start_held:
            return f"{name} waits to be released"
        if pose is None:
            return f"{name} has no `pose`"
        if robot.drive == "goal" and not fleet.simulated:
            return f"a navigation stack drives {name}"
    return ""


def _rehearse(prepared: Prepared, until: float) -> tuple[Outcome, bool]:
    """The run itself, until nothing more can happen, or the process has had so much CPU time.
    Also says whether it got that far."""
    run, is_whole = Simulation(prepared), True

    def go_on(_: Recorder) -> bool:
        nonlocal is_whole
        is_calm = run.world.quiet_for(_CALM) and run.settled_for(_CALM) and not run.world.has_moved
        if is_calm and not run.fleet.perturbed and (run.floor is None or run.floor.at_rest):
            return False
        is_whole = time.process_time() < until or 0 < prepared.fleet.duration <= run.time + 1e-9
        return is_whole

    return run.run(go_on), is_whole


def _flaws(rehearsal: Outcome) -> list[Flaw]:
    """To skip the idle end of a run is none."""
    return [flaw for flaw in rehearsal.flaws if flaw.kind is not Kind.INTERRUPTED]


def _works(rehearsal: Outcome, strict: bool) -> bool:
    return not any(flaw.fails(strict) for flaw in _flaws(rehearsal))


def _go_by_the_whole(found: Forecast, outcome: Outcome, strict: bool) -> None:
    found.works = _works(outcome, strict)
    found.settling_time, found.arrival_time = outcome.settling_time, arrival_time(outcome)
    said = f"after {found.rehearsed:.3g} s of a rehearsal: {in_words(_flaws(outcome))}"
    if not found.works:
        found.obstacles += [said, *([] if found.obstacles else _causes(outcome))]
    elif _flaws(outcome):
        found.warnings.append(said)

    first, last = _first_settled(outcome), found.settling_time
    goal = "catch up with the moving optimum" if outcome.world.has_moved else "settle"
    if last is None:
        how = f"do not {goal} for good" if first is not None else f"do not {goal}"
    elif first is None or first == last:
        how = f"{goal} in {_about(last, outcome)}"
    else:
        how = f"{goal} in about {_rounded(first)} s, and for good in {_about(last, outcome)}"
    found.timing = f"By a rehearsal, the estimates {how}."
    if kept := outcome.deadline_kept():
        found.timing += f" {kept.capitalize()}."
    if found.arrival_time is not None:
        found.timing += f" The robots arrive in {_about(found.arrival_time, outcome)}."


def _causes(outcome: Outcome) -> list[str]:
    return [note for note in outcome.summary["notes"] if note not in outcome.prepared.notes]


def _time_to_arrive(outcome: Outcome, until: float, strict: bool) -> list[str]:
    """The `duration` that robots on their way need, if a rehearsal without one succeeds."""
    prepared = outcome.prepared
    if outcome.summary.get("arrived", True) or not prepared.fleet.duration:
        return []
    if not np.diff(points_of(outcome)[-2:, outcome.world.running], axis=0).any():
        return []
    endless, is_whole = _rehearse(
        replace(prepared, fleet=replace(prepared.fleet, duration=0)), until
    )
    arrival = arrival_time(endless)
    if not (is_whole and arrival and _works(endless, strict)):
        return []
    enough = math.ceil(_TO_SPARE * max(arrival, endless.settling_time or 0.0))
    return [f"robots are still on their way at the end; they arrive with `duration: {enough}`"]


def _go_by_the_beginning(found: Forecast, outcome: Outcome) -> None:
    """Of what a rehearsal that was cut short shows, only harm that is done counts."""
    for harm in ("contact", "trespass"):
        if outcome.summary.get(harm):
            found.obstacles.append(
                f"there is {harm} in the first {found.rehearsed:.3g} s of a rehearsal"
            )
    why = f"a quick rehearsal covered only the first {found.rehearsed:.3g} s"
    _go_by_the_bound(found, outcome.prepared, why)
    if (first := _first_settled(outcome)) is not None:
        found.timing = f"The estimates first settle in about {_rounded(first)} s. {found.timing}"


def _go_by_the_bound(found: Forecast, prepared: Prepared, why: str) -> None:
    fleet, bound = prepared.fleet, prepared.bound
    if bound:
        found.timing = f"By the bound, the estimates settle within {bound.seconds:.3g} s. "
        if not (fleet.robots or 0 < fleet.duration < bound.seconds):
            found.works = True
    what = "More" if bound or found.rehearsed else "How long it takes"
    found.timing += f"{what} is not known: {why}. `distopt sim` tells."


def _first_settled(outcome: Outcome) -> float | None:
    """From when the error is within the tolerance until the next event, or the end."""
    trace = outcome.trace
    for until in [*sorted(at for at, _ in outcome.world.marks), np.inf]:
        within = trace.error[trace.time < until - 1e-9] <= outcome.prepared.fleet.tolerance
        if len(within) and within[-1]:
            if until > (outcome.settling_time or np.inf):
                return outcome.settling_time
            return float(trace.time[np.flatnonzero(~within).max(initial=-1) + 1])
    return None


def _rounded(seconds: float) -> str:
    return f"{float(f'{seconds:.2g}' if seconds < 100 else f'{seconds:.0f}'):g}"


def _about(seconds: float, outcome: Outcome) -> str:
    before = [at for at, _ in outcome.world.marks if 0 < at <= seconds]
    since = (
        f" ({_rounded(seconds - max(before))} s after the change at {max(before):g} s)"
        if before
        else ""
    )
    return f"about {_rounded(seconds)} s{since}"

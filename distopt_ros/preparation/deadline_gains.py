"""Chooses about the lowest gains that meet a deadline, so that the flow's own law sets its steps.

Below the limit on a step, a gain only rescales a flow's time. So a flow needs a certain *work*, the
integral of its gain over time, and a certain time even at the limit. With a gain g it settles in
about √((work/g)² + time²). Both are found for each situation, and the hardest one sets the gain.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..algorithms import ALGORITHMS
from ..algorithms.pi import PiFlow, generator_integral
from ..algorithms.zgs_flows import FiniteTimeZgs, FixedTimeZgs
from ..common import linalg
from ..common.linalg import Array
from ..fleet.member import Event, Member
from ..fleet.settings import Gains
from ..problems.survey import Survey
from .rehearsal import settling
from .situations import Situation, situations

_SPARE = 0.04, 3  # for real clocks: this share of the deadline, and so many round trips
# The share of its deadline that a flow takes from its start. The rest is for what is not planned,
# such as a lost agent or a larger change. The generator of a PI flow makes up for much in it.
_USED_BY_PI, _USED_BY_ZGS = 0.84, 0.6
_MARGIN = 1.15  # on the work, for what a rehearsal leaves out
_WIDEST = 1e6  # the gap up to which the gains of a fixed-time flow allow for the limit
_BASE_SPEED = 0.5  # ω over ϑ/T, so that a PI flow also goes on after its deadline
_TRIAL = 6.0  # times the time at the limit, for which a gentle gain is tried


class _Need(NamedTuple):
    work: float
    least: float  # seconds at the limit


def deadline_gains(survey: Survey, members: Sequence[Member], events: Sequence[Event]) -> Gains:
    """The given gains, with those added that set the pace. None are added if the flow has to be as
    quick as its links allow: for costs that move, or for a deadline that leaves no time."""
    fleet = survey.fleet
    kind, given = ALGORITHMS[fleet.algorithm], dict(fleet.gains)
    if "deadline" not in given or "gain" in given or {"alpha1", "alpha2"} <= given.keys():
        return given
    choose = {PiFlow: _for_pi, FiniteTimeZgs: _for_finite_time, FixedTimeZgs: _for_fixed_time}
    for base in filter(lambda base: issubclass(kind, base), choose):
        cases = situations(fleet, members, events)
        if cases and not any(member.moves for case in cases for member in case.members):
            thinnest = min(case.lambda2 for case in cases)
            survey.least_lambda2 = min(survey.least_lambda2, thinnest)
            quickest = kind.choose_gains(given, survey)
            return choose[base](survey, cases, quickest) | given
    return given


def _for_pi(survey: Survey, cases: list[Situation], quickest: Gains) -> Gains:
    """The work is the integral of ϑk + ω, and grows with the logarithm of a change."""
    fleet, deadline, kind = survey.fleet, quickest["deadline"], ALGORITHMS[survey.fleet.algorithm]
    assert issubclass(kind, PiFlow)

    def speed(gain: float) -> float:
        return fleet.gains.get("speed", _BASE_SPEED * gain / deadline)

    def suffices(gain: float, need: _Need, until: float) -> bool:
        times, dt = np.linspace(_lateness(survey), until, 200, retstep=True)
        generator = np.diff(generator_integral(times, deadline, quickest["sigma"])) / dt
        return (dt / np.hypot(need.work / (gain * generator + speed(gain)), need.least)).sum() >= 1

    fastest = {key: value for key, value in quickest.items() if key != "deadline"}
    limit = kind.speed_limit(survey)
    needs = _needs(
        survey,
        cases,
        fastest,
        "speed",
        gentle=lambda *_: limit / 2,
        growth=lambda size, error: math.log(size / fleet.tolerance, error / fleet.tolerance),
    )
    if not (gain := _lowest_for_all(survey, suffices, needs, _USED_BY_PI)):
        return {}
    return {"gain": gain, "speed": _rounded(speed(gain)), "coupling": quickest["coupling"]}


def _for_finite_time(survey: Survey, cases: list[Situation], quickest: Gains) -> Gains:
    """The work grows with a power of a change."""
    power = 1 - quickest["exponent"]

    def gentle(case: Situation, error: float, least: float) -> float:
        return error**power / (power * case.slowest_mode(_masses(case)) * _TRIAL * least)

    def suffices(gain: float, need: _Need, until: float) -> bool:
        return _lateness(survey) + math.hypot(need.work / gain, need.least) <= until

    cases = [case for case in cases if case.group.sum() > 1]
    needs = _needs(survey, cases, quickest, "gain", gentle, lambda size, x: (size / x) ** power)
    gain = _lowest_for_all(survey, suffices, needs, _USED_BY_ZGS)
    return {"gain": gain} if gain else {}


def _for_fixed_time(survey: Survey, cases: list[Situation], quickest: Gains) -> Gains:
    """By the slowest disagreement, on its way from any size to nothing. So no start counts."""
    given, power = survey.fleet.gains, quickest["q"] / quickest["p"]
    widest = _WIDEST * max(survey.fleet.tolerance, 1.0)
    logs, step = np.linspace(math.log(survey.fleet.tolerance), math.log(widest), 400, retstep=True)

    def suffices(alpha: float, need: _Need, until: float) -> bool:
        by_law = need.work / (2 * alpha * np.cosh(power * logs))
        return _lateness(survey) + np.hypot(by_law, need.least).sum() * step <= until

    needs = (_need_for_an_e_fold(case, quickest) for case in cases if case.group.sum() > 1)
    if not (mean := _lowest_for_all(survey, suffices, needs, _USED_BY_ZGS)):
        return {}
    other = _rounded(mean**2 / (given.get("alpha1") or given.get("alpha2") or mean))
    return {"alpha1": other, "alpha2": other}


def _need_for_an_e_fold(case: Situation, quickest: Gains) -> _Need:
    """The time at the limit is rehearsed with plain costs that have the agents' curvatures."""
    fleet, masses = replace(case.fleet, problem="consensus", dimension=1), _masses(case)
    centres = np.linspace(-1, 1, fleet.size) * _WIDEST * fleet.tolerance
    members = [
        Member(member.name, {"type": "quadratic", "center": [centre], "weight": mass}, member.rate)
        for member, centre, mass in zip(case.members, centres, masses.tolist(), strict=True)
    ]
    plain = replace(case, fleet=fleet, members=members)
    gains = {key: value for key, value in quickest.items() if key != "metric"}
    folds = math.log(_first_error(plain) / fleet.tolerance)
    least = _MARGIN * settling(plain, gains, quickest["deadline"]) / folds
    return _Need(1 / case.slowest_mode(masses), least)


def _needs(
    survey: Survey,
    cases: list[Situation],
    quickest: Gains,
    key: str,
    gentle: Callable[[Situation, float, float], float],
    growth: Callable[[float, float], float],
) -> Iterator[_Need]:
    """By two rehearsals of each situation: at the limit, and with a `gentle` value of one gain.
    `growth` is how many times more work a change of some size is than the rehearsed error."""
    if not cases:
        return
    fleet = survey.fleet
    size = max(_size_of_changes(cases), *map(_first_error, cases))
    for case in cases:
        case, deadline = _unsettled(case), fleet.gains["deadline"]
        error, least = _first_error(case), settling(case, quickest, deadline)
        if not math.isfinite(least):
            yield _Need(math.inf, math.inf)
            return
        least = max(least, fleet.trip)
        gain = gentle(case, error, least)
        seconds = min(settling(case, quickest | {key: gain}, 20 * least), 40 * least)
        work = gain * math.sqrt(max(seconds, least) ** 2 - least**2 / 2)
        wanted = max(size, error)
        folds = math.log(wanted / fleet.tolerance, error / fleet.tolerance)
        yield _Need(work * growth(wanted, error), least * folds)


def _lowest_for_all(
    survey: Survey,
    suffices: Callable[[float, _Need, float], bool],
    needs: Iterable[_Need],
    used: float,
) -> float:
    """The gain with which the first need takes the share `used` of the deadline, and none is late.
    It is 0 if there is no such gain."""
    deadline, trip, needs = survey.fleet.gains["deadline"], survey.fleet.trip, list(needs)
    latest = (1 - _SPARE[0]) * deadline - _SPARE[1] * trip
    goals = [(need, used * deadline) for need in needs[:1]]
    goals += [(need._replace(work=_MARGIN * need.work), latest) for need in needs]
    if not goals or min(until for _, until in goals) <= _lateness(survey):
        return 0.0
    gain = _lowest(lambda gain: all(suffices(gain, need, until) for need, until in goals))
    return _rounded(gain) if math.isfinite(gain) else 0.0


def _lowest(suffices: Callable[[float], bool]) -> float:
    low, high = 1e-30, 1e30
    if not suffices(high):
        return math.inf
    while high > 1.01 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def _rounded(gain: float) -> float:
    return float(f"{gain:.3g}")


def _lateness(survey: Survey) -> float:
    """Seconds in which two waves tell a group what it has lost."""
    return 2 * (survey.fleet.diameter + 1) * survey.fleet.trip


def _masses(case: Situation) -> Array:
    """Each agent's highest curvature at the ends of its way."""
    ends = case.reference.x, case.problem.nearby_start()
    return np.fmax.reduce([linalg.extremes(case.problem.curvature(x))[1] for x in ends])


def _first_error(case: Situation) -> float:
    starts = case.problem.estimate(case.problem.nearby_start())
    return float(np.abs(starts - case.reference.estimate)[case.group].max())


def _size_of_changes(cases: list[Situation]) -> float:
    """How far the optimum goes. Where nothing has to move, a change may be of its own size."""
    optima = np.array([np.where(c.group[:, None], c.reference.estimate, np.nan) for c in cases])
    way = float(np.nanmax(np.abs(optima - optima[:1]), initial=0.0))
    if way < 10 * cases[0].fleet.tolerance and all(map(_is_settled, cases)):
        return float(np.nanmax(np.abs(optima), initial=1.0))
    return way


def _is_settled(case: Situation) -> bool:
    return _first_error(case) < 10 * case.fleet.tolerance


def _unsettled(case: Situation) -> Situation:
    """With starts from which there is something to rehearse."""
    if not _is_settled(case):
        return case
    shifts = np.linspace(-100, 1000, case.fleet.size)[:, None] * case.fleet.tolerance
    pairs = zip(case.members, np.nan_to_num(case.reference.estimate) + shifts, strict=True)
    return replace(case, members=[each.changed({"start": x.tolist()}) for each, x in pairs])

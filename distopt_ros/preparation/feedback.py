"""What `robots.feedback` needs of a scenario, and the gains with which robots can follow a flow."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..algorithms import ALGORITHMS, ControlLaw, Flow
from ..algorithms.pi import PiFlow, generator_integral
from ..algorithms.zgs import ZgsFlow
from ..common.errors import KeyPath, ScenarioError
from ..common.linalg import Array
from ..fleet.member import Event, Member
from ..fleet.order import Order
from ..fleet.settings import Fleet, Gains
from ..problems.survey import Survey
from ..robots.navigation.room import fitted, where_it_fits
from ..scenario.loading import Scenario
from .rehearsal import settling
from .situations import situations

_LEISURE = 1.5  # times the robots' least time, which a flow takes if it has no deadline
_LAGS = 10  # times `latency`, which it takes on top
# The share of a deadline that a flow takes by itself. Robots that block each other double that,
# and then have yet to pass and to park.
_OF_A_DEADLINE = 0.25
_E_FOLDS = 5.0  # from metres to centimetres, for a first guess of the gains
_REHEARSALS, _STEP = 2, 3.0  # corrections of that guess, and the largest factor in each
_FLAT_OUT, _SOFTER = 10, 25  # factors on the first guess, and below the usual coupling
_LONGEST = 6.0  # times the wanted time, for which the flow alone is rehearsed


def close_the_loop(scenario: Scenario) -> tuple[Fleet, list[Member], list[str]]:
    """The fleet and members that run, and notes on what has been decided for the user."""
    fleet, members = scenario.fleet, scenario.members
    assert fleet.robots
    _check_algorithm(fleet)
    for member, robot in zip(members, fleet.robots, strict=True):
        _check_member(member, robot.drive)
    tolerance = min(robot.goal_tolerance for robot in fleet.robots)
    notes = []
    if "tolerance" in scenario.document.data and fleet.tolerance != tolerance:
        notes.append(f"with `feedback`, `tolerance` is the `goal_tolerance` of {tolerance:g} m")
    robots = [replace(robot, goal_tolerance=tolerance) for robot in fleet.robots]
    members = [_from_its_pose(member) for member in members]
    return replace(fleet, tolerance=tolerance, robots=robots), members, notes


def _from_its_pose(member: Member) -> Member:
    if not (member.pose and member.offset):
        return member
    return member.changed({"start": np.subtract(member.pose[:2], member.offset).tolist()})


def _check_algorithm(fleet: Fleet) -> None:
    if fleet.constrained:
        cause = "needs a flow, and no flow takes `limits`, `constraints`, or `abs` and `max` of x"
        raise ScenarioError(cause, ("robots", "feedback"))
    if not issubclass(ALGORITHMS[fleet.algorithm], Flow | ControlLaw):
        able = ALGORITHMS.those_that(lambda other: issubclass(other, Flow | ControlLaw))
        cause = f"{fleet.algorithm} gives a point and no velocity, so it cannot take `feedback`"
        raise ScenarioError(f"{cause}; these can: {able}", ("algorithm",))


def _check_member(member: Member, drive: str) -> None:
    where = "agents", member.name
    if drive == "goal":
        cause = f"gives velocities, and with `drive: goal` a navigation stack drives {member.name}"
        raise ScenarioError(cause, ("robots", "feedback"))
    if member.offset is None:
        raise ScenarioError(
            "needs an `offset` with `feedback`: the flow brings all x to one point, and robots "
            "cannot share one; give each its own place, such as on a small circle",
            where,
        )
    if member.start is not None:
        cause = "cannot be given with `feedback`, where x starts at the robot's `pose`"
        raise ScenarioError(cause, (*where, "start"))


def check_order_in_the_loop(fleet: Fleet, order: Order, times: Array) -> None:
    for key in ("shape", "heading", "speed"):
        if order.terms[key]:
            cause = "with `feedback` the flow alone moves the robots, each to its own `offset`"
            raise ScenarioError(f"{cause}; an order can give only a `goto`", (key,))
    for point in map(order.point_at, times):
        if point is not None:
            _check_fit(fleet, point, ("goto",))


def check_places(fleet: Fleet, survey: Survey) -> None:
    """At the first optimum, unless that is not known or an order replaces it."""
    if None not in fleet.poses and not any(at == 0 for at, _ in fleet.orders):
        optimum = survey.first_reference.x[fleet.regular.index(True)]
        _check_fit(fleet, complex(*optimum), ("robots", "feedback"))


def _check_fit(fleet: Fleet, point: complex, key: KeyPath) -> None:
    """Robots are kept from places that do not fit, and so could never come to such an optimum."""
    if fleet.room and (shift := abs(fitted(where_it_fits(fleet, Order(), 0), point) - point)):
        raise ScenarioError(
            f"the robots' places round [{point.real:.3g}, {point.imag:.3g}] are {shift:.2g} m from "
            "where they fit in the room, and with `feedback` they cannot be moved there",
            key,
        )


def least_times(fleet: Fleet, survey: Survey) -> Array:
    """For each robot: the seconds to its place in a straight line at top speed. 0 if not known."""
    assert fleet.robots
    times, optimum = np.zeros(fleet.size), survey.first_reference.x
    for k, (robot, pose) in enumerate(zip(fleet.robots, fleet.poses, strict=True)):
        if pose and fleet.regular[k]:
            times[k] = math.dist(pose[:2], optimum[k] + fleet.offsets[k]) / robot.max_speed
    return times


def gains_for_robots(survey: Survey, members: Sequence[Member], events: Sequence[Event]) -> Gains:
    """All of them. Those that set the pace let the flow take about as long as the robots need;
    one that was much quicker would only leave them behind."""
    fleet = survey.fleet
    kind, given = ALGORITHMS[fleet.algorithm], dict(fleet.gains)
    if not issubclass(kind, ZgsFlow | PiFlow) or "gain" in given:
        return kind.choose_gains(given, survey)
    seconds, is_pi = _time_for_the_flow(fleet, survey), issubclass(kind, PiFlow)
    gains = kind.choose_gains({k: v for k, v in given.items() if k != "deadline"}, survey)
    keys = {"speed"} if is_pi else gains.keys() & {"gain", "alpha1", "alpha2"}
    cases = situations(replace(fleet, gains={"deadline": seconds}), members, events)
    cases = [c for c in cases if not any(each.moves for each in c.members)]
    pace = _E_FOLDS / seconds * (2.0 if is_pi else survey.stiffest / survey.lambda2())

    def time_at(pace: float, others: Gains = gains) -> float:
        trial = others | dict.fromkeys(keys, pace)
        return max((settling(case, trial, _LONGEST * seconds) for case in cases), default=0.0)

    # The usual coupling suits the thinnest graph, and may stall a flow that also has dense ones.
    if is_pi and "coupling" not in given and (took := time_at(_FLAT_OUT * pace)) > seconds:
        softer = gains | {"coupling": np.divide(gains["coupling"], _SOFTER).tolist()}
        gains = softer if time_at(_FLAT_OUT * pace, softer) < took / 2 else gains
    pace = _pace_for(seconds, partial(time_at, others=gains), pace)
    chosen = dict.fromkeys(keys, pace)
    if is_pi and "deadline" in given:  # the time base generator does half of the work
        generated = float(generator_integral(seconds, given["deadline"], gains["sigma"]))
        chosen = {"speed": pace / 2, "gain": pace / 2 * seconds / generated}
    return gains | {key: float(f"{value:.3g}") for key, value in chosen.items()} | given


def _pace_for(seconds: float, time_at: Callable[[float], float], guess: float) -> float:
    """A flow's time goes inversely with its pace, until its links limit it. A pace beyond that
    would only make it jump at each message."""
    pace, took = guess, time_at(guess)
    for _ in range(_REHEARSALS):
        if not took or abs(took / seconds - 1) < 0.1:
            break
        factor = min(max(took / seconds, 1 / _STEP), _STEP)
        before, took = took, time_at(pace * factor)
        if factor > 1 and took > before / factor**0.25:
            break
        pace *= factor
    return pace


def _time_for_the_flow(fleet: Fleet, survey: Survey) -> float:
    assert fleet.robots
    if "deadline" in fleet.gains:
        return _OF_A_DEADLINE * fleet.gains["deadline"]
    slowest = min(robot.max_speed for robot in fleet.robots)
    least = float(least_times(fleet, survey).max()) or survey.spread / slowest
    return _LEISURE * least + _LAGS * (max(r.latency for r in fleet.robots) + fleet.trip)

"""Refuses what a control law cannot do, and disturbances or noise that cannot act."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..algorithms import ALGORITHMS, ControlLaw, Flow
from ..common.errors import ScenarioError, UnsuitedError, under
from ..costs.formula import law_at
from ..fleet.member import Member
from ..fleet.settings import Fleet

_PROBED = np.linspace(0.0013, 1, 16)  # shares of the duration


def check_control(fleet: Fleet, members: Sequence[Member]) -> None:
    if issubclass(ALGORITHMS[fleet.algorithm], ControlLaw):
        cause = f"{fleet.algorithm} is a control law, whose agents do not count their members"
        if any(robot.on_loss == "hold" for robot in fleet.robots or ()):
            raise ScenarioError(cause, ("robots", "on_loss"))
        if fleet.failover:
            raise ScenarioError(cause, ("failover",))
    for member in members:
        if member.perturbed:
            with under("agents", member.name, "noise" if member.noise else "disturbance"):
                _check_has_a_derivative(fleet)
            with under("agents", member.name, "disturbance"):
                _check_disturbance(fleet, member.disturbance or [0.0])


def _check_has_a_derivative(fleet: Fleet) -> None:
    if not issubclass(ALGORITHMS[fleet.algorithm], Flow | ControlLaw):
        able = ALGORITHMS.those_that(lambda other: issubclass(other, Flow | ControlLaw))
        raise UnsuitedError(f"{fleet.algorithm} is no flow, and has no ẋ; these have: {able}")


def _check_disturbance(fleet: Fleet, laws: list[float | str]) -> None:
    if len(laws) not in (1, fleet.dimension):
        raise ScenarioError(f"has dimension {len(laws)}, but the cost has {fleet.dimension}")
    for time in (_PROBED * (fleet.duration or 100.0)).tolist():
        if not all(math.isfinite(law_at(law, time)) for law in laws):
            raise ScenarioError(f"is undefined at t = {time:.4g}")

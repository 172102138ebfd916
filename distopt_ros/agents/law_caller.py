"""Calls a user's control law for one agent, and turns whatever goes wrong into one sentence."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..algorithms.control_law import ControlLaw, View
from ..common import limits
from ..common.blame import blame, place_of
from ..common.errors import ScenarioError, brief, unknown
from ..common.linalg import Array
from ..fleet.settings import Gains

# What `me` and a neighbour have beside the states, and the trace's other quantities.
_TAKEN = {"x", "u", "name", "weight", "cost", "demand", "sent", "settled", "members", "stands"}
_TAKEN |= {"limited", "fenced"}  # the marks on a flow's steps
_TAKEN_PREFIXES = "robot_", "place_", "command_"


class LawError(Exception):
    """Its text names the user's file and line."""


def state_names(kind: type[ControlLaw]) -> tuple[str, ...]:
    """With x as the first. Raises ScenarioError for a class that cannot run."""
    if inspect.isabstract(kind):
        raise ScenarioError(f"{kind.__name__} needs a method `derivative(self, t, me, neighbours)`")
    try:
        inspect.signature(kind).bind({})
    except TypeError:
        raise ScenarioError(
            f"the constructor of {kind.__name__} must be `__init__(self, gains)`, and call "
            "`super().__init__(gains)`"
        ) from None
    states, what = kind.STATES, f"`STATES` of {kind.__name__}"
    if not (isinstance(states, tuple | list) and all(isinstance(name, str) for name in states)):
        raise ScenarioError(f'{what} is {brief(states)}; expected names, such as ("v",)')
    for name in states:
        stem = name.rstrip("0123456789")
        if not name.isidentifier() or name in _TAKEN or name.startswith(_TAKEN_PREFIXES):
            raise ScenarioError(f"{what} has {brief(name)}, which cannot name a state")
        if states.count(name) > 1 or (stem != name and stem in ("x", "u", *states)):
            raise ScenarioError(f"{what} has {brief(name)}, which another column of the trace has")
    return "x", *states


class LawCaller:
    """An agent's states are an array with a row for each name. Every method raises LawError."""

    def __init__(self, kind: type[ControlLaw], gains: Gains, names: tuple[str, ...]) -> None:
        self._names, self._wanted = names, set(names)
        self._law = _guarded(kind, dict(gains))

    def initial(self, me: View, states: Array) -> None:
        """Writes the first values into `states`."""
        self._read(self._law.initial, _guarded(self._law.initial, me), states)

    def derivative(self, t: float, me: View, neighbours: list[View], rates: Array) -> None:
        """Writes them into `rates`."""
        method = self._law.derivative
        answer = _guarded(method, t, me, neighbours)
        self._read(method, answer, rates)
        if len(answer) < len(self._names):
            missing = ", ".join(name for name in self._names if name not in answer)
            raise _misanswer(method, f"gave no value for {missing}")

    def sends(self, t: float, me: View, neighbours: list[View]) -> bool:
        answer = _guarded(self._law.sends, t, me, neighbours)
        if answer is None or np.size(answer) != 1:
            raise _misanswer(self._law.sends, f"gave {brief(answer)}; expected True or False")
        return bool(answer)

    def _read(self, method: Callable[..., Any], answer: object, rows: Array) -> None:
        if not isinstance(answer, Mapping):
            wanted = ", ".join(self._names)
            raise _misanswer(method, f"gave {brief(answer)}; expected a dict with {wanted}")
        for name, value in answer.items():
            if name not in self._wanted:
                raise _misanswer(method, f"gave an {unknown('state', name, self._names)}")
            try:
                np.copyto(rows[self._names.index(name)], value)
            except (TypeError, ValueError):
                cause = f"gave {brief(value)} for {name}; expected {rows.shape[1]} real number(s)"
                raise _misanswer(method, cause) from None
        if not np.vdot(rows, rows) < limits.MAGNITUDE**2:
            name = self._names[np.nan_to_num(np.abs(rows), nan=np.inf).max(axis=1).argmax()]
            cause = f"gave {brief(rows[self._names.index(name)].tolist())} for {name}"
            raise _misanswer(method, f"{cause}; if it diverges, lower the gains or raise the rate")


def _guarded(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        text = blame(error)
        if error.__traceback__ and not error.__traceback__.tb_next and inspect.ismethod(function):
            text = f"{place_of(function)}: {text}"  # it does not take these arguments
        raise LawError(text) from error


def _misanswer(method: Callable[..., Any], cause: str) -> LawError:
    return LawError(f"{place_of(method)}: `{method.__name__}` {cause}")

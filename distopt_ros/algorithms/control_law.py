"""A user's law for one agent, written as in a paper. `agents/control_block.py` integrates it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, ClassVar

from ..fleet.settings import Fleet, Gains
from .base import ALGORITHMS, Algorithm

View = SimpleNamespace  # of an agent: `x`, its other states, and what else is known of it


class ControlLaw(Algorithm, ABC):
    """Each incarnation of each agent has an instance of its own.

    `me` has `name`, `cost`, `demand`, `x` and the other states. In `me.sent` those states are as it
    last sent them. Each of the `neighbours` has `name`, `weight` and the states that it last sent.
    """

    STATES: ClassVar[tuple[str, ...]] = ()  # beside x; each is as long as x
    real_time = takes_digraphs = True

    def __init__(self, gains: Gains) -> None:
        self.gains = gains

    def initial(self, me: View) -> Mapping[str, Any]:
        """The first values of those states that do not begin at 0."""
        return {}

    @abstractmethod
    def derivative(self, t: float, me: View, neighbours: list[View]) -> Mapping[str, Any]:
        """Of x and of each of the `STATES`, by name."""

    def sends(self, t: float, me: View, neighbours: list[View]) -> bool:
        """After each step: whether the neighbours are to get its new states."""
        return True


def is_event_triggered(fleet: Fleet) -> bool:
    kind = ALGORITHMS[fleet.algorithm]
    return issubclass(kind, ControlLaw) and kind.sends is not ControlLaw.sends


def may_have_leaders(fleet: Fleet) -> bool:
    """Whether agents that only listen to a group are to reach that group's optimum."""
    return issubclass(ALGORITHMS[fleet.algorithm], ControlLaw) and not fleet.allocates

"""What a transport sees of a block of agents."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from ..common.linalg import Array
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..graphs.graph import Graph
from ..graphs.stage import Stage
from ..problems.local import make_problem
from .claims import Claims

# The columns that follow the estimate in the payload of an agent with links: its *status*.
TICKS, ASKS, LIMITED, FENCED, EPOCH, SETTLED, MEMBERS, CHANGED_AT = range(STATUS := 8)


class Section(Protocol):
    """A part of a message, as a transport sees it. `Block` explains the arrays."""

    payload: Array
    link_payload: Array
    speaking: Array

    def receive(self, slots: Array, rows: Array) -> None: ...

    def receive_one(self, slot: int, row: list[float]) -> None: ...


class Block(ABC):
    """Some agents, and one slot for each link on which one of them may hear a peer.

    A message is the sender's row of `payload`, [sequence number, estimate, ...], and its row of
    `link_payload` for each slot that is `listed`. The hearer gets the payload joined with the row
    meant for it, or with zeros. The `sums` follow in the same form, if the agent is `speaking`
    there too.
    """

    payload: Array
    link_payload: Array
    listening: Array  # per slot
    listed: Array  # per slot; a change replaces the array
    sums: Section | None = None

    def __init__(
        self, fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
    ) -> None:
        self.fleet = fleet
        self.ids = ids
        self.problem = make_problem(fleet, members)
        self._members, self._moves = list(members), any(member.moves for member in members)
        self._time = 0.0
        self._random = random
        self.owner, self.peer = self._slots()
        self.claims = Claims(fleet, len(ids))
        self.speaking = np.zeros(len(ids), bool)  # who has a message to send after this tick

    def _slots(self) -> tuple[Array, Array]:
        """For each slot, the row of its agent and the fleet's number of its peer."""
        graph = Graph.union([stage.union for stage in self.fleet.stages])
        graph = graph.keep(np.isin(graph.hearer, self.ids))
        return np.searchsorted(self.ids, graph.hearer), graph.sender

    @cached_property
    def estimate(self) -> Array:
        """A view of `payload`."""
        return self.payload[:, 1 : 1 + self.fleet.dimension]

    def goals(self) -> Array:
        """The point round which each agent's robot takes its place; NaN if there is none yet."""
        return self.estimate

    def change(self, members: Sequence[Member]) -> None:
        """Take on new costs, limits or demands."""
        self.move(members)

    def move(self, members: Sequence[Member]) -> None:
        """The same for a change that is one step of a motion, and so no fault."""
        self._members, self._moves = list(members), any(member.moves for member in members)
        self._update_problem()

    def _update_problem(self) -> None:
        with np.errstate(all="ignore"):
            self.problem.update(self._members, self._time)

    def _set_time(self, time: float) -> None:
        self._time = time
        if self._moves:
            self._update_problem()

    def wake(self, rows: Array) -> None:  # noqa: B027 (most agents speak at every tick anyway)
        """These agents have something new for their group, and speak at their next tick."""

    def add_stage(self, stage: Stage) -> None:
        raise NotImplementedError(f"{self.fleet.algorithm} cannot change its graph while it runs")

    @abstractmethod
    def receive(self, slots: Array, rows: Array) -> None:
        """Take at most one message for each slot."""

    def receive_one(self, slot: int, row: list[float]) -> None:
        """The same for a single message, for which arrays may be more work than they save."""
        self.receive(np.array([slot]), np.array([row]))

    @abstractmethod
    def tick(self, time: float | None, dt: Array) -> None:
        """Advance each agent by its `dt`; one with 0 sleeps. With no time yet, only greet."""

    @abstractmethod
    def restart(self, row: int) -> None:
        """Make an agent forget everything."""

    @abstractmethod
    def unheard(self) -> Array:
        """Per slot: whether it is a present neighbour with which there is no working link."""

    @abstractmethod
    def troubles(self) -> dict[int, str]:
        """Rows that cannot reach an optimum, with the reason."""

    def fault(self, row: int) -> str:
        """Why this agent's robot must stop, if its algorithm has failed for good."""
        return ""

    def remarks(self) -> list[str]:
        """Anything else that a user should hear."""
        return []

    @abstractmethod
    def extras(self, payload: Array) -> dict[str, Array]:
        """Further columns of the trace, read from any agents' rows of `payload`."""

"""What a method that goes in rounds is, and the weights with which such methods mix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..common.errors import ScenarioError, unknown
from ..common.json_schema import PER_AGENT, POSITIVE, key
from ..common.linalg import Array, GroupSum
from ..fleet.settings import Fleet
from ..graphs.graph import Graph
from ..problems.local import Problem
from .base import Algorithm, Gains

if TYPE_CHECKING:
    from ..problems.survey import Survey

Rows = Array | slice
Mixing = tuple[Graph, Array]  # the weights on arcs, and each agent's weight on itself

STEP = key(POSITIVE, "The step size.")
STEPS = key(PER_AGENT, "The step size: one, a list, or one for each name.")


@dataclass
class Round:
    """One round of the agents `rows`, which have heard all their neighbours for it."""

    number: int
    rows: Rows
    said: Array  # per agent in `rows`
    heard: Array  # per link of those agents
    owner: Array  # per link: its agent's place in `rows`
    sum: GroupSum  # adds rows per link into rows per agent
    weights: list[tuple[Array, Array]]  # for each mixing, columns per link and per agent
    wide: list[tuple[Array, Array]]  # the same, as wide as `said`: broadcasting would be slower

    def mix(self, columns: slice = slice(None), mixing: int = 0) -> Array:
        """The weighted sum of what each agent and its neighbours said."""
        on_links, on_self = self.wide[mixing]
        theirs = self.sum(on_links[:, columns] * self.heard[:, columns])
        return on_self[:, columns] * self.said[:, columns] + theirs

    def pull(self, columns: slice = slice(None)) -> Array:
        """The weighted sum of the neighbours' differences from each agent. Unlike `mix() - said`,
        it is exactly zero at agreement, so its sum over the rounds does not drift by rounding."""
        gaps = self.heard[:, columns] - self.said[:, columns].take(self.owner, axis=0)
        return self.sum(self.wide[0][0][:, columns] * gaps)


class RoundMethod(Algorithm, ABC):
    """An iteration in synchronous rounds. `x` holds the estimates, one row per agent."""

    takes_switching = False
    remedy: ClassVar[str] = "lower `step`, or leave it out to have it chosen"

    def __init__(self, problem: Problem, fleet: Fleet, ids: Array) -> None:
        self.problem = problem
        self.fleet = fleet
        self.gains = fleet.gains
        self.ids = ids
        self.dimension = problem.shape[1]
        self.x = problem.start()

    def mixings(self, graph: Graph) -> list[Mixing]:
        return [doubly_stochastic(graph)]

    @abstractmethod
    def start(self) -> Array:
        """Set up the state. Returns what each agent says in round 0."""

    @abstractmethod
    def advance(self, now: Round) -> Array:
        """Update the agents `now.rows`. Returns what they say in the next round."""

    def remarks(self) -> list[str]:
        return []

    def gradient(self, x: Array, rows: Rows) -> Array:
        """The gradients of the agents `rows`, each at its row of `x`."""
        if isinstance(rows, slice):
            return self.problem.gradient(x)
        everyone = self.x.copy()
        everyone[rows] = x
        return self.problem.gradient(everyone)[rows]

    def per_agent(self, gain: str) -> Array:
        """A gain given once, as a list or by name, as a column for this block."""
        value, names = self.gains[gain], self.fleet.names
        if isinstance(value, dict):
            for name in value:
                if name not in names:
                    raise ScenarioError(unknown("agent", name, names), (gain, name))
            value = [value[name] for name in names if name in value]
        if isinstance(value, list) and len(value) != len(names):
            cause = f"has {len(value)} values; expected one for each of the {len(names)} agents"
            raise ScenarioError(cause, (gain,))
        return (np.zeros(len(names)) + value)[self.ids, None]

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        return survey.tune(given, "step", 4 / survey.mean_smoothness)


def _with_rest_on_self(graph: Graph, weight: Array, by: Array) -> Mixing:
    return graph.reweighted(weight), 1 - np.bincount(by, weight, graph.size)


def doubly_stochastic(graph: Graph) -> Mixing:
    """Metropolis weights: 1/(1 + the larger degree) where all links weigh the same."""
    degree = graph.in_degrees()
    larger = np.maximum(degree[graph.sender], degree[graph.hearer])
    return _with_rest_on_self(graph, graph.weight / (larger + graph.weight), graph.hearer)


def row_stochastic(graph: Graph, keep: float | None = None) -> Mixing:
    """Each agent averages what it hears, and gives itself the weight `keep` or an equal one."""
    return _shared_out(graph, graph.hearer, keep)


def column_stochastic(graph: Graph) -> Mixing:
    """Each agent splits what it says among those who hear it and itself."""
    return _shared_out(graph, graph.sender, None)


def _shared_out(graph: Graph, by: Array, keep: float | None) -> Mixing:
    count = np.bincount(by, minlength=graph.size)[by]
    given = count / (count + 1) if keep is None else 1 - keep
    weight = given * graph.weight / np.bincount(by, graph.weight, graph.size)[by]
    return _with_rest_on_self(graph, weight, by)

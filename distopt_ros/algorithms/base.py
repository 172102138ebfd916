"""What an algorithm is: a state machine over a block of agents, without clock, socket or ROS."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from ..common.json_schema import Schema
from ..common.linalg import Array, GroupSum
from ..common.registry import Registry
from ..fleet.settings import Fleet, Gains
from ..problems.local import Problem

if TYPE_CHECKING:
    from ..problems.survey import Survey


@dataclass(frozen=True)
class Bound:
    """A bound on the settling time: the theorem's, plus an allowance for sampling."""

    theorem: str
    continuous: float
    sampling: float
    assumes: str

    @property
    def seconds(self) -> float:
        return self.continuous + self.sampling


class Algorithm:
    GAINS: ClassVar[dict[str, Schema]] = {}  # the keys of `algorithm` in a scenario
    OPTIONAL: ClassVar[tuple[str, ...]] = ()  # gains that it can run without

    # What it needs and what it can take. A scenario that asks for more is refused.
    strongly_convex: ClassVar[bool] = False
    takes_digraphs: ClassVar[bool] = False
    takes_switching: ClassVar[bool] = True
    takes_limits: ClassVar[bool] = False
    takes_corners: ClassVar[bool] = False  # costs such as `distance`
    takes_constraints: ClassVar[bool] = False  # and whatever else `Fleet.constrained` means; caps
    real_time: ClassVar[bool] = False  # it waits for no round, allocates, and recovers from faults
    why_short: ClassVar[str] = ""  # if it has a `limit`: the cause, and what helps

    @classmethod
    def choose_gains(cls, given: Gains, survey: Survey) -> Gains:
        """Complete the user's gains. This runs once, before any agent starts."""
        return given

    @classmethod
    def bound(cls, gains: Gains, survey: Survey) -> Bound | None:
        return None

    @classmethod
    def pace(cls, gains: Gains, survey: Survey) -> str | None:
        """What decides how quickly it settles, in a sentence for `distopt check`."""
        return None

    @classmethod
    def limit(cls, fleet: Fleet, gains: Gains, problem: Problem, optimum: Array) -> Array:
        """Where each agent's estimate ends. Only a method with a `why_short` has to say."""
        return optimum


class Switches(NamedTuple):
    """What agents have seen of a switching signal. These are columns."""

    outages: Array  # per link: how often it has gone off lately, for each round trip
    absence: Array  # per agent: the most ticks for which one of its links has been silent lately
    apart: Array  # per agent: whether its group falls apart while one of its links is long off


@dataclass
class Neighbours:
    """The links that act in this tick. Arrays have a row per link unless they say otherwise."""

    owner: Array  # the row of the agent at this end
    weight: Array  # a column
    degree: Array  # per agent, a column: the most links that it has at once; at least 1
    sum: GroupSum  # adds rows per link into rows per agent
    heard: Array  # the neighbour's state
    age: Array  # a column: the link's round trip in this agent's ticks, or its silence; >= 2
    # Adds this end's half of a flow to each link's total. Returns, per agent, the balance of all
    # its links, which sums to zero over every connected group, up to what is in flight.
    exchange: Callable[[Array], Array]
    # For a flow without totals: gives each link's balance outright, and returns the same.
    hold: Callable[[Array], Array]
    alone: Array  # per agent, a column: whether it has no working link, acting or not
    gap: float  # the graph's spectral gap; small for long, thin graphs
    first_gap: float  # that of the graphs for which the gains were chosen
    mean_degree: float  # of those too, with their weights
    trip: float  # seconds that a round trip should take, on the stated network at the lowest rate
    # Per agent, a column: the time of the latest change of its group's problem that it knows of, or
    # 0. That is a new cost, demand or total, or a member that has joined or been found missing.
    changed_at: Array = field(default_factory=lambda: np.zeros((1, 1)))
    # A column: `gap`, or less once the graph has lost links that made it quick to cross.
    link_gap: Array = field(default_factory=lambda: np.ones((0, 1)))
    switching: Switches | None = None  # while links come and go

    @cached_property
    def half_weight(self) -> Array:
        """Each end of a link adds half of the flow."""
        return 0.5 * self.weight


class Flow(Algorithm, ABC):
    """A continuous-time flow, sampled at each tick with whatever the neighbours last said.

    Its state has one row per agent and starts with x. The whole row is sent to the neighbours.
    """

    real_time = True
    uses_totals: ClassVar[bool] = True
    uses_integral: ClassVar[bool] = False
    balances_gradient: ClassVar[bool] = False  # at rest, the balance is the gradient at x
    holds_resting: ClassVar[bool] = False  # a link between its turns acts with what it last heard

    def __init__(self, problem: Problem, gains: Gains) -> None:
        self.problem = problem
        self.gains = gains
        self.dimension = problem.shape[1]
        self.first_degree = np.ones((problem.shape[0], 1))  # as `near.degree`, for `start`
        # Per agent: whether the limit on a step, and not the law, has set its last step.
        self.limited = np.zeros(problem.shape[0], bool)

    @abstractmethod
    def start(self) -> Array: ...

    @abstractmethod
    def step(self, state: Array, near: Neighbours, time: float, dt: Array) -> Array:
        """The state at `time`, a column of `dt` seconds after `state`."""

    def first_debt(self, state: Array) -> Array:
        """The balance with which each agent starts, and which it has to give back."""
        return np.zeros(self.problem.shape)

    def repayment(self, debt: Array, curvature: Array, near: Neighbours, dt: Array) -> Array:
        """A column: the share of its `debt` that each agent takes out of its balance in this tick.
        `curvature` is a column with its group's typical one.

        Where the balance is only a force on x, that is all of it: the law then moves x."""
        return np.sign(dt)

    def keeps_to_box(self, trip: float) -> bool:
        """Whether, with such a round trip and separable costs, only sampling can take x out of
        the box of the agents' minimisers and starts."""
        return False

    def restart(self, row: int) -> None:
        """Forget whatever it keeps of an agent outside the state."""

    def estimate(self, state: Array, balance: Array) -> Array:
        return self.problem.estimate(state[:, : self.dimension])

    def troubles(self, state: Array) -> dict[int, str]:
        """Rows that cannot reach an optimum, with the reason."""
        return {}


ALGORITHMS: Registry[Algorithm] = Registry("algorithm")
register_algorithm = ALGORITHMS.register

"""The states of affairs in which a fleet has to keep a deadline."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..common.linalg import Array
from ..core.script import Script
from ..fleet.member import Event, Member
from ..fleet.settings import Fleet
from ..graphs import connectivity
from ..graphs.graph import Graph
from ..graphs.schedule import spans
from ..graphs.stage import Stage
from ..problems.local import Problem, make_problem
from ..problems.optimum import Reference, solve_centrally

_LOOKED_AT, _KEPT = 50, 5  # of a scenario's situations: the first, and of those the thinnest


@dataclass(frozen=True, eq=False)
class Situation:
    """Only its largest group counts."""

    fleet: Fleet
    at: float
    stage: Stage
    members: Sequence[Member]
    links: Graph  # those of the stage that work

    @cached_property
    def group(self) -> Array:
        """Per agent: whether it is in that group."""
        groups = connectivity.groups(self.links)
        return groups == np.bincount(groups).argmax()

    @cached_property
    def problem(self) -> Problem:
        return make_problem(self.fleet, self.members)

    @cached_property
    def reference(self) -> Reference:
        return solve_centrally(self.problem, 1 - self.group, self.group)

    @property
    def has_an_answer(self) -> bool:
        optimum = self.reference.estimate[self.group]
        return not self.reference.infeasible and bool(np.isfinite(optimum).all())

    def slowest_mode(self, masses: Array) -> float:
        """As in `connectivity`: of the worst graph, or else of the mean over all of them."""
        if (size := int(self.group.sum())) == 1:
            return np.inf
        numbers = np.cumsum(self.group) - 1
        links = self.links.keep(self.group[self.links.sender])
        among = Graph(size, numbers[links.sender], numbers[links.hearer], links.weight)
        weights = [
            graph.weight_of(links.sender, links.hearer) for graph in self.stage.graphs[:_LOOKED_AT]
        ]
        graphs = [among.reweighted(each).keep(each > 0) for each in weights]
        signal = self.stage.signal
        if not signal.keeps_graphs or any(connectivity.groups(graph).any() for graph in graphs):
            graphs = [among.reweighted(signal.mean.weight_of(links.sender, links.hearer))]
        return min(connectivity.slowest_mode(graph, masses[self.group]) for graph in graphs)

    @cached_property
    def lambda2(self) -> float:
        return self.slowest_mode(np.ones(self.fleet.size))


def situations(fleet: Fleet, members: Sequence[Member], events: Sequence[Event]) -> list[Situation]:
    """The start, and the hardest that the events bring. There are none if the fleet is to meet a
    problem without an answer, such as a total beyond its limits."""
    first, *later = _planned(fleet, members, events)
    if not all(each.has_an_answer for each in (first, *later)):
        return []
    return [first, *sorted(later, key=lambda each: each.lambda2)[:_KEPT]]


def _planned(
    fleet: Fleet, members: Sequence[Member], events: Sequence[Event]
) -> Iterator[Situation]:
    script, members, seen = Script(events, fleet.regular), list(members), set()
    gotos = {at: terms["goto"] for at, terms in fleet.orders if "goto" in terms}
    times = {0.0, *gotos, *(each.at for each in events), *(stage.at for stage in fleet.stages)}
    for time in sorted(times)[:_LOOKED_AT]:
        is_new = time in gotos
        if is_new:
            members = [member.changed({"goto": gotos[time]}) for member in members]
        while due := script.next(time):
            if (event := due[0]).kind == "change":
                members[event.agent], is_new = members[event.agent].changed(event.changes), True
        stage, until = next(spans(fleet.stages, time, time))
        if not time or until < stage.at + fleet.link_timeout:  # no link ends so soon
            stage = fleet.opening
        runs, union = np.array(script.roles) == "on", stage.union
        works = runs[union.sender] & runs[union.hearer]
        for sender, hearer in script.deaf:
            works &= ~(
                np.isin(union.sender, (sender, hearer)) & np.isin(union.hearer, (sender, hearer))
            )
        links = union.keep(works)
        if is_new or links.arcs.tobytes() not in seen:
            seen.add(links.arcs.tobytes())
            slowest = _with_slowest_network(fleet, time)
            yield Situation(
                slowest, time, stage, _later(members) if time else tuple(members), links
            )


def _with_slowest_network(fleet: Fleet, time: float) -> Fleet:
    """Of those that hold between that time and its deadline. No gain helps in a blackout."""
    coming = (each for at, each in fleet.networks if time < at < time + fleet.gains["deadline"])
    working = (each for each in (fleet.network_at(time), *coming) if each.loss < 1)
    fleets = (replace(fleet, network=each) for each in working)
    return max(fleets, key=lambda each: each.trip, default=fleet)


def _later(members: Sequence[Member]) -> list[Member]:
    """An `integral` counts only at the start."""
    return [each.changed({"integral": None}) if each.integral else each for each in members]

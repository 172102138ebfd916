"""The true state of affairs during a run: who runs, who can hear whom, and so what is optimal."""

from __future__ import annotations

from bisect import insort
from collections import deque
from itertools import compress
from typing import Any

import numpy as np

from ..algorithms import ALGORITHMS
from ..algorithms.control_law import may_have_leaders
from ..common.linalg import Array, GroupSum
from ..core.script import Script
from ..fleet.laws import amount_at
from ..fleet.member import Event
from ..fleet.order import Order
from ..graphs import connectivity
from ..graphs.graph import Graph
from ..graphs.schedule import Schedule
from ..graphs.stage import Stage
from ..preparation.prepared import Prepared
from ..problems.leaders import followed, leaders
from ..problems.local import Bounded, make_problem
from ..problems.optimum import Reference, Solved, is_flat_at, solve_centrally, totals

_FAR = 100  # tolerances
_MOST_STAGES = 100_000  # that are kept for the plot
Pairs = set[tuple[int, int]]  # (sender, hearer)

_RESOLVED = 0.05  # seconds after which an optimum that moves under constraints is found anew


class GroundTruth:
    """Follows the scenario's events. A monitor adds what it observes beyond them."""

    def __init__(self, prepared: Prepared) -> None:
        self.fleet = fleet = prepared.fleet
        self.members = list(prepared.members)
        self.schedule = Schedule(fleet.stages, fleet.link_timeout)
        self.stages = list(fleet.stages)  # with those that messages have brought
        self.marks: deque[tuple[float, str]] = deque(maxlen=500)  # for the plot
        self._script = Script(prepared.scenario.events, fleet.regular)
        self._jammed: Pairs = set()  # all links, during a blackout
        self.running = np.array(fleet.regular)
        self._scheduled = self.running.copy()
        self._absent = np.zeros(fleet.size, bool)
        self._broken: Pairs = set()
        self._networks = deque(at for at, _ in fleet.networks)
        self.order = self._given = Order()
        self._orders = deque(fleet.orders)
        self._time = self._changed_at = 0.0
        self._judged: tuple[Array, Reference] | None = None
        self._limit: tuple[Reference, Array] | None = None
        self._groups: Array | None = None
        self._leaders: Array | None = None  # whose optimum each agent is to reach
        self._out_of_range: Pairs = set()
        self._was_located = False
        self._parted: Pairs = set()  # robots that lost touch by driving, and have yet to regain it
        self._problem = make_problem(fleet, self.members)
        self._one_way = fleet.directed
        self._solved: Solved = {}
        self._judged_at = 0.0
        self.has_left = np.zeros(fleet.size, bool)  # cleanly, and not come back
        self._has_run, self.starts = self.running.copy(), np.zeros(fleet.size, int)
        self._budgets = np.full((fleet.size, fleet.dimension), np.inf)
        self._has_laws = self.has_moved = any(member.moves for member in self.members)

    def advance(self, time: float) -> list[Event]:
        """Move to `time`. Returns the events on the way."""
        self._time, passed = time, []
        if self._has_laws and (not self.fleet.constrained or time >= self._judged_at + _RESOLVED):
            self._judged = None
        links = self.schedule.links
        if self.schedule.advance(time) and self.schedule.links.checksum != links.checksum:
            self._changed("graph")
        while self._networks and self._networks[0] <= time + 1e-9:
            self._follow_network(self._networks.popleft())
        while self._orders and self._orders[0][0] <= time + 1e-9:
            at, changes = self._orders.popleft()
            self._follow(self.order.then(changes, at))
        while found := self._script.next(time):
            passed.append(found[0])
            self._note(found[0])
        return passed

    def _follow_network(self, at: float) -> None:
        """A blackout that ends every link is judged as the cut of them all. Rounds only wait."""
        fleet, self._jammed = self.fleet, set()
        is_out = any(start <= at < end for start, end in fleet.blackouts)
        if is_out and ALGORITHMS[fleet.algorithm].real_time:
            links = Graph.union([stage.union for stage in self.stages])
            self._jammed = set(zip(links.sender.tolist(), links.hearer.tolist(), strict=True))
        self._changed("network")

    @property
    def deaf(self) -> Pairs:
        """Links that the scenario has cut."""
        return self._script.deaf | self._jammed

    def _note(self, event: Event) -> None:
        agent, kind = event.agent, event.kind
        label = f"{kind} {self.fleet.names[agent]}"
        if kind == "change":
            self.change(agent, event.changes)
            return
        if kind in ("cut", "restore"):
            label = f"{kind} " + "–".join(self.fleet.names[k] for k in sorted((agent, event.other)))
        else:
            self.starts[agent] += kind == "start"
            if kind == "start" or (kind == "leave" and self.running[agent]):
                self.has_left[agent] = kind == "leave"
            self._scheduled[agent] = self._script.roles[agent] == "on"
        self._changed(label)

    def change(self, agent: int, changes: dict[str, Any]) -> None:
        self._replace(agent, changes)
        what = {"spec": "cost"}.get(first := next(iter(changes)), first)
        label = f"{what} of {self.fleet.names[agent]}"
        if what == "demand":
            label = "cap" if self.fleet.capped else "demand"
        self._changed("" if what == "pose" else label)

    def take_order(self, order: Order) -> None:
        """One that an agent follows. The scenario's later orders come on top of the newest."""
        if order.rank <= self._given.rank:
            return
        self._given = order
        self._orders = deque(each for each in self.fleet.orders if each[0] > order.stamp)
        while self._orders and self._orders[0][0] <= self._time + 1e-9:
            at, changes = self._orders.popleft()
            order = order.then(changes, at)
        self._follow(order)

    def _follow(self, order: Order) -> None:
        before, self.order = self.order, order
        if order.goto != before.goto:
            for agent in range(self.fleet.size):
                self._replace(agent, {"goto": order.goto})
        if order.key != before.key:
            self._changed("")
            self.marks.append((order.stamp, f"order {order.number}"))

    def move(self, agent: int, changes: dict[str, Any]) -> None:
        """One step of a motion, which gets no mark."""
        self._replace(agent, changes)
        self._judged, self.has_moved = None, True

    def _replace(self, agent: int, changes: dict[str, Any]) -> None:
        self.members[agent] = self.members[agent].changed(changes)
        self._has_laws |= self.members[agent].moves
        self.has_moved |= self._has_laws

    def join(self, agent: int) -> None:
        """An agent on standby has been started from outside."""
        if self._script.roles[agent] in ("standby", "off"):
            self._script.start(agent)
            self._note(Event(self._time, "start", agent))

    def set_places(self, points: Array) -> None:
        """Every robot's place, as a complex number."""
        graph = self.schedule.links
        far = self.fleet.network.beyond(points[graph.sender], points[graph.hearer])
        pairs = set(zip(graph.sender[far].tolist(), graph.hearer[far].tolist(), strict=True))
        if pairs != self._out_of_range:
            if self._was_located and (self._parted or pairs - self._out_of_range):
                self._note_partings(pairs)
            self._out_of_range = pairs
            self._changed("")
        self._was_located = self._was_located or bool(np.isfinite(points[self.running]).all())

    def _note_partings(self, out_of_range: Pairs) -> None:
        before, after = (self._split_by(far) for far in (self._out_of_range, out_of_range))
        together = set(map(tuple, np.argwhere(before[:, None] == before).tolist()))
        self._parted = {(a, b) for a, b in self._parted | together if after[a] != after[b]}

    @property
    def driven_apart(self) -> list[tuple[int, int]]:
        """Running robots that have driven out of each other's group, and are still apart."""
        groups, running = self.groups, self.running
        pairs = ((a, b) for a, b in sorted(self._parted) if running[a] and running[b])
        return [(a, b) for a, b in pairs if groups[a] != groups[b]]

    @property
    def short_limit(self) -> Array | None:
        """Where a method ends that stops short of the optimum by more than the tolerance."""
        fleet, kind = self.fleet, ALGORITHMS[self.fleet.algorithm]
        if not kind.why_short or not np.isfinite((reference := self.reference).x).all():
            return None
        if not self._limit or self._limit[0] is not reference:
            problem = make_problem(fleet, self.members, self._time)
            with np.errstate(all="ignore"):
                self._limit = reference, kind.limit(fleet, fleet.gains, problem, reference.x)
        limit = self._limit[1]
        return limit if np.abs(limit - reference.x).max() > fleet.tolerance else None

    def rests_at_another_minimum(self, estimate: Array) -> Array:
        """Per agent. Rounding may have passed one of many minima off as the only one."""
        optimum = self.reference.nearest(estimate)
        away = np.abs(estimate - optimum).max(axis=1) > _FAR * self.fleet.tolerance
        if self.fleet.allocates or not away.any():
            return np.zeros(len(away), bool)
        problem = make_problem(self.fleet, self.members, self._time)
        return np.asarray(away & is_flat_at(problem, self.groups, estimate, optimum))

    def add_stage(self, stage: Stage) -> None:
        self.schedule.add(stage)
        insort(self.stages, stage, key=lambda each: each.at)
        del self.stages[1:-_MOST_STAGES]

    def observe(self, absent: Array, broken: Pairs) -> None:
        """Agents and links found not to work, whatever the scenario says."""
        if broken != self._broken or (absent != self._absent).any():
            turned = np.flatnonzero((absent != self._absent) & self._scheduled & absent)
            self._absent, self._broken = absent, broken
            self._changed(", ".join(f"{self.fleet.names[k]} lost" for k in turned[:3]))

    def hear_budgets(self, budgets: Array, shares: Array, members: Array) -> None:
        """What each agent says that its group has of the cap. That only counts while some are
        silent, since nobody else can know what is reserved. A group that has yet to count itself
        has its members' shares."""
        groups, running = self._find_groups(), self.running
        if (is_whole := self.is_whole) and np.isinf(self._budgets).all():
            return
        add = GroupSum(groups, int(groups.max()) + 1)
        is_counted = add(1.0 * (members != np.bincount(groups)[groups]))[groups] == 0
        budgets = np.where(is_counted[:, None], budgets, add(shares)[groups])
        budgets = np.where(np.isnan(budgets) | is_whole, np.inf, budgets)
        if not np.allclose(budgets[running], self._budgets[running], 0.0, 1e-10):
            self._budgets, self._judged = budgets, None

    @property
    def is_whole(self) -> bool:
        """Whether nothing can be reserved: all that have ever run are in one group. A farewell
        may be lost, and restarts may forget that an agent on standby has never run."""
        holders = self._has_run | self.starts[np.array(self.fleet.regular)].any()
        groups = self._find_groups()[holders]
        return bool(self.running[holders].all() and (groups == groups[:1]).all())

    @property
    def down(self) -> list[int]:
        """The agents that do not run, apart from those on standby that never have."""
        return np.flatnonzero(self._has_run & ~self.running).tolist()

    @property
    def cut(self) -> Pairs:
        """Links that the scenario has cut, or that were found not to work."""
        return self.deaf | self._broken

    @property
    def out_of_range(self) -> Pairs:
        return self._out_of_range

    def lost(self) -> Array:
        """Agents that should be running and are not."""
        return np.flatnonzero(self._scheduled & self._absent)

    def _changed(self, label: str) -> None:
        self.running = self._scheduled & ~self._absent
        self._has_run |= self.running
        self._judged, self._groups, self._changed_at = None, None, self._time
        # A monitor has an event from the script, and a few ticks apart from its agent too.
        at, last = self.marks[-1] if self.marks else (0.0, "")
        if label and (label != last or self._time - at > 3 / self.fleet.rate):
            self.marks.append((self._time, label))

    def quiet_for(self, seconds: float) -> bool:
        """Whether nothing has happened for so long, and nothing more is scheduled."""
        is_over = not (
            self._script.coming or self._networks or self._orders or self.schedule.has_more
        )
        return is_over and self._time - self._changed_at >= seconds

    @property
    def groups(self) -> Array:
        return self._judge()[0]

    @property
    def reference(self) -> Reference:
        return self._judge()[1]

    @property
    def demands(self) -> Array:
        """What each agent of an allocation adds to the total that its group is to meet."""
        self._judge()
        return self._demands

    @property
    def total(self) -> Array:
        """What an allocation's fleet is to supply of each resource, or its cap. An agent on
        standby counts while it runs."""
        self._judge()
        if self.fleet.capped and self._judged_at != self._time and self._has_laws:
            told = compress(self.members, self.running | ~self.running.any())
            caps = [amount_at(member.demand_law or member.demand, self._time) for member in told]
            return np.atleast_1d(np.min(caps, axis=0))
        return self._total

    @property
    def reserved(self) -> Array:
        """What no running group has of the cap."""
        self._judge()
        return self._reserved

    @property
    def beyond_limits(self) -> tuple[float, float]:
        """By how much the total, or a group's part of it, lies above and below what the limits of
        the running agents allow."""
        self._judge()
        return self._beyond

    def _judge(self) -> tuple[Array, Reference]:
        if self._judged is None:
            groups = self._find_groups()
            problem = self._problem
            with np.errstate(all="ignore"):
                problem.update(self.members, self._time)
            self._judged_at = self._time
            if self.fleet.allocates and isinstance(problem, Bounded):
                self._judged = groups, self._allocate(problem, groups)
            else:
                self._judged = groups, solve_centrally(problem, groups, self.running, self._solved)
            if self._leaders is not None:
                self._judged = groups[self._leaders], followed(self._judged[1], self._leaders)
        return self._judged

    def _allocate(self, problem: Bounded, groups: Array) -> Reference:
        """A group without a share of the demand stays at its lower limits."""
        fleet, running = self.fleet, self.running
        share = fleet.share_of_demand(np.bincount(groups, fleet.regular)[groups])[:, None]
        problem.scale_demand(share)
        problem.demand = np.where(share > 0, problem.demand, problem.idle)
        self._total = problem.own_demand[running | np.array(fleet.regular)].sum(axis=0)
        if fleet.capped:
            self._total = problem.own_demand[running | ~running.any()].min(axis=0)
            problem.demand = np.minimum(problem.demand, self._budgets)
        self._demands, present = problem.demand, np.unique(groups[running])
        add = GroupSum(groups[running], int(groups.max()) + 1)
        least, most = add(problem.low[running])[present], add(problem.high[running])[present]
        asked = totals(problem, groups)[present]
        self._reserved = (self._total - asked.sum(axis=0)).clip(0)
        above = max((asked - most).max(initial=0), (self._total - most.sum(axis=0)).max())
        below = max((least - asked).max(initial=0), (least.sum(axis=0) - self._total).max())
        rounding = 1e-12 * np.abs(self._total).max()
        above = above if above > rounding and not fleet.capped else 0.0
        self._beyond = above, (below if below > rounding else 0.0)
        busy = running & (share[:, 0] > 0) if fleet.constrained else running
        reference = solve_centrally(problem, groups, busy, self._solved)
        for row in np.flatnonzero(share == 0).tolist():
            reference.estimate[row] = problem.entered(row, problem.idle[row])
        return reference

    def _find_groups(self) -> Array:
        if self._groups is None:
            graph = self._without(self._broken | self._out_of_range)
            self._groups = connectivity.groups(graph)
            self._leaders = leaders(graph) if may_have_leaders(self.fleet) else None
        return self._groups

    def _split_by(self, missing: Pairs) -> Array:
        return connectivity.groups(self._without(missing))

    def _without(self, missing: Pairs) -> Graph:
        """The running agents' graph, without these links and those that the scenario has cut."""
        graph = self.schedule.links
        working = self.running[graph.sender] & self.running[graph.hearer]
        sender, hearer = np.array(sorted(self.deaf | missing), int).reshape(-1, 2).T
        for ends in ((sender, hearer), (hearer, sender))[: 1 if self._one_way else 2]:
            arcs = graph.index_of(*ends)
            working[arcs[arcs >= 0]] = False
        return graph.keep(working)

"""What a scenario's text says is so at each moment: who runs, who hears whom, and what is best."""

import bisect
import itertools
import math
from dataclasses import dataclass
from io import BytesIO

import networkx as nx
import numpy as np

from .answers import (
    Cost,
    bounds_of,
    clearing_price,
    common_optimum,
    dispatch,
    has_time,
    tied_ends,
    uses_pose,
    value_at,
)
from .courses import course_at, rows_of

_BAD_LUCK = 1e-3
NO_ORDER = dict.fromkeys(["goto", "shape", "spacing", "heading", "speed"])


def _rows_in(text, spec):
    if not text.startswith("<"):
        return map(str.split, text.replace(";", " ").splitlines())
    graph = nx.parse_graphml(text)
    return nx.relabel_nodes(graph, dict(graph.nodes(data=spec.get("node_name", "name")))).edges


def _links(spec, names, files):
    spec, size = {"type": spec} if isinstance(spec, str) else spec, len(names)
    if "type" not in spec:
        rows = spec["edges"] if "edges" in spec else _rows_in(files[spec["file"]], spec)
        return {(names.index(a), names.index(b)) for a, b, *_ in rows}
    if spec["type"] == "random":  # which links these are is the product's choice
        from distopt_ros.scenario.graphs import build_graph
        from distopt_ros.scenario.names import Names

        return {(int(a), int(b)) for a, b, _ in build_graph(spec, Names(names), 0, None).arcs}
    return {
        "ring": {(k, (k + 1) % size) for k in range(size)},
        "path": set(itertools.pairwise(range(size))),
        "star": {(0, k) for k in range(1, size)},
        "complete": set(itertools.combinations(range(size), 2)),
    }[spec["type"]]


def _specs(scenario):
    default = "complete" if "range" in scenario.get("network", {}) else "ring"
    graph, gains = scenario.get("graph", default), scenario.get("algorithm")
    used = [gains.get(key, graph) for key in ("pull", "push")] if isinstance(gains, dict) else []
    return scenario.get("switching", {}).get("graphs") or used or [graph]


def graphs_of(scenario, files, names):
    """The links of each graph that the fleet starts with. `pull` and `push` work at once."""
    switching = scenario.get("switching", {})
    if "file" in switching:
        return [links for _, links in _timed_turns(files[switching["file"]], names)]
    graphs = [_links(spec, names, files) for spec in _specs(scenario)]
    if "links_up" in switching:  # at worst none is on
        return [*graphs, set()]
    return graphs if switching else [set().union(*graphs)]


def _timed_turns(text, names):
    """The start and the links of each turn, in a file that the trial has written."""
    if text.startswith("<"):
        edges = nx.read_gexf(BytesIO(text.encode())).edges(data="spells")
        spells = [(*spell, a, b) for a, b, each in edges for spell in each]
    else:
        rows = (line.split(";") for line in text.replace(",", ".").splitlines()[1:])
        spells = [(float(start), float(end), a, b) for start, end, a, b in rows]
    return [
        (
            time,
            {
                (names.index(a), names.index(b))
                for start, end, a, b in spells
                if start <= time < end
            },
        )
        for time in sorted({spell[0] for spell in spells})
    ]


def _timing(switching, files, names):
    """The shortest dwell, and the seconds within which every link is all but sure of a turn."""
    if "file" in switching:
        turns = _timed_turns(files[switching["file"]], names)
        dwells = np.diff([time for time, _ in turns])
        return dwells.min(), dwells.max() * min(len(turns), 4)
    dwell, count = switching["dwell"], len(switching["graphs"])
    dwells = list(dwell.values()) if isinstance(dwell, dict) else np.ravel(dwell)
    sequence = switching.get("sequence", "cycle")
    # The chance that a cycle's worth of turns goes by without the link.
    if isinstance(sequence, list):
        missed = sequence[0][0]
    else:
        missed = (1 - 1 / count) ** count * (sequence == "random")
    missed += 1 - switching.get("links_up", 1)
    cycles = math.log(_BAD_LUCK, missed) if missed else 1
    return min(dwells), max(dwells) * count * cycles


@dataclass
class Group:
    rows: list
    diameter: int
    connected: bool  # in every graph of a cycle


class Truth:
    def __init__(self, scenario, files):
        self._scenario, self.files = scenario, files
        agents = list(scenario["agents"].values())
        self.names, self.size = list(scenario["agents"]), len(agents)
        self.regular = np.array([not agent.get("standby") for agent in agents])
        self.allocates = scenario.get("problem") == "allocation"
        self.fails_over = scenario.get("failover") == "majority"
        self.poses = [agent.get("pose") for agent in agents]
        self._offsets = [agent.get("offset", [0, 0]) for agent in agents]
        self._specs = [agent["cost"] for agent in agents]
        self.order = NO_ORDER
        self.costs = list(map(self._cost, range(self.size)))
        self._limits = [agent.get("limits", [None, None]) for agent in agents]
        self._demands = [(agent.get("demand", 0.0), 1) for agent in agents]
        if "total" in scenario:
            self._share_out(scenario["total"])
        self.graphs = graphs_of(scenario, files, self.names)
        self._directed = any(isinstance(s, dict) and s.get("directed") for s in _specs(scenario))
        self.dwell = self.cycle = 0.0
        if len(self.graphs) > 1:
            self.dwell, self.cycle = _timing(scenario["switching"], files, self.names)
        self._timeout, self._off = 0.0, []  # links that a `graph` has switched off, and until when
        self._alive, self.paused = self.regular.copy(), np.zeros(self.size, bool)
        self._absent, self._deaf, self.far = np.zeros(self.size, bool), set(), set()
        self._started_with = {}  # the costs of agents that have just started
        self.events = sorted(scenario.get("events", []), key=lambda event: event["at"])
        if "order" in scenario:  # the agents start with their own costs
            self.events.insert(0, {"at": 1e-8, "order": scenario["order"]})
        self.time, self.has_left, self.has_ever_left = 0.0, np.zeros(self.size, bool), False
        self.ties = []  # the rows of each group that has many optima, and the ends of those
        self._regroup()

    def set_link_timeout(self, seconds):
        """Links whose first turn comes so soon count from the start."""
        self._timeout = seconds
        for event in self.events:
            if "graph" in event and event["at"] < seconds - 1e-9:
                self._off.append((event["at"], _links(event["graph"], self.names, self.files)))
        self._regroup()

    def _switch(self, event):
        """An event without a graph is the judge's own: the links that have been off end then."""
        if event["graph"] is not None:
            until = event["at"] + self._timeout
            self._off.append((until, set().union(*self.graphs)))
            bisect.insort(self.events, {"at": until, "graph": None}, key=lambda e: e["at"])
            self.graphs = [_links(event["graph"], self.names, self.files)]
            self.dwell = self.cycle = 0.0
        self._off = [(until, links) for until, links in self._off if until > event["at"] + 1e-9]

    @property
    def links(self):
        """Those that are on, or may yet come back."""
        return set().union(*self.graphs, *(links for _, links in self._off))

    def _cost(self, k):
        spec, point = self._specs[k], self.poses[k]
        if self.order["goto"]:
            weight = spec.get("weight", 1.0) if spec["type"] == "quadratic" else 1.0
            spec = {"type": "quadratic", "center": self.order["goto"], "weight": weight}
        elif str(spec.get("center")) == "pose - offset":
            point = np.subtract(point[:2], self._offsets[k])
        return Cost(spec, self.files, point)

    def _share_out(self, total):
        for k in np.flatnonzero(self.regular):
            self._demands[k] = total, self.regular.sum()

    def advance(self, time):
        """Returns the events on the way."""
        self.time, passed = time, []
        while self.events and self.events[0]["at"] <= time + 1e-9:
            passed.append(self.events.pop(0))
            self._apply(passed[-1])
        if passed:
            self._regroup()
        elif self.moves:
            self._optimum = None
        return passed

    def _apply(self, event):
        for kind in {"kill", "leave", "start", "pause", "resume"} & event.keys():
            k = self.names.index(event[kind])
            if kind == "start" or (kind == "leave" and self._alive[k] and not self.paused[k]):
                self.has_left[k] = kind == "leave"
                self.has_ever_left |= kind == "leave"
            self._alive[k] = kind == "start" or (self._alive[k] and kind in ("pause", "resume"))
            self.paused[k] = kind == "pause"
            if kind == "start":  # a new cost may follow within the same tick
                self._started_with[k] = self._specs[k]
        for kind in {"cut", "restore"} & event.keys():
            a, b = map(self.names.index, event[kind])
            arcs = {(a, b)} if event.get("one_way") else {(a, b), (b, a)}
            self._deaf = self._deaf | arcs if kind == "cut" else self._deaf - arcs
        if "graph" in event:
            self._switch(event)
        if "order" in event:
            self.order = self.order | event["order"]
            self.costs = list(map(self._cost, range(self.size)))
        if "total" in event:
            self._share_out(event["total"])
        if "agent" in event:
            k = self.names.index(event["agent"])
            self._limits[k] = event.get("limits", self._limits[k])
            self._demands[k] = (event["demand"], 1) if "demand" in event else self._demands[k]
            if "cost" in event:
                self._specs[k] = event["cost"]
                self.costs[k] = self._cost(k)

    @property
    def locating(self):
        """The agents that are heard, but still wait for their robot's pose."""
        return self._absent & self._alive & ~self.paused

    def follow_pose(self, k, pose, located):
        """With `center: pose`, an agent is absent until its robot is located. Its center is the
        `pose` that it has measured for the start. Returns whether that changes anything."""
        seeks = uses_pose(self._specs[k]) | uses_pose(self._started_with.pop(k, self._specs[k]))
        absent = self._alive[k] and not located and (self._absent[k] or seeks)
        if (pose, absent) == (self.poses[k], self._absent[k]):
            return False
        self.poses[k], self._absent[k] = pose, absent
        self.costs[k] = self._cost(k)
        self._regroup()
        return True

    def set_out_of_range(self, links):
        """Returns whether that changes anything."""
        if links == self.far:
            return False
        self.far = links
        self._regroup()
        return True

    def _regroup(self):
        self.running, self._optimum = self._alive & ~self.paused & ~self._absent, None
        graphs = [self._working(links) for links in self.graphs]
        union, self.groups = self._working(self.links), []
        self.members = np.zeros(self.size, int)
        for rows in sorted(map(sorted, nx.strongly_connected_components(union))):
            connected = all(nx.is_strongly_connected(graph.subgraph(rows)) for graph in graphs)
            parts = graphs if connected else [union]
            diameter = max(nx.diameter(graph.subgraph(rows).copy()) for graph in parts)
            self.groups.append(Group(rows, diameter, connected))
            self.members[rows] = len(rows)
        self._note_problem()

    def _laws(self):
        return [law for law, _ in self._demands]

    def _note_problem(self):
        has_file = any(isinstance(law, dict) for law in self._laws())
        self.moves = any(cost.moves for cost in self.costs) or has_time(self._laws()) or has_file
        if self.allocates:
            self.bounds = np.array(list(map(bounds_of, self.costs, self._limits)))

    def _working(self, links):
        """Who hears whom. An undirected link works both ways, or not at all."""
        graph = nx.empty_graph(np.flatnonzero(self.running).tolist(), nx.DiGraph)
        down = self._deaf | self.far
        for a, b in links:
            arcs = {(a, b)} if self._directed else {(a, b), (b, a)}
            if a in graph and b in graph and not arcs & down:
                graph.add_edges_from(arcs)
        return graph

    @property
    def wired(self):
        """Whether each two agents have a link in some graph, be it cut or out of range."""
        wired = np.zeros((self.size, self.size), bool)
        for a, b in self.links:
            wired[a, b] = wired[b, a] = True
        return wired

    def misses_a_neighbour(self, k):
        """Whether one, by any graph of the cycle, is down or behind a cut."""
        links = (link for link in self.links if k in link)
        return any(not self.running[a + b - k] or {(a, b), (b, a)} & self._deaf for a, b in links)

    def neighbours(self, k):
        """By the first graph, and whether they run or not."""
        links = (
            link for link in self.graphs[0] if k in link and not {link, link[::-1]} & self._deaf
        )
        return {a + b - k for a, b in links}

    def course(self, law):
        return rows_of(law, self.files)

    def value(self, law, between="line"):
        if not isinstance(law, dict):
            return value_at(law, self.time)
        return course_at(self.course(law), self.time, law.get("between", between))

    def demands(self):
        return np.array([self.value(law) / parts for law, parts in self._demands])

    def total(self):
        """What the fleet is to supply."""
        return self.demands()[self.regular | self.running].sum(axis=0)

    def asked_of(self, group):
        """What a group is to supply; None if it has no majority, and so is idle."""
        if not self.fails_over:
            return self.demands()[group.rows].sum(axis=0)
        return self.total() if 2 * self.regular[group.rows].sum() > self.regular.sum() else None

    def can_meet(self, group):
        if not self.allocates or (asked := self.asked_of(group)) is None:
            return True
        low, high = self.bounds[group.rows].sum(axis=0)
        return low <= asked <= high

    def price(self, group):
        """NaN if the group has no total within its limits."""
        costs, bounds = [self.costs[k] for k in group.rows], self.bounds[group.rows]
        (low, high), asked = bounds.sum(axis=0), self.asked_of(group)
        if asked is None or not low < asked < high:
            return math.nan
        return clearing_price(costs, bounds.tolist(), asked, self.time)

    def optimum(self, guesses, precision):
        """A row for each agent; NaN for one that does not run."""
        if self._optimum is None:
            self._optimum, self.ties = np.full(guesses.shape, np.nan), []
            for group in self.groups:
                self._optimum[group.rows] = self._solve(group, guesses[group.rows[0]], precision)
        return self._optimum

    def _solve(self, group, guess, precision):
        costs = [self.costs[k] for k in group.rows]
        if not self.allocates:
            if (ends := tied_ends(costs, self.time)) is not None:
                self.ties.append((group.rows, ends))
                return ends[0]
            return common_optimum(costs, self.time, guess, precision)
        bounds, asked = self.bounds[group.rows].tolist(), self.asked_of(group)
        if asked is None:
            return [[low if low > -math.inf else min(high, 0.0)] for low, high in bounds]
        return dispatch(costs, bounds, asked, self.time)[:, None]

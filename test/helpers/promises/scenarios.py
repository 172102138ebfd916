"""Draws any valid scenario from a seed. What takes many ticks, such as a large fleet, is rare."""

from functools import partial

import networkx as nx
import numpy as np

from support import DIRECTED, PENALISED, PI, ROUNDS, ZGS

from .answers import has_time
from .draw_costs import Costs, pick, short
from .draw_events import History
from .draw_feedback import draw_feedback
from .draw_graphs import (
    draw_digraph,
    draw_graph,
    draw_network,
    draw_rates,
    draw_signal,
    draw_switching,
)
from .draw_lasting import draw_lasting, is_lasting
from .draw_limits import WITH_LEAVING, Comings, Limited, write_course
from .draw_orders import draw_order, draw_orders
from .draw_perturbations import draw_perturbations
from .draw_robots import draw_robots
from .draw_rooms import draw_room
from .formation import keys_of_robots
from .truth import graphs_of

ROBOTS_EVERY = 19  # seeds
IN_ROUNDS = [*ROUNDS, "finite_time_zgs_rk4"]
_ALGORITHMS = {"tree_newton": 28, "fixed_time_zgs": 16, "zisp_pi": 15, None: 10, "aip_pi": 7}
_ALGORITHMS |= {"zgs": 8, "finite_time_zgs": 8} | dict.fromkeys(IN_ROUNDS, 0.6)
BASELINES = ["fado", *PENALISED]  # they take turns at one seed in a hundred
IN_ROUNDS += BASELINES
_STRONG = {"diagonal": 45, "matrix": 14, "smooth": 5, "learning": 4}
# The chance that an optimum moves. Any but a quadratic one is dear to follow.
_MOVING = {"diagonal": 0.07, "matrix": 0.07, "learning": 0, "limited": 0.02, "offers": 0.02}
_STORMS = 0.2  # of the hasty histories under a plain cap
_FILED = {"cap": 0.06, "total": 0.5, "demand": 0.5}  # of their changes, which are rare but for caps
_ALLOCATIONS = ("unlimited", "limited", "offers")


def kind_of(seed):
    """`leaving` is any other problem, with agents that leave and demands from files."""
    if seed % 10 != 6:
        return "others"
    if seed % ROBOTS_EVERY == 0:
        return "constraints"
    return "caps" if seed % 20 == 6 else ("leaving" if seed % 200 == 196 else "constraints")


def draw(seed):
    """A scenario, and the text of each file that it names."""
    if is_lasting(seed) and seed % ROBOTS_EVERY:
        return draw_lasting(seed), {}
    kinds = {"others": _Drawing, "leaving": _Leaving}
    drawing = kinds.get(kind_of(seed), _Limited)(seed)
    draw_feedback(seed, drawing.scenario)
    return drawing.scenario, drawing.costs.files


def _begun(seed):
    """Some runs have a `duration`, which the judge mostly does not wait for."""
    return {"seed": seed, "duration": 100 if seed % 10 == 7 and seed % ROBOTS_EVERY else 0}


def _families(algorithm, has_robots):
    families = {"diagonal": 45, "matrix": 8, "smooth": 4} if has_robots else dict(_STRONG)
    if algorithm in IN_ROUNDS:
        return families
    if algorithm not in ZGS:
        families |= {"flat": 2, "distance": 1} if algorithm in PI else {"flat": 8, "distance": 18}
    if not has_robots:
        families |= {"unlimited": 14} if algorithm in ZGS else {"unlimited": 5, "limited": 14}
        families |= {} if algorithm in ZGS + PI else {"offers": 20}
    return families


class _Drawing:
    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.algorithm, self.has_robots = pick(random, _ALGORITHMS), seed % ROBOTS_EVERY == 0
        if seed % 100 == 1:  # robots need the optimum itself
            self.algorithm = "fado" if self.has_robots else BASELINES[seed // 100 % 3]
        self.real_time = self.algorithm not in IN_ROUNDS
        sizes = {(2, 8): 96, (8, 16): 3.5 * self.real_time, (16, 40): 0.5 * self.real_time}
        if self.has_robots:
            sizes = {(2, 5): 80, (5, 8): 18, (8, 17): 2, (17, 37): 0.2}
        self.size = int(random.integers(*pick(random, sizes)))
        self.names = [f"a{k}" for k in range(self.size)]
        self.scenario = _begun(seed)
        self.agents = {name: {} for name in self.names}
        self._draw_rates()
        self._draw_problem()
        self._draw_gains()
        self.scenario["agents"] = self.agents
        if self.has_robots:
            self._draw_mission()
            self._let_some_leave(np.random.default_rng([seed, 10]))
        draw_signal(seed, self.scenario, self.costs.files, self.tick)
        self._draw_radio(seed)
        draw_perturbations(seed, self.scenario, self.costs, self.tick)

    def _let_some_leave(self, random):
        """Instead of a crash, or just before a restart."""
        for event in list(events := self.scenario.get("events", [])) if self.real_time else ():
            if "kill" in event and random.random() < 0.35:
                event["leave"] = event.pop("kill")
            elif "start" in event and random.random() < 0.15:
                events.insert(events.index(event), {"at": event["at"], "leave": event["start"]})

    def _draw_problem(self):
        self._draw_costs()
        self._draw_graphs()
        self._draw_standby()
        if self.allocates:
            self._draw_demands()
        self._draw_events()

    def _chance(self, share):
        return self.random.random() < share

    def _draw_radio(self, seed):
        """By a generator of its own, so that the rest of the scenario does not depend on it."""
        random = np.random.default_rng([seed, 9])
        is_quiet = seed % 8 == 3 or (self.has_robots and seed // ROBOTS_EVERY % 4 == 2)
        if not self.real_time or not (is_quiet or seed % 40 == 7):
            return
        self.scenario["radio"] = "quiet" if is_quiet else "full"
        if not is_quiet or random.random() < 0.25:
            packets = self.size * (2 * self.rate + 25 * self.has_robots)  # those of a busy ring
            capacity = short(packets * 10 ** random.uniform(-1.2, 0.3), 2)
            self.scenario.setdefault("network", {})["capacity"] = capacity

    def _draw_rates(self):
        self.rate, rates = draw_rates(self.random, self.size)
        if self.has_robots:
            self.rate = pick(self.random, {12.5: 5, 25: 4, 50: 0.5})
            rates = [pick(self.random, {self.rate: 14, 12.5: 1, 5: 0.5}) for _ in rates]
        self.scenario["rate"], self.tick = self.rate, 1 / min(rates)
        for agent, rate in zip(self.agents.values(), rates, strict=True):
            agent |= {} if rate == self.rate else {"rate": rate}
        if self._chance(0.45):
            self.scenario["network"] = draw_network(self.random, self.rate)
        elif self._chance(0.3):
            self.scenario["link_timeout"] = short(self.random.uniform(10, 40) * self.tick)
        if self._chance(0.03):
            self.scenario |= {"version": 1, "start_timeout": 20}

    def _draw_costs(self):
        random = self.random
        family = pick(random, _families(self.algorithm, self.has_robots))
        self.costs = costs = Costs(random, family, 1 / self.tick)
        costs.well_scaled = not self.real_time  # gradient methods would take too many rounds
        costs.even = self.scenario["seed"] % 3 == 0
        self.allocates = family in _ALLOCATIONS
        if self.allocates or self._chance(0.05):
            self.scenario["problem"] = "allocation" if self.allocates else "consensus"
        if self.has_robots:
            costs.dimension, costs.origin, costs.length = 2, np.zeros(2), 1.0
        if self.real_time and self._chance(_MOVING.get(family, 0.035)):
            costs.speed = 0.02 if self.has_robots else costs.length / self.tick / 2000
            self.scenario["tolerance"] = short(
                costs.speed * self.tick * 10 ** random.uniform(0, 3.5)
            )
        elif self._chance(0.25):
            self.scenario["tolerance"] = short(costs.length * 10 ** random.uniform(-7, -3), 2)
        for agent in self.agents.values():
            agent |= costs.draw()
            if costs.dimension and not self.allocates and self._chance(0.1):
                agent["start"] = costs.point()
        if self.has_robots:
            self.scenario["robots"], robots = draw_robots(random, self.size, self.real_time)
            for agent, keys in zip(self.agents.values(), robots, strict=True):
                agent |= keys
                if "center" in agent["cost"] and self._chance(0.5):
                    agent["cost"]["center"] = "pose"

    def _draw_mission(self):
        scenario, agents = self.scenario, self.agents.values()
        radii = keys_of_robots(scenario)["radius"].tolist()
        for agent in agents if self._chance(0.3) else ():
            if agent["cost"].get("center") == "pose" and "offset" in agent:
                agent["cost"]["center"] = "pose - offset"
        self._draw_room(radii)
        if self.real_time and self._chance(0.55):
            scenario |= draw_orders(self.random, radii, scenario.get("events", []))

    def _draw_room(self, radii):
        if self._chance(0.35):
            starts = [agent["pose"][:2] for agent in self.agents.values()]
            self.scenario["robots"] |= draw_room(self.random, starts, radii)

    def _draw_graphs(self):
        random, size, files = self.random, self.size, self.costs.files
        switches = self.real_time or self.algorithm in ("push_pull", "diging")
        if self.algorithm in DIRECTED and self._chance(0.6):
            self.scenario["graph"] = draw_digraph(random, size)
        elif switches and size <= 10 and self._chance(0.25):
            self.scenario["switching"] = draw_switching(random, size, self.rate, files)
        elif self._chance(0.95):
            self.scenario["graph"] = draw_graph(random, size, files)
        if self.has_robots and self.real_time and self._chance(0.2):
            self.scenario.setdefault("network", {})["range"] = short(random.uniform(2, 5), 2)

    def _draw_standby(self):
        if not (self.real_time and self._chance(0.15)):
            return
        graph = nx.empty_graph(self.size)
        graph.add_edges_from(set().union(*graphs_of(self.scenario, self.costs.files, self.names)))
        if spare := sorted(set(graph) - set(nx.articulation_points(graph))):
            self.agents[self.names[self.random.choice(spare)]]["standby"] = True

    def _draw_demands(self):
        self.regulars = sum(not agent.get("standby") for agent in self.agents.values())
        if self._chance(0.6):
            self.scenario["total"] = self.costs.demand(self.regulars)
            if self._chance(0.5):
                self.scenario["failover"] = pick(self.random, {"majority": 9, "none": 1})
            return
        for agent in self.agents.values():
            agent["demand"] = self.costs.demand()

    def _change(self, name):
        if not self.allocates or self._chance(0.5):
            keys = self.costs.draw()
            return {"agent": name, **keys}
        wild = self._chance(0.4)
        if "total" in self.scenario:
            return {"total": self.costs.demand(self.regulars, wild)}
        return {"agent": name, "demand": self.costs.demand(wild=wild)}

    def _draw_events(self):
        history = History(self.random, self.names, self.tick, self._change, self.costs.files)
        if not self.real_time:
            events = history.draw(pick(self.random, {0: 8, 1: 2}), {"kill": 1, "start": 1})
        else:
            events = history.draw(pick(self.random, {0: 12, 1: 28, 2: 26, 3: 18, 5: 11, 8: 5}))
        for name, agent in self.agents.items():
            if agent.get("standby") and self._chance(0.6):
                events.append({"at": short(100 * self.tick * self.random.random()), "start": name})
        if events:
            self.scenario["events"] = sorted(events, key=lambda event: event["at"])

    def _draw_gains(self):
        random, name, gains = self.random, self.algorithm, {}
        if name is None:
            return
        if name in ("tree_newton", "finite_time_zgs", "fixed_time_zgs", *PI) and self._chance(0.15):
            gains["deadline"] = short(self.tick * self.size * random.uniform(2, 60))
        if name == "fixed_time_zgs" and self._chance(0.15):
            gains |= {"p": 5, "q": short(random.uniform(1, 4), 2)}
        if name.startswith("finite_time") and self._chance(0.2):
            gains["exponent"] = short(random.uniform(0.3, 0.8), 2)
        if name in PI and self.costs.dimension and not self.allocates and self._chance(0.15):
            values = random.integers(-4, 5, (self.size, self.costs.dimension))
            values[-1] -= values.sum(axis=0) * (name == "zisp_pi")
            unit = 2.0 ** round(np.log2(self.costs.money / self.costs.length / 8))
            for agent, row in zip(self.agents.values(), (unit * values).tolist(), strict=True):
                agent["integral"] = row
        if name in PENALISED and self._chance(0.7):
            gains["depth"] = int(random.integers(5))
        if name == "dqn" and self._chance(0.3):
            gains["theta"] = short(random.uniform(0, 1.5), 2)
        if name == "push_pull" and "graph" in self.scenario and self._chance(0.3):
            gains |= {key: draw_digraph(random, self.size) for key in ("pull", "push")}
        self.scenario["algorithm"] = {"type": name, **gains} if gains else name


class _Leaving(_Drawing):
    def _draw_events(self):
        if not self.real_time:
            return
        if self.allocates and self._chance(0.7):
            holder = self.scenario if "total" in self.scenario else self.agents["a0"]
            key, units = ("total", self.regulars) if "total" in holder else ("demand", 1)
            speed, self.costs.speed = self.costs.speed, 0.0
            values = partial(self.costs.demand, units)
            holder[key] = write_course(self.random, self.costs.files, 3000 * self.tick, values)
            self.costs.speed = speed
        history = Comings(self.random, self.names, self.tick, self._change, self.costs.files)
        events = history.draw(pick(self.random, {1: 1, 2: 2, 4: 1}), WITH_LEAVING | {"leave": 15})
        self.scenario["events"] = events


class _Limited(_Drawing):
    """A cap, or constraints."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng([seed, 6])
        self.capped, self.has_robots = kind_of(seed) == "caps", seed % ROBOTS_EVERY == 0
        self.algorithm, self.real_time = pick(random, {None: 1, "tree_newton": 1}), True
        families = {"loads": 12, "plans": 1} if self.capped else {"regions": 1, "plans": 1}
        self._family = "regions" if self.has_robots else pick(random, families)
        sizes = {(2, 7): 97, (7, 13): 3} if self._family == "loads" else {(2, 5): 92, (5, 8): 8}
        self.size = int(random.integers(*pick(random, sizes)))
        self.names = [f"a{k}" for k in range(self.size)]
        self.scenario = _begun(seed)
        self.agents = {name: {} for name in self.names}
        self._is_calm = self._chance(0.35)
        self._draw_rates()
        is_dear = self._is_calm or self._family != "loads"
        if self._chance(0.75 if is_dear else 0.3) or self.rate * self.tick > 3.5:  # to save time
            self.scenario.pop("network", None)
            self.agents, self.tick = {name: {} for name in self.names}, 1 / self.rate
        self._draw_problem()
        self.scenario |= {"algorithm": self.algorithm} if self.algorithm else {}
        self.scenario["agents"] = self.agents
        if self.has_robots:
            self._draw_mission()
        self._draw_radio(int(random.integers(10**6)))

    def _draw_mission(self):
        """No formulas, as a problem with constraints that moves is never settled."""
        radii = keys_of_robots(self.scenario)["radius"].tolist()
        order = draw_order(self.random, radii, ()) if self._chance(0.5) else {}
        if order := {key: value for key, value in order.items() if not has_time(value)}:
            self.scenario["order"] = order
        self._draw_room(radii)

    def _draw_costs(self):
        random, self.allocates = self.random, self._family != "regions"
        self.costs = costs = Limited(random, self._family, 1 / self.tick, self.capped)
        self.scenario |= {"problem": "allocation"} if self.allocates else {}
        if self.has_robots:
            costs.dimension, costs.origin, costs.length = 2, np.zeros(2), 1.0
        elif self._chance(0.03 if self._family == "loads" else 0.012):
            costs.speed = costs.length / self.tick / 2000
        for agent in self.agents.values():
            agent |= costs.draw()
        if not self.allocates and self._chance(0.06):
            self.agents["a0"] |= costs.region(wild=True)
        if self.has_robots:
            self.scenario["robots"], robots = draw_robots(random, self.size, True)
            for agent, keys in zip(self.agents.values(), robots, strict=True):
                agent |= keys

    def _draw_graphs(self):
        """A wave takes a cycle of graphs for each hop, and a solve many waves."""
        if self._chance(0.12 if self._family == "loads" else 0.06) and self.size < 6:
            switching = draw_switching(self.random, self.size, self.rate, self.costs.files)
            longest = pick(self.random, {8: 5, 100: 1}) / self.rate
            self.scenario["switching"] = switching | {"dwell": min(switching["dwell"], longest)}
        else:
            self.scenario["graph"] = draw_graph(self.random, self.size, self.costs.files)

    def _draw_standby(self):
        graph = nx.empty_graph(self.size)
        graph.add_edges_from(set().union(*graphs_of(self.scenario, self.costs.files, self.names)))
        for _ in range(
            pick(self.random, {0: 5, 1: 2, 2: 2, 3: 1} if self.capped else {0: 6, 1: 1})
        ):
            if len(graph) > 1:
                k = self.random.choice(sorted(set(graph) - set(nx.articulation_points(graph))))
                graph.remove_node(k)
                self.agents[self.names[k]]["standby"] = True

    def _amount(self, units, wild=False, share=0.06):
        """That `share` of them come from a file."""
        costs = self.costs
        is_dear = "log(" in str(self.agents)  # to solve anew at every step
        if costs.speed or is_dear or not self._chance(share):
            return costs.demand(units, wild)
        values = partial(costs.demand, units, wild)
        return write_course(self.random, costs.files, 50 * self.tick, values)

    def _draw_demands(self):
        self.regulars = sum(not agent.get("standby") for agent in self.agents.values())
        if self.capped or self._chance(0.6):
            self.scenario["cap" if self.capped else "total"] = self._amount(self.regulars)
            if not self.capped and self._chance(0.4):
                self.scenario["failover"] = "majority"
            return
        for agent in self.agents.values():
            agent["demand"] = self._amount(1)

    def _change(self, name):
        if not self.allocates and self._chance(0.6):
            return {"agent": name, **self.costs.region(wild=self._chance(0.4))}
        if not self.allocates or self._chance(0.4):
            return {"agent": name, **self.costs.draw()}
        for key in self.scenario.keys() & {"cap", "total"}:
            return {key: self._amount(self.regulars, self._chance(0.5), _FILED[key])}
        return {"agent": name, "demand": self._amount(1, self._chance(0.4), _FILED["demand"])}

    def _draw_events(self):
        """Some histories give the fleet the time to come to rest before each event."""
        random, is_quick = self.random, self._family == "loads"
        history = Comings(random, self.names, self.tick, self._change, self.costs.files)
        counts = (
            {1: 20, 2: 25, 3: 25, 5: 20, 8: 10} if self.capped else {0: 25, 1: 35, 2: 25, 4: 15}
        )
        is_calm = self._is_calm
        count = min(pick(random, counts), (3 if is_quick else 2) if is_calm else 8)
        if is_quick and not is_calm and self._chance(_STORMS):
            events = history.draw_storm()
        else:
            events = history.draw(count, WITH_LEAVING | ({"repeat": 0} if is_calm else {}))
        solve = self.size * (14 if is_quick else 45) * self.tick
        timeout = self.scenario.get("link_timeout", max(1, 10 * self.tick))
        first, gap = (
            solve * (is_calm or self._chance(0.7)),
            is_calm * (solve + timeout + 10 * self.tick),
        )
        for k, event in enumerate(events):
            event["at"] = short(event["at"] + first + k * gap, 6)
        end = max((event["at"] for event in events), default=0.0) + 30 * self.tick
        for name in (name for name, agent in self.agents.items() if agent.get("standby")):
            times = np.sort(random.uniform(0, end, pick(random, {0: 1, 1: 2, 2: 2, 3: 1})))
            kinds = ["start", pick(random, {"leave": 2, "kill": 1}), "start"]
            events += [{"at": short(at, 6), kinds[k]: name} for k, at in enumerate(times)]
        if events:
            self.scenario["events"] = sorted(events, key=lambda event: event["at"])

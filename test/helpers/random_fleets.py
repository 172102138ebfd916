"""Random scenarios from the whole documented range, with answers worked out apart from the package.

Cases that take many ticks, such as large fleets or rates a hundred times apart, are drawn seldom.
"""

from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy import optimize

from support import (
    ROOT,
    dispatch_by_scipy,
    logistic_gradient,
    random_convex,
    random_edges,
    random_matrix,
)

CLASSES = ROOT / "config/papers/data/classes.csv"


def pick(random, chances):
    return list(chances)[random.choice(len(chances), p=list(chances.values()))]


def edges_of_any_kind(random, size):
    kind = random.integers(8)
    if kind > 5:
        return random_edges(random, size)
    graph = [
        nx.cycle_graph,
        nx.path_graph,
        lambda n: nx.star_graph(n - 1),
        nx.complete_graph,
        lambda n: nx.grid_2d_graph(2, n).subgraph([(k % 2, k // 2) for k in range(n)]),
        lambda n: nx.barbell_graph(n // 2, n % 2) if n > 3 else nx.path_graph(n),
    ][kind](size)
    graph = nx.convert_node_labels_to_integers(graph)
    return [[f"a{a}", f"a{b}", 1] for a, b in graph.edges]


def draw_setting(random, size, switching=0.35):
    """Rates, graphs and the network, as keys of a scenario; each agent's rate; and all links."""
    rate = pick(random, {0.5: 0.03, 10: 0.42, 20: 0.3, 50: 0.15, 100: 0.09, 500: 0.01})
    rates = np.full(size, float(rate))
    unlike = pick(random, {"no": 0.78, "some": 0.21, "far": 0.01}) if size <= 8 else "no"
    if unlike == "some":
        rates = np.maximum(rates / random.choice([1, 1, 1.3, 2, 3.3, 5], size), 0.1)
    elif unlike == "far":
        rate, rates[:] = 100, 100
        rates[random.integers(size)] = random.choice([1, 3, 10])
    keys, edges = {"rate": rate}, edges_of_any_kind(random, size)
    keys["graph"] = {"edges": edges}
    if size <= 10 and random.random() < switching:
        kind = random.integers(3 if size > 2 else 1)
        others = [[a, b, 1] for a, b, _ in edges_of_any_kind(random, size)]
        singly = [[edge] for edge in edges] if len(edges) <= 8 else [edges[k::4] for k in range(4)]
        graphs = [[edges, others], [edges[::2], edges[1::2]], singly][kind]
        dwell = (
            random.choice([0.6, 1, 1, 2, 3.7, random.uniform(1, 30 if kind == 0 else 10)]) / rate
        )
        del keys["graph"]
        keys["switching"] = {"dwell": dwell, "graphs": [{"edges": each} for each in graphs]}
        edges = [edge for graph in graphs for edge in graph]
    if random.random() < 0.5:
        faults = random.uniform(0, [0.5, 2.5 / max(rate, 1), 2.5 / max(rate, 1), 0.3])
        keys["network"] = dict(zip(("loss", "delay", "jitter", "duplicate"), faults, strict=True))
    return keys, rates, edges


@dataclass
class Own:
    """One agent's entry in a scenario, and the same in a form that SciPy can solve."""

    entry: dict
    centre: np.ndarray = None
    weight: np.ndarray = None
    gradient: object = None
    unit: tuple = None  # linear and square coefficients, limits, demand


class Costs:
    """Draws costs of one kind, and finds the optimum of any group of them."""

    def __init__(self, random, kind, limited=False):
        self._random, self.kind, self._limited = random, kind, limited
        self.dimension = int(random.integers(1, 4))
        self._origin = random.choice([0, 0, 1e3, 4e6]) * random.uniform(-1, 1, self.dimension)
        self._reach = 10 ** random.uniform(-1, 3)
        self._unit, self._decades = 10 ** random.uniform(-3, 3), random.choice([0.4, 0.4, 1, 2.5])

    def draw(self):
        random, d = self._random, self.dimension
        if self.kind == "formula":
            cost, gradient = random_convex(random, d)
            return Own({"cost": cost}, gradient=gradient)
        if self.kind == "logistic":
            part, rows = int(random.integers(20)), np.loadtxt(CLASSES, delimiter=",", skiprows=1)
            rows[:, -1], self.dimension = np.where(rows[:, -1] > 0, 1, -1), rows.shape[1] - 1
            cost = {"type": "logistic", "data": str(CLASSES), "part": [part + 1, 20]}
            return Own({"cost": cost}, gradient=logistic_gradient(rows[part::20], 1.0))
        weight = self._unit * 10 ** random.uniform(0, self._decades)
        if self.kind == "allocation":
            demand = random.uniform(0, self._reach)
            linear, ends = weight * self._reach * random.random(), [-np.inf, np.inf]
            entry = {"cost": {"type": "expression", "f": f"{linear}*x + {weight}*x^2"}}
            if self._limited and random.random() < 0.7:
                ends = entry["limits"] = demand + self._reach * random.uniform([-1, 0.1], [-0.1, 1])
            entry = {"limits": [None, None], **entry, "demand": demand}
            return Own(entry, unit=(linear, weight, *ends, demand))
        matrix = weight * (random_matrix(random, d) if self.kind == "matrix" else np.eye(d))
        centre = self._origin + self._reach * random.uniform(-1, 1, d)
        cost = {"type": "quadratic", "center": centre, "weight": matrix}
        return Own({"cost": cost}, centre, matrix)

    def optimum(self, group):
        """A row for each of the group."""
        if self.kind == "allocation":
            linear, square, low, high, demand = np.array([own.unit for own in group]).T
            scale = (square * self._reach).max()
            return dispatch_by_scipy(linear / scale, square / scale, low, high, demand.sum())[
                :, None
            ]
        if group[0].gradient:
            found = optimize.root(
                lambda x: sum(own.gradient(x) for own in group), np.zeros(self.dimension), tol=1e-13
            )
            assert np.abs(found.fun).max() < 1e-9
            return np.tile(found.x, (len(group), 1))
        pull = sum(own.weight @ (own.centre - self._origin) for own in group)
        point = self._origin + np.linalg.solve(sum(own.weight for own in group), pull)
        return np.tile(point, (len(group), 1))

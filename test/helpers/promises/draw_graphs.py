"""Random graphs, switching signals, networks and rates."""

import networkx as nx
import numpy as np

from support import random_edges

from .draw_costs import pick, short
from .truth import graphs_of


def edges_of_any_kind(random, size):
    kind = random.integers(8)
    if kind > 5:
        return [[a, b, short(weight, 2)] for a, b, weight in random_edges(random, size)]
    graph = [
        nx.cycle_graph,
        nx.path_graph,
        lambda n: nx.star_graph(n - 1),
        nx.complete_graph,
        lambda n: nx.grid_2d_graph(2, n).subgraph([(k % 2, k // 2) for k in range(n)]),
        lambda n: nx.barbell_graph(n // 2, n % 2) if n > 3 else nx.path_graph(n),
    ][kind](size)
    return [
        [f"a{a}", f"a{b}"] for a, b in nx.convert_node_labels_to_integers(graph).edges if a != b
    ]


def draw_graph(random, size, files):
    """A connected graph, written in any of the ways."""
    way = pick(random, {"edges": 80, "name": 8, "type": 5, "random": 4, "file": 3 * (size > 3)})
    name = str(random.choice(["ring", "path", "star", "complete"]))
    if way in ("name", "type"):
        return name if way == "name" else {"type": name}
    if way == "random":
        return {
            "type": "random",
            "degree": int(random.integers(2, 5)),
            "seed": int(random.integers(99)),
        }
    edges = edges_of_any_kind(random, size)
    if way == "edges":
        return {"edges": edges}
    path = f"graph{len(files)}.txt"
    files[path], keys = _graph_file(random, [edge[:2] for edge in edges])
    return {"file": path, **keys}


def _graph_file(random, pairs):
    """Its text, and the keys that it needs. Every weight is 1."""
    form = pick(random, {"pairs": 2, "weights": 1, "name": 1, "host": 1})
    if form == "pairs":
        return "".join(f"{a} {b}\n" for a, b in pairs), {}
    if form == "weights":
        mark = pick(random, {".": 1, ",": 1})
        return "".join(f"{a};{b};1{mark}000\n" for a, b in pairs), {"decimal": mark}
    graph = nx.convert_node_labels_to_integers(nx.Graph(pairs), label_attribute=form)
    return "\n".join(nx.generate_graphml(graph)), {"node_name": form} if form == "host" else {}


def draw_digraph(random, size):
    order = [f"a{k}" for k in random.permutation(size)]
    arcs = {(a, b) for a, b in zip(order, order[1:] + order[:1], strict=True)}
    arcs |= {tuple(random.choice(order, 2, replace=False).tolist()) for _ in range(size)}
    return {"edges": sorted(map(list, arcs)), "directed": True}


def draw_switching(random, size, rate, files):
    """Connected graphs for a short or a long while, or graphs that are connected only together."""
    kind = pick(random, {"connected": 4, "long": 3, "halves": 2 * (size > 2), "singly": size > 2})
    edges = edges_of_any_kind(random, size)
    pieces = {"halves": 2, "singly": min(len(edges), 4)}.get(kind)
    if pieces:
        graphs = [{"edges": edges[k::pieces]} for k in range(pieces)]
    else:
        graphs = [draw_graph(random, size, files) for _ in range(pick(random, {2: 4, 3: 1}))]
    ticks = random.choice([0.6, 1, 1, 2, 3.7, random.uniform(1, 10 if pieces else 30)])
    if kind == "long":
        ticks = random.uniform(10, 30) * size
    return {"dwell": short(ticks / rate), "graphs": graphs}


def draw_network(random, rate):
    faults = short(random.uniform(0, [0.5, 2.5 / max(rate, 1), 2.5 / max(rate, 1), 0.3]), 2)
    keys = zip(("loss", "delay", "jitter", "duplicate"), faults, strict=True)
    return {key: value for key, value in keys if random.random() < 0.8}


def draw_rates(random, size):
    """The fleet's rate, and each agent's. Rates far apart take many ticks, and are drawn seldom."""
    rate = pick(random, {0.5: 3, 10: 50, 20: 30, 50: 11, 100: 5.5, 500: 0.5})
    rates = np.full(size, float(rate))
    unlike = pick(random, {"no": 85, "some": 14.5, "far": 0.5}) if size <= 8 else "no"
    if unlike == "some":
        rates = np.maximum(rates / random.choice([1, 1, 1.3, 2, 3.3, 5], size), 0.1)
    elif unlike == "far":
        rate, rates[:] = 100, 100
        rates[random.integers(size)] = random.choice([3, 10])
    return rate, short(rates)


def draw_signal(seed, scenario, files, tick):
    """Half the cycles become signals of other kinds, and some networks get a bad spell. It has a
    generator of its own, so that the rest of the scenario does not depend on it."""
    random = np.random.default_rng([seed, 40])
    if (cycle := scenario.get("switching")) and random.random() < 0.5:
        kind = pick(random, dict.fromkeys(_SIGNALS, 1))
        scenario["switching"] = kind(random, cycle, list(scenario["agents"]), files)
    if random.random() < 0.04:
        scenario["events"] = sorted(
            scenario.get("events", []) + _bad_spell(random, scenario, tick), key=lambda e: e["at"]
        )


def _uneven(random, cycle, *_):
    dwell, count = cycle["dwell"], len(cycle["graphs"])
    listed = short(dwell * random.uniform(1, 1.5, count))
    drawn = {"min": dwell, "max": short(dwell * 1.5)}
    return cycle | {"dwell": listed if random.random() < 0.5 else drawn, "sequence": "cycle"}


def _shuffled(random, cycle, *_):
    count = len(cycle["graphs"])
    stays = float(random.choice([0.0, 0.25]))
    chain = stays * np.eye(count) + (1 - stays) * np.roll(np.eye(count), 1, axis=1)
    return cycle | {"sequence": "random" if count == 2 else chain.tolist()}


def _failing(random, cycle, *_):
    return cycle | {"links_up": float(random.choice([0.8, 0.9, 0.97]))}


def _timed(random, cycle, names, files):
    """All links have the first turn. After some cycles they are all on again, for good."""
    graphs = graphs_of({"switching": cycle}, files, names)
    graphs = [{(names[min(link)], names[max(link)]) for link in graph} for graph in graphs]
    whole, dwell = set().union(*graphs), cycle["dwell"]
    turns = [whole, *graphs * int(random.integers(1, 12))]
    times = [round(k * dwell, 9) for k in range(len(turns) + 1)]
    spells = [(*times[k : k + 2], *link) for k, graph in enumerate(turns) for link in sorted(graph)]
    spells += [(times[-1], 1e9, *link) for link in sorted(whole)]
    if not whole:
        return cycle
    if random.random() < 0.5:
        mark = pick(random, {".": 1, ",": 1})
        rows = (f"{s:.9f};{e:.9f};{a};{b}\n".replace(".", mark) for s, e, a, b in spells)
        files["links.csv"] = "start;end;a;b\n" + "".join(rows)
        return {"file": "links.csv", "decimal": mark, "directed": False}
    graph = nx.Graph(mode="dynamic")
    for start, end, a, b in spells:
        graph.add_edge(
            a, b, spells=[*graph.get_edge_data(a, b, {}).get("spells", []), (start, end)]
        )
    files["links.txt"] = "\n".join(nx.generate_gexf(graph))
    return {"file": "links.txt", "node_name": "label"}


_SIGNALS = _uneven, _shuffled, _failing, _timed


def _bad_spell(random, scenario, tick):
    """Too short to end a link, even if nothing gets through."""
    usual = {key: scenario.get("network", {}).get(key, 0) for key in ("loss", "delay", "jitter")}
    worse = {"loss": float(random.choice([0.6, 1])), "delay": short(usual["delay"] + tick / 2)}
    start = short(tick * random.uniform(0, 80))
    end = short(start + tick * random.uniform(1, 3), 6)
    return [{"at": start, "network": worse}, {"at": end, "network": usual}]

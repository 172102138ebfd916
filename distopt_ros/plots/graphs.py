"""The graphs of a run, and the strip that shows which was on when."""

from __future__ import annotations

import math
from itertools import islice, pairwise
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from ..common.linalg import Array
from ..graphs.graph import Graph
from ..graphs.schedule import graph_at, turns
from ..graphs.signals import EARLY, Turn, distinct
from ..judging.outcome import Outcome
from . import style
from .labels import short_names
from .time_axis import TimeAxis

_TINTS = ["#c6dbef", "#fdd9b5", "#c7e9c0", "#dadaeb", "#fcc5d8", "#fff3b0"]  # one for each graph
_MOST_DRAWN = 250  # agents; of a larger graph only the degrees are shown
_MOST_TURNS, _MOST_LINKS = 1500, 300  # that can be told apart
_SMALLEST_TEXT = 7.5  # points for each row, which its name needs


def _turns(result: Outcome, first: float, last: float) -> list[Turn]:
    """Of a signal with more turns than can be told apart, those at evenly spaced times."""
    stages = result.world.stages
    found = list(islice(turns(stages, first, max(last - 2 * EARLY, first)), _MOST_TURNS + 1))
    if len(found) > _MOST_TURNS:
        spans = pairwise(np.linspace(first, last, _MOST_TURNS + 1).tolist())
        luck = np.random.default_rng(0).random(_MOST_TURNS)  # so that no cycle is in step with them
        pairs = zip(spans, luck.tolist(), strict=True)
        return [Turn(a, b, graph_at(stages, a + (b - a) * share)) for (a, b), share in pairs]
    return [Turn(max(start, first), min(end, last), graph) for start, end, graph in found]


def _span(result: Outcome) -> tuple[float, float]:
    time = result.trace.time
    return (float(time[0]), float(time[-1])) if len(time) else (0.0, 0.0)


def _distinct(result: Outcome) -> tuple[Graph, ...]:
    return distinct([turn.graph for turn in _turns(result, *_span(result))])


def graphs_of(result: Outcome) -> dict[bytes, Graph]:
    """The distinct ones, in the order in which they came. Of many, their union."""
    graphs = _distinct(result)
    graphs = graphs if len(graphs) <= len(_TINTS) else (Graph.union(graphs),)
    return {graph.key: graph for graph in graphs}


def strip_inches(result: Outcome) -> float:
    """The height that `draw_turns` needs; 0 if there is only one graph."""
    count = len(_distinct(result))
    return 0.0 if count == 1 else 0.25 if count <= len(_TINTS) else 0.9


def draw_turns(axes: Any, result: Outcome, axis: TimeAxis) -> None:
    """A few graphs go by their letters, and many by their links."""
    graphs, found = _distinct(result), _turns(result, axis.first, axis.last)
    if len(graphs) > len(_TINTS):
        draw_links(axes, result)
        return
    numbers = {graph.key: k for k, graph in enumerate(graphs)}
    inches = axes.get_position().width * axes.figure.get_figwidth()
    found = [turn for turn in found if turn.graph.key in numbers]
    tints = [_TINTS[numbers[turn.graph.key]] for turn in found]
    axes.broken_barh([(a, b - a) for a, b, _ in found], (0, 1), facecolors=tints, linewidth=0)
    for start, end, graph in found:
        left, right = axis.place([start, end])
        if (right - left) * inches > 0.11:
            place = {"ha": "center", "va": "center_baseline", "transform": axes.transAxes}
            letter = chr(ord("A") + numbers[graph.key])
            axes.text((left + right) / 2, 0.5, letter, fontsize=9, **place)
    axes.set(ylim=(0, 1), yticks=[])
    axes.text(-0.01, 0.5, "graph", fontsize=10, ha="right", va="center", transform=axes.transAxes)


def draw_links(axes: Any, result: Outcome) -> None:
    """A row for each link, filled while the signal has it on. The x axis is in seconds."""
    found = _turns(result, *_span(result))
    links = Graph.union(distinct([turn.graph for turn in found]))
    is_directed = any(turn.graph.directed for turn in found)
    rows = np.lexsort((links.hearer, links.sender))
    rows = rows[(links.sender < links.hearer)[rows] | is_directed]
    rows = rows[:: 1 + len(rows) // _MOST_LINKS]
    senders, hearers = links.sender[rows], links.hearer[rows]
    on = np.array([turn.graph.index_of(senders, hearers) >= 0 for turn in found]).T
    edges = np.array([*(turn.start for turn in found), found[-1].end])
    row, change = np.nonzero(np.diff(np.pad(on, ((0, 0), (1, 1)))))  # a start, then its end
    spells = zip(row[::2], edges[change[::2]], edges[change[1::2]], strict=True)
    bars = [[(a, k - 0.4), (b, k - 0.4), (b, k + 0.4), (a, k + 0.4)] for k, a, b in spells]
    drawn = PolyCollection(bars, facecolors=style.QUIET, linewidths=0, gid="links")
    axes.add_collection(drawn).set_rasterized(len(bars) > _MOST_TURNS)
    axes.set(ylim=(max(len(rows), 1) - 0.5, -0.5), yticks=[])
    axes.set_ylabel("links on")
    points = 72 * axes.get_position().height * axes.figure.get_figheight() / max(len(rows), 1)
    if points >= _SMALLEST_TEXT:
        names, mark = short_names(result.trace.names, 4), "\u2192" if is_directed else "\u2013"
        pairs = zip(senders.tolist(), hearers.tolist(), strict=True)
        labels = [style.plain(f"{names[a]}{mark}{names[b]}") for a, b in pairs]
        axes.set_yticks(range(len(rows)), labels, fontsize=min(points - 1, 8))
        axes.tick_params(axis="y", length=0)


def draw_graphs(figure: Figure, cell: Any, result: Outcome) -> None:
    """Those of the last stage show the links that are cut and the agents that have stopped."""
    graphs, world = graphs_of(result), result.world
    box = cell.get_position(figure)
    shape = box.width * figure.get_figwidth() / (box.height * figure.get_figheight())
    columns = max(
        range(1, len(graphs) + 1), key=lambda c: min(shape / c, 1 / math.ceil(len(graphs) / c))
    )
    grid = cell.subgridspec(math.ceil(len(graphs) / columns), columns, hspace=0.25, wspace=0.05)
    places = _layout(Graph.union(list(graphs.values())))
    whole = "graph" if len(_distinct(result)) == 1 else "all links"
    last = {graph.key for graph in (world.schedule.graph, *world.schedule.stage.graphs)}
    harmed = world.cut or world.out_of_range or not world.running.all()
    for k, (key, graph) in enumerate(graphs.items()):
        axes = figure.add_subplot(grid[k])
        is_last = len(graphs) == 1 or key in last
        title = whole if len(graphs) == 1 else f"graph {chr(ord('A') + k)}"
        tint = {"facecolor": _TINTS[k], "linewidth": 0, "pad": 2} if len(graphs) > 1 else None
        axes.set_title(
            title + (" at the end" if is_last and harmed else ""), fontsize=10, pad=4, bbox=tint
        )
        if graph.size > _MOST_DRAWN:
            axes.bar(*np.unique(np.bincount(graph.hearer), return_counts=True), color=style.FAINT)
            style.dress(axes, "degree", "agents")
        else:
            _draw_graph(axes, graph, places, result, is_last)


def _layout(graph: Graph) -> Array:
    if not 20 < graph.size <= _MOST_DRAWN or len(graph.weight) <= 2 * graph.size:
        angles = -2 * np.pi * np.arange(graph.size) / graph.size
        return np.column_stack([-np.sin(angles), np.cos(angles)])
    import networkx as nx

    places = nx.spring_layout(nx.Graph(graph.arcs[:, :2].astype(int).tolist()), seed=0)
    return np.array([places.get(k, (0.0, 0.0)) for k in range(graph.size)])


def _among(graph: Graph, pairs: set[tuple[int, int]]) -> Array:
    """Which arcs are of these links."""
    pairs = pairs if graph.directed else pairs | {(b, a) for a, b in pairs}
    arcs = zip(graph.sender.tolist(), graph.hearer.tolist(), strict=True)
    return np.array([arc in pairs for arc in arcs], bool)


def _draw_graph(axes: Any, graph: Graph, places: Array, result: Outcome, is_last: bool) -> None:
    world, box, figure = result.world, axes.get_position(), axes.figure
    inches = min(box.width * figure.get_figwidth(), box.height * figure.get_figheight())
    size = min(45 * inches, 110) * min(1.0, 10 / graph.size) + 6
    running = world.running if is_last else np.ones(graph.size, bool)
    drawn = (graph.sender < graph.hearer) | graph.directed
    drawn &= ~_among(graph, world.out_of_range if is_last else set())
    cut = drawn & _among(graph, world.cut if is_last else set())
    alive = running[graph.sender] & running[graph.hearer]
    ends = np.stack([places[graph.sender], places[graph.hearer]], axis=1)
    width = min(1.2, 15 / graph.size + 0.2)
    if graph.directed and len(ends) <= 80:
        gap = math.sqrt(size) / 2 + 1
        look: dict[str, Any] = {"shrinkA": gap, "shrinkB": gap, "mutation_scale": 9, "lw": 0.8}
        for start, end in ends[drawn & alive & ~cut]:
            axes.add_patch(FancyArrowPatch(start, end, arrowstyle="-|>", color=style.QUIET, **look))
        drawn &= cut | ~alive
    for kind, which, colour, dashes in (
        ("link", drawn & alive & ~cut, style.QUIET, "-"),
        ("dead link", drawn & ~alive & ~cut, "#bbbbbb", ":"),
        ("cut link", cut, style.ALERT, "--"),
    ):
        links = LineCollection(
            list(ends[which]), colors=colour, linewidths=width, linestyles=dashes
        )
        axes.add_collection(links).set_gid(kind)
    for middle in ends[cut].mean(axis=1)[:6]:
        white = {"facecolor": "white", "linewidth": 0, "pad": 1}
        axes.text(
            *middle, "cut", color=style.ALERT, fontsize=9, ha="center", va="center", bbox=white
        )
    palette = np.array(style.colours(graph.size))
    axes.scatter(*places[running].T, s=size, c=palette[running], zorder=3)
    stopped = {"marker": "X", "edgecolors": style.INK, "linewidths": 0.5, "gid": "stopped"}
    axes.scatter(
        *places[~running].T, s=1.3 * max(size, 50), c=palette[~running], zorder=4, **stopped
    )
    reach = 1.15
    names = short_names(result.trace.names, 11)
    if inches > 1.3 and graph.size <= (style.FEW if max(map(len, names)) <= 4 else 6):
        reach = 1.45
        for name, (x, y) in zip(names, places, strict=True):
            _write_name(axes, name, x, y, math.sqrt(size) / 2 + 3)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.axis("off")


def _write_name(axes: Any, name: str, x: float, y: float, gap: float) -> None:
    """Outside the circle of agents. A long name has no room at the side."""
    if len(name) > 4 or abs(x) < 0.3:
        offset, ha, va = (
            (12 * x, gap if y > -0.01 else -gap),
            "center",
            "bottom" if y > -0.01 else "top",
        )
    else:
        offset, ha, va = (math.copysign(gap, x), 0), "left" if x > 0 else "right", "center"
    white = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0}
    axes.annotate(
        style.plain(name),
        (x, y),
        offset,
        textcoords="offset points",
        ha=ha,
        va=va,
        fontsize=9,
        bbox=white,
    )

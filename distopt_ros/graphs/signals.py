"""A switching signal: which links are on at each time.

Every signal is a function of the fleet's time and of a seed. So all agents see the same graphs,
whenever they start.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count, islice, takewhile
from typing import Any, NamedTuple

import numpy as np

from ..common.linalg import Array
from .graph import Graph

EARLY = 1e-9  # seconds by which rounding may put a tick before the time that it stands for
_SAMPLE = 400  # turns, from which the figures of a long signal are taken
_BATCH = 256  # turns that are drawn at once
_DWELLS, _SEQUENCE, _LINKS = range(3)  # streams of random numbers


class Turn(NamedTuple):
    start: float
    end: float
    graph: Graph


class Signal(ABC):
    union: Graph  # every link that is ever on
    period = math.inf  # seconds after which it repeats
    repeats = False  # whether it is a cycle, or a single graph
    is_drawn = False  # whether it is random
    keeps_graphs = True  # whether each turn has one of its `graphs`, and not just a part of one
    directed: bool  # whether a link ever goes one way

    @abstractmethod
    def turns(self, time: float) -> Iterator[Turn]:
        """From the one that holds at `time`. A last one has no end."""

    @property
    @abstractmethod
    def sample(self) -> list[Turn]:
        """Its first turns: enough of them to tell what it is like."""

    @abstractmethod
    def to_plain(self) -> dict[str, Any]: ...

    @staticmethod
    def from_plain(size: int, plain: dict[str, Any]) -> Signal:
        if "spells" in plain:
            return TimedLinks(size, **plain)
        graphs = [Graph.from_arcs(size, arcs) for arcs in plain["graphs"]]
        keys = {key: value for key, value in plain.items() if key not in ("graphs", "order")}
        return Switching([graphs[k] for k in plain["order"]], **keys)

    def graph_at(self, time: float) -> Graph:
        return next(self.turns(time)).graph

    def between(self, start: float, end: float) -> Iterator[Turn]:
        """The turns that hold at some time from `start` to `end`."""
        return takewhile(lambda turn: turn.start <= end + EARLY, self.turns(start))

    def links(self, start: float, end: float) -> Graph:
        """Those that are on at some time from `start` to `end`, or between two of their turns."""
        return self.union

    def next_loss(self, time: float) -> float:
        """The first time after this one at which a link goes off for good."""
        return math.inf

    @cached_property
    def graphs(self) -> tuple[Graph, ...]:
        """The distinct graphs that it is made of."""
        return distinct([turn.graph for turn in self.sample])

    @cached_property
    def mean(self) -> Graph:
        """The union, with each link's weight averaged over time."""
        return self._with_rare_links(mean_of(self.sample, self.union).weight)

    def _with_rare_links(self, weights: Array) -> Graph:
        """One that has not been seen counts as having had one turn in a long sample."""
        return self.union.reweighted(np.where(weights > 0, weights, self.union.weight / _SAMPLE))

    @cached_property
    def cycle(self) -> float:
        """The longest time from a link's turn to its next, where it is off in between."""
        union, longest = self.union, 0.0
        began, ended = np.full((2, len(union.weight)), np.nan)
        for start, end, graph in self.sample:
            arcs = union.index_of(graph.sender, graph.hearer)
            longest = (start - began[arcs])[ended[arcs] < start - EARLY].max(initial=longest)
            began[arcs], ended[arcs] = start, end
        if self.is_drawn:  # a rare link may be off for all that is left of the sample
            last = self.sample[-1].end
            longest = (last - np.nan_to_num(began))[~(ended >= last)].max(initial=longest)
        return float(f"{longest:.12g}")


def mean_of(turns: Sequence[Turn], links: Graph) -> Graph:
    """These `links`, each with its weight averaged over the turns."""
    seconds: dict[Graph, float] = {}
    for start, end, graph in turns:
        seconds[graph] = seconds.get(graph, 0.0) + end - start
    total = sum(seconds.values())
    weights = (g.weight_of(links.sender, links.hearer) * s / total for g, s in seconds.items())
    return links.reweighted(sum(weights, 0.0 * links.weight))


def distinct(graphs: Sequence[Graph]) -> tuple[Graph, ...]:
    return tuple({graph.key: graph for graph in graphs}.values())


class Switching(Signal):
    """Graphs that take turns for ever. A single graph is the simplest case."""

    def __init__(
        self,
        graphs: Sequence[Graph],
        dwell: Sequence[float] = (),
        spread: float = 0.0,
        chances: Sequence[Sequence[float]] = (),
        links_up: float = 1.0,
        seed: int = 0,
    ) -> None:
        """Each graph stays for its `dwell`, and up to `spread` longer. It is followed by the next
        in the list, or else by one that is drawn by its row of `chances`. A single row holds for
        all, and also for the first turn. In a turn, each link is on by the chance `links_up`."""
        first = {graph.key: graph for graph in reversed(graphs)}
        self.listed = tuple(first[graph.key] for graph in graphs)
        self.dwell, self.spread, self.chances = list(dwell), spread, [*map(list, chances)]
        self.links_up, self.seed = links_up, seed
        self.union = Graph.union(self.listed)
        self.directed = any(graph.directed for graph in first.values())
        self.keeps_graphs = links_up == 1
        self.is_steady = len(first) == 1 and self.keeps_graphs
        self.is_drawn = bool(spread or self.chances or links_up < 1) and not self.is_steady
        self.repeats = not self.is_drawn
        if not (self.is_drawn or self.is_steady):
            self._ends = np.cumsum(self.dwell).tolist()
            self.period = self._ends[-1]
        self._batch_starts, self._batch_befores = [0.0], [-1]  # the time, and the graph before it
        self._batch: tuple[int, list[float], list[int]] = (-1, [], [])

    def turns(self, time: float) -> Iterator[Turn]:
        time = max(time, 0.0) + EARLY
        if self.is_steady:
            return iter([Turn(0.0, math.inf, self.union)])
        return self._drawn(time) if self.is_drawn else self._cycled(time)

    def _cycled(self, time: float) -> Iterator[Turn]:
        laps, rest = divmod(time, self.period)
        for number in count(bisect_right(self._ends, rest)):
            lap, k = divmod(number, len(self.listed))
            end = (laps + lap) * self.period + self._ends[k]
            yield Turn(end - self.dwell[k], end, self.listed[k])

    def _drawn(self, time: float) -> Iterator[Turn]:
        for batch in count(bisect_right(self._batch_starts, time) - 1):
            times, picks = self._draw(batch)
            for k in range(max(bisect_right(times, time) - 1, 0), _BATCH):
                graph = self._thinned(self.listed[picks[k]], batch * _BATCH + k)
                yield Turn(times[k], times[k + 1], graph)

    def _random(self, stream: int, number: int, size: int) -> Array:
        """From [0, 1). NumPy keeps a bit generator's raw numbers the same in all its releases."""
        return (np.random.PCG64([self.seed, stream, number]).random_raw(size) >> 11) / 2.0**53

    def _draw(self, batch: int) -> tuple[list[float], list[int]]:
        """The times at which its turns begin and the last one ends, and their places in the list.
        Of the batches that it has passed, it keeps only where they begin."""
        if self._batch[0] != batch:
            pick, picks = self._batch_befores[batch], []
            for luck in self._random(_SEQUENCE, batch, _BATCH).tolist():
                picks.append(pick := self._after(pick, luck))
            dwells = np.take(self.dwell, picks) + self.spread * self._random(_DWELLS, batch, _BATCH)
            times = (self._batch_starts[batch] + np.append(0.0, np.cumsum(dwells))).tolist()
            if batch + 1 == len(self._batch_starts):
                self._batch_starts.append(times[-1])
                self._batch_befores.append(pick)
            self._batch = batch, times, picks
        return self._batch[1:]

    def _after(self, pick: int, luck: float) -> int:
        if not self.chances or (pick < 0 and len(self.chances) > 1):
            return (pick + 1) % len(self.listed)
        thresholds = self._thresholds[pick % len(self.chances)]
        return bisect_right(thresholds, luck * thresholds[-1])

    @cached_property
    def _thresholds(self) -> list[list[float]]:
        return np.cumsum(self.chances, axis=1).tolist()

    def _thinned(self, graph: Graph, number: int) -> Graph:
        if self.keeps_graphs:
            return graph
        union, ends = self.union, (graph.sender, graph.hearer)
        if not graph.directed:  # both arcs of a link share its luck
            ends = np.minimum(*ends), np.maximum(*ends)
        luck = self._random(_LINKS, number, len(union.weight))
        return graph.keep(luck[union.index_of(*ends)] < self.links_up)

    @cached_property
    def sample(self) -> list[Turn]:
        if self.is_steady:
            return [Turn(0.0, 1.0, self.union)]
        return list(islice(self.turns(0.0), 2 * len(self.listed) + _SAMPLE * self.is_drawn))

    @cached_property
    def graphs(self) -> tuple[Graph, ...]:
        return distinct(self.listed)

    def to_plain(self) -> dict[str, Any]:
        places = {graph: k for k, graph in enumerate(self.graphs)}
        keys = "dwell", "spread", "chances", "links_up", "seed"
        return {
            "graphs": [graph.arcs.tolist() for graph in places],
            "order": [places[graph] for graph in self.listed],
            **{key: getattr(self, key) for key in keys},
        }


class TimedLinks(Signal):
    """Each link is on during its spells, and at no other time."""

    def __init__(self, size: int, spells: Any, until: float) -> None:
        """`spells` has rows of (start, end, sender, hearer, weight). The run ends at `until`."""
        self._spells, self._until = np.array(spells, float).reshape(-1, 5), until
        self._starts, self._ends = self._spells[:, :2].T.copy()
        self._times = np.unique(np.append(self._spells[:, :2].clip(0.0), [0.0, math.inf])).tolist()
        self.union = union = Graph.from_arcs(size, self._spells[:, 2:])
        there, back = self._spells, self._spells[:, [0, 1, 3, 2, 4]]
        self.directed = not np.array_equal(np.unique(there, axis=0), np.unique(back, axis=0))
        self._arcs = arcs = union.index_of(*self._spells[:, 2:4].T.astype(int))
        self._end = min(until, float(self._ends.max()))
        self.keeps_graphs = self._end == until and bisect_right(self._times, until) <= _SAMPLE
        self._first, self._last = np.full(len(union.weight), math.inf), np.zeros(len(union.weight))
        np.minimum.at(self._first, arcs, self._starts)
        np.maximum.at(self._last, arcs, self._ends)

    def turns(self, time: float) -> Iterator[Turn]:
        for k in range(bisect_right(self._times, max(time, 0.0) + EARLY), len(self._times)):
            start = self._times[k - 1]
            (on,) = ((self._starts <= start) & (start < self._ends)).nonzero()
            graph = Graph.from_arcs(self.union.size, self._spells[on, 2:])
            yield Turn(start, self._times[k], graph)

    def links(self, start: float, end: float) -> Graph:
        return self.union.keep((self._first <= end + EARLY) & (self._last > start + EARLY))

    def next_loss(self, time: float) -> float:
        return float(self._last[self._last > time + EARLY].min(initial=math.inf))

    @cached_property
    def sample(self) -> list[Turn]:
        turns, seen = (
            islice(self.between(0.0, self._end - 2 * EARLY), _SAMPLE),
            dict[bytes, Graph](),
        )
        found = (Turn(a, min(b, self._end), seen.setdefault(g.key, g)) for a, b, g in turns)
        return [turn for turn in found if turn.start < turn.end]

    @cached_property
    def mean(self) -> Graph:
        seconds = self._ends.clip(0, self._end) - self._starts.clip(0, self._end)
        weights = np.bincount(self._arcs, seconds * self._spells[:, 4]) / self._end
        return self._with_rare_links(weights)

    @cached_property
    def cycle(self) -> float:
        """A link's last turn before a pause counts as no longer than that pause."""
        order = np.lexsort((self._starts, self._arcs))
        longest, last, began, ended = 0.0, -1, 0.0, 0.0
        for arc, (start, end) in zip(
            self._arcs[order].tolist(), self._spells[order, :2].tolist(), strict=True
        ):
            if arc == last and ended + EARLY < start < self._end:
                longest = max(longest, min(start - began, 2 * (start - ended)))
            last, began, ended = arc, start, max(end, ended) if arc == last else end
        return float(f"{longest:.12g}")

    def to_plain(self) -> dict[str, Any]:
        return {"spells": self._spells.tolist(), "until": self._until}

"""Follows a fleet's stages through time. The agents and the judge each have one of these."""

from __future__ import annotations

import math
from bisect import bisect_right, insort
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import attrgetter

from .graph import Graph
from .signals import EARLY, Turn
from .stage import Stage

_AT = attrgetter("at")
_THINNED = 0.5  # of the gap of all links, which counts while some are off: the quickest on rings
_MANY = 8  # turns, from which it is cheaper to reckon with all links
_END = 1e50  # seconds; later than any run, and sooner than a spell without an end


def spans(stages: Sequence[Stage], start: float, end: float) -> Iterator[tuple[Stage, float]]:
    """The stages that hold at some time from `start` to `end`, each with the time that ends it."""
    first, last = (bisect_right(stages, max(time, 0.0) + EARLY, key=_AT) for time in (start, end))
    for k in range(max(first - 1, 0), max(last, 1)):
        until = stages[k + 1].at if k + 1 < len(stages) else math.inf
        if until > stages[k].at:
            yield stages[k], until


def turns(stages: Sequence[Stage], start: float, end: float) -> Iterator[Turn]:
    """Likewise the turns of their signals."""
    for stage, until in spans(stages, start, end):
        for turn in stage.signal.between(max(start, stage.at), min(end, until - 2 * EARLY)):
            yield Turn(max(turn.start, stage.at), min(turn.end, until), turn.graph)


def graph_at(stages: Sequence[Stage], time: float) -> Graph:
    return next(turns(stages, time, time)).graph


class Schedule:
    """Which links are on, and which belong to the fleet.

    A link belongs to it from its first turn until `timeout` after its last, since an event or a
    message may still bring it back. That makes every way of writing a signal the same. Links whose
    first turn comes within `timeout` of the start belong to it from the start."""

    def __init__(self, stages: Sequence[Stage], timeout: float, gap: float = 1.0) -> None:
        """`gap` is the spectral gap to go by until a graph has been connected."""
        self._stages, self._timeout = list(stages), timeout
        self.stage = stages[0]
        self.on: tuple[Graph, ...] = ()  # each graph that has had a turn since the last `advance`
        self.graph = self.links = self.stage.signal.graph_at(0.0)  # that of now; all that belong
        self.cycle = 0.0  # seconds within which a link that is off returns or ends; 0 if steady
        self.gap = self._whole_gap = gap
        self._switched_at, self._last_dwell = -math.inf, 0.0
        self._time = self._due = self._turn_end = 0.0
        self.advance(0.0)

    def add(self, stage: Stage) -> None:
        insort(self._stages, stage, key=_AT)
        past = bisect_right(self._stages, self._time - self._timeout, key=_AT) - 1
        del self._stages[1:past]  # messages may bring new ones for ever
        self._due = 0.0

    def stage_at(self, time: float) -> Stage:
        return next(spans(self._stages, time, time))[0]

    @property
    def has_more(self) -> bool:
        """Whether another stage is to come, or links are yet to join or leave."""
        last = self._stages[-1]
        return (
            self.stage is not last or self.links.checksum != last.signal.links(_END, _END).checksum
        )

    def dwell(self, time: float) -> float:
        """The longer of the times for which this graph and the one before it have stayed."""
        return max(time - self._switched_at, self._last_dwell)

    def between(self, start: float, end: float) -> tuple[Graph, ...]:
        end = min(end, start + self.stage.signal.period) if self.stage is self._stages[-1] else end
        return tuple(dict.fromkeys(turn.graph for turn in turns(self._stages, start, end)))

    def soon(self, time: float, ahead: float) -> list[Graph]:
        """Graphs with every link that may be on within `ahead` seconds."""
        coming = [turn.graph for turn in islice(turns(self._stages, time, time + ahead), _MANY)]
        if len(coming) == _MANY:
            coming = [stage.union for stage, _ in spans(self._stages, time, time + ahead)]
        # A link that an event or a message has switched off may return without notice.
        return coming if self.stage.cycle else [*coming, self.links]

    def advance(self, time: float) -> bool:
        """Returns whether anything may have changed."""
        before, self._time = self._time, time
        if time + EARLY < self._due:
            return False
        turn, self.stage = next(turns(self._stages, time, time)), self.stage_at(time)
        if turn.graph.key != self.graph.key:
            self._last_dwell = turn.start - max(self._switched_at, 0.0)
            self._switched_at = turn.start
        self.graph, self.on = turn.graph, (turn.graph,)
        since = max(self._turn_end, before, time - self._timeout) if before else time
        if since + EARLY < turn.start:  # whole turns have passed between two ticks
            self.on = (*self.between(since, turn.start), turn.graph)
        self.links = self._links_between(time - self._timeout, max(time, self._timeout - 2 * EARLY))
        lull = self._switched_at + self._timeout
        is_steady = time + EARLY >= lull and len(self.links.weight) == len(turn.graph.weight)
        self.cycle = self.stage.cycle or (0.0 if is_steady else self._timeout)
        self.gap, self._turn_end = self._gap(), turn.end
        self._due = min(turn.end, self._next_loss(time), lull if lull > time + EARLY else math.inf)
        if len(self.on) > 1:
            self._due = time
        return True

    def _gap(self) -> float:
        """That of the graph, if it is connected. Otherwise the links that are off count too."""
        stage = self.stage
        if stage.connected or not self.cycle:
            self._whole_gap = stage.gaps.get(self.graph.checksum, stage.gap)
            return self._whole_gap
        is_part = len(self.links.weight) > len(stage.union.weight)
        whole = min(stage.gap, self._whole_gap) if is_part else stage.gap
        return stage.gaps.get(self.graph.checksum, _THINNED * whole)

    def _links_between(self, start: float, end: float) -> Graph:
        found = list(spans(self._stages, start, end))[::-1]  # the latest weights count
        parts = [s.signal.links(max(start, s.at), min(end, until)) for s, until in found]
        return Graph.union(parts)

    def _next_loss(self, time: float) -> float:
        """When a link may next stop belonging to the fleet."""
        then = time - self._timeout
        stage, until = next(spans(self._stages, then, then))
        return min(until, stage.signal.next_loss(then)) + self._timeout

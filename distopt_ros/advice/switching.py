"""What a scenario's switching signal is like, however it is written."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import Any

import numpy as np

from ..core.script import Script
from ..fleet.member import Event
from ..fleet.settings import Fleet
from ..graphs import connectivity
from ..graphs.graph import Graph
from ..graphs.schedule import Schedule, turns
from ..graphs.signals import EARLY, Turn, distinct, mean_of

_MOST_TURNS = 2000  # that are looked at
_COVERED = "fixed_time_zgs"  # the only algorithm whose paper has a theorem for switching


def signal_report(fleet: Fleet, events: Sequence[Event] = ()) -> dict[str, Any] | None:
    """Of the turns that the run has with its `seed`, less the links that its `events` cut or a
    blackout ends. None if it has only one graph."""
    if len(fleet.stages) == 1 and not fleet.opening.switches:
        return None
    end = fleet.duration or _horizon(fleet)
    planned = list(islice(turns(fleet.stages, 0.0, end - 2 * EARLY), _MOST_TURNS))
    planned[-1] = planned[-1]._replace(end=min(planned[-1].end, end))
    cuts = _Cuts(fleet, events)
    found = [part for turn in planned for part in cuts.parts_of(turn)]
    graphs = distinct([turn.graph for turn in found])
    is_connected = all(graph.connected for graph in graphs)
    dwells = [turn.end - turn.start for turn in planned[:-1] or planned]
    window, apart = _window(found), _apart(fleet, found, cuts)
    ends_apart = bool(apart) and apart[-1][1] is None
    is_calm = all(event.kind in ("cut", "restore") for event in events) and all(fleet.regular)
    is_covered = is_connected and is_calm and not (fleet.directed or fleet.network.range)
    is_covered &= fleet.algorithm == _COVERED and not fleet.allocates
    return {
        "seconds": planned[-1].end,
        "turns": len(planned),
        "graphs": len(distinct([turn.graph for turn in planned])),
        "dwell": [_rounded(min(dwells)), _rounded(max(dwells))],
        "always_connected": is_connected,
        "jointly_connected": window is not None and not ends_apart,
        "window": None if ends_apart else window,
        "apart": apart,
        "least_lambda2": _least_lambda2(graphs),
        "mean_lambda2": _least_lambda2([mean_of(found, Graph.union(graphs))]),
        "theorem": "fixed-time Theorem 2" if is_covered else None,
    }


class _Cuts:
    """What cuts and blackouts leave of a graph."""

    def __init__(self, fleet: Fleet, events: Sequence[Event]) -> None:
        script, self._directed = Script(events, fleet.regular), fleet.directed
        self._blackouts = fleet.blackouts
        times = {event.at for event in events if event.kind in ("cut", "restore")}
        self._times = sorted({0.0, *times, *(time for spell in self._blackouts for time in spell)})
        self._deaf = []
        for time in self._times:
            while script.next(time):
                pass
            self._deaf.append(np.array(sorted(script.deaf), int).reshape(-1, 2).T)

    def at(self, time: float, graph: Graph) -> Graph:
        ends = self._deaf[bisect_right(self._times, time + EARLY) - 1]
        is_out = any(start <= time + EARLY < end for start, end in self._blackouts)
        works = np.full(len(graph.weight) + 1, not is_out)  # the last is for arcs that it lacks
        for sender, hearer in (ends,) if self._directed else (ends, ends[::-1]):
            works[graph.index_of(sender, hearer)] = False
        return graph if works[:-1].all() else graph.keep(works[:-1])

    def parts_of(self, turn: Turn) -> list[Turn]:
        within = [time for time in self._times if turn.start + EARLY < time < turn.end - EARLY]
        spans = pairwise([turn.start, *within, turn.end])
        return [Turn(start, end, self.at(start, turn.graph)) for start, end in spans]


def _least_lambda2(graphs: Sequence[Graph]) -> float:
    """With any directions ignored."""
    for graph in graphs:
        if not Graph.from_arcs(
            graph.size, np.vstack([graph.arcs, graph.arcs[:, [1, 0, 2]]])
        ).connected:
            return 0.0
    return min(map(connectivity.algebraic_connectivity, graphs))


def _horizon(fleet: Fleet) -> float:
    """For a run without a duration: long enough to show the last stage."""
    last = fleet.stages[-1]
    return last.at + max(last.signal.sample[-1].end, 2 * fleet.link_timeout)


def _rounded(seconds: float) -> float:
    return float(f"{seconds:.10g}")


def _window(found: Sequence[Turn]) -> float | None:
    """The longest time from the start of a turn until the links that have been on since connect
    the fleet. None if they never do."""
    union = Graph.union([turn.graph for turn in found])
    arcs = [union.index_of(turn.graph.sender, turn.graph.hearer) for turn in found]
    counts, first, waits = np.zeros(len(union.weight), int), 0, []
    for turn, on in zip(found, arcs, strict=True):
        counts[on] += 1
        while first < len(found) and found[first].start <= turn.start:
            if not union.keep(counts > 0).connected:
                break
            waits.append(turn.start - found[first].start)
            counts[arcs[first]] -= 1
            first += 1
    return _rounded(max(waits)) if waits else None


def _apart(fleet: Fleet, found: Sequence[Turn], cuts: _Cuts) -> list[list[Any]]:
    """The times from and until which the fleet is in separate groups. The last may have no end."""
    schedule, spells = Schedule(fleet.stages, fleet.link_timeout), list[list[Any]]()
    times = {turn.start + lag for turn in found for lag in (0.0, fleet.link_timeout)}
    for time in sorted(time for time in times if time < found[-1].end):
        schedule.advance(time)
        is_whole = cuts.at(time, schedule.links).connected
        was_apart = bool(spells) and spells[-1][1] is None
        if was_apart and is_whole:
            spells[-1][1] = _rounded(time)
        elif not (was_apart or is_whole):
            spells.append([_rounded(time), None])
    return spells


def describe_signal(report: dict[str, Any]) -> list[tuple[str, str]]:
    """Labels and texts, for the whole of `check`'s report."""
    if not (signal := report["signal"]):
        return []
    shortest, longest = signal["dwell"]
    dwell = f"{shortest:.3g}" + (f" to {longest:.3g}" if longest > 1.001 * shortest else "")
    text = (
        f"{_count(signal['graphs'], 'graph')} in {_count(signal['turns'], 'turn')} of {dwell} s, "
    )
    text += f"up to {signal['seconds']:.4g} s; {_connection(signal)}"
    spectrum = f"the least lambda2 of a graph is {signal['least_lambda2']:.4g}"
    spectrum += f", and that of their mean over time {signal['mean_lambda2']:.4g}"
    rows = [("signal", text), ("", spectrum)]
    if spells := signal["apart"]:
        start, end = spells[0]
        until = "on" if end is None else f"to {end:.4g} s"
        again = f", and {_count(len(spells) - 1, 'more time')}" if len(spells) > 1 else ""
        text = f"from {start:.4g} s {until}{again}, the fleet is in groups with their own optima"
        why = "a link counts from its first turn, until it is cut, or gone for `link_timeout`"
        rows.append(("", f"{text}: {why}"))
    return [*rows, ("theorem", _coverage(report))]


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _connection(signal: dict[str, Any]) -> str:
    if signal["always_connected"]:
        return "every graph is connected"
    if signal["jointly_connected"]:
        return f"jointly connected in every window longer than {signal['window']:.4g} s"
    return "not jointly connected"


def _coverage(report: dict[str, Any]) -> str:
    signal, theorem = report["signal"], "Theorem 2 of the fixed-time paper"
    if signal["theorem"]:
        return f"{theorem} applies, with the least lambda2"
    if not signal["always_connected"]:
        why = "needs every graph to be connected"
    else:
        why = f"is for a consensus by {_COVERED} on undirected graphs, with fixed agents and costs"
    return f"none applies: {theorem} {why}, and the other papers assume a fixed graph"

"""What a scenario's switching signal is like, however it is written."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from ..fleet.settings import Fleet
from ..graphs import connectivity
from ..graphs.graph import Graph
from ..graphs.schedule import Schedule, turns
from ..graphs.signals import EARLY, Turn, distinct, mean_of

_MOST_TURNS = 2000  # that are looked at
_COVERED = "fixed_time_zgs"  # the only algorithm whose paper has a theorem for switching


def signal_report(fleet: Fleet) -> dict[str, Any] | None:
    """Of the turns that the run has, with its `seed`. None if it has only one graph."""
    if len(fleet.stages) == 1 and not fleet.opening.switches:
        return None
    end = fleet.duration or _horizon(fleet)
    found = list(islice(turns(fleet.stages, 0.0, end - 2 * EARLY), _MOST_TURNS))
    found[-1] = found[-1]._replace(end=min(found[-1].end, end))
    graphs = distinct([turn.graph for turn in found])
    is_connected = all(graph.connected for graph in graphs)
    dwells = [turn.end - turn.start for turn in found[:-1] or found]
    window, apart = _window(found), _apart(fleet, found)
    ends_apart = bool(apart) and apart[-1][1] is None
    least = min(map(connectivity.algebraic_connectivity, graphs)) if is_connected else 0.0
    return {
        "seconds": found[-1].end,
        "turns": len(found),
        "graphs": len(graphs),
        "dwell": [_rounded(min(dwells)), _rounded(max(dwells))],
        "always_connected": is_connected,
        "jointly_connected": window is not None and not ends_apart,
        "window": None if ends_apart else window,
        "apart": apart,
        "least_lambda2": least,
        "mean_lambda2": connectivity.algebraic_connectivity(mean_of(found, Graph.union(graphs))),
        "theorem": _theorem(fleet, is_connected),
    }


def _horizon(fleet: Fleet) -> float:
    """For a run without a duration: long enough to show the last stage."""
    last = fleet.stages[-1]
    return last.at + max(last.signal.sample[-1].end, 2 * fleet.link_timeout)


def _rounded(seconds: float) -> float:
    return float(f"{seconds:.10g}")


def _window(found: Sequence[Turn]) -> float | None:
    """The longest time from the start of a turn until the links that have been on since connect
    the fleet, to the end of that turn or for as long again as the first. None if they never do."""
    union = Graph.union([turn.graph for turn in found])
    arcs = [union.index_of(turn.graph.sender, turn.graph.hearer) for turn in found]
    counts, first, waits = np.zeros(len(union.weight), int), 0, []
    for turn, on in zip(found, arcs, strict=True):
        counts[on] += 1
        while first < len(found) and found[first].start <= turn.start:
            if not union.keep(counts > 0).connected:
                break
            start, end, _ = found[first]
            waits.append(min(turn.end, turn.start + end - start) - start)
            counts[arcs[first]] -= 1
            first += 1
    return _rounded(max(waits)) if waits else None


def _apart(fleet: Fleet, found: Sequence[Turn]) -> list[list[Any]]:
    """The times from and until which the fleet is in separate groups. The last may have no end."""
    schedule, spells = Schedule(fleet.stages, fleet.link_timeout), list[list[Any]]()
    times = {turn.start + lag for turn in found for lag in (0.0, fleet.link_timeout)}
    for time in sorted(time for time in times if time < found[-1].end):
        schedule.advance(time)
        was_apart = bool(spells) and spells[-1][1] is None
        if was_apart and schedule.links.connected:
            spells[-1][1] = _rounded(time)
        elif not (was_apart or schedule.links.connected):
            spells.append([_rounded(time), None])
    return spells


def _theorem(fleet: Fleet, is_connected: bool) -> str | None:
    is_covered = is_connected and not (fleet.directed or fleet.allocates)
    return "fixed-time Theorem 2" if is_covered and fleet.algorithm == _COVERED else None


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
        why = "a link counts from its first turn, and ends if it is gone for `link_timeout`"
        rows.append(("", f"{text}: {why}"))
    return [*rows, ("theorem", _coverage(report))]


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _connection(signal: dict[str, Any]) -> str:
    if signal["always_connected"]:
        return "every graph is connected"
    if signal["jointly_connected"]:
        return f"jointly connected in every window of {signal['window']:.4g} s"
    return "not jointly connected"


def _coverage(report: dict[str, Any]) -> str:
    signal, theorem = report["signal"], "Theorem 2 of the fixed-time paper"
    if signal["theorem"]:
        return f"{theorem} applies, with the least lambda2"
    if not signal["always_connected"]:
        why = "needs every graph to be connected"
    else:
        why = f"is for a consensus by {_COVERED} on undirected graphs"
    return f"none applies: {theorem} {why}, and the other papers assume a fixed graph"

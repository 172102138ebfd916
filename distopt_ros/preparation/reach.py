"""Whether a graph that is made by `network.range` holds the fleet together."""

from __future__ import annotations

from itertools import permutations
from typing import Any

import numpy as np

from ..common.linalg import Array
from ..fleet.order import Order
from ..fleet.settings import Fleet
from ..graphs import connectivity
from ..graphs.graph import Graph
from ..robots.locating.tethers import CLEARLY
from .orders import formations, offsets_of


def _connects(graph: Graph, points: Array, present: Array, reach: float) -> bool:
    """Whether the agents that are `present` form one group, if they stand at these points."""
    near = np.abs(points[graph.sender] - points[graph.hearer]) <= reach
    both = present[graph.sender] & present[graph.hearer]
    return len(set(connectivity.groups(graph.keep(near & both))[present].tolist())) == 1


def _connects_at(fleet: Fleet, points: list[list[float] | None], reach: float) -> bool:
    places = np.array([complex(*(xy or [0, 0])[:2]) for xy in points])
    return _connects(fleet.opening.union, places, np.array(fleet.regular), reach)


def _holds_together(fleet: Fleet, order: Order, reach: float) -> bool | None:
    """None if that depends on which robot takes which place."""
    if order.shape is None:
        return _connects_at(fleet, fleet.offsets, reach)
    places, graph = np.array(offsets_of(fleet, order)), fleet.opening.union
    if np.abs(places[:, None] - places).max() <= reach:
        return True
    if len(places) > sum(fleet.regular):
        return None
    everyone = Graph.from_arcs(
        len(places), [(*ends, 1) for ends in permutations(range(len(places)), 2)]
    )
    if not _connects(everyone, places, np.ones(len(places), bool), reach):
        return False
    return True if len(graph.sender) == fleet.size * (fleet.size - 1) else None


def reach_report(fleet: Fleet) -> dict[str, Any]:
    """Whether it is connected at the start, if the poses say, in the final formation, and in each.
    One that is `tight` is connected with too little to spare."""
    reach, each = fleet.network.range, []
    for order, start, _ in formations(fleet):
        connected = _holds_together(fleet, order, reach)
        tight = bool(connected) and _holds_together(fleet, order, reach - CLEARLY) is False
        each.append({"order": order.number, "at": start, "connected": connected, "tight": tight})
    at_first = _connects_at(fleet, fleet.poses, reach) if all(fleet.poses) else None
    return {"start": at_first, "formation": each[-1]["connected"], "formations": each}


def _name(formation: dict[str, Any], report: dict[str, Any]) -> str:
    is_last = formation is report["formations"][-1]
    return "the final formation" if is_last else f"the formation at {formation['at']:g} s"


def describe_reach(report: dict[str, Any]) -> str:
    words: dict[bool | None, str] = {True: "connected", False: "NOT connected"}
    parts = ["the start is " + words.get(report["start"], "not known, for lack of a `pose`")]
    for formation in report["formations"]:
        state = words.get(formation["connected"], "connected or not, by who takes which place")
        parts.append(f"{_name(formation, report)} is {state}")
    return "; ".join(parts)


def reach_warnings(fleet: Fleet) -> list[str]:
    if not fleet.network.range:
        return []
    report, warnings = reach_report(fleet), []
    if report["start"] is False:
        warnings.append(
            f"with `network.range`, {describe_reach(report)}; each group goes its own way"
        )
    for formation in report["formations"]:
        which = f"with `network.range`, {_name(formation, report)}"
        if formation["connected"] is False:
            warnings.append(f"{which} is NOT connected; robots stop short rather than lose touch")
        elif formation["tight"]:
            warnings.append(
                f"{which} is connected with less than {CLEARLY:g} m to spare; robots keep their "
                "`margin` and the doubt of their poses short of the range, and may stop short"
            )
    return warnings

"""Whether a graph that is made by `network.range` holds the fleet together."""

from __future__ import annotations

import numpy as np

from ..fleet.settings import Fleet
from ..graphs import connectivity


def _parts(fleet: Fleet, points: list[list[float] | None]) -> int:
    """Into how many groups the regular agents fall, if they stand at these points."""
    places, regular = np.array([complex(*(xy or [0, 0])[:2]) for xy in points]), fleet.regular
    graph = fleet.stages[0].union
    near = ~fleet.network.beyond(places[graph.sender], places[graph.hearer])
    both = np.take(regular, graph.sender) & np.take(regular, graph.hearer)
    return len(set(connectivity.groups(graph.keep(near & both))[regular].tolist()))


def reach_report(fleet: Fleet) -> dict[str, bool | None]:
    """Whether it is connected at the start, if the poses say, and in the final formation."""
    start = _parts(fleet, fleet.poses) == 1 if all(fleet.poses) else None
    return {"start": start, "formation": _parts(fleet, fleet.offsets) == 1}


def describe_reach(report: dict[str, bool | None]) -> str:
    words = {True: "connected", False: "NOT connected", None: "not known, for lack of a `pose`"}
    start, formation = words[report["start"]], words[report["formation"]]
    return f"the start is {start}; the final formation is {formation}"


def reach_warnings(fleet: Fleet) -> list[str]:
    if not fleet.network.range or False not in (report := reach_report(fleet)).values():
        return []
    return [f"with `network.range`, {describe_reach(report)}; each group goes its own way"]

"""The packets a second that a fleet will send, if each agent has a machine of its own.

A message costs a packet for each hearer. Left out are the monitor, the commands, discovery at the
start, the robots' other topics, and the pieces of a message that is too long for one packet.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..algorithms import ALGORITHMS
from ..algorithms.control_law import is_event_triggered
from ..common.errors import MissingDataError
from ..common.linalg import Array
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..graphs.graph import Graph
from ..graphs.signals import Switching
from ..graphs.stage import Stage
from ..preparation.prepared import Prepared
from ..robots.driving.driver import CONTROL_RATE
from ..robots.locating.post import moving_interval, rest_interval
from ..robots.navigation.shapes import comfortable_spacing
from ..sim.announcements import announcements

# At 54 Mbit/s a packet takes 0.22 ms with its waiting and its acknowledgement, and it crosses the
# air twice through an access point. One that aggregates frames carries some times more.
WIFI = 2300
_WORTH = 0.9  # of the packets, below which a change must bring them to be advised
_NEAR = 5  # robots round one, in a formation or a crowd


def _moves(member: Member) -> bool:
    try:
        return member.moves
    except MissingDataError:  # it is on another machine
        return False


def _never_rests(prepared: Prepared) -> bool:
    """Whether a cost, a demand or an order's point depends on the time."""
    members, events = prepared.members, prepared.scenario.events
    later = [members[event.agent].changed(event.changes) for event in events if event.changes]
    points = (changes.get("goto") or () for _, changes in prepared.fleet.orders)
    travels = any(isinstance(part, str) for point in points for part in point)
    return travels or any(map(_moves, [*members, *later]))


def _cycles(fleet: Fleet) -> bool:
    """Then agents say all that they have at every tick, lest a short turn miss it."""
    return any(stage.cycle for stage in (fleet.opening, *fleet.stages))


def _messages(prepared: Prepared) -> tuple[Array, Array, Array]:
    """For each agent, to one neighbour: at rest, at work, and at most."""
    fleet, rates = prepared.fleet, np.array([member.rate for member in prepared.members])
    calm = busy = rates
    if fleet.quiet or is_event_triggered(fleet):
        calm = rates / np.ceil(rates * fleet.heartbeat - 1e-9)
    if _cycles(fleet):
        calm = busy
    return calm, busy if _never_rests(prepared) else calm, busy


def _beacons(fleet: Fleet, index: int, rate: float) -> tuple[float, float, float]:
    """From one robot: at rest, on average over a change of shape, and at most."""
    if not fleet.robots:
        return 0.0, 0.0, 0.0
    robot, others, step = fleet.robots[index], fleet.size - 1, 1 / min(CONTROL_RATE, rate)

    def to_one(distance: float) -> float:
        gap = distance - 2 * robot.radius - robot.margin
        interval = moving_interval(fleet, gap, 2 * robot.max_speed, robot.max_speed, step)
        return 1 / step / max(round(interval / step), 1)

    near = min(others, _NEAR)
    driving = near * to_one(comfortable_spacing(fleet)) + (others - near) * to_one(math.inf)
    return others / rest_interval(fleet), driving, others / step


def _most_arcs(fleet: Fleet, stage: Stage) -> int:
    """That are on at once. Turns that are too short for an answer are drawn out, and overlap."""
    if stage.cycle and stage.dwell < 2 * fleet.trip:
        return len(stage.union.sender)
    return max(len(turn.graph.sender) for turn in stage.signal.sample)


def traffic_report(prepared: Prepared, with_server: bool = False) -> dict[str, Any]:
    """Of several graphs, the one with the most links counts.
    Processes that have a discovery server announce themselves to it alone, which is left out."""
    fleet = prepared.fleet
    hearers = max(_most_arcs(fleet, stage) for stage in (fleet.opening, *fleet.stages)) / fleet.size
    announced = 0.0 if with_server else announcements(fleet)
    report: dict[str, Any] = {"radio": fleet.radio}
    states = "at_rest", "at_work", "at_most"
    sent = np.mean([_beacons(fleet, k, m.rate) for k, m in enumerate(prepared.members)], axis=0)
    for state, messages, beacons in zip(states, _messages(prepared), sent.tolist(), strict=True):
        each = hearers * float(messages.mean()) + beacons + announced
        report[state] = {"each": round(each, 1), "all": round(each * fleet.size)}
    return report


def describe_traffic(report: dict[str, Any]) -> str:
    rest, work, most = report["at_rest"], report["at_work"], report["at_most"]
    return (
        f"packets a second from each agent: {rest['each']:.0f} at rest, {work['each']:.0f} at work,"
        f" {most['each']:.0f} at most; from all: {rest['all']}, {work['all']}, {most['all']}"
    )


def _at_work(prepared: Prepared, with_server: bool) -> int:
    return int(traffic_report(prepared, with_server)["at_work"]["all"])


def _cures(prepared: Prepared, with_server: bool) -> dict[str, int]:
    """The packets a second that each change would leave."""
    fleet = prepared.fleet
    halved = [member.changed({"rate": member.rate / 2}) for member in prepared.members]
    arcs = [(*ends, 1) for k in range(1, fleet.size) for ends in ((k - 1, k), (k, k - 1))]
    path = Graph.from_arcs(fleet.size, arcs)
    thin = [replace(stage, signal=Switching([path])) for stage in fleet.stages]
    trials = {
        "a lower `rate`": replace(prepared, members=halved),
        "a `graph` with fewer links": replace(
            prepared, fleet=replace(fleet, stages=thin, opening=thin[0])
        ),
    }
    if ALGORITHMS[fleet.algorithm].real_time:
        trials["`radio: quiet`"] = replace(prepared, fleet=replace(fleet, radio="quiet"))
    left = {cure: _at_work(trial, with_server) for cure, trial in trials.items()}
    return left | {"ROS_DISCOVERY_SERVER": _at_work(prepared, with_server=True)}


def traffic_warnings(prepared: Prepared, with_server: bool = False) -> list[str]:
    """For a run across machines. The bursts after a change are short, and do not count."""
    if (packets := _at_work(prepared, with_server)) <= WIFI:
        return []
    left = _cures(prepared, with_server)
    cures = [cure for cure in sorted(left, key=left.__getitem__) if left[cure] < _WORTH * packets]
    advice = f"set {', or '.join(cures)}" if cures else "expect a slower fleet"
    return [
        f"the fleet will send about {packets} packets a second, and one Wi-Fi channel may carry"
        f" only {WIFI}; on Wi-Fi, {advice}"
    ]

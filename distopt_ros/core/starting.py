"""The two ways to start agents: one in a process of its own, or the whole fleet together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..fleet.member import Event, Member
from ..fleet.settings import Fleet
from .agents import Agents
from .script import Script
from .timebase import TimeBase

_REJOINING = 3  # times `link_timeout`, for which a restarted agent listens for the fleet's clock


def start_alone(config: dict[str, Any], rate: float, born: float | None, seed: int) -> Agents:
    """From a launcher's `config`. `born` is the time of the `start` event that it stems from."""
    fleet, number = Fleet.from_plain(config["fleet"]), config["index"]
    member = Member(**{**config["member"], "rate": rate})
    events = [Event(**event) for event in config["events"]]
    script = Script(events, fleet.regular)
    script.build_costs(member, None)
    if fleet.constrained:
        script.compile_programs(member)
    if not any(event.kind == "start" for event in events):
        script.start(number)  # one on standby has been started by hand
    patience = fleet.start_timeout if born is None else _REJOINING * fleet.link_timeout
    clock = TimeBase(fleet.diameter, patience, born or 0.0, config["launched"])
    return Agents(fleet, {number: member}, script, clock, seed, born, impairs=True)


def start_together(
    fleet: Fleet, members: Sequence[Member], events: Sequence[Event], patience: float
) -> Agents:
    """They wait for their links for `patience` seconds. The caller injects the network's faults."""
    script, clock = Script(events, fleet.regular), TimeBase(patience=patience)
    return Agents(fleet, dict(enumerate(members)), script, clock, fleet.seed, -1.0, impairs=False)

"""What a scenario's events mean. The agents, the launcher and the judge all go by this."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import Literal

from ..costs.build import with_layout
from ..costs.layout import Layout
from ..fleet.member import DEATHS, Event, Member
from ..problems.program import Program

Role = Literal["standby", "on", "paused", "off"]

# An event that a role does not list leaves it as it is.
_ROLES: dict[Role, dict[str, Role]] = {
    "standby": {"start": "on", "kill": "off", "leave": "off"},
    "on": {"pause": "paused", "kill": "off", "leave": "off"},
    "paused": {"resume": "on", "start": "on", "kill": "off", "leave": "off"},
    "off": {"start": "on"},
}


def ends_incarnation(event: Event, role: Role) -> bool:
    """The `start` of an agent on standby is when it joins. Any other begins a new incarnation."""
    return event.kind in DEATHS and (event.kind, role) != ("start", "standby")


def without_joining(events: Sequence[Event], regular: bool) -> list[Event]:
    """One agent's events, but for a `start` that needs no new process."""
    first = next((event for event in events if event.kind in DEATHS), None)
    joins = first and not ends_incarnation(first, "on" if regular else "standby")
    return [event for event in events if not (joins and event is first)]


def downtimes(events: Sequence[Event]) -> list[tuple[float, float]]:
    """From one agent's events: when it dies, and when it starts again, for each restart."""
    found, died = [], None
    for event in events:
        if event.kind in ("kill", "leave") and died is None:
            died = event.at
        elif event.kind == "start":
            found.append((event.at if died is None else died, event.at))
            died = None
    return found


class Script:
    """Follows some agents' events, in the order of their times."""

    def __init__(self, events: Sequence[Event], regular: Sequence[bool]) -> None:
        self.coming, self.past = deque(events), list[Event]()
        self.roles: list[Role] = ["on" if each else "standby" for each in regular]
        self.deaf: set[tuple[int, int]] = set()  # (sender, hearer)

    def next(self, time: float) -> tuple[Event, Role] | None:
        """Pass one event that is due. Returns it, with the role that its agent had before."""
        if not self.coming or self.coming[0].at > time + 1e-9:
            return None
        self.past.append(event := self.coming.popleft())
        role = self.roles[event.agent]
        self.roles[event.agent] = _ROLES[role].get(event.kind, role)
        if event.kind == "cut":
            self.deaf.add((event.other, event.agent))
        elif event.kind == "restore":
            self.deaf.discard((event.other, event.agent))
        return event, role

    def start(self, agent: int) -> None:
        """It has been started from outside."""
        self.roles[agent] = "on"

    def build_costs(self, member: Member, layout: Layout | None) -> None:
        """Those of one agent's coming events, ahead of their time."""
        for event in self.coming:
            if "spec" in event.changes:
                spec = with_layout(event.changes["spec"], layout)
                event.changes.update(member.ready({**event.changes, "spec": spec}))

    def compile_programs(self, member: Member) -> None:
        """Of a fleet with constraints, so that no tick has to differentiate a formula."""
        for event in self.coming:
            if event.changes.keys() & {"spec", "constraints"}:
                now = (member := member.changed(event.changes)).at(event.at)
                Program(now, now.cost)

"""What the agents say on their `status` topics."""

from __future__ import annotations

import json
import time
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

SILENT = "silent"
_FRESH = 3.0  # seconds for which a status counts; agents report once in a second


class Switches(NamedTuple):
    """How a robot's two hold switches stand. A release names this, and is void once it is past."""

    incarnation: int  # a random number that stands for one run of its agent
    turns: float  # of the fleet's switch
    sent: float  # when the message that turned that was sent, on its sender's clock, or 0
    own_turns: int  # how often it has been held or released alone, in this incarnation


@dataclass(frozen=True)
class RobotStatus:
    """The values of one `status` message."""

    order: int
    terms: dict[str, Any]
    order_ids: list[str]
    followers: list[str]
    refused: dict[str, str] | None
    done: bool
    arrived: bool
    pose_sure: bool
    place: list[float] | None
    distance: float | None
    hold: bool
    held: bool
    hold_reason: str
    blocked: str
    adjusted: str
    fleet_hold: bool
    switches: Switches
    robots: dict[str, str]
    settled: bool
    members: int
    fleet: int

    @classmethod
    def of(cls, values: dict[str, str]) -> RobotStatus:
        """Raises KeyError, TypeError or ValueError if they are not of an agent with a robot."""
        texts = {key: values[key] for key in ("hold_reason", "blocked", "adjusted")}
        keys = {field.name for field in fields(cls)} - texts.keys()
        parsed = {key: json.loads(values[key] or "null") for key in keys}
        parsed["switches"] = Switches(*parsed["switches"])
        return cls(**parsed | texts)


Heard = dict[str, RobotStatus]  # by the robots' names, as in their topics


class Inbox:
    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, RobotStatus]] = {}
        self._filled_at = time.monotonic()

    def fill(self, reports: dict[str, dict[str, str]]) -> None:
        """They may have lain in their subscriptions since the last time."""
        for name, values in reports.items():
            with suppress(KeyError, TypeError, ValueError):
                status = RobotStatus.of(values)
                self._latest.pop(name, None)
                self._latest[name] = self._filled_at, status
        self._filled_at = time.monotonic()

    def since(self, began: float) -> Heard:
        """The latest status of each robot, oldest first, if it is fresh and has come since."""
        began = max(began, time.monotonic() - _FRESH)
        return {name: status for name, (at, status) in self._latest.items() if at >= began}


def roster(heard: Heard) -> list[str]:
    return list(dict.fromkeys(name for status in heard.values() for name in status.robots))


def hearsay(name: str, statuses: list[RobotStatus]) -> set[str]:
    """What those that hear a robot say of its switch: `held`, `free`, both or nothing."""
    return {status.robots.get(name, "silent") for status in statuses} & {"held", "free"}


def _is_excused_by_all(name: str, heard: Heard, excuses: set[str]) -> bool:
    words = {status.robots.get(name) for other, status in heard.items() if other != name}
    return bool(words) and words <= excuses


def is_off_duty(name: str, heard: Heard) -> bool:
    """Whether all the others call it retired or on standby. One that is sure of its pose may move,
    whatever they say."""
    can_move = name in heard and heard[name].pose_sure
    return not can_move and _is_excused_by_all(name, heard, {"retired", "standby"})


def absence(name: str, heard: Heard) -> str:
    """Of a robot whose own status does not come."""
    if hearsay(name, list(heard.values())):
        return "it has not confirmed, and only other robots hear it"
    if _is_excused_by_all(name, heard, {"retired"}):
        return "it is retired, and its agent is not heard"
    if _is_excused_by_all(name, heard, {"standby"}):
        return "it is on standby, and its agent has not started"
    return SILENT

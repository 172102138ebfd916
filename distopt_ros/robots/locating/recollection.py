"""What a restarted agent takes over from the last one: by its own file, or by the others' word."""

from __future__ import annotations

from typing import Any, NamedTuple

from .locator import Locator
from .memory import Stored
from .peers import Peers
from .report import Report


class Recollection(NamedTuple):
    report: Report | None  # the last agent's last
    same_run: bool  # whether that is from this run of the fleet
    is_recent: bool  # whether the robot may still be coasting
    met: list[int]  # the robots that may have left their `pose`
    fleet_goes_on: bool  # false if all agents were stopped, and now start again
    notes: dict[str, Any]  # the fleet's order and company, if nobody else is left to tell them


def recollect(stored: Stored | None, peers: Peers, locator: Locator) -> Recollection:
    """The others' word comes first, unless only the file says how the odometry lies."""
    own, is_recent, notes = stored or (None, False, {})
    is_unbroken = own is not None and locator.continues(own)
    report, same_run = own, is_unbroken and is_recent
    if peers.memory and (peers.memory.transform or not same_run):
        report, same_run = peers.memory, True

    is_same_scenario = notes.get("scenario") == peers.settings
    was_stopped_long_ago = own is not None and own.leaving and not is_recent
    met = notes.get("met")
    if not (is_same_scenario and is_unbroken and isinstance(met, list)) or was_stopped_long_ago:
        met = []

    is_remembered = peers.answered and peers.memory is not None
    has_crashed = report is not None and not report.leaving
    all_crashed = has_crashed and is_same_scenario and not is_remembered
    return Recollection(
        report,
        same_run,
        is_recent=report is not None and (same_run or is_recent),
        met=met,
        fleet_goes_on=is_remembered or all_crashed,
        notes=notes if all_crashed else {},
    )

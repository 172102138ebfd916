"""What to send, and who has yet to confirm it, as judged by the agents' statuses."""

from __future__ import annotations

import json
import math
import time
import uuid
from typing import TYPE_CHECKING, Any

from ...common.errors import FleetError, ScenarioError, printable, unknown
from ..messaging.order_text import check_length
from .status import Heard, RobotStatus, Switches, absence, hearsay, is_off_duty, roster

if TYPE_CHECKING:
    from .line import Line

_CROSSING = 3.0  # seconds in which an order that has crossed another may still come out on top
_FOR_GOOD = 10.0  # seconds; a dead robot's place has been shared out anew by then
_TO_SPEAK_UP = 2.5  # seconds from the first status until every agent that runs has been heard
_LOST = (
    "the order is lost: the agents that are heard have started anew without it, "
    "as they do after a reset of Gazebo's world"
)
_OVERRULED = "a hold has been given meanwhile, so the release has stopped"


class Request:
    def __init__(self, line: Line) -> None:
        self._line = line

    def step(self, heard: Heard) -> None:
        """Sends what is still wanted. Raises FleetError if someone has said otherwise."""

    def lack(self, name: str, heard: Heard) -> str:
        """Why that robot has not confirmed; empty if it has."""
        raise NotImplementedError

    def end(self) -> None:
        """Nothing of it may reach an agent after this, since it could undo what came later."""


class FleetHold(Request):
    def __init__(self, line: Line) -> None:
        super().__init__(line)
        self._began, self._ended = time.time(), math.inf
        self._is_taken = False  # a fleet that holds already must still learn of this hold

    def has_sent(self, switches: Switches) -> bool:
        return self._began <= switches.sent <= min(self._ended, time.time())

    def step(self, heard: Heard) -> None:
        self._line.repeat("hold", True)
        self._is_taken |= any(self.has_sent(status.switches) for status in heard.values())

    def lack(self, name: str, heard: Heard) -> str:
        if name not in heard:
            is_held = self._is_taken and hearsay(name, list(heard.values())) == {"held"}
            return "" if is_held else absence(name, heard)
        is_held = self._is_taken and heard[name].fleet_hold and heard[name].hold
        return "" if is_held else "it has not taken the hold"

    def end(self) -> None:
        self._line.withdraw("hold")
        self._ended = time.time()


class RobotHold(Request):
    def __init__(self, line: Line, names: list[str]) -> None:
        super().__init__(line)
        self._answered = dict.fromkeys(names, False)

    def step(self, heard: Heard) -> None:
        for name in self._answered:
            self._answered[name] |= self._line.ask_to_hold(name)

    def lack(self, name: str, heard: Heard) -> str:
        if name not in heard:
            return absence(name, heard)
        is_held = self._answered[name] and heard[name].hold
        return "" if is_held else "it has not taken the hold"

    def end(self) -> None:
        for name in self._answered:
            self._line.stop_asking(name)


class Release(Request):
    """It is of the holds that stood when it began. Each message names an agent's switches as they
    were seen, so one that crosses a new hold is void, however late that is heard of here."""

    def __init__(self, line: Line, names: list[str], own_hold: FleetHold | None) -> None:
        """Without `names` it is for the fleet. The end of its `own_hold` may still be spreading."""
        super().__init__(line)
        self._names, self._own_hold, self._began = names, own_hold, time.time()
        self._first: RobotStatus | None = None
        self._old_holds: set[float] = set()  # when they were sent
        self._own_turns: dict[
            str, tuple[int, int]
        ] = {}  # each robot's incarnation and count at first

    def step(self, heard: Heard) -> None:
        for name, status in heard.items():
            self._note(name, status)
        if any(self._is_held_anew(name, status) for name, status in heard.items()):
            raise FleetError(_OVERRULED)
        for name, status in heard.items():
            if scope := self._scope(name, status):
                self._line.repeat("release", f"{scope} {json.dumps(status.switches)}")

    def _note(self, name: str, status: RobotStatus) -> None:
        first = self._first = self._first or status
        switches = status.switches
        if name not in self._own_turns:
            if status is first or switches.turns < first.switches.turns:
                self._old_holds.add(switches.sent)
            was_there = first.robots.get(name) not in ("silent", "standby")
            self._own_turns[name] = switches.incarnation, switches.own_turns if was_there else 0
        if switches.incarnation != self._own_turns[name][0]:
            self._own_turns[name] = switches.incarnation, 0

    def _was_turned_alone(self, name: str, status: RobotStatus) -> bool:
        return status.switches.own_turns != self._own_turns[name][1]

    def _is_held_anew(self, name: str, status: RobotStatus) -> bool:
        is_meant = not self._names or name in self._names
        if is_meant and status.hold and self._was_turned_alone(name, status):
            return True
        if not status.fleet_hold or (self._own_hold and self._own_hold.has_sent(status.switches)):
            return False
        sent = status.switches.sent  # if the clocks agree, it tells of the time before any status
        return sent not in self._old_holds or self._began < sent < time.time()

    def _is_released(self, status: RobotStatus) -> bool:
        """Whether the fleet's switch has been turned off since the start."""
        assert self._first
        return not status.fleet_hold and status.switches.turns > self._first.switches.turns

    def _scope(self, name: str, status: RobotStatus) -> str:
        """What that agent has yet to release: `fleet`, `robot` or nothing."""
        assert self._first
        if self._names:
            is_due = name in self._names and not self._was_turned_alone(name, status)
            return "robot" if is_due else ""
        if self._is_released(status):  # one that starts held takes no release from before its start
            return "robot" if status.hold else ""
        # One that has just restarted is left to the others, for it may not yet know that they move.
        is_behind = not status.fleet_hold and status.switches.turns < self._first.switches.turns
        return "" if is_behind else "fleet"

    def lack(self, name: str, heard: Heard) -> str:
        if name not in heard:
            released = [status for status in heard.values() if self._is_released(status)]
            is_free = not self._names and hearsay(name, released) == {"free"}
            return "" if is_free else absence(name, heard)
        status = heard[name]
        is_told = self._was_turned_alone(name, status) if self._names else self._is_released(status)
        return "" if is_told and not status.hold else "it has not taken the release"

    def end(self) -> None:
        self._line.withdraw("release")


class Retirement(Request):
    """It first listens for the named robots' own agents. Another agent that is out of touch with
    one would take its retirement, and stop avoiding a robot that drives."""

    def __init__(self, line: Line, names: list[str]) -> None:
        super().__init__(line)
        self._names, self._first_heard_at, self._has_listened = names, math.inf, False

    def step(self, heard: Heard) -> None:
        if not heard:
            return
        check_names(self._names, roster(heard))
        if running := [name for name in self._names if name in heard and heard[name].pose_sure]:
            cause = "its agent runs, and is sure of its pose; stop that agent first"
            raise FleetError("a robot at work cannot be retired", dict.fromkeys(running, cause))
        self._first_heard_at = min(self._first_heard_at, time.monotonic())
        self._has_listened = time.monotonic() - self._first_heard_at > _TO_SPEAK_UP
        if self._has_listened:
            for name in self._names:
                self._line.repeat("retire", name)

    def lack(self, name: str, heard: Heard) -> str:
        if name not in heard:
            return absence(name, heard)
        left = [each for each in self._names if heard[name].robots.get(each) != "retired"]
        if at_work := [each for each in left if hearsay(each, [heard[name]])]:
            return f"it still hears the agent of {', '.join(at_work)}; stop that first"
        return "it has not taken the retirement" if left or not self._has_listened else ""

    def end(self) -> None:
        self._line.withdraw("retire")


def check_names(names: list[str], fleet: list[str]) -> None:
    for name in names:
        if name not in fleet:
            raise ScenarioError(unknown("robot", name, fleet))


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):  # as NumPy's numbers and arrays have
        raise ScenarioError(f"an order takes numbers, text, lists and None; got {value!r}")
    return value.tolist()


class Delivery(Request):
    """An order. It is repeated only for agents that are heard and lack it, and only until any other
    order shows up."""

    def __init__(self, line: Line, changes: dict[str, Any]) -> None:
        super().__init__(line)
        self._id = uuid.uuid4().hex[:16]
        self._text = json.dumps({**changes, "id": self._id}, default=_plain)
        check_length(self._text)
        self.number: int | None = None  # that the fleet has given it
        self.adjusted = ""  # how the room has changed it, as the robots last said
        self._repeats = True
        self._seen: set[str] = set()  # robots
        self._earlier: list[list[str]] = [[]]  # the ids that they showed at first
        self._rivalled_since = math.inf

    def step(self, heard: Heard) -> None:
        self.follow(heard)
        if self._repeats and not all(map(self.is_followed_by, heard.values())):
            self._line.repeat("order", self._text)
        else:
            self._line.withdraw("order")

    def follow(self, heard: Heard) -> None:
        for name, status in heard.items():
            self._note(name, status)
        lacking = [status for status in heard.values() if not self.is_followed_by(status)]
        rivals = [status for status in lacking if status.order_ids not in self._earlier]
        self._repeats &= not rivals
        self._rivalled_since = min(self._rivalled_since, time.monotonic()) if rivals else math.inf
        if time.monotonic() - self._rivalled_since > _CROSSING:
            raise _replaced(rivals[0])

    def _note(self, name: str, status: RobotStatus) -> None:
        is_last = status.order_ids[-1:] == [self._id]
        if self.number is None and is_last:
            self.number = status.order
        if self.number is None and status.refused and status.refused["id"] == self._id:
            raise ScenarioError(f"the order is refused: {printable(status.refused['cause'])}")
        is_older = self.number is None or status.order < self.number
        if self.is_followed_by(status):
            self.adjusted = status.adjusted if status.place else self.adjusted
            # A scenario's event has no id, and an order that changes nothing has no new number.
            if status.order != self.number and not (is_last and is_older):
                raise _replaced(status)
        elif name not in self._seen and is_older:
            self._earlier.append(status.order_ids)
        self._seen.add(name)

    def is_followed_by(self, status: RobotStatus) -> bool:
        return self._id in status.order_ids

    def witnesses(self, name: str, heard: Heard) -> list[RobotStatus]:
        """The statuses that show that robot to have the order. One on standby is never `done`."""
        return [s for s in heard.values() if self.is_followed_by(s) and name in s.followers]

    def lack(self, name: str, heard: Heard) -> str:
        if self.witnesses(name, heard):
            return ""
        return "it has not taken the order" if name in heard else absence(name, heard)

    def end(self) -> None:
        self._line.withdraw("order")


def _replaced(status: RobotStatus) -> FleetError:
    terms = {key: value for key, value in status.terms.items() if value is not None}
    return FleetError(f"a newer order has replaced this one: {json.dumps(terms)}")


class Completion(Request):
    """It sends nothing, and waits until an order has been carried out."""

    def __init__(self, line: Line, delivery: Delivery) -> None:
        super().__init__(line)
        self._delivery, self._blocked_since = delivery, math.inf
        self._lost_since = math.inf

    def step(self, heard: Heard) -> None:
        """It gives up once nobody is on the way, and some have long said what is in the way."""
        self._delivery.follow(heard)
        self._mind_loss(heard)
        ours = {
            name: status
            for name, status in heard.items()
            if self._delivery.is_followed_by(status) and not is_off_duty(name, heard)
        }
        blocked = [name for name, status in ours.items() if status.blocked]
        may_go_on = any(each.held or not (each.arrived or each.blocked) for each in ours.values())
        is_blocked = blocked and not may_go_on
        self._blocked_since = min(self._blocked_since, time.monotonic()) if is_blocked else math.inf
        if time.monotonic() - self._blocked_since > _FOR_GOOD:
            raise FleetError(
                "the order cannot be carried out", {k: self.lack(k, heard) for k in blocked}
            )

    def _mind_loss(self, heard: Heard) -> None:
        """Agents that have just started may yet recall the order, or hear of it."""
        is_lost = heard and not any(map(self._delivery.is_followed_by, heard.values()))
        self._lost_since = min(self._lost_since, time.monotonic()) if is_lost else math.inf
        if time.monotonic() - self._lost_since > _FOR_GOOD:
            raise FleetError(_LOST)

    def lack(self, name: str, heard: Heard) -> str:
        if any(status.done for status in self._delivery.witnesses(name, heard)):
            return ""
        if name not in heard or not self._delivery.is_followed_by(status := heard[name]):
            return self._delivery.lack(name, heard) or absence(name, heard)
        if status.arrived:
            but = f"but {status.blocked}" if status.blocked else "and waits for the others"
            return f"at its place, {but}"
        if status.held:
            return f"held: {status.hold_reason}"
        if status.blocked:
            return f"it cannot reach its place: {status.blocked}"
        return "it has no place yet" if status.distance is None else f"{status.distance} m to go"

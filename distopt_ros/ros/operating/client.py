"""`FleetClient`. ROS is imported only when one is made, so that its name needs none."""

from __future__ import annotations

import math
import posixpath
import re
import threading
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, cast

from ...common.errors import FleetError, ScenarioError, brief, unknown
from ..runtime.pause import CLOCK_STANDS
from .relay import Relay
from .requests import (
    Completion,
    Delivery,
    FleetHold,
    Release,
    Request,
    Retirement,
    RobotHold,
    check_names,
)
from .status import SILENT, Heard, Inbox, RobotStatus, is_off_duty, roster

if TYPE_CHECKING:
    from .line import Line

_KEEP: Any = ...
_TO_CONFIRM = 10.0  # seconds
_FOR_THE_REST = 2.5  # seconds for which `status` listens, once it has heard one robot
_NOBODY_LEFT = "no robot is left to confirm it: each is retired, on standby or in `without`"
_PAUSED = f"{CLOCK_STANDS}, and until it runs the robots take nothing but a hold"
_POLL = 0.02  # seconds


class FleetClient:
    """Gives orders to a running fleet, holds and releases it, and reads its status.

    Without a `node` it starts a helper process, and finds the fleet as `distopt status` does;
    `discovery` is `localhost` or `subnet`. Your own node may spin on any executor, or on none, and
    the fleet's `namespace` is then relative to its own. The robots named in `without` need not
    confirm anything, nor need those that are retired, or on standby and never started.

    Each call blocks, and raises FleetError after `timeout` seconds of the steady clock. One thread
    may hold the fleet while another waits.
    """

    def __init__(
        self,
        node: Any = None,
        *,
        namespace: str = "",
        discovery: str | None = None,
        without: Collection[str] = (),
    ) -> None:
        if not re.fullmatch(r"/?([A-Za-z_]\w*(/|$))*", namespace, re.ASCII):
            raise ScenarioError(f"{brief(namespace)} is not a ROS namespace")
        self.without = set(_topic_names([without] if isinstance(without, str) else without))
        self._lock, self._inbox = threading.Lock(), Inbox()
        self._line = _open_line(node, namespace, discovery)
        self._delivery: Delivery | None = None
        self._hold: FleetHold | None = None
        self._is_open = True

    def __enter__(self) -> FleetClient:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """The fleet goes on with its last order."""
        with self._lock:
            if self._is_open:
                self._is_open = False
                self._line.close()

    def send(
        self,
        *,
        goto: Sequence[float | str] | None = _KEEP,
        shape: str | Sequence[Sequence[float]] | None = _KEEP,
        spacing: float | None = _KEEP,
        heading: float | str | None = _KEEP,
        speed: float | None = _KEEP,
        wait: bool = False,
        timeout: float | None = None,
    ) -> int:
        """Returns the order's number once every robot has it, or with `wait` has carried it out.

        A key that is left out keeps its value, and None clears it. An order that the fleet refuses
        raises ScenarioError. Without a `timeout`, the robots have ten seconds to confirm, and any
        time to get there.
        """
        given = {"goto": goto, "shape": shape, "spacing": spacing, "heading": heading}
        given["speed"] = speed
        changes = {key: value for key, value in given.items() if value is not _KEEP}
        deadline = _deadline(timeout, _TO_CONFIRM)
        self._delivery = delivery = Delivery(self._line, changes)
        self._pursue(delivery, deadline, "not every robot has the order")
        if wait:
            self._await(delivery, math.inf if timeout is None else deadline)
        assert delivery.number is not None
        return delivery.number

    @property
    def adjusted(self) -> str:
        """How the room has changed this client's last order, as far as is known; else empty."""
        return self._delivery.adjusted if self._delivery else ""

    def wait(self, timeout: float | None = None) -> None:
        """Until the last order of this client is done. Only statuses from now on count, and those
        come once a second."""
        if self._delivery is None:
            raise FleetError("there is no order to wait for; send one first")
        self._await(self._delivery, _deadline(timeout, math.inf))

    def _await(self, delivery: Delivery, deadline: float) -> None:
        self._pursue(Completion(self._line, delivery), deadline, "the order is not done in time")

    def hold(self, *robots: str, timeout: float | None = None) -> list[str]:
        """Stops the fleet, or the named robots. Returns the names of those that have confirmed."""
        names, deadline = _topic_names(robots), _deadline(timeout, _TO_CONFIRM)
        request: Request
        with self._using_line():
            if names:
                request = RobotHold(self._line, names)
            else:
                request = self._hold = FleetHold(self._line)
        return self._pursue(request, deadline, "not every robot has confirmed the hold", names)

    def release(self, *robots: str, timeout: float | None = None) -> list[str]:
        """The reverse of `hold`. It stops with FleetError if anyone gives a hold meanwhile."""
        names, deadline = _topic_names(robots), _deadline(timeout, _TO_CONFIRM)
        request = Release(self._line, names, self._hold)
        return self._pursue(request, deadline, "not every robot has confirmed the release", names)

    def retire(self, *names: str, timeout: float | None = None) -> list[str]:
        """Tells the fleet that these robots are off the floor, and returns their names once every
        other robot knows. Nobody then waits for one or avoids it, until its agent is back and sure
        of its pose. It raises FleetError at once if that is so already."""
        retired, deadline = _topic_names(names), _deadline(timeout, _TO_CONFIRM)
        if not retired:
            raise ScenarioError("expected the name of a robot to retire")
        failure = "not every robot has confirmed the retirement"
        self._pursue(Retirement(self._line, retired), deadline, failure, spared=retired)
        return retired

    def status(self, timeout: float | None = None) -> dict[str, RobotStatus | None]:
        """The next status of each robot by its name, or None for one that is not heard."""
        began, deadline = time.monotonic(), _deadline(timeout, _TO_CONFIRM)
        while True:
            with self._using_line():
                heard = self._hear(began)
                if heard:
                    deadline = min(deadline, time.monotonic() + _FOR_THE_REST)
                elif time.monotonic() > deadline:
                    raise FleetError(self._line.describe_silence())
            is_whole = heard.keys() >= set(_at_work(roster(heard), heard))
            if heard and (is_whole or time.monotonic() > deadline):
                return {name: heard.get(name) for name in roster(heard)}
            time.sleep(_POLL)

    @contextmanager
    def _using_line(self) -> Iterator[None]:
        with self._lock:
            if not (self._is_open and self._line.is_usable()):
                raise FleetError("this client has been closed, or its ROS context shut down")
            yield

    def _hear(self, since: float) -> Heard:
        self._inbox.fill(self._line.statuses())
        return self._inbox.since(since)

    def _pursue(
        self,
        request: Request,
        deadline: float,
        failure: str,
        named: Sequence[str] = (),
        spared: Sequence[str] = (),
    ) -> list[str]:
        """Until the `named` robots have confirmed, or else all that are at work and not `spared`.
        Returns those that it has waited for."""
        began, fleet = time.monotonic(), list[str]()
        try:
            while True:
                with self._using_line():
                    heard = self._hear(began)
                    request.step(heard)
                    fleet = roster(heard) or fleet
                    names = list(named) or _at_work(fleet, heard, {*self.without, *spared})
                    missing = _missing(request, [name for name in names if name in fleet], heard)
                    if names and heard and not missing:
                        check_names(names, fleet)  # only now, so that a slip delays no hold
                        return names
                    if time.monotonic() > deadline:
                        if missing:
                            advice = "" if named else _advice(missing, heard, self.without)
                            if any(each.hold_reason == CLOCK_STANDS for each in heard.values()):
                                advice = _PAUSED
                            raise FleetError(failure, missing, advice)
                        raise FleetError(_NOBODY_LEFT if heard else self._line.describe_silence())
                time.sleep(_POLL)
        finally:
            with suppress(FleetError), self._using_line():
                request.end()


def _open_line(node: Any, namespace: str, discovery: str | None) -> Line:
    if node is None:
        return cast("Line", Relay(posixpath.join("/", namespace).rstrip("/"), discovery))
    from .line import Line

    return Line(node.context, posixpath.join(node.get_namespace(), namespace).rstrip("/"), node)


def _missing(request: Request, names: list[str], heard: Heard) -> dict[str, str]:
    return {name: cause for name in names if (cause := request.lack(name, heard))}


def _at_work(fleet: list[str], heard: Heard, spared: Collection[str] = ()) -> list[str]:
    return [name for name in fleet if name not in spared and not is_off_duty(name, heard)]


def _advice(missing: dict[str, str], heard: Heard, without: set[str]) -> str:
    """Nothing helps while no agent is heard, and `without` only if those that are heard agree."""
    if not heard:
        return ""
    fleet = roster(heard)
    lines = [f"`without`: {unknown('robot', name, fleet)}" for name in sorted(without - {*fleet})]
    if silent := [name for name, cause in missing.items() if cause == SILENT]:
        lines.append(f"once off the floor, retire them: `distopt retire {' '.join(silent)}`")
    if not missing.keys() & heard.keys():
        lines.append(f"to do without their word: `--without {' '.join(missing)}`")
    return "\n".join(lines)


def _topic_names(names: Collection[str]) -> list[str]:
    if not names:
        return []
    from ...scenario.names import ros_names

    return list(dict.fromkeys(ros_names([str(name)])[0] for name in names))


def _deadline(timeout: float | None, default: float) -> float:
    if timeout is not None and not timeout > 0:
        raise ScenarioError(f"the timeout is {timeout}; expected a positive number of seconds")
    return time.monotonic() + (default if timeout is None else timeout)

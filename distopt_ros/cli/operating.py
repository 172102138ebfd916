"""The commands that operate a running fleet. They import little, since a hold cannot wait."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from ..common.errors import FleetError, ScenarioError
from ..ros.operating.client import FleetClient
from ..ros.runtime.needs import need


def _operate(options: Namespace, request: Callable[[FleetClient], str]) -> int:
    need(f"distopt {options.command}", ["rclpy", "std_msgs", "std_srvs", "diagnostic_msgs"])
    try:
        where = {"namespace": options.namespace, "discovery": options.discovery}
        with FleetClient(**where, without=_names(options.without)) as fleet:
            print(request(fleet), flush=True)
    except FleetError as error:
        print(f"distopt: {error}", file=sys.stderr)
        return 1
    return 0


def _names(words: list[str]) -> list[str]:
    return [name.strip() for word in words for name in word.split(",")]


def hold(options: Namespace) -> int:
    def request(fleet: FleetClient) -> str:
        return "held: " + ", ".join(fleet.hold(*_names(options.robots), timeout=options.timeout))

    return _operate(options, request)


def release(options: Namespace) -> int:
    def request(fleet: FleetClient) -> str:
        names = fleet.release(*_names(options.robots), timeout=options.timeout)
        for name, status in fleet.status().items():
            if name in names and status and not status.pose_sure and status.hold_reason:
                print(f"warning: {name} still stands: {status.hold_reason}", file=sys.stderr)
        return "released: " + ", ".join(names)

    return _operate(options, request)


def retire(options: Namespace) -> int:
    def request(fleet: FleetClient) -> str:
        return "retired: " + ", ".join(
            fleet.retire(*_names(options.robots), timeout=options.timeout)
        )

    return _operate(options, request)


def _order(options: Namespace) -> dict[str, Any]:
    from ..files.document import parse_document, scalar

    order: dict[str, Any] = {}
    if options.goto is not None:
        point = [scalar(word.strip()) for word in options.goto]
        if point != [None] and (len(point) != 2 or None in point):
            raise ScenarioError("--goto takes X and Y, or null")
        order["goto"] = None if point == [None] else point
    for key in ("shape", "spacing", "heading", "speed"):
        if (text := getattr(options, key)) is None:
            continue
        if not (text := text.strip()):  # as of a shell variable that is not set; not `null`
            raise ScenarioError(f"--{key} is empty")
        order[key] = parse_document(text, f"--{key}").data if text[0] == "[" else scalar(text)
    if not order:
        raise ScenarioError(
            "expected at least one of --goto, --shape, --spacing, --heading, --speed"
        )
    return order


def send(options: Namespace) -> int:
    order = _order(options)

    def request(fleet: FleetClient) -> str:
        number = fleet.send(**order, wait=options.wait, timeout=options.timeout)
        text = f"order {number} is done" if options.wait else f"every robot has order {number}"
        return f"{text}; {fleet.adjusted}" if fleet.adjusted else text

    return _operate(options, request)

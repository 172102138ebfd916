"""Whether robots can carry out an order."""

from __future__ import annotations

import cmath
from itertools import accumulate

import numpy as np

from ..algorithms import ALGORITHMS
from ..common import limits
from ..common.errors import ScenarioError, under
from ..common.json_schema import TEXT, table
from ..files.document import parse_document
from ..fleet.order import Order
from ..fleet.settings import Fleet
from ..robots.geometry import direction
from ..robots.navigation.formation import own_offsets
from ..robots.navigation.room import needed_room, where_it_fits
from ..robots.navigation.shapes import is_built_in, shape_of
from ..scenario.loading import Scenario
from ..scenario.orders import read_order, written_orders
from ..scenario.schema import ORDER
from ..scenario.validation import validated
from .feedback import check_order_in_the_loop

_MESSAGE = table({**ORDER["properties"], "id": {**TEXT, "maxLength": 64}})
_PROBED = np.concatenate([[0.0], np.geomspace(0.013, 1, 15)])  # shares of the time that it holds


def offsets_of(fleet: Fleet, order: Order) -> list[complex]:
    """The places of the whole fleet."""
    if order.shape is None:
        return list(own_offsets(fleet).values())
    return shape_of(fleet, order, sum(fleet.regular)).tolist()


def check_order(fleet: Fleet, order: Order, start: float, end: float) -> None:
    """Its formulas are probed from `start` to `end`."""
    if not fleet.robots:
        raise ScenarioError("an order needs `robots`; without them, change the agents' costs")
    if not ALGORITHMS[fleet.algorithm].real_time:
        able = ALGORITHMS.those_that(lambda other: other.real_time)
        raise ScenarioError(
            f"{fleet.algorithm} goes in rounds, and takes no order; these do: {able}"
        )
    times = start + (end - start) * _PROBED
    for time in times:
        values = {"goto": order.point_at(time) or 0j, "heading": order.heading_at(time)}
        for key, value in values.items():
            if not cmath.isfinite(value):
                raise ScenarioError(f"is undefined at t = {time:.4g}", (key,))
            if abs(value) > limits.FURTHEST:
                raise ScenarioError(f"is beyond the limit of {limits.FURTHEST:g}", (key,))
    if order.shape is not None:
        _check_shape(fleet, order)
    check_fit(fleet, order)
    if fleet.feedback:
        check_order_in_the_loop(fleet, order, times)


def check_fit(fleet: Fleet, order: Order) -> None:
    if fleet.room is None or where_it_fits(fleet, order, sum(fleet.regular)):
        return
    assert fleet.robots
    places = np.array(offsets_of(fleet, order) or [0j]) * direction(order.heading_at(order.stamp))
    size = f"{np.ptp(places.real):.2f} by {np.ptp(places.imag):.2f} m"
    when, room = " as it turns" if order.turns else "", max(map(needed_room, fleet.robots))
    raise ScenarioError(
        f"the formation fits nowhere in the room{when}: its places span {size}, and each needs "
        f"{room:.2f} m to any wall"
    )


def _check_shape(fleet: Fleet, order: Order) -> None:
    assert fleet.robots
    key = ("spacing",) if is_built_in(fleet, order) else ("shape",)
    places = shape_of(fleet, order, fleet.size)
    if np.abs(places).max() > limits.FURTHEST:
        raise ScenarioError(f"is beyond the limit of {limits.FURTHEST:g}", key)
    widest = sorted(robot.radius for robot in fleet.robots)[-2:]
    least = sum(widest) + max(robot.margin for robot in fleet.robots)
    distances = np.abs(places[:, None] - places) + np.diag(np.full(len(places), np.inf))
    if fleet.size > 1 and distances.min() < least - 1e-9:
        a, b = np.unravel_index(distances.argmin(), distances.shape)
        raise ScenarioError(
            f"places {a + 1} and {b + 1} are {distances.min():.3g} m apart; expected "
            f"{least:.3g} m, the radii of the two widest robots and the margin",
            key,
        )


def timetable(fleet: Fleet) -> list[tuple[Order, float, float]]:
    """The scenario's orders, each as it holds, and from when to when."""
    orders = accumulate(
        fleet.orders, lambda order, new: order.then(new[1], new[0]), initial=Order()
    )
    starts = [at for at, _ in fleet.orders]
    ends = [*starts[1:], max([fleet.duration or 100.0, *starts])]
    return list(zip(list(orders)[1:], starts, ends, strict=False))


def formations(fleet: Fleet) -> list[tuple[Order, float, float]]:
    """The timetable, with the time before the first order."""
    orders = timetable(fleet)
    until = orders[0][1] if orders else fleet.duration or 100.0
    return [(Order(), 0.0, until), *orders] if until else orders


def check_orders(scenario: Scenario) -> None:
    keys = {at: key for at, key, _ in written_orders(scenario.document.data)}
    if 0.0 not in keys:
        with under("robots"):
            check_fit(scenario.fleet, Order())
    for order, start, end in timetable(scenario.fleet):
        with under(*keys[start]):
            check_order(scenario.fleet, order, start, end)


def read_message(text: str) -> tuple[object, str]:
    """An order as it was sent, and its `id`."""
    data = parse_document(text, "order").data
    name = data.get("id") if isinstance(data, dict) else None
    if isinstance(data, dict) and isinstance(name, int | float):
        data["id"] = name = str(name)
    return data, name if isinstance(name, str) else ""


def checked_order(fleet: Fleet, current: Order, data: object, time: float) -> dict[str, object]:
    """The changes that a message makes to the `current` order at that time, if they are sound."""
    entry = validated(data, _MESSAGE)
    entry.pop("id", None)
    changes = read_order(entry, fleet.shapes)
    check_order(fleet, current.then(changes, time), time, time + 100.0)
    return changes

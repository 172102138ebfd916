"""From the order and the agreed point to the place of one robot."""

from __future__ import annotations

import cmath
import math

import numpy as np

from ...fleet.order import Order
from ...fleet.settings import Fleet
from ..driving.driver import Fix
from ..driving.walls import Walls
from ..geometry import Pose
from ..locating.peers import Mate
from ..navigation.formation import IN_PLACE, Frame, Place, crowd_radius
from ..navigation.room import fitted, needed_room, walls_of, where_it_fits
from ..navigation.routes import is_open
from ..navigation.shapes import comfortable_spacing
from ..navigation.spots import Hemming, Strip, spot_aside
from .convoy import Convoy
from .drift import Drift
from .keeping_step import Step
from .layout import Layout, convoy_route, form_up

_MOMENT = 0.01  # seconds over which a formula's rate of change is taken
_SENSING = 0.25  # of `latency`: how old a pose typically is when it arrives
_CATCHING_UP = 1.2  # times an order's `speed`, at which a robot may go to its place
_LOOK_AHEAD = 5.0  # seconds of a moving formation's way that a spare robot keeps clear
_RETHINK = 0.5  # seconds between two choices of its spot
_REROUTE = 0.5  # metres by which a convoy's target moves before it gets a new route
WORTH_SAYING = 0.01  # metres by which a formation is moved so that it fits
_NOWHERE = complex(math.inf)


class Aim:
    def __init__(self, fleet: Fleet, index: int) -> None:
        assert fleet.robots
        self._fleet, self._robot, self._index = fleet, fleet.robots[index], index
        self._crowd, self._drift = crowd_radius(fleet), Drift()
        self._layout: Layout | None = None
        self._boundary: Walls | None = None  # of the points at which that fits
        self._wanted = self._fitted = self._routed_to = self._spot = _NOWHERE
        self._now = self._chosen_at = -math.inf
        self.convoy: Convoy | None = None
        self.frame = Frame(Pose())
        self.lag = 0.0  # its own, as it last told the others
        self.shares_target = True  # with all its mates; each group of a split fleet has its own
        self.step: Step | None = None
        self._run: tuple[list[Mate], float] = [], 0.0  # by the last news of the others

    def target(self, now: float, time: float, order: Order, agreed: complex) -> Frame | None:
        """Where the formation is wanted. None while a formula is undefined."""
        if self._fleet.feedback:  # a `goto` acts through the costs, and the flow gives the velocity
            return Frame(Pose(agreed))
        point, yaw = order.point_at(time), order.heading_at(time)
        velocity, spin = self._drift.velocity(now, agreed), 0.0
        if point is None or self._fleet.constrained:  # then a `goto` may not be allowed
            point = agreed
        else:
            later = order.point_at(time + _MOMENT) if order.travels else None
            velocity = 0j if later is None else (later - point) / _MOMENT
        if order.turns:
            spin = (order.heading_at(time + _MOMENT) - yaw) / _MOMENT
        if not cmath.isfinite(point + velocity + yaw + spin):
            return None
        return Frame(Pose(point, yaw), velocity, spin)

    def place(
        self, now: float, layout: Layout, target: Frame, fix: Fix, mates: list[Mate]
    ) -> Place:
        """`mates` are the other robots that follow this layout."""
        robot = self._robot
        if layout is not self._layout:
            self._take(layout, fix.pose.point, mates, target.pose.yaw)
        target = self._fit(target)
        self.frame = frame = self._lead(now, layout, target, mates)
        offset = layout.offsets.get(self._index)
        pace = _CATCHING_UP * (layout.order.speed or math.inf)
        if offset is None and layout.order.shape is not None:
            return Place(self._out_of_the_way(now, layout, target, fix, mates), pace=pace)
        drift = frame.drift(offset or 0j)
        if abs(drift) > robot.max_speed:  # nobody could keep up
            drift = 0j
        point = frame.point(offset or 0j) - drift * (now - fix.time + _SENSING * robot.latency)
        if offset is None:
            return Place(point, drift, self._crowd, pace)
        return Place(point, drift, pace=pace, run=self._keep_step(now, fix, point, mates))

    def remarks(self) -> list[str]:
        """Where the room has changed what was ordered."""
        remarks = []
        if abs(self._fitted - self._wanted) > WORTH_SAYING:
            to = f"[{self._fitted.real:.2f}, {self._fitted.imag:.2f}]"
            remarks.append(f"the formation does not fit at the agreed point, and is moved to {to}")
        if self.convoy and self.convoy.is_disbanded:
            remarks.append("the formation finds no way as a whole, so each robot takes its own")
        return remarks

    def _take(self, layout: Layout, here: complex, mates: list[Mate], heading: float) -> None:
        fleet, self.convoy = self._fleet, None
        self._layout, self._spot, self._chosen_at = layout, here, -math.inf
        self._wanted = self._routed_to = _NOWHERE
        has_place = layout.order.shape is not None and self._index in layout.offsets
        self.step = Step(fleet, self._index, here) if has_place else None
        if fleet.room:
            self._boundary = where_it_fits(fleet, layout.order, layout.size)
        if layout.order.speed:
            points = {self._index: here} | {mate.number: mate.report.pose.point for mate in mates}
            self.convoy = form_up(fleet, layout, points, heading)

    def _fit(self, target: Frame) -> Frame:
        """The nearest frame in which the formation is clear of the walls."""
        point, velocity = target.pose.point, target.velocity
        if point != self._wanted:
            self._wanted, self._fitted = point, fitted(self._boundary, point)
        if self._fitted == point:
            return target
        if velocity:
            velocity = (fitted(self._boundary, point + _MOMENT * velocity) - self._fitted) / _MOMENT
        return Frame(Pose(self._fitted, target.pose.yaw), velocity, target.spin)

    def _lead(self, now: float, layout: Layout, target: Frame, mates: list[Mate]) -> Frame:
        """Where the formation is on its way to the target."""
        seconds, self._now = min(max(now - self._now, 1e-3), self._robot.command_timeout), now
        if (convoy := self.convoy) is None:
            return target
        for mate in mates if self.shares_target else ():
            convoy.hear(mate.duty.odometer, mate.duty.frame, target.pose.point)
        has_route = abs(target.pose.point - self._routed_to) < _REROUTE and not convoy.is_off_route
        if self._fleet.room and not has_route:
            self._routed_to = target.pose.point
            convoy.follow(convoy_route(self._fleet, layout, convoy.pose, target.pose))
        return convoy.advance(seconds, target, max([self.lag, *(m.duty.lag for m in mates)]))

    def _keep_step(self, now: float, fix: Fix, point: complex, mates: list[Mate]) -> float | None:
        """From when the places are shared out, until it is at its own, or that is no use."""
        if self.step and mates is not self._run[0]:
            here, walls, robot = fix.pose.point, walls_of(self._fleet.room), self._robot
            self._run = mates, self.step.free_run(fix, point, mates)
            is_open_way = not walls or is_open(here, np.array([point]), walls, robot.radius).item()
            distance = abs(point - here)
            if distance < IN_PLACE or not is_open_way or self.step.is_stuck(now, distance, mates):
                self.step = None
        return self._run[1] if self.step else None

    def _out_of_the_way(
        self, now: float, layout: Layout, target: Frame, fix: Fix, mates: list[Mate]
    ) -> complex:
        """The spot of a robot for which the shape has no place: near, and clear of all places."""
        if now - self._chosen_at < _RETHINK:
            return self._spot
        self._chosen_at, spot, spacing = now, self._spot, comfortable_spacing(self._fleet)
        strips = []
        for offset in layout.offsets.values():
            start = self.frame.point(offset)
            end = target.point(offset) + _LOOK_AHEAD * target.drift(offset)
            strips.append(Strip([start], spacing))
            if start != end:
                strips.append(Strip([start, end], spacing))
        spares = (m for m in mates if m.number < self._index and m.number not in layout.offsets)
        strips += [Strip([mate.duty.place], 0.8 * spacing) for mate in spares]
        here = fix.pose.point
        intrusions = [np.zeros(2), *(strip.intrusion(np.array([here, spot])) for strip in strips)]
        is_clear, stays_clear = np.max(intrusions, axis=0) <= 0.1 * spacing
        if is_clear and abs(here - spot) > self._robot.goal_tolerance + 2 * fix.uncertainty:
            self._spot = here  # it may find no way back, once it has made way for another
        elif not stays_clear:
            hemming = Hemming(walls_of(self._fleet.room), needed_room(self._robot))
            scale = 1 + math.sqrt(layout.size) * spacing / 2
            self._spot = spot_aside(spot, strips, hemming, spot, spot, scale)
        return self._spot

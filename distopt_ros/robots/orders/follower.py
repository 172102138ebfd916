"""One robot's part in carrying out the fleet's orders."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

from ...fleet.order import Order
from ...fleet.settings import Fleet
from ..driving.driver import Fix
from ..geometry import Pose
from ..locating.peers import Mate, Peers
from ..locating.report import Duty
from ..navigation.assignment import SPARE
from ..navigation.formation import IN_PLACE, Frame, Place
from ..navigation.shapes import shape_of
from .aim import Aim
from .book import OrderBook
from .layout import Layout, own_layout
from .sharing import Assignment, Assignments, covering, next_serial, share
from .switch import Switch

_REVIEW, _REVIEW_AT_REST = 0.1, 0.3  # seconds between two looks at the others, without news
_UNSETTLED = 3.0  # seconds for which an assignment waits for the agreed point to come to rest


class Group(NamedTuple):
    """What its agent knows of the optimization."""

    time: float | None = None  # the fleet's
    members: int = 0  # 0 until they have been counted
    fleet: int = 0  # how many there should be
    off: float = 0.0  # how far the agreed point may yet move, if that is counted at all
    velocity: complex = 0j  # that the flow gives its robot, under `feedback`


class Follower:
    def __init__(self, fleet: Fleet, index: int, peers: Peers) -> None:
        assert fleet.robots
        self._fleet, self._robots, self._index, self._peers = fleet, fleet.robots, index, peers
        self.switch, self.book, self.aim = Switch(), OrderBook(fleet), Aim(fleet, index)
        self._assignments = Assignments(fleet, self.book)
        for name, shared in (
            ("hold", self.switch),
            ("order", self.book),
            ("places", self._assignments),
        ):
            peers.gossip.add(name, shared)
        self._order = self.book.order  # for which the following hold
        self.assignment: Assignment | None = None
        self._layout: Layout | None = own_layout(fleet, self._order)  # once all have the assignment
        self._before: tuple[Order, Assignment | None] = self._order, None
        self._wanted_since = self._reviewed_at = 0.0
        self._suits: tuple[Assignment | None, complex] = (
            None,
            0j,
        )  # an assignment, and the point that it is for
        self._retired: dict[int, bool] = {}  # and whether its agent is heard
        self._looked_at: Assignment | None = None  # the last, for bodies on its places
        self.covered = ""  # which robot lies on a place that the order needs
        self._mates: list[Mate] = []
        self._in_step: list[Mate] = []  # those with this order and assignment
        self._is_behind = False  # whether shared state that another robot has shown is on its way
        self.has_company = False  # whether it has ever been up to date with another robot
        self.has_reviewed = False  # the other robots, in this step

    @property
    def _keys(self) -> tuple[int, int]:
        return self._order.key, self.assignment.serial if self.assignment else 0

    def listen(self, now: float, time: float | None, rests: bool) -> None:
        """Takes the others' news, and the scenario's orders up to the fleet's `time`."""
        if self._peers.has_news:
            self._peers.has_news, self._reviewed_at = False, 0.0
            self.has_company = self.has_company or not self._peers.is_behind(now)
        if time is not None:
            self.book.follow(time)
        order = self.book.order
        if order.key != self._order.key:
            self._before, self._layout = (self._order, self.assignment), None
            self._wanted_since, self._reviewed_at, self.covered = now, 0.0, ""
        self._order = order
        if self._assignments.current is not self.assignment:
            self.assignment, self._layout = self._assignments.current, None
        self.has_reviewed = now - self._reviewed_at >= (_REVIEW_AT_REST if rests else _REVIEW)
        if self.has_reviewed:
            self._review(now)

    def _review(self, now: float) -> None:
        self._reviewed_at, (key, assignment) = now, self._keys
        self._mates, retired = self._peers.mates(now), self._peers.retired(now)
        if retired.keys() != self._retired.keys():  # their bodies may have blocked places
            self._suits = self.assignment, complex(math.inf)
        self._retired = retired
        fresh = [mate for mate in self._mates if mate.is_fresh]
        self._in_step = [
            m for m in fresh if m.duty.order == key and m.duty.assignment == assignment
        ]
        self._is_behind = self._peers.is_behind(now)

    def place(self, now: float, group: Group, agreed: complex, fix: Fix) -> Place | None:
        """None until the robots have agreed on the order, and on who goes where."""
        order = self._order
        target = self.aim.target(now, group.time or 0.0, order, agreed)
        if target is None or self._is_behind:
            return None
        if order.shape is not None and self.has_reviewed:
            self._share_out(now, group, target, fix)
        if self._layout is None and not self._lay_out():
            return None
        assert self._layout
        is_split = not self._is_sent and 0 < group.members <= len(self._in_step)
        self.aim.shares_target = not is_split
        place = self.aim.place(now, self._layout, target, fix, self._in_step)
        if self.assignment and (self.has_reviewed or self.assignment is not self._looked_at):
            self._look_for_bodies(now, self.assignment)
        return place

    def _bodies(self, now: float, living: Collection[int]) -> dict[int, tuple[complex, float]]:
        """The centre and radius of each other robot on the floor."""
        if len(living) == self._fleet.size:
            return {}
        poses = self._peers.poses(now)
        return {k: (poses[k].pose.point, self._robots[k].radius) for k in poses.keys() - living}

    def _look_for_bodies(self, now: float, assignment: Assignment) -> None:
        frame, self._looked_at = self.aim.frame, assignment
        bodies = {} if frame.velocity else self._bodies(now, assignment.places)
        found = covering(self._fleet, self._order, assignment, frame.pose, bodies)
        name = "" if found is None else self._fleet.names[found]
        self.covered = name and (
            f"a place of the shape lies under {name}, whose agent is not heard; start that agent, "
            f"or take the robot off the floor and run `distopt retire {name}`"
        )

    @property
    def _is_sent(self) -> bool:
        """Whether the order itself says where to go, and not the optimization."""
        return bool(self._order.goto) and not (self._fleet.constrained or self._fleet.feedback)

    def _lay_out(self) -> bool:
        order, assignment = self._order, self.assignment
        has_all = len(self._in_step) == sum(mate.is_fresh for mate in self._mates)
        if order.shape is None:
            self._layout = own_layout(self._fleet, order) if has_all or not order.speed else None
        elif assignment and has_all and self._index in assignment.places:
            places = shape_of(self._fleet, order, assignment.size).tolist()
            offsets = {k: places[place] for k, place in assignment.places.items() if place != SPARE}
            self._layout = Layout(order, offsets, len(places))
        return self._layout is not None

    def _share_out(self, now: float, group: Group, target: Frame, fix: Fix) -> None:
        """Make an assignment if one is wanted, and if that falls to this robot."""
        order, assignment, fleet = self._order, self.assignment, self._fleet
        robots = {self._index: fix.pose.point}
        for mate in self._mates:
            k = mate.number
            if fleet.regular[k] or mate.duty.at_work or (assignment and k in assignment.places):
                robots[k] = mate.report.pose.point
        is_settled = self._is_sent or group.off <= IN_PLACE
        if assignment and assignment.places.keys() == robots.keys():
            self._wanted_since = now
            kept: Assignment | None = assignment
            if not (self._has_moved(target) and is_settled):
                return
        else:
            earlier, before = self._before
            is_same = (earlier.shape, earlier.spacing) == (order.shape, order.spacing)
            kept = (
                before if order.speed and is_same and not assignment else None
            )  # it turns as a whole
        if any(m.is_fresh and m.duty.at_work for m in self._mates if m.number < self._index):
            return
        if not is_settled and now - self._wanted_since < _UNSETTLED:
            return
        bodies = [] if target.velocity else list(self._bodies(now, robots).values())
        is_turning = assignment and self.is_under_way
        frame = target.pose._replace(yaw=self.aim.frame.pose.yaw) if is_turning else target.pose
        size, places = share(fleet, order, frame, dict(sorted(robots.items())), bodies, kept)
        if not (assignment and (assignment.size, assignment.places) == (size, places)):
            self.assignment = Assignment(
                order.key, next_serial(assignment, self._index), size, places
            )
            self._assignments.newest, self._layout = self.assignment, None
            self._review(now)
        self._suits = self.assignment, target.pose.point

    def _has_moved(self, target: Frame) -> bool:
        """Whether the formation now rests elsewhere, so that bodies may block other places."""
        if self._suits[0] is not self.assignment:
            self._suits = self.assignment, target.pose.point
        return not target.velocity and abs(target.pose.point - self._suits[1]) > IN_PLACE

    def hold_states(self) -> dict[int, bool]:
        """Whether each robot that has just been heard of is held by order."""
        return {mate.number: mate.report.held for mate in self._mates if mate.is_fresh}

    def followers(self) -> list[int]:
        """This robot, and those that have just been heard to follow its order."""
        key = self.book.order.key
        return [self._index, *(m.number for m in self._mates if m.is_fresh and m.duty.order == key)]

    @property
    def is_informed(self) -> bool:
        return self.has_company and not self._is_behind

    def is_done(self, group: Group, arrived: bool) -> bool:
        """Whether every robot that has been heard of lately is at its place under this order."""
        there = [mate for mate in self._in_step if mate.duty.arrived and self._is_as_laid_out(mate)]
        expected = [m for m in self._mates if m.duty.at_work or self._fleet.regular[m.number]]
        assigned = len(self.assignment.places) if self.assignment else 0
        members = group.members - sum(self._retired.values())
        is_whole = len(there) + 1 >= max(len(expected) + 1, members, assigned)
        return arrived and is_whole and not self.covered

    def _is_as_laid_out(self, mate: Mate) -> bool:
        """Its word may be from before the agreed point has moved."""
        offset, frame = self._layout and self._layout.offsets.get(mate.number), self.aim.frame
        if offset is None or frame.drift(offset) or not self.aim.shares_target:
            return True
        slack = self._robots[mate.number].goal_tolerance + self._robots[self._index].goal_tolerance
        return abs(mate.duty.place - frame.point(offset)) <= slack + IN_PLACE

    def is_final(self, group: Group) -> bool:
        """Whether its place is the one that the order asks for, and not one on the way there."""
        is_known = self._is_sent or group.off <= self._robots[self._index].goal_tolerance
        return is_known and not self.is_under_way and self.book.order.key == self._order.key

    @property
    def is_under_way(self) -> bool:
        return self.aim.convoy is not None and not self.aim.convoy.has_caught_up

    def remarks(self) -> list[str]:
        """Where the formation does not go as it was ordered."""
        remarks, convoy, asked = self.aim.remarks(), self.aim.convoy, self._order.speed
        if convoy and asked and convoy.speed < asked / 2 and self.is_under_way:
            remarks.append(
                f"its spacing and `max_speed` allow the formation only {convoy.speed:.2g} m/s; "
                "widen it, or clear `speed`"
            )
        return [*remarks, self.covered] if self.covered else remarks

    def duty(
        self, at_work: bool, arrived: bool, place: complex, lag: float, origin: Pose | None
    ) -> Duty:
        convoy = self.aim.convoy if self._layout else None
        self.aim.lag = lag
        turns = self.switch.position.turns
        duty = Duty(*self._keys, turns, at_work, arrived, lag, place, origin=origin)
        if self._layout and (step := self.aim.step):
            duty = duty._replace(keeps_step=True, start=step.start)
        return duty._replace(odometer=convoy.odometer, frame=convoy.pose) if convoy else duty

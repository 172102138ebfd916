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
from .sharing import Plan, Plans, covering, next_rank, share
from .switch import Switch

_ROLL_CALL, _ROLL_CALL_AT_REST = 0.1, 0.3  # seconds between two looks at the others, without news
_UNSETTLED = 3.0  # seconds for which a plan waits for the agreed point to come to rest


class Group(NamedTuple):
    """What its agent knows of the optimization."""

    time: float | None = None  # the fleet's
    members: int = 0  # 0 until they have been counted
    fleet: int = 0  # how many there should be
    off: float = 0.0  # how far the agreed point may yet move, if that is counted at all


class Follower:
    def __init__(self, fleet: Fleet, index: int, peers: Peers) -> None:
        assert fleet.robots
        self._fleet, self._robots, self._index, self._peers = fleet, fleet.robots, index, peers
        self.switch, self.book, self.aim = Switch(), OrderBook(fleet), Aim(fleet, index)
        self._plans = Plans(fleet, self.book)
        for name, shared in (("hold", self.switch), ("order", self.book), ("places", self._plans)):
            peers.gossip.add(name, shared)
        self._order = self.book.order  # for which the following hold
        self.plan: Plan | None = None
        self._layout: Layout | None = own_layout(fleet, self._order)  # once all have the plan
        self._before: tuple[Order, Plan | None] = self._order, None
        self._wanted_since = self._called_at = 0.0
        self._suits: tuple[Plan | None, complex] = None, 0j  # a plan, and the point that it is for
        self._retired: dict[int, bool] = {}  # and whether its agent is heard
        self._looked_at: Plan | None = None  # the last, for bodies on its places
        self.covered = ""  # which robot lies on a place that the order needs
        self._mates: list[Mate] = []
        self._in_step: list[Mate] = []  # those with this order and plan
        self._is_behind = False  # whether shared state that another robot has shown is on its way
        self.has_company = False  # whether it has ever been up to date with another robot
        self.has_called = False  # the roll, in this step

    @property
    def _keys(self) -> tuple[int, int]:
        return self._order.key, self.plan.rank if self.plan else 0

    def listen(self, now: float, time: float | None, rests: bool) -> None:
        """Takes the others' news, and the scenario's orders up to the fleet's `time`."""
        if self._peers.has_news:
            self._peers.has_news, self._called_at = False, 0.0
            self.has_company = self.has_company or not self._peers.is_behind(now)
        if time is not None:
            self.book.follow(time)
        order = self.book.order
        if order.key != self._order.key:
            self._before, self._layout = (self._order, self.plan), None
            self._wanted_since, self._called_at, self.covered = now, 0.0, ""
        self._order = order
        if self._plans.current is not self.plan:
            self.plan, self._layout = self._plans.current, None
        self.has_called = now - self._called_at >= (_ROLL_CALL_AT_REST if rests else _ROLL_CALL)
        if self.has_called:
            self._call_roll(now)

    def _call_roll(self, now: float) -> None:
        self._called_at, (key, plan) = now, self._keys
        self._mates, retired = self._peers.mates(now), self._peers.retired(now)
        if retired.keys() != self._retired.keys():  # their bodies may have blocked places
            self._suits = self.plan, complex(math.inf)
        self._retired = retired
        fresh = [mate for mate in self._mates if mate.is_fresh]
        self._in_step = [m for m in fresh if m.duty.order == key and m.duty.plan == plan]
        self._is_behind = self._peers.is_behind(now)

    def place(self, now: float, group: Group, agreed: complex, fix: Fix) -> Place | None:
        """None until the robots have agreed on the order, and on who goes where."""
        order = self._order
        target = self.aim.target(now, group.time or 0.0, order, agreed)
        if target is None or self._is_behind:
            return None
        if order.shape is not None and self.has_called:
            self._share_out(now, group, target, fix)
        if self._layout is None and not self._lay_out():
            return None
        assert self._layout
        is_split = not self._is_sent and 0 < group.members <= len(self._in_step)
        self.aim.shares_target = not is_split
        place = self.aim.place(now, self._layout, target, fix, self._in_step)
        if self.plan and (self.has_called or self.plan is not self._looked_at):
            self._look_for_bodies(now, self.plan)
        return place

    def _bodies(self, now: float, living: Collection[int]) -> dict[int, tuple[complex, float]]:
        """The centre and radius of each other robot on the floor."""
        if len(living) == self._fleet.size:
            return {}
        poses = self._peers.poses(now)
        return {k: (poses[k].pose.point, self._robots[k].radius) for k in poses.keys() - living}

    def _look_for_bodies(self, now: float, plan: Plan) -> None:
        frame, self._looked_at = self.aim.frame, plan
        bodies = {} if frame.velocity else self._bodies(now, plan.places)
        found = covering(self._fleet, self._order, plan, frame.pose, bodies)
        name = "" if found is None else self._fleet.names[found]
        self.covered = name and (
            f"a place of the shape lies under {name}, whose agent is not heard; start that agent, "
            f"or take the robot off the floor and run `distopt retire {name}`"
        )

    @property
    def _is_sent(self) -> bool:
        """Whether the order itself says where to go, and not the optimization."""
        return bool(self._order.goto) and not self._fleet.constrained

    def _lay_out(self) -> bool:
        order, plan = self._order, self.plan
        has_all = len(self._in_step) == sum(mate.is_fresh for mate in self._mates)
        if order.shape is None:
            self._layout = own_layout(self._fleet, order) if has_all or not order.speed else None
        elif plan and has_all and self._index in plan.places:
            places = shape_of(self._fleet, order, plan.size).tolist()
            offsets = {k: places[place] for k, place in plan.places.items() if place != SPARE}
            self._layout = Layout(order, offsets, len(places))
        return self._layout is not None

    def _share_out(self, now: float, group: Group, target: Frame, fix: Fix) -> None:
        """Make a plan if one is wanted, and if that falls to this robot."""
        order, plan, fleet = self._order, self.plan, self._fleet
        robots = {self._index: fix.pose.point}
        for mate in self._mates:
            k = mate.number
            if fleet.regular[k] or mate.duty.at_work or (plan and k in plan.places):
                robots[k] = mate.report.pose.point
        is_settled = self._is_sent or group.off <= IN_PLACE
        if plan and plan.places.keys() == robots.keys():
            self._wanted_since = now
            kept: Plan | None = plan
            if not (self._has_moved(target) and is_settled):
                return
        else:
            earlier, before = self._before
            is_same = (earlier.shape, earlier.spacing) == (order.shape, order.spacing)
            kept = before if order.speed and is_same and not plan else None  # it turns as a whole
        if any(m.is_fresh and m.duty.at_work for m in self._mates if m.number < self._index):
            return
        if not is_settled and now - self._wanted_since < _UNSETTLED:
            return
        bodies = [] if target.velocity else list(self._bodies(now, robots).values())
        is_turning = plan and self.is_under_way
        frame = target.pose._replace(yaw=self.aim.frame.pose.yaw) if is_turning else target.pose
        size, places = share(fleet, order, frame, dict(sorted(robots.items())), bodies, kept)
        if not (plan and (plan.size, plan.places) == (size, places)):
            self.plan = Plan(order.key, next_rank(plan, self._index), size, places)
            self._plans.newest, self._layout = self.plan, None
            self._call_roll(now)
        self._suits = self.plan, target.pose.point

    def _has_moved(self, target: Frame) -> bool:
        """Whether the formation now rests elsewhere, so that bodies may block other places."""
        if self._suits[0] is not self.plan:
            self._suits = self.plan, target.pose.point
        return not target.velocity and abs(target.pose.point - self._suits[1]) > IN_PLACE

    def roll(self) -> dict[int, bool]:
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
        planned = len(self.plan.places) if self.plan else 0
        members = group.members - sum(self._retired.values())
        is_whole = len(there) + 1 >= max(len(expected) + 1, members, planned)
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

"""Why a robot may not move, and what a user can do about it. The first reason counts."""

from __future__ import annotations

from ..fleet.settings import Fleet
from .driving.driver import Fix
from .holds import Holds
from .locating.locator import Locator
from .locating.peers import Peers
from .orders.follower import Group
from .surroundings import Trespass

LOOKING_ROUND = 2.0  # seconds for which a robot stands at first, to hear any stranger
LEAST_PATIENCE = 3.0  # seconds that it waits to hear what the others remember of it


class HoldReasons:
    def __init__(
        self, fleet: Fleet, index: int, locator: Locator, peers: Peers, holds: Holds
    ) -> None:
        assert fleet.robots
        self._fleet, self._robot = fleet, fleet.robots[index]
        self._locator, self._peers, self._holds = locator, peers, holds
        self._trespass = Trespass(fleet.room, self._robot)
        self._rivals: list[str] = []  # for whose scenario it holds, until it is released

    def release(self) -> None:
        self._rivals = []

    def find(self, now: float, fix: Fix | None, group: Group) -> str:
        """Empty if there is none."""
        cut_off_from = self._peers.majority.cut_off_from(now)
        if cut_off_from:
            self._holds.note_cut_off(now)
        return (
            self._locator.doubt
            or self._another_scenario(now)
            or self._no_pose(now, fix)
            or self._by_order()
            or self._another_is_lost()
            or self._a_member_is_missing(now, group)
            or self._others_are_unknown(now, cut_off_from)
            or self._impossible_pose(now, fix)
        )

    def _another_scenario(self, now: float) -> str:
        """The sides are known only once it has looked round."""
        strangers = self._peers.strangers
        if strangers and (rivals := strangers.rivals(self._peers.side)):
            self._rivals = rivals if now >= LOOKING_ROUND else []
            return (
                f"its scenario differs from that of {', '.join(rivals)}; give every robot the same "
                "file, settings and release, or each fleet a namespace of its own"
            )
        if self._rivals:
            return (
                f"its scenario differed from that of {', '.join(self._rivals)}; if its own is the "
                "right one, release it with `distopt release`"
            )
        return ""

    def _no_pose(self, now: float, fix: Fix | None) -> str:
        if not self._locator.is_fresh(now):
            return "its odometry is missing, stale or not finite"
        if fix is None and now > LEAST_PATIENCE and not self._peers.answered:
            return "it waits to hear another robot, which may remember where it is"
        return ""

    def _by_order(self) -> str:
        if self._holds.held:
            return "by order; release it with `distopt release`, its `hold` service or `/hold`"
        return ""

    def _another_is_lost(self) -> str:
        lost = [self._fleet.names[k] for k in self._peers.lost()]
        if not lost and self._peers.strangers:
            lost = self._peers.strangers.lost
        if not lost:
            return ""
        return (
            f"{lost[0]} may be anywhere; publish its true pose on its `initialpose`, "
            f"or take it off the floor and run `distopt retire {lost[0]}`"
        )

    def _a_member_is_missing(self, now: float, group: Group) -> str:
        if self._robot.on_loss != "hold":
            return ""
        retired, regular = self._peers.retired(now), self._fleet.regular
        excused = sum(regular[k] and not is_heard for k, is_heard in retired.items())
        if group.members + excused < group.fleet:
            return "a member of the fleet is missing, and `on_loss` is `hold`"
        return ""

    def _others_are_unknown(self, now: float, cut_off_from: list[int]) -> str:
        names = self._fleet.names
        if self._robot.drive == "goal":  # a navigation stack sees them itself
            return ""
        if cut_off_from:
            return (
                f"it has lost touch with {', '.join(names[k] for k in cut_off_from)}, which may be "
                "moving; the radio may be down or full; if they stand still, release it with its "
                "`hold` service"
            )
        if unknown := self._peers.unplaced(now):
            return (
                f"since its restart nobody has told it where {names[unknown[0]]} is, nor does that "
                "robot's odometry; if it is out of the way, release this with its `hold` service"
            )
        return ""

    def _impossible_pose(self, now: float, fix: Fix | None) -> str:
        if fix is None:
            return ""
        if twins := self._peers.overlapping(fix.pose.point, self._robot.radius / 2):
            return (
                f"it and {self._fleet.names[twins[0]]} cannot both be in the same spot; give each "
                "its `pose`, and check `robots.odometry`"
            )
        if found := self._trespass.found_at(now, fix):
            return (
                f"at {found} its body is outside the `arena` or in a `keep_out`; carry it "
                "clear and tell it where it is, or correct its `pose`"
            )
        return ""

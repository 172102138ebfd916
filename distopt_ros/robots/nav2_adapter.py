"""What a robot with `drive: goal` tells the others, since a navigation stack drives it."""

from __future__ import annotations

from ..fleet.settings import Robot
from .driving.driver import Fix
from .locating.motion import Motion
from .locating.report import Report
from .navigation.lanes import lane_of_stack
from .navigation.navigator import Progress

_IN_VAIN = 20.0  # seconds without getting nearer, after which the others no longer make way
_LEAD = 0.5  # metres by which its place may get ahead before it gets a new goal and sets off


class Nav2Adapter:
    def __init__(self, robot: Robot, index: int) -> None:
        self._robot, self._index = robot, index
        self._motion, self._progress = Motion(), Progress()
        self._was_at, self._to_go = 0j, 0.0  # that changes only by its own motion, not its goal's
        self.usual_lag = _LEAD + 2 * robot.goal_tolerance
        self.has_stopped = True
        self.obstruction = ""  # why it is blocked

    def report(self, now: float, fix: Fix, goal: complex | None, is_there: bool) -> Report:
        """`goal` is None unless it may go there. Short of that, it only waits for room."""
        report, here = self._motion.report(self._robot, now, fix), fix.pose.point
        self.has_stopped = is_there or not report.speed  # noise now and then looks like motion
        goal = None if is_there else goal
        report.fixed = bool(report.speed) or goal is None
        report.still = report.fixed and not report.speed
        self.obstruction, before, self._was_at = "", self._was_at, here
        if goal is None:
            self._progress.reset(now)
            return report
        self._to_go += abs(goal - here) - abs(goal - before)
        if self._progress.stalled_for(now, self._to_go) < _IN_VAIN:
            report.lane = lane_of_stack(self._index, here, goal)
        elif not report.speed:
            self.obstruction = "its navigation stack gets it no nearer"
        return report

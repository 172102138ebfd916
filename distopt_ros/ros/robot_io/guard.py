"""Has a robot stopped when its commands end: by the agent if `/clock` stands still, and by the
watchdog if the agent does. Both go by the steady clock, since the robot may move in real time."""

from __future__ import annotations

import math
import time

from ...core.robot import RobotControl
from ...fleet.settings import Robot
from ...robots.navigation.goals import cancelled_after
from ..runtime.loop_node import LoopNode
from .canceller import Canceller
from .commander import Commander
from .lease import Lease
from .watchdog_process import WatchdogProcess

Brake = Commander | Canceller

_SHARE = 0.6  # of `command_timeout` is waited; the rest is for the watchdog's own delay
_UNWATCHED = "its watchdog is not up, or has not found the robot yet"


def patience(robot: Robot) -> float:
    """Seconds without a command, after which the robot is stopped."""
    return cancelled_after(robot) if robot.drive == "goal" else _SHARE * robot.command_timeout


class Guard:
    def __init__(self, node: LoopNode, control: RobotControl, brake: Brake) -> None:
        self._node, self._control, self._brake = node, control, brake
        self._patience = patience(control.pilot.robot)
        self._watchdog = WatchdogProcess.of(node) if control.pilot.robot.watchdog else None
        self._commanded_at, self._until = -math.inf, math.inf
        self._armed = self._has_lapsed = self._has_found_robot = False
        control.fault = _UNWATCHED if self._watchdog else ""
        node.clock_minders.append(self._mind_clock)

    def renew(self, may_move: bool) -> bool:
        """Before each command. Returns whether the robot may have been stopped since the last."""
        self._commanded_at, self._armed = self._node.uptime, may_move or self._brake.owed > 0
        self._lease(self._patience)
        has_lapsed, self._has_lapsed = self._has_lapsed, False
        if has_lapsed and self._armed and self._watchdog:
            text = f"it gave no command for over {self._patience:g} s, which sets off its watchdog"
            self._node.log_change("watchdog", text, warn=True)
        return has_lapsed

    def _mind_clock(self, stood_for: float) -> None:
        """In a slow simulation commands are far apart, so a running clock extends the lease."""
        left = self._patience - (self._node.uptime - self._commanded_at)
        if stood_for > self._patience and self._armed and self._brake.listeners():
            self._armed = False
            self._brake.ask()
        elif not stood_for and left > 0 and time.monotonic() + 0.8 * left > self._until:
            self._lease(left)

    def _lease(self, seconds: float) -> None:
        brake, before = self._brake, self._until
        self._until = time.monotonic() + seconds
        if self._watchdog:
            self._watchdog.grant(Lease(brake.target, brake.kind, self._until, self._armed))
            is_watched = self._is_watched(self._watchdog.listeners.get(brake.target))
            self._control.fault = "" if is_watched else _UNWATCHED
        self._has_lapsed |= time.monotonic() > before

    def _is_watched(self, reached: int | None) -> bool:
        """Whether the watchdog reaches all whom the agent does. Once that has been so, a further
        listener such as `ros2 topic echo` holds no robot while it is being discovered."""
        if reached is None:
            self._has_found_robot = False
        elif not self._has_found_robot and reached >= self._brake.listeners():
            self._has_found_robot = reached > 0
            return True
        return self._has_found_robot

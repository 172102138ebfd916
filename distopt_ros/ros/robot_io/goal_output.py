"""Moves a robot by goals for Nav2, and stops it by cancelling Nav2's action."""

from __future__ import annotations

import math
import time
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.duration import Duration
from rclpy.publisher import PublisherEventCallbacks

from ...core.robot import RobotControl
from ...robots.geometry import Command, Pose
from ...robots.navigation.goals import NOT_THERE, Goals, Track
from ..messaging.poses import write_pose
from ..runtime.loop_node import LATCHED, LoopNode
from .canceller import PATIENCE, PAUSE, SERVICE, Canceller
from .guard import Guard

_IN_FLIGHT = 1.0  # seconds that are allowed for a message on `goal_pose` to take effect


class GoalOutput:
    def __init__(self, node: LoopNode, control: RobotControl) -> None:
        self._node = node
        self._pilot = pilot = control.pilot
        self._goals, self._track = Goals(pilot.robot), Track(pilot.robot)
        self._canceller = Canceller(node)
        self._publisher, self._listeners = self._new_publisher(), 0
        self._goal: Pose | None = None  # that the stack may be driving to
        self._published_at = -math.inf
        self._stop_until = math.inf  # for how long a goal that stops the robot stays latched
        self._guard = Guard(node, control, self._canceller)

    def _new_publisher(self) -> Any:
        events = PublisherEventCallbacks(use_default_callbacks=False)  # none for the executor
        return self._node.create_publisher(
            PoseStamped, "goal_pose", LATCHED, event_callbacks=events
        )

    def send(self, now: float, command: Command) -> None:
        pilot, listeners = self._pilot, self._publisher.get_subscription_count()
        if self._guard.renew(may_move=not pilot.reason):  # its goal may have been cancelled
            self._goals.withdraw()
        if pilot.report:
            self._track.follow(now, pilot.report.pose.point)
        if pilot.reason:
            self._hold(now)
        elif pilot.place is not None:
            if listeners and not self._listeners:  # Nav2 takes no goal from before its start
                self._goals.withdraw()
            if not (self._canceller.is_busy(now) or pilot.locator.awaits_localiser(now)):
                self._lead_to(now, pilot.place)
        self._listeners = listeners

    def _lead_to(self, now: float, place: complex) -> None:
        report, (_, world) = self._pilot.report, self._pilot.locator.goal_frame()
        if report is None:  # until it is located, the goal's frame is not known
            return
        if goal := self._goals.next(now, world.then(Pose(place)).point, world.then(report.pose)):
            self._publish(now, goal)
            self._track.set_off(now)
            self._goal, self._stop_until = goal, math.inf
            self._canceller.arm()

    def _hold(self, now: float) -> None:
        self._canceller.repeat(now)
        self._goals.withdraw()
        goal, self._goal = self._goal, None
        if goal or self._published_at == -math.inf:
            stop = self._stop_for(now, goal)
            if stop and not self._canceller.is_offered():
                self._publish(now, stop)
                self._stop_until = now + _IN_FLIGHT
            elif goal:
                self._unlatch()
        elif now > self._stop_until and self._publisher.wait_for_all_acked(Duration()):
            self._unlatch()

    def _stop_for(self, now: float, goal: Pose | None) -> Pose | None:
        """The goal that stops a stack which cannot cancel. None if it stops as soon by itself.
        Without a `goal` of this agent's, only motion shows that an earlier one has left any."""
        locator = self._pilot.locator
        if (fix := locator.fix(now)) is None:
            return None
        lead, (_, world) = self._track.lead(now, fix), locator.goal_frame()
        stop = world.then(Pose(fix.pose.point + lead, fix.pose.yaw))
        if goal is None:
            return stop if lead else None
        left = abs(goal.point - world.then(fix.pose).point)
        if fix.sparse and not lead:  # its last reading may be from before it arrived
            return stop if left > NOT_THERE + self._pilot.robot.goal_tolerance else None
        return stop if left > abs(lead) else None

    def _unlatch(self) -> None:
        """Only with its publisher does a latched message go, which a stack may yet ask for."""
        self._node.disposal.submit(self._node.destroy_publisher, self._publisher)
        self._publisher, self._stop_until = self._new_publisher(), math.inf

    def halt(self) -> None:
        """At the end. It stays for an answer, and until its last goal has had time to arrive."""
        now, canceller = self._node.uptime, self._canceller
        if not canceller.is_offered():
            self._hold(now)
            self._publisher.wait_for_all_acked(Duration(seconds=PAUSE))
        elif canceller.owed:
            began, in_flight = time.monotonic(), self._published_at + _IN_FLIGHT - now
            while (waited := time.monotonic() - began) < PATIENCE + PAUSE:
                answer = canceller.ask()
                time.sleep(PAUSE / 2)
                if answer.done() and waited > in_flight:
                    canceller.owed = 0
                    self._guard.renew(may_move=False)  # so the watchdog cancels nobody else's goal
                    return

    def _publish(self, now: float, goal: Pose) -> None:
        message = PoseStamped()  # with a zero stamp, for which tf takes its latest transform
        message.header.frame_id, _ = self._pilot.locator.goal_frame()
        write_pose(message.pose, goal)
        self._publisher.publish(message)
        self._published_at = now

    def warning(self) -> str:
        if self._pilot.reason and self._canceller.unanswered:
            return f"the robot may be driving on: {SERVICE} does not answer"
        if not self._listeners:
            return "nothing subscribes to goal_pose"
        stands = "the robot does not set off for its goal; is Nav2 active?"
        return stands if self._goals.ignored else ""

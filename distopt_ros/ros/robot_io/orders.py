"""What an operator tells a robot: to hold, to go on, and where it really is."""

from __future__ import annotations

from collections import deque
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from ...robots.geometry import Pose
from ...robots.locating.locator import WORLD_FRAMES
from ...robots.pilot import Pilot
from ..runtime.loop_node import LATCHED, LoopNode, best_effort, take
from .odometry import read_pose


class Orders:
    """They arrive on the executor's thread, and are queued for the next tick."""

    def __init__(self, node: LoopNode, pilot: Pilot) -> None:
        self._node, self._pilot = node, pilot
        self._inbox: deque[bool | Pose] = deque(maxlen=100)
        topic = f"{node.fleet_namespace}/hold"
        node.create_service(SetBool, "hold", self._on_request)
        # The tick takes these itself, so that a busy executor cannot delay a stop. The second
        # gets a latched order from before this agent's start; it matches no other publisher.
        self._fleet_orders = node.polled_subscription(Bool, topic, 10)
        self._standing_order = node.polled_subscription(Bool, topic, LATCHED, quiet=True)
        node.create_subscription(
            PoseWithCovarianceStamped, "initialpose", self._on_pose, best_effort(1)
        )

    def _on_request(self, request: Any, response: Any) -> Any:
        self._inbox.append(bool(request.data))
        doubt = "" if request.data else self._pilot.locator.doubt
        response.success = not doubt
        response.message = "held" if request.data else "released"
        response.message += f", but it cannot move: {doubt}" * bool(doubt)
        return response

    def _on_pose(self, message: Any) -> None:
        pose, frame = read_pose(message), message.header.frame_id
        frames = dict.fromkeys((*WORLD_FRAMES, self._pilot.robot.goal_frame))
        if pose is None:
            self._node.get_logger().error("initialpose is ignored: it is not a finite pose")
        elif frame and frame.strip("/") not in frames:
            self._node.get_logger().error(
                f"initialpose is ignored: its frame is '{frame}'; expected {' or '.join(frames)}"
            )
        else:
            self._inbox.append(pose)

    def carry_out(self, now: float) -> bool:
        """Returns whether the robot has just been told to hold."""
        pilot, was_held = self._pilot, self._pilot.held
        for subscription in (self._standing_order, self._fleet_orders):
            while message := take(subscription):
                self._inbox.append(bool(message.data))
        while self._inbox:
            order = self._inbox.popleft()
            if isinstance(order, Pose):
                pilot.locator.tell(now, order)
                self._node.get_logger().info(f"initialpose: the robot is at {order}")
            else:
                pilot.hold(now, order)
        return pilot.held and not was_held

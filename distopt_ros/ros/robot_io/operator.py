"""The topics and the service by which an operator's instructions reach a robot."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import Bool, String
from std_srvs.srv import SetBool

from ...common.every import Every
from ...core.operating import Hold, Instruction, Relocation, Retirement
from ...robots.geometry import WORLD_FRAMES
from ...robots.pilot import Pilot
from ..messaging.poses import read_pose
from ..messaging.urgent import serve_at_once
from ..runtime.loop_node import LATCHED, LoopNode, take, take_stamped

_DISCOVERY = 30.0  # seconds within which a publisher from before the start is found
_RVIZ_TOPIC = "/initialpose"  # where its pose tool publishes unless told otherwise


class Operator:
    """They arrive on the executor's thread, and are queued for the next tick."""

    def __init__(self, node: LoopNode, pilot: Pilot, ros_names: list[str]) -> None:
        self._node, self._pilot, self._names = node, pilot, ros_names
        self._inbox: deque[Instruction] = deque(maxlen=100)
        self._topic = f"{node.fleet_namespace}/hold"
        serve_at_once(node, SetBool, "hold", self._on_request)
        # The tick takes these itself, so that a busy executor cannot delay a stop.
        self._holds = node.polled_subscription(Bool, self._topic, 10)
        self._releases = node.polled_subscription(String, f"{node.fleet_namespace}/release", 100)
        self._retires = node.polled_subscription(String, f"{node.fleet_namespace}/retire", 100)
        self._standing: Any = None
        self._looks = Every(0.25)
        # Reliable, since it is sent once, and often by a publisher that has only just been found.
        own = node.create_subscription(PoseWithCovarianceStamped, "initialpose", self._on_pose, 1)
        self._pose_topic = own.topic_name
        if self._pose_topic != _RVIZ_TOPIC:
            node.create_subscription(PoseWithCovarianceStamped, _RVIZ_TOPIC, self._on_any_pose, 1)

    def _on_request(self, request: Any, response: Any) -> Any:
        self._inbox.append(Hold(bool(request.data), of_fleet=False))
        response.success, response.message = True, "held" if request.data else "released"
        locator = self._pilot.locator
        if not request.data and (doubt := locator.doubt) and not locator.belief.by_release:
            response.success, response.message = False, f"released, but it cannot move: {doubt}"
        return response

    def _on_pose(self, message: Any) -> None:
        pose, frame = read_pose(message), message.header.frame_id.strip("/") or "world"
        frames = dict.fromkeys((*WORLD_FRAMES, self._pilot.robot.goal_frame.strip("/")))
        if pose is None:
            self.refuse_pose("it is not a finite pose")
        elif frame not in frames and not frame.endswith("/map"):
            self.refuse_pose(f"its frame is '{frame}'; expected {', '.join(frames)} or its own map")
        else:
            self._inbox.append(Relocation(pose, frame))

    def _on_any_pose(self, message: Any) -> None:
        """It names no robot, so it counts only if nobody else could be meant."""
        node = self._node
        topics = {name for name, _ in node.get_topic_names_and_types()} - {self._pose_topic}
        hearers = sum(node.count_subscribers(t) for t in topics if t.endswith(_RVIZ_TOPIC))
        if len(self._names) == 1 and hearers == 1:
            self._on_pose(message)
        else:
            self.refuse_pose(
                f"{_RVIZ_TOPIC} does not say which robot is meant; for this one, publish on "
                f"{self._pose_topic} (in RViz, set the tool's Topic under Tool Properties)"
            )

    def refuse_pose(self, cause: str) -> None:
        self._node.log(f"initialpose is ignored: {cause}", error=True)

    def _look_for_standing_order(self) -> None:
        """A latched order may be older than this agent. Asking for one when there is none would
        make ordinary publishers warn of incompatible QoS."""
        node = self._node
        offers = (each.qos_profile for each in node.get_publishers_info_by_topic(self._topic))
        if any(offer.durability == LATCHED.durability for offer in offers):
            self._standing = node.polled_subscription(Bool, self._topic, LATCHED, True)

    def discard_requests(self) -> bool:
        """The releases and retirements that wait. Returns whether there were any."""
        has_any = False
        while take(self._releases) or take(self._retires):
            has_any = True
        return has_any

    def take(self, now: float, with_requests: bool = True) -> Iterator[Instruction]:
        if self._standing is None and now < _DISCOVERY and self._looks.due(now):
            self._look_for_standing_order()
        while self._standing and (stamped := take_stamped(self._standing)):
            yield Hold(bool(stamped[0].data), of_fleet=True, sent=stamped[1], is_latched=True)
        while stamped := take_stamped(self._holds):
            yield Hold(bool(stamped[0].data), of_fleet=True, sent=stamped[1])
        while self._inbox:
            yield self._inbox.popleft()
        if not with_requests:
            return
        while release := take(self._releases):
            scope, _, epoch = release.data.partition(" ")
            if scope in ("fleet", "robot"):
                yield Hold(False, of_fleet=scope == "fleet", epoch=epoch)
        while retire := take(self._retires):
            if retire.data in self._names:
                yield Retirement(self._names.index(retire.data))

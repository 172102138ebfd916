"""The topic `steering`, on which an agent tells a monitor its robot's place and command."""

from __future__ import annotations

import math

from std_msgs.msg import Float64MultiArray

from ...core.agents import Agents
from ...fleet.settings import Fleet
from ...judging.steering_log import SteeringLog
from ..runtime.loop_node import LoopNode, best_effort
from ..runtime.tap import Taps
from .float_arrays import pack, unpack_with_text

_TOPIC = "steering"
_REPEAT = 1.0  # seconds after which the same is said again, since it may have been lost


class SteeringWriter:
    def __init__(self, node: LoopNode, agents: Agents) -> None:
        self._agents = agents
        self._publisher = node.create_publisher(Float64MultiArray, _TOPIC, best_effort(1))
        self._pause = agents.fleet.heartbeat if agents.fleet.quiet else 0.0
        self._said, self._said_at = (b"", ""), -math.inf

    def publish(self) -> None:
        """After a control step."""
        time, steering = self._agents.time, self._agents.steering
        if time is None or time < self._said_at + self._pause:
            return
        news = steering.numbers.tobytes(), steering.stands[0]
        if news != self._said or time >= self._said_at + _REPEAT:
            self._said, self._said_at = news, time
            self._publisher.publish(pack([time, *steering.numbers[0].tolist()], news[1]))


class SteeringReader:
    def __init__(self, node: LoopNode, fleet: Fleet, log: SteeringLog) -> None:
        def topic_of(robot: int) -> str:
            return node.topic_of(fleet.ros_names[robot], _TOPIC)

        self._log, self._taps = log, Taps(node, topic_of, Float64MultiArray, best_effort(100))
        self._taps.listen_to(range(len(fleet.robots or ())))

    def read(self) -> None:
        for robot, raw in self._taps.read():
            self._log.hear(robot, *unpack_with_text(raw))

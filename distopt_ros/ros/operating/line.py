"""The topics and services of a client. None of them needs an executor."""

from __future__ import annotations

import re
import time
import uuid
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.context import Context
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import PublisherEventCallbacks
from std_msgs.msg import Bool, String
from std_srvs.srv import SetBool

from ..runtime.loop_node import Every, best_effort, subscribe_polled, take

_OUTPUTS = {"hold": Bool, "release": String, "order": String, "retire": String}
_AGAIN = 0.25  # seconds
_STATUS_TYPE = "diagnostic_msgs/msg/DiagnosticArray"


class Repeater:
    def __init__(self, node: Any, kind: Any, topic: str) -> None:
        self._node, self._kind, self._topic = node, kind, topic
        self._open()

    def _open(self) -> None:
        events = PublisherEventCallbacks(use_default_callbacks=False)
        self._publisher = self._node.create_publisher(
            self._kind, self._topic, 10, event_callbacks=events
        )
        self._sent: dict[Any, Every] = {}
        self._hearers = 0

    def repeat(self, data: Any) -> None:
        """Publishes if it is time to, or if another subscriber has just been found."""
        before, self._hearers = self._hearers, self._publisher.get_subscription_count()
        is_due = self._sent.setdefault(data, Every(_AGAIN)).due(time.monotonic())
        if is_due or self._hearers > before:
            self._publisher.publish(self._kind(data=data))

    def withdraw(self) -> None:
        """While a publisher lives, DDS may deliver its messages to one who was out of touch."""
        if self._sent:
            self._node.destroy_publisher(self._publisher)
            self._open()


class HoldCall:
    def __init__(self, node: Any, service: str) -> None:
        self._node, self._tries = node, Every(2 * _AGAIN)
        self._client = node.create_client(SetBool, service)
        self.is_answered = False

    def repeat(self) -> None:
        with self._client.handle:
            self.is_answered |= self._client.handle.take_response(SetBool.Response)[1] is not None
        can_ask = not self.is_answered and self._client.service_is_ready()
        if can_ask and self._tries.due(time.monotonic()):
            self._client.call_async(SetBool.Request(data=True))

    def withdraw(self) -> None:
        self._node.destroy_client(self._client)


class Line:
    """It has a node of its own, which no executor sees. `EventsExecutor` would take these messages
    itself, and can block whoever adds a topic. Arguments and results are plain, for `Relay`."""

    def __init__(self, context: Context, namespace: str, remapper: Node | None = None) -> None:
        """The names of topics and services follow the remappings of the `remapper`."""
        self._node = Node(
            f"distopt_client_{uuid.uuid4().hex[:8]}",
            context=context,
            use_global_arguments=False,
            start_parameter_services=False,
            enable_rosout=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        self._namespace, self._remapper = namespace, remapper or self._node
        self._outputs = {
            name: Repeater(self._node, kind, self._topic(name)) for name, kind in _OUTPUTS.items()
        }
        self._requests: dict[str, HoldCall] = {}
        self._inputs: dict[str, Any] = {}
        self._looks = Every(0.1)

    def _topic(self, name: str) -> str:
        return self._remapper.resolve_topic_name(f"{self._namespace}/{name}")

    def repeat(self, topic: str, data: bool | str) -> None:
        self._outputs[topic].repeat(data)

    def withdraw(self, topic: str) -> None:
        self._outputs[topic].withdraw()

    def ask_to_hold(self, name: str) -> bool:
        """Repeats the request to that robot if it is time to. Returns whether it has answered."""
        if name not in self._requests:
            service = self._remapper.resolve_service_name(f"{self._namespace}/{name}/hold")
            self._requests[name] = HoldCall(self._node, service)
        self._requests[name].repeat()
        return self._requests[name].is_answered

    def stop_asking(self, name: str) -> None:
        if request := self._requests.pop(name, None):
            request.withdraw()

    def statuses(self) -> dict[str, dict[str, str]]:
        """The values of each agent that has reported since the last call."""
        if self._looks.due(time.monotonic()):
            self._subscribe()
        messages = {name: take(subscription) for name, subscription in self._inputs.items()}
        return {
            name: {pair.key: pair.value for pair in message.status[0].values}
            for name, message in messages.items()
            if message and message.status
        }

    def _subscribe(self) -> None:
        """Best effort and not latched, so that no status is old when it arrives."""
        for namespace, name in self._agents():
            if namespace == self._namespace and name not in self._inputs:
                topic, qos = self._topic(f"{name}/status"), best_effort(1)
                self._inputs[name] = subscribe_polled(self._node, DiagnosticArray, topic, qos)

    def _agents(self) -> list[tuple[str, str]]:
        """The fleet's namespace and the name of each node that could be one."""
        topics = self._node.get_topic_names_and_types()
        names = (topic for topic, types in topics if _STATUS_TYPE in types)
        matches = (re.fullmatch(r"(.*)/(\w+)/status", topic) for topic in names)
        return [(match[1], match[2]) for match in matches if match]

    def describe_silence(self) -> str:
        domain, here = self._node.context.get_domain_id(), self._namespace
        text = (
            f"no agent with a robot is heard on ROS_DOMAIN_ID={domain}, in namespace {here or '/'}"
        )
        others = sorted({space or "/" for space, _ in self._agents() if space != here})
        return f"{text}; there are agents in {', '.join(others)}" if others else text

    def is_usable(self) -> bool:
        return self._node.context.ok()

    def close(self) -> None:
        self._node.destroy_node()

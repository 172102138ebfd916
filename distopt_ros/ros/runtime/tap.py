"""Polled subscriptions that a tick may give up, and take up again.

No tick destroys a subscription. With DDS a thread does that, so that no packets are sent for it.
`rmw_zenoh` can deadlock any thread that destroys a subscription while a message arrives, and that
thread holds Python's interpreter lock. So there the subscription is kept until it is wanted again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any, Generic, TypeVar

from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.utilities import get_rmw_implementation_identifier

from .loop_node import LoopNode, take

Key = TypeVar("Key")


class Tap:
    def __init__(self, node: LoopNode, topic: str, kind: Any, qos: QoSProfile) -> None:
        self._node, self._topic, self.kind, self._qos = node, topic, kind, qos
        self._depth = qos.depth
        self._subscription: Any = None
        self._kept: dict[tuple[Any, Any], Any] = {}  # by type and durability
        self._disposal: Future[bool] | None = None
        self.open()

    def open(self) -> bool:
        """Returns whether it is open. Fast DDS allows a process one type for each topic, so it
        waits until the last subscription has gone."""
        if self._subscription is None and (self._disposal is None or self._disposal.done()):
            kept = self._kept.pop((self.kind, self._qos.durability), None)
            while kept and self._qos.durability != DurabilityPolicy.TRANSIENT_LOCAL and take(kept):
                pass  # what came while it was closed is out of date
            self._subscription = kept or self._node.polled_subscription(
                self.kind, self._topic, self._qos
            )
        return self._subscription is not None

    def take(self, raw: bool = False) -> Any:
        """The next message, or None. It opens the tap."""
        if self._subscription is None and not self.open():
            return None
        taken = self._subscription.handle.take_message(self.kind, raw)
        return taken and taken[0]

    def drain(self) -> list[bytes]:
        """All that has come, serialised. It opens the tap."""
        if self._subscription is None and not self.open():
            return []
        found: list[bytes] = []
        take_message = self._subscription.handle.take_message
        while len(found) < self._depth and (taken := take_message(self.kind, True)):
            found.append(taken[0])
        return found

    def change(self, kind: Any, qos: QoSProfile) -> None:
        if (kind, qos) != (self.kind, self._qos):
            self.close()
            self.kind, self._qos, self._depth = kind, qos, qos.depth

    def close(self) -> None:
        node, subscription, self._subscription = self._node, self._subscription, None
        if subscription and "zenoh" in get_rmw_implementation_identifier():
            self._kept[self.kind, self._qos.durability] = subscription
        elif subscription:
            self._disposal = node.disposal.submit(node.destroy_subscription, subscription)


class Taps(Generic[Key]):
    """On one topic for each of some senders, which change."""

    def __init__(
        self, node: LoopNode, topic_of: Callable[[Key], str], kind: Any, qos: QoSProfile
    ) -> None:
        self._node, self._topic_of, self._kind, self._qos = node, topic_of, kind, qos
        self._all: dict[Key, Tap] = {}
        self._open: dict[Key, Tap] = {}

    def listen_to(self, senders: Iterable[Key]) -> None:
        wanted = set(senders)
        if wanted == self._open.keys():
            return
        for sender in self._open.keys() - wanted:
            self._open.pop(sender).close()
        for sender in wanted - self._all.keys():
            self._all[sender] = Tap(self._node, self._topic_of(sender), self._kind, self._qos)
        for sender in wanted - self._open.keys():
            self._open[sender] = self._all[sender]

    def read(self) -> list[tuple[Key, bytes]]:
        """What has come, serialised."""
        return [(sender, raw) for sender, tap in self._open.items() for raw in tap.drain()]

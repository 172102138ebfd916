"""A service with a thread of its own, so that no other callback can keep it waiting."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from threading import Thread, current_thread
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node


class _OnOneThread(ReentrantCallbackGroup):
    """Executors on other threads skip it."""

    thread: Thread | None = None

    def can_execute(self, entity: Any) -> bool:
        return current_thread() is self.thread


class _OneService(SingleThreadedExecutor):
    """`add_node` would take the node from its own executor."""

    def __init__(self, node: Node, service: Any) -> None:
        super().__init__(context=node.context)
        self._node, self._service = node, service

    def get_nodes(self) -> list[Node]:
        return [self._node]

    def can_execute(self, entity: Any) -> bool:
        return entity is self._service

    def serve(self) -> None:
        while self.context.ok():
            try:
                self.spin_once()
            except ExternalShutdownException:
                return
            except Exception:  # a client that has left must not end the service
                if self.context.ok():
                    traceback.print_exc()


def serve_at_once(node: Node, kind: Any, name: str, callback: Callable[[Any, Any], Any]) -> None:
    """The node's executor may be busy for seconds with a large graph or cost. The loop cannot
    answer either, since a reply may wait for its client to be discovered."""
    group = _OnOneThread()
    service = node.create_service(kind, name, callback, callback_group=group)
    group.thread = Thread(target=_OneService(node, service).serve, daemon=True)
    group.thread.start()

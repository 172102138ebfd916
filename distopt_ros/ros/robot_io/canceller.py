"""Stops a robot by cancelling Nav2's action."""

from __future__ import annotations

import math
from typing import Any

from action_msgs.srv import CancelGoal

from ..runtime.loop_node import LoopNode

SERVICE = "navigate_to_pose/_action/cancel_goal"
PAUSE, PATIENCE = 0.2, 1.0  # seconds from a request to the next, with an answer and without
_ANSWERS = 15  # requests that end a goal: three seconds' worth, over a link that works


class Canceller:
    """Nav2 passes a `goal_pose` on to its own action, so a request can overtake the goal that it
    is meant for. Hence several are made."""

    kind = "CancelGoal"

    def __init__(self, node: LoopNode, service: str = SERVICE) -> None:
        self._client = node.create_client(CancelGoal, service)
        self.target: str = node.resolve_service_name(service)
        self._answer: Any = None
        self._asked_at = -math.inf
        self.owed = _ANSWERS  # an earlier agent may have left a goal
        self.unanswered = False

    def is_offered(self) -> bool:
        return self._client.service_is_ready()

    def listeners(self) -> int:
        return int(self.is_offered())

    def arm(self) -> None:
        self.owed = _ANSWERS

    def is_busy(self, now: float) -> bool:
        """Whether the last request may still take effect."""
        waits = self._answer is not None and not self._answer.done()
        return now - self._asked_at < (PATIENCE if waits else PAUSE)

    def repeat(self, now: float) -> None:
        if not self.owed or self.is_busy(now):
            return
        if self._answer is not None:
            self.unanswered = not self._answer.done()
            if self.unanswered:
                self._client.remove_pending_request(self._answer)
            else:
                self.owed -= 1
        self._asked_at, self._answer = now, None
        if self.owed and self.is_offered():
            self.ask()

    def ask(self) -> Any:
        self._answer = self._client.call_async(CancelGoal.Request())  # zeros stand for every goal
        return self._answer

"""Counts off the time for which the scenario keeps an agent down, on a simulated clock."""

from ..runtime.loop_node import LoopNode


class DelayNode(LoopNode):
    period = 0.05

    def __init__(self, seconds: float) -> None:
        super().__init__("delay")
        self._seconds = seconds

    def tick(self, elapsed: float) -> None:
        self.finished = self.uptime >= self._seconds

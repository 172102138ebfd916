"""The fleet's shared clock. It needs neither synchronised hosts nor a central node.

An agent's readiness is 0 until all its links work, then one more than the lowest of its
neighbours'. Once that exceeds the graph's diameter everyone is there, and the clock starts. From
then on each agent adds its own elapsed time, and jumps forward to any later time that it hears.

A *run* lasts as long as its clock. Its number is the time of day at which the agent that started
the clock was launched. Where several have, the lowest number spreads.
"""

from __future__ import annotations

import math


class TimeBase:
    def __init__(
        self,
        diameter: int = 0,
        patience: float = math.inf,
        origin: float = 0.0,
        launched: float = 0.0,
    ) -> None:
        """After `patience` seconds without the whole fleet, it starts anyway, at `origin`."""
        self.time: float | None = None
        self.readiness, self.run = 0, launched
        self.waited = 0.0
        self._diameter, self._patience, self._origin = diameter, patience, origin
        self._their_readiness: dict[int, float] = {}

    @property
    def standing(self) -> float:
        """What it tells its neighbours: its readiness and, once the clock runs, the run."""
        return self.readiness if self.time is None else self.run

    def advance(self, elapsed: float) -> None:
        if self.time is None:
            self.waited += elapsed
        else:
            self.time += elapsed

    def hear(
        self, sender: int, time: float | None, standing: float, late: float, counts: bool = True
    ) -> None:
        """The message was read `late` seconds after the last `advance`. The next will count those
        seconds too, so leaving them in would make a busy fleet's clock run fast.

        The readiness of an agent on standby does not count."""
        if time is None and counts:
            self._their_readiness[sender] = standing
        elif time is not None:
            if standing > 0:  # not from one that leaves
                self.run = standing if self.time is None else min(self.run, standing)
            self.time = max(time - late, self.time or 0.0)

    def try_to_start(self, ready: bool) -> None:
        lowest = min(self._their_readiness.values(), default=self._diameter)
        self.readiness = int(lowest) + 1 if ready else 0
        if self.readiness > self._diameter or self.waited >= self._patience:
            self.time = self._origin

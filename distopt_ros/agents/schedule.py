"""Follows the fleet's stages through time, and times the handovers between them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..graphs.graph import Stage

OPEN, RETIRE, CLOSE = "open", "retire", "close"


@dataclass
class _Handover:
    """Opens a little before `start`, so that no agent passes a spare to one that is not ready."""

    start: float
    stage: Stage
    done: int = 0


class Schedule:
    """Handovers follow from the stages' times alone, so all agents time them alike.

    They never overlap and are never extended: however often the graph changes, each one closes.
    """

    def __init__(self, stages: Sequence[Stage], pause: float) -> None:
        self.stage = stages[0]
        self._coming = list(stages[1:])
        self._pause = pause
        self._handovers = [_Handover(0.0, self.stage, done=2)]
        self.passing = True
        self.last_interval = math.inf  # seconds between the last two changes of the graph

    @property
    def handing_over(self) -> bool:
        """Whether a handover is under way or still to come for a change that has been made."""
        return bool(self._handovers)

    def add(self, stage: Stage) -> None:
        self._coming = sorted([*self._coming, stage], key=lambda each: each.at)

    def advance(self, time: float) -> bool:
        """Move on to the stage of `time`. Returns whether it is another one."""
        before = self.stage
        while self._coming and self._coming[0].at <= time + 1e-9:
            earlier, self.stage = self.stage, self._coming.pop(0)
            changed = earlier.at > 0 or earlier.cycle
            self.last_interval = max(self.stage.at - earlier.at, 1e-3) if changed else math.inf
            start = self.stage.at + self._pause
            last = self._handovers[-1] if self._handovers else None
            if last and last.start >= start:
                last.stage = self.stage
                continue
            if last:
                start = max(start, last.start + last.stage.handover + self._pause)
            self._handovers.append(_Handover(start, self.stage))
        return self.stage is not before

    def due(self, time: float) -> Iterator[tuple[str, Stage]]:
        """The steps of handovers that have become due."""
        while self._handovers:
            handover = self._handovers[0]
            wait = (-self._pause / 2, 0.0, handover.stage.handover)[handover.done]
            if time < handover.start + wait:
                return
            step = (OPEN, RETIRE, CLOSE)[handover.done]
            handover.done += 1
            self.passing = step == RETIRE
            if step == CLOSE:
                self._handovers.pop(0)
            yield step, handover.stage

    def upcoming(self, time: float, ahead: float) -> list[tuple[Stage, int]]:
        """The graphs, as a stage and a phase, that start within `ahead` seconds."""
        stage = self.stage
        count = min(int(ahead / stage.dwell) + 1, len(stage.graphs)) if stage.dwell else 0
        moments = [time + min(ahead, (k + 1) * stage.dwell) for k in range(count)]
        later = [(each, 0) for each in self._coming if each.at <= time + ahead]
        return [(stage, stage.phase(moment)) for moment in moments] + later

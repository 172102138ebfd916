"""What an operator tells a robot: to hold or go on, where it really is, and who is retired."""

from __future__ import annotations

import json
from typing import NamedTuple

from ..robots.geometry import Pose
from ..robots.pilot import Pilot


class Hold(NamedTuple):
    """A hold or a release, by whichever topic or service it came."""

    held: bool
    of_fleet: bool
    sent: float = 0.0  # on the operator's clock, if that is known
    epoch: str | None = None  # it counts only while this is the robot's `Operating.epoch`
    is_latched: bool = False  # so it may be older than this agent


class Relocation(NamedTuple):
    pose: Pose
    frame: str


class Retirement(NamedTuple):
    robot: int


Instruction = Hold | Relocation | Retirement


class Operating:
    def __init__(self, pilot: Pilot, incarnation: float) -> None:
        self._pilot, self._incarnation = pilot, int(incarnation)
        self.own_turns = 0  # the holds and releases that were for this robot alone

    @property
    def epoch(self) -> str:
        """It changes with every hold. So a release that names it cannot undo a later hold, however
        often it is repeated and however late it comes."""
        position = self._pilot.follower.switch.position
        return json.dumps([self._incarnation, position.turns, position.sent, self.own_turns])

    def obey(self, now: float, instruction: Instruction) -> str:
        """Returns why it is refused, if it is."""
        match instruction:
            case Hold():
                self._hold(now, instruction)
            case Retirement(robot):
                self._pilot.retire(now, robot)
            case Relocation(pose, frame):
                return self._pilot.locator.tell(now, pose, frame)
        return ""

    def _hold(self, now: float, hold: Hold) -> None:
        pilot = self._pilot
        if hold.epoch not in (None, self.epoch):
            return
        if hold.is_latched and not hold.held:  # a hold of the fleet may be newer than this
            if not pilot.follower.switch.position.held:
                pilot.hold(now, False)
        elif hold.of_fleet:
            pilot.hold_fleet(now, hold.held, hold.sent)
        else:
            self.own_turns += 1
            pilot.hold(now, hold.held)

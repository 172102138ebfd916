"""Bases that keep their last command and move in real time, for trials of the watchdog."""

import math
import time
from contextlib import suppress
from pathlib import Path

from bases import Base
from ros_bases import TICK, Floor, set_stamp
from support import robots


class RealTimeFloor(Floor):
    """Its bases wait for nobody. /clock runs at `pace` times their time."""

    pace, _on_clock = 1.0, 1.0

    def __init__(self, ros, *drivers):
        traits = {"timeout": math.inf, "first_reading": None, "frame_id": "map", "noise": 0.001}
        bases = [Base([0, 9 * k, 0], **traits) for k in range(len(drivers))]
        super().__init__(ros, [f"a{k}" for k in range(len(bases))], bases, list(drivers))
        self.base, self._real_clock, self._clock = bases[0], self._clock, self

    def publish(self, message):
        self._on_clock += self.pace * TICK
        set_stamp(message.clock, self._on_clock)
        self._real_clock.publish(message)

    def _await_ticks(self):
        time.sleep(TICK)

    def until_driving(self):
        def drive():
            return all(base.speeds[0] > 0.15 and not base.still_for() for base in self.bases)

        return self.until(drive, "the robots to drive", limit=90)

    def until_stopped(self):
        """Every place is 100 m away, which no robot reaches in this time."""
        return self.until(lambda: all(base.is_still() for base in self.bases), "a stop", limit=20)


def far_to_go(size=1, **keys):
    scenario = robots([[0, 9 * k, 0] for k in range(size)], [[0, 9 * k] for k in range(size)])
    for agent in scenario["agents"].values():
        agent["cost"]["center"] = [100, 0]
    return {**scenario, "robots": {"simulator": False, **keys}, "duration": 0}


def children_of(pid):
    found = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):  # the thread has ended
            found += map(int, listing.read_text().split())
    return found

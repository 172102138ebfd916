"""Whether an operator holds a robot. A hold lasts until a release, also through any restart."""

from __future__ import annotations

import math

from .locating.memory import StoredHold
from .orders.switch import Position, Switch

_CROSSING = 1.0  # seconds after its own hold in which a release that others pass on may be older


class Holds:
    def __init__(self, switch: Switch, start_held: bool) -> None:
        self._switch = switch
        self.awaits_start = start_held  # its first release
        self._is_ordered = False
        self._has_spoken = False  # whether an operator has, since its agent started
        self._alone_at = -math.inf  # when it was held by itself
        self._recalled_turns = (
            -math.inf
        )  # of the switch, under a hold from before its agent started

    @property
    def held(self) -> bool:
        return self._is_ordered or self.awaits_start

    def set(self, held: bool, alone_at: float | None = None) -> None:
        """`alone_at` is the time, if this is for the one robot."""
        self._is_ordered, self._has_spoken, self._recalled_turns = held, True, -math.inf
        self.awaits_start &= held
        if alone_at is not None:
            self._alone_at = alone_at if held else -math.inf

    def follow_switch(self, now: float, had_company: bool) -> bool:
        """Another robot has turned it. Returns whether that is a release given just now.

        One from before its agent started ends only a hold that is older still, and one that
        crosses its own hold is void."""
        turns, held, _ = self._switch.position
        if held:
            self.set(True)
        elif turns <= self._recalled_turns or now <= self._alone_at + _CROSSING:
            return False
        elif had_company:
            self.set(False)
            return True
        elif not self._has_spoken:
            self._is_ordered = False
        return False

    def note_cut_off(self, now: float) -> None:
        """Nobody has heard of its hold yet, so the time in which a release may cross it runs on."""
        if now < self._alone_at + _CROSSING:
            self._alone_at = now

    def recall(self, turns: float) -> None:
        """An earlier agent of this robot was held, when the switch had so many turns."""
        position = self._switch.position
        if not self._has_spoken and (position.held or position.turns <= turns):
            self._is_ordered, self._recalled_turns = True, turns

    def restore(self, stored: StoredHold) -> None:
        if stored.is_of_fleet:
            self._switch.restore(Position(stored.turns, True, stored.sent))
        self.recall(stored.turns)

    @property
    def to_store(self) -> StoredHold | None:
        position = self._switch.position
        return StoredHold(*position) if self._is_ordered or position.held else None

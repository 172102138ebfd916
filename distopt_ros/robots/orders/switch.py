"""The fleet's hold switch, which the robots pass on in their beacons."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...common.gossip import Shared

_CROSSING = 10.0  # seconds for which a release that was sent before a hold may be on its way


class Position(NamedTuple):
    turns: float = 0
    held: bool = False
    sent: float = 0.0  # when the message that turned it was sent, on its sender's clock


class Switch(Shared):
    """The position with the most turns holds, and of two with as many, the hold.

    One side of a split may have turned it more often, and never have heard of the other's hold. So
    a robot that was itself told to hold takes a release only from those that it has seen to hold.
    """

    def __init__(self) -> None:
        self.position = Position()
        self._told_at: float | None = None  # the turn of a hold that this robot heard itself
        self._witnesses: set[int] = set()
        self.was_turned = False  # by another robot; whoever acts on that resets it

    @property
    def version(self) -> Position:
        return self.position

    def to_plain(self) -> Any:
        return self.position

    def turn(self, held: bool, sent: float) -> bool:
        """`sent` is on the operator's clock, or 0. Returns whether the message counts."""
        position = self.position
        if sent and sent == position.sent:  # a robot has passed it on already
            return True
        if position.held and not held and 0 < position.sent - sent < _CROSSING:
            return False
        self._insist(Position(position.turns + 1, held, sent))
        return True

    def confirm(self, sender: int) -> None:
        self._witnesses.add(sender)

    def merge(self, sender: int, plain: Any) -> None:
        theirs, told_at = (
            Position(int(float(plain[0])), bool(plain[1]), float(plain[2])),
            self._told_at,
        )
        if told_at is not None and theirs.held and theirs.turns >= told_at:
            self._witnesses.add(sender)
        if not theirs > self.position:
            return
        if told_at is not None and not theirs.held and sender not in self._witnesses:
            self._insist(self.position._replace(turns=theirs.turns + 1))
        else:
            self.position, self._told_at = theirs, told_at if theirs.held else None
            self.was_turned = True

    def restore(self, stored: Position) -> None:
        """A hold that an earlier agent stored, so that it outlasts all of them."""
        self.position = max(self.position, stored)

    def _insist(self, position: Position) -> None:
        self.position, self._witnesses = position, set()
        self._told_at = position.turns if position.held else None

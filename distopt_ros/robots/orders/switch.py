"""The fleet's hold switch, which the robots pass on in their beacons."""

from __future__ import annotations

from ..locating.beacon import Position

_CROSSING = 10.0  # seconds for which a release that was sent before a hold may be on its way


class Switch:
    """The position with the most turns holds, and of two with as many, the hold.

    One side of a split may have turned it more often, and never have heard of the other's hold. So
    a robot that was itself told to hold takes a release only from those that it has seen to hold.
    """

    def __init__(self) -> None:
        self.position = Position()
        self._told_at: float | None = None  # the turn of a hold that this robot heard itself
        self._witnesses: set[int] = set()

    def turn(self, held: bool, sent: float) -> bool:
        """`sent` is on the operator's clock, or 0. Returns whether the message counts."""
        position = self.position
        if sent and sent == position.sent:  # a robot has passed it on already
            return True
        if position.held and not held and 0 < position.sent - sent < _CROSSING:
            return False
        self._insist(Position(position.turns + 1, held, sent))
        return True

    def hear(self, robot: int, theirs: Position) -> bool:
        """Returns whether the switch has been turned."""
        told_at = self._told_at
        if told_at is not None and theirs.held and theirs.turns >= told_at:
            self._witnesses.add(robot)
        if theirs <= self.position:
            return False
        if told_at is not None and not theirs.held and robot not in self._witnesses:
            self._insist(self.position._replace(turns=theirs.turns + 1))
            return False
        self.position, self._told_at = theirs, told_at if theirs.held else None
        return True

    def restore(self, stored: Position) -> None:
        """A hold that an earlier agent stored, so that it outlasts all of them."""
        self.position = max(self.position, stored)

    def _insist(self, position: Position) -> None:
        self.position, self._witnesses = position, set()
        self._told_at = position.turns if position.held else None

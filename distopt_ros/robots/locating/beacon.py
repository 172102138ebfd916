"""What robots tell each other of their whereabouts, and its layout on the `beacon` topic."""

from __future__ import annotations

import json
import math
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

from ...common.gossip import Checksums
from ...fleet.settings import Fleet, Robot
from .report import LENGTH, Report

VERSION = 3
_HEADER = 23
_ROW = 5 + LENGTH
_LONGEST_PAUSE = 10.0  # seconds


class Card(NamedTuple):
    """What a robot says of itself, so that one with another scenario can avoid it."""

    radius: float
    margin: float
    max_speed: float
    max_acceleration: float
    silence: float  # seconds without news after which it has begun to stop
    settings: float  # a checksum of all that robots take for granted of each other

    @classmethod
    def of(cls, fleet: Fleet, index: int) -> Card:
        assert fleet.robots
        shared: list[float] = []
        for robot, offset in zip(fleet.robots, fleet.offsets, strict=True):
            shared += robot.radius, robot.margin, robot.max_speed, robot.max_acceleration
            shared += robot.latency, robot.command_timeout, robot.drive == "goal", robot.feedback
            shared += offset or [math.inf]
        plans = [fleet.shapes, fleet.orders, repr(fleet.room)]
        unsigned_zeros = [number + 0.0 for number in shared]
        settings = zlib.crc32(struct.pack(f"<{len(shared)}d", *unsigned_zeros))
        settings = zlib.crc32(json.dumps(plans, sort_keys=True).encode(), settings)
        silence = max(Robot.command_timeout, *(robot.command_timeout for robot in fleet.robots))
        own = fleet.robots[index]
        return cls(own.radius, own.margin, own.max_speed, own.max_acceleration, silence, settings)


class Side(NamedTuple):
    """Of the robots that share a scenario."""

    robots: float  # that hear each other
    under_way: float  # 1 once they have been free to drive, else 0

    def beats(self, other: Side) -> bool:
        """A fleet that is under way comes first, then the larger side, then one under way."""
        mine, theirs = ((r.robots > 1 and r.under_way > 0, *r) for r in (self, other))
        return mine > theirs


class Sighting(NamedTuple):
    """News of another robot, which is passed on."""

    robot: int
    incarnation: float
    age: float
    stamp: float  # of the report, on that agent's clock
    pause: float  # seconds after that for which no other was to be expected
    report: Report


class Envelope(NamedTuple):
    """What a beacon says to one hearer alone. `post.py` explains it."""

    pause: float = 0.0  # seconds by which the next will be later than the sender's next step
    epoch: float = 0.0  # 0 on the `beacon` topic, which has every step's
    echo: float = 0.0
    calls: bool = False


@dataclass(slots=True)
class Beacon:
    sender: int
    incarnation: float  # a random number that stands for one run of its agent
    stamp: float  # on the sender's own steady clock
    card: Card
    side: Side
    report: Report | None  # only its stated `pose`, while it asks for news of itself
    asks: Sequence[int] = ()  # robots of which others are to pass on news
    misses: Sequence[int] = ()  # robots of which it has no news at all
    answers: Sequence[int] = ()  # robots that it tells what it remembers of them, if anything
    sightings: Sequence[Sighting] = ()
    foreign: bool = False  # its sender's file has other agents, costs or links than the reader's
    checksums: Checksums = ()  # of the state that the robots share
    text: str = ""  # that state, as far as the hearer may lack it; it travels beside the numbers
    envelope: Envelope = Envelope()

    def addressed(self, envelope: Envelope, text: str) -> Beacon:
        """A copy for one hearer."""
        copy = Beacon(*_CONTENT(self))
        copy.envelope, copy.text = envelope, text
        return copy

    def numbers(self, fingerprint: int) -> list[float]:
        own = self.report.numbers() if self.report else []
        parts = self.checksums, own, self.asks, self.misses, self.answers
        numbers = [
            VERSION,
            fingerprint,
            self.sender,
            self.incarnation,
            self.stamp,
            *self.card,
            *self.side,
        ]
        numbers += *self.envelope, *map(len, parts), len(self.sightings)
        for part in parts:
            numbers += part
        for *head, report in self.sightings:
            numbers += *head, *report.numbers()
        return numbers

    @classmethod
    def of(
        cls, numbers: list[float], fingerprint: int, sender: int, size: int, text: str = ""
    ) -> Beacon:
        """Check what arrived on the topic of `sender`. Raises ValueError if it is unsound."""
        version, scenario, claimed, *rest = numbers
        if not math.hypot(*numbers) < 1e150:
            raise ValueError("not finite")
        if version != VERSION:
            return cls._of_another_version(sender, numbers)
        if len(numbers) < _HEADER:
            raise ValueError("not a beacon")
        left = iter(rest)
        incarnation, stamp = islice(left, 2)
        card, side = Card(*islice(left, len(Card._fields))), Side(*islice(left, len(Side._fields)))
        pause, epoch, echo, calls = islice(left, 4)
        kinds, own, asks, misses, answers, rows = counts = [int(n) for n in islice(left, 6)]
        if min(counts) < 0 or len(numbers) != _HEADER + sum(counts[:-1]) + rows * _ROW:
            raise ValueError("wrong length")
        if not 0 <= pause <= _LONGEST_PAUSE:
            raise ValueError("no robot pauses for so long")
        if min(card) < 0 or not card.max_acceleration:
            raise ValueError("no robot has such limits")
        checksums = tuple(islice(left, kinds))
        report = Report.of(list(islice(left, own))) if own else None
        beacon = cls(sender, incarnation, stamp, card, side, report)
        beacon.foreign = (scenario, claimed) != (fingerprint, sender)
        if not beacon.foreign:  # else its numbers stand for other robots
            beacon.asks = [_robot(number, size) for number in islice(left, asks)]
            beacon.misses = [_robot(number, size) for number in islice(left, misses)]
            beacon.answers = [_robot(number, size) for number in islice(left, answers)]
            beacon.sightings = [_sighting(list(islice(left, _ROW)), size) for _ in range(rows)]
            beacon.checksums, beacon.text = checksums, text
            beacon.envelope = Envelope(pause, epoch, echo, bool(calls))
        return beacon

    @classmethod
    def _of_another_version(cls, sender: int, numbers: list[float]) -> Beacon:
        """Its sender may not hold for this robot, so it outranks all. Nothing in it can be read,
        and each counts as the first of a new incarnation."""
        card = Card(0.0, 0.0, 0.0, 0.0, Robot.command_timeout, 0.0)
        return cls(sender, hash(tuple(numbers)), 0.0, card, Side(math.inf, 1.0), None, foreign=True)


_CONTENT = attrgetter(*(field.name for field in fields(Beacon)))  # `replace` is five times slower


def _robot(number: float, size: int) -> int:
    if not 0 <= number < size:
        raise ValueError("no such robot")
    return int(number)


def _sighting(numbers: list[float], size: int) -> Sighting:
    robot, incarnation, age, stamp, pause, *report = numbers
    if age < 0 or not 0 <= pause <= _LONGEST_PAUSE:
        raise ValueError("no such age or pause")
    return Sighting(_robot(robot, size), incarnation, age, stamp, pause, Report.of(report))

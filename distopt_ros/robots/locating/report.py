"""One robot at one moment, as it tells the others and as its agent stores it."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..driving.stopping import Lane, Limits, Obstacle, Zone, growth
from ..geometry import ORIGIN, Pose

_FLAGS = ("standing", "parked", "fixed", "has_lane", "held", "sure", "in_world", "leaving", "lost")
_TRANSFORM, _STILL = 1 << len(_FLAGS), 2 << len(_FLAGS)  # two more
_POSE, _DUTY, LENGTH = 19, 38, 48  # where the three parts of a report end; the last is its lane
_REACTION = 0.04  # seconds in which two robots can decide without knowing of each other


class Body(Limits, Protocol):
    @property
    def radius(self) -> float: ...

    @property
    def margin(self) -> float: ...


class Duty(NamedTuple):
    """What a robot does about the fleet's order."""

    order: float = 0  # its key
    assignment: float = 0  # its serial number
    turns: float = 0  # of the hold switch
    at_work: bool = False  # its agent has joined the fleet
    arrived: bool = False
    lag: float = 0.0  # metres by which it is behind its place
    place: complex = 0j
    keeps_step: bool = False
    start: complex = 0j  # of its way, if so
    odometer: float = 0.0  # of its convoy
    frame: Pose = ORIGIN  # likewise
    origin: Pose | None = None  # where it stood when the fleet started

    def numbers(self) -> list[float]:
        work = self.order, self.assignment, self.turns, self.at_work, self.arrived, self.lag
        way = self.place.real, self.place.imag, self.keeps_step, self.start.real, self.start.imag
        origin = self.origin is not None, *(self.origin or ORIGIN).numbers()
        return [*work, *way, self.odometer, *self.frame.numbers(), *origin]

    @classmethod
    def of(cls, numbers: list[float]) -> Duty:
        order, assignment, turns, at_work, arrived, lag, *rest = numbers
        x, y, keeps_step, start_x, start_y, odometer, *poses = rest
        work = order, assignment, turns, bool(at_work), bool(arrived), lag
        way = complex(x, y), bool(keeps_step), complex(start_x, start_y)
        origin = Pose.of(poses[4:]) if poses[3] else None
        return cls(*work, *way, odometer, Pose.of(poses[:3]), origin)


_NO_DUTY = Duty()


@dataclass(slots=True)
class Report:
    """One robot at one moment. It is also all that its agent needs to remember for a restart."""

    pose: Pose  # in the world
    zone: Zone
    uncertainty: float = 0.0  # metres by which the pose may be off
    speed: float = 0.0
    interval: float = 0.0  # seconds until its next command
    standing: bool = True
    parked: bool = False
    fixed: bool = True
    held: bool = False
    sure: bool = True  # of its pose
    in_world: bool = False  # whether its odometry is in world coordinates
    leaving: bool = False  # its agent has stopped it, and ends
    lost: bool = False  # it may be anywhere
    source: int = 0  # stands for the publisher of its odometry
    heading_error: float = math.pi  # radians by which its heading may be off
    transform: Pose | None = None  # the frame of its odometry in the world
    elsewhere: tuple[complex, ...] = ()  # up to two more points at which an unsure robot may be
    still: bool = False  # it will not move before it has told the hearer
    lane: Lane | None = None
    duty: Duty = _NO_DUTY

    @property
    def has_lane(self) -> bool:
        return self.lane is not None

    @classmethod
    def at(cls, pose: Pose) -> Report:
        return cls(pose, Zone(pose.point))

    def obstacles(
        self, robot: Body, age: float, silence: float, promised: bool = False
    ) -> list[Obstacle]:
        """What to avoid, `age` seconds later. After a `silence` it has begun to stop. Its being
        `still` counts only for a hearer to whom that was `promised`."""
        gone = age > silence or self.leaving
        radius, speed, zone = robot.radius + self.uncertainty, self.speed, self.zone
        known_to_stand = self.fixed and not speed and age <= self.interval + _REACTION
        if not (known_to_stand or self.leaving or (promised and self.still)):
            late = (silence if gone else age) - self.interval
            radius += growth(robot, speed, late + _REACTION if late > 0 else _REACTION)
        velocity, margin = cmath.rect(speed, zone.course), robot.margin
        if gone:
            found = [Obstacle(zone, radius, margin, velocity)]
        else:
            standing, parked, fixed = self.standing, self.parked, self.fixed
            found = [Obstacle(zone, radius, margin, velocity, standing, parked, fixed, self.lane)]
        for point in self.elsewhere:
            found.append(Obstacle(Zone(point), radius, margin))
        return found

    def reach(self, robot: Body) -> float:
        """From its pose to the far side of its `obstacles`, with their margin. That is an upper
        bound, to which each second of age adds the way at top speed."""
        speed, top = self.speed, robot.max_speed
        if self.elsewhere or speed > top:
            return math.inf
        grown = top * _REACTION + speed * (top - speed) / robot.max_acceleration
        return self.zone.length + robot.radius + self.uncertainty + robot.margin + grown

    def numbers(self) -> list[float]:
        flags = sum(1 << bit for bit, name in enumerate(_FLAGS) if getattr(self, name))
        flags |= (_TRANSFORM if self.transform else 0) | (_STILL if self.still else 0)
        a, b, *_ = *self.elsewhere, self.pose.point, self.pose.point
        zone, transform = self.zone, (self.transform or ORIGIN).numbers()
        motion = [
            zone.course,
            zone.spread,
            zone.length,
            self.uncertainty,
            self.speed,
            self.interval,
        ]
        numbers = [*self.pose.numbers(), *motion, flags, *transform, a.real, a.imag, b.real, b.imag]
        numbers += self.source, self.heading_error, *self.duty.numbers()
        if lane := self.lane:
            numbers += lane.ticket, lane.depth, lane.robot, len(lane.corners)
            numbers += [part for corner in lane.corners for part in (corner.real, corner.imag)]
        return numbers + [0.0] * (LENGTH - len(numbers))

    @classmethod
    def of(cls, numbers: list[float]) -> Report:
        """Raises ValueError if they are unsound."""
        x, y, yaw, course, spread, length, uncertainty, speed, interval, flags, *rest = numbers[
            :_POSE
        ]
        frame_x, frame_y, frame_yaw, a_x, a_y, b_x, b_y, source, heading_error = rest
        sizes = spread, length, uncertainty, speed, interval, flags, heading_error
        if len(numbers) != LENGTH or not math.hypot(*numbers) < 1e150 or min(sizes) < 0:
            raise ValueError("not a robot's report")
        states = (bool(int(flags) >> bit & 1) for bit in range(len(_FLAGS)))
        point, named = complex(x, y), dict(zip(_FLAGS, states, strict=True))
        duty, lane = numbers[_POSE:_DUTY], numbers[_DUTY:]
        has_lane = named.pop("has_lane")
        return cls(
            Pose(point, yaw),
            Zone(point, course, spread, length),
            uncertainty,
            speed,
            interval,
            **named,
            transform=Pose(complex(frame_x, frame_y), frame_yaw)
            if int(flags) & _TRANSFORM
            else None,
            still=bool(int(flags) & _STILL),
            elsewhere=tuple(p for p in (complex(a_x, a_y), complex(b_x, b_y)) if p != point),
            lane=_lane(lane) if has_lane else None,
            source=int(source),
            heading_error=heading_error,
            duty=Duty.of(duty),
        )


def _lane(numbers: list[float]) -> Lane:
    ticket, depth, robot, count = map(int, numbers[:4])
    corners = tuple(map(complex, numbers[4::2], numbers[5::2]))
    if not 0 < count <= len(corners):
        raise ValueError("not a lane")
    return Lane(ticket, depth, robot, corners[:count])

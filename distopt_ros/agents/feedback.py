"""Robots in the loop: a flow's x is its robot's measured position, less the offset.

A flow's own variable z is the integral of the velocity that it has asked for, and the robot makes
up whatever it falls behind. So the balances stay right, and with them the optimum, however a robot
is slowed, held or pushed. A link acts on the gap between its ends' points

    y = p + (z − p)/2,

where p is the measured position. While the robots follow, y = p, and this is the paper's law. The
second term is anti-windup by back-calculation: a robot that cannot follow holds its neighbours
back, but their gap closes all the same. Half is the least share with which no gain and no latency
make the loop unstable. Each robot steers by y, so the places of robots that block each other still
come apart.

Within `goal_tolerance` of z a robot counts as being there. Otherwise the noise in its poses would
be integrated for ever, and it would never stand still.

A control law has no balances. Its x is the measured position, to within that tolerance.
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence

import numpy as np

from ..algorithms.base import Neighbours
from ..algorithms.control_law import View
from ..algorithms.search import UNKNOWN
from ..common.limits import FURTHEST
from ..common.linalg import TINY, Array
from ..fleet.member import Member
from ..fleet.settings import Fleet
from .block import LIMITED
from .claims import Claims
from .control_block import ControlBlock
from .flow_block import FlowBlock

_SHARE = 0.5  # of a robot's way from z, by which it acts on the links
# Times `latency`: two time constants over which the flow's velocity is averaged. The lower mean
# counts, so that a robot slows down at once, and yet is not jerked about at each switch of graphs.
_SMOOTHING = 0.25, 2.5
_BEHIND = 0.5  # seconds at top speed from y, by which a robot is far behind


def _lengths(vectors: Array) -> Array:
    return np.hypot(vectors[:, :1], vectors[:, 1:])


def _beyond(errors: Array, tolerance: float) -> Array:
    """The part of each row that lies beyond the tolerance."""
    return errors * np.maximum(1 - tolerance / (_lengths(errors) + TINY), 0.0)


class _RobotClaims(Claims):
    """A robot's distance is a length, and counts only while the robot is sure of its pose."""

    def __init__(self, fleet: Fleet, count: int) -> None:
        super().__init__(fleet, count)
        self.is_sure = np.zeros(count, bool)

    @property
    def distances(self) -> Array:
        lengths = np.fmax(super().distances, _lengths(self._estimate - self.optimum)[:, 0])
        return np.where(self.is_sure, lengths, UNKNOWN)

    def standings(self) -> list[tuple[int, int, float]]:
        """A robot sets off before its group is counted, but cannot have arrived by then."""
        return [(n, fleet, off if n else np.inf) for n, fleet, off in super().standings()]


class FeedbackBlock(FlowBlock):
    """Its estimates are the measured positions, and its fenced points are the y."""

    claims: _RobotClaims

    def __init__(
        self, fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
    ) -> None:
        assert fleet.robots
        super().__init__(fleet, members, ids, random)
        self.claims = _RobotClaims(fleet, len(ids))
        self._is_located = np.zeros((len(ids), 1), bool)
        self._z, self._means = self._x.copy(), np.zeros((2, len(ids), 2))
        self._is_free = np.ones((len(ids), 2), bool)  # the coordinates that the fence leaves alone
        self._smoothing = np.multiply.outer(_SMOOTHING, [[fleet.robots[k].latency] for k in ids])
        self._reach = _BEHIND * np.array([[fleet.robots[k].max_speed] for k in ids])

    def measure(self, row: int, position: complex, is_sure: bool) -> None:
        """NaN if it is not known where the robot is. The flow then goes on without it."""
        self._is_located[row], self.claims.is_sure[row] = cmath.isfinite(position), is_sure
        if self._is_located.item(row):
            self.estimate[row] = position.real, position.imag

    def goals(self) -> Array:
        return self._fence.point

    def velocities(self) -> Array:
        """Of a robot that is far behind, y moves by only its share of the flow's velocity."""
        behind = _lengths(self._pull(self._z, self.estimate)) / self._reach
        quick, slow = self._means
        velocity = quick * np.minimum(_lengths(slow) / (_lengths(quick) + TINY), 1.0)
        return self._is_free * velocity * (1 - _SHARE * np.minimum(behind, 1.0))

    def restart(self, row: int) -> None:
        super().restart(row)
        self.measure(row, complex(cmath.nan), False)
        self._z[row], self._means[:, row] = self._x[row], 0.0

    def tick(self, time: float | None, dt: Array) -> None:
        if self.throttle and time is not None:
            self.throttle.wake(~self.claims.settled)
        before, was_settled, seconds = self._z, self.claims.settled, dt[:, None]
        super().tick(time, dt)
        unexpected = (self._z - before).clip(-FURTHEST, FURTHEST) - seconds * self._means
        self._means += unexpected / (self._smoothing + seconds + TINY)
        if np.count_nonzero(lapsed := was_settled & ~self.claims.settled):  # as after a push
            self.wake(np.flatnonzero(lapsed & (self.claims.distances > self.fleet.tolerance)))

    def _pull(self, z: Array, positions: Array) -> Array:
        """y − z."""
        return _SHARE * _beyond(positions - z, self.fleet.tolerance)

    def _neighbours(self, dt: Array, started: bool) -> Neighbours:
        """A flow takes its gaps from z, so the difference goes into what it hears."""
        near = super()._neighbours(dt, started)
        theirs = self._pull(near.heard[:, :2], self._links.heard_payload[self._acting, 1:3])
        near.heard[:, :2] += theirs - self._pull(self._x, self.estimate)[near.owner]
        return near

    def _step(self, time: float | None, dt: Array) -> None:
        """While robots park, their points have long agreed. The limit on those steps is no news."""
        super()._step(time, dt)
        near = self._near
        gaps = _lengths(near.heard[:, :2] - self._x[near.owner])
        self.status[:, LIMITED] *= near.sum(1.0 * (gaps > self.fleet.tolerance))[:, 0] > 0

    def _confine(self, x: Array, moves: Array) -> Array:
        self._z = np.where(moves[:, None], x, self._z)
        positions = np.where(self._is_located, self.estimate, self._z)
        self._fence.point[:] = positions  # the box takes in wherever the robot is
        y = self._z + self._pull(self._z, positions)
        super()._confine(y, np.ones(len(x), bool))
        self._is_free = self._fence.point == y
        return positions


class FeedbackControlBlock(ControlBlock):
    def __init__(
        self, fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
    ) -> None:
        super().__init__(fleet, members, ids, random)
        self._positions = np.full((len(ids), 2), np.nan)

    def measure(self, row: int, position: complex, is_sure: bool) -> None:
        self._positions[row] = position.real, position.imag

    def restart(self, row: int) -> None:
        super().restart(row)
        self._positions[row] = np.nan

    def _offer_states(self, dt: Array, neighbours: list[list[View]], sent: Array) -> Array:
        """x takes in the measurement just before it is sent. If the neighbours went by another x
        than the agent itself, a sum that the law conserves would drift."""
        x = self.plant.x
        x += np.nan_to_num(_beyond(self._positions - x, self.fleet.tolerance)) * (dt > 0)[:, None]
        self.estimate[:] = x
        return super()._offer_states(dt, neighbours, sent)

    def velocities(self) -> Array:
        return self.plant.velocity


ClosedLoop = FeedbackBlock | FeedbackControlBlock

"""Decides which way a robot goes, and when it has arrived. Safety is not its job.

It plans a route round walls and the robots that stand, and passes those that move on the right
(`steering.py`). If it gets nowhere it claims a lane, which the others clear (`lanes.py`). A place
may travel, and then all of this is seen from the place. `rest` and `_next_state` hold the
transitions between its states.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum, auto

from ...fleet.settings import Robot
from ..driving.driver import Way
from ..driving.stopping import Lane, Obstacle
from ..driving.walls import Walls
from ..geometry import unit
from .formation import IN_PLACE
from .lanes import RightOfWay
from .steering import BERTH, BERTH_MOVING, Steering, View, length_of

_REPLAN = 1.0  # seconds
_PROGRESS = 0.03  # metres that count as getting somewhere
_SAME_WAY = 0.4  # of the way to go, by which a place under `feedback` moves and is not a new one
_STANDING = 1.5  # seconds without moving after which others plan round a robot
_STUCK = 2.0  # seconds without getting closer after which it claims a lane, at the default speed
_TURNING = 1.5  # seconds more, after it has set off
_IN_VAIN = 8.0  # likewise, after which it lets the next claim go first, or gives up on a stream
_BESIDE = 1.0  # metres within which a robot that stays may be what stops it
_MOST_CLAIMS = 8  # without getting closer than ever, after which it gives up
_GIVEN_UP = 60.0  # seconds for which it then stands before one more; doubled each time
_SETTLED = 30.0  # seconds on its place, after which earlier claims are forgotten
_CREEPING = 0.05  # m/s, below which all that takes longer
_OUT_OF_RANGE = "the fleet needs a link that would then be out of `range`"
_NO_WAY = "walls, or robots that cannot move, leave no way there"
_DETOUR = 1.0  # metres of a way round standing robots, beyond which it asks them to move
_RUN = 0.2  # metres of a free run, below which it is waiting for its turn
_CROWD = 1.3  # times the radius of a tight crowd, within which it goes straight up to the others
_GAP_IN_CROWD = 0.15  # metres that must come free before a robot in the crowd moves up


class Progress:
    """Tells for how long a distance has not fallen."""

    _least, _since = math.inf, 0.0

    def reset(self, now: float) -> None:
        self._least, self._since = math.inf, now

    def stalled_for(self, now: float, distance: float) -> float:
        if distance < self._least - _PROGRESS:
            self._least, self._since = distance, max(now, self._since)
        return now - self._since


class State(Enum):
    RESTING = auto()  # it may not move, or has no place yet
    DRIVING = auto()
    PASSING = auto()  # it has claimed a lane, and keeps that until it is at its place
    YIELDING = auto()  # it leaves another's lane
    WAITING = auto()  # another's lane crosses its way
    BLOCKED = auto()  # its place is taken, or there is no way to it
    PARKED = auto()
    TRAVELLING = auto()  # on a place that travels, to which it keeps less closely


_ON_ITS_PLACE = State.PARKED, State.TRAVELLING


class Navigator:
    def __init__(self, robot: Robot, index: int, walls: Walls | None) -> None:
        self._robot, self._steering = robot, Steering(robot, walls)
        self._rights = RightOfWay(index, self._steering)
        self._slowness = max(Robot.max_speed / robot.max_speed, self._steering.size)
        self.state, self.standing = State.RESTING, False
        self.obstruction = ""  # why it is blocked
        self._goal = self._stood_at = self._parked_for = complex(math.inf)
        self._now = self._stood_since = self._planned_at = self._set_off_at = -math.inf
        self._route: list[complex] = []
        self._progress, self._claims, self._nearest = Progress(), 0, math.inf

    @property
    def parked(self) -> bool:
        return self.state in _ON_ITS_PLACE

    @property
    def blocked(self) -> bool:
        return self.state is State.BLOCKED

    @property
    def lane(self) -> Lane | None:
        return self._rights.lane

    def rest(self, now: float) -> None:
        """In place of `way`, while the robot may not move."""
        self.state = self.state if self.parked else State.RESTING
        self.standing, self._rights.lane, self._rights.ticket, self._now = True, None, 0, now
        self._progress.reset(now)

    def await_place(self, now: float) -> None:
        """In place of `way`, for the moment in which the robots agree on their places."""
        self.rest(now)
        self.standing, self._stood_since = False, now

    def way(self, view: View) -> Way | None:
        """None for standing still."""
        here, place, rights = view.here, view.place, self._rights
        self._follow(view)
        superiors = rights.superiors(view)
        berth = BERTH if self.state is State.YIELDING else 0.0
        cause = rights.hindered(view, superiors, here, berth) if superiors else None
        gap = self._gap_in_crowd(view) if place.crowd else math.inf
        self.state = state = self._next_state(view, superiors, cause, gap)
        self.standing |= self.parked or state in (State.BLOCKED, State.WAITING)
        rights.lane, step = None, place.point - here
        if cause:
            step = rights.step_aside(view, superiors, cause)
        elif state in (State.DRIVING, State.PASSING) and gap == math.inf:
            run = math.inf if place.run is None or state is State.PASSING else place.run
            is_cleared = state is State.PASSING or place.run is not None
            heading = self._steering.direction(view, self._route, is_cleared)
            step = heading * min(length_of(here, self._route), max(run, 1e-9))  # it may turn
        elif state is State.DRIVING:
            step = gap * unit(step)
        elif place.crowd or not self.parked:
            step = 0j
        if state is State.PASSING:
            rights.show(view, self._route)
        drift = place.drift and self._steering.drift(view, self.parked)
        if not drift and (self.parked or not step):
            return None
        return Way(unit(step), abs(step), drift, place.pace)

    def _follow(self, view: View) -> None:
        """Notes how the robot and its place have moved."""
        now, place = view.now, view.place
        if place.drift and self._now > -math.inf:
            step = place.drift * (now - self._now)
            self._goal, self._stood_at = self._goal + step, self._stood_at + step
            self._route = [corner + step for corner in self._route]
            self._rights.spot += step
        self._now = now
        if abs(view.here - self._stood_at) > _PROGRESS + view.fix.uncertainty:
            self._stood_at, self._stood_since = view.here, now
        same = self._robot.radius if place.drift else _PROGRESS
        if self._robot.feedback:  # every robot's step moves its place a little
            same = max(same, _SAME_WAY * abs(place.point - view.here))
        if abs(place.point - self._goal) > same:
            self._goal, self._set_off_at, self._stood_since = place.point, now, now
            self._start_afresh(now)
            self._claims, self._nearest = 0, math.inf
        self.standing = now - self._stood_since > _STANDING
        if self._robot.feedback:  # it only creeps with its place, and so will not make way unasked
            self.standing |= abs(place.point - view.here) < self._robot.radius

    def _start_afresh(self, now: float) -> None:
        self._route, self._planned_at = [], -math.inf
        self._rights.ticket = 0
        self._progress.reset(now + _TURNING)

    def _next_state(
        self, view: View, superiors: Sequence[Obstacle], cause: Lane | None, gap: float
    ) -> State:
        now, here, goal, rights = view.now, view.here, view.place.point, self._rights
        if cause:
            self._planned_at = -math.inf
            self._progress.reset(now)
            return State.YIELDING
        if self.state is State.WAITING and not superiors:  # the other may have parked meanwhile
            self._planned_at = -math.inf
        stalled = self._progress.stalled_for(now, length_of(here, self._route or [goal]))
        if self._parks(view, gap, stalled):
            self._start_afresh(now)
            if now - self._stood_since > _SETTLED:  # two robots may go on ousting each other
                self._claims, self._nearest = 0, math.inf
            return State.TRAVELLING if view.place.drift else State.PARKED
        if view.place.run is not None and view.place.run < _RUN and not rights.ticket:
            self._progress.reset(now)
        self.obstruction = self._obstruction(view, stalled) if gap == math.inf else ""
        if self.obstruction:
            rights.ticket = 0
            return State.BLOCKED
        onward = (self._route[0] if gap == math.inf else goal) - here
        step = min(self._robot.radius, abs(goal - here)) * unit(onward)
        if superiors and rights.hindered(view, superiors, here + step, BERTH):
            self._progress.reset(now)
            if not rights.ticket:
                self._claim(view)
            return State.WAITING
        return State.PASSING if rights.ticket and gap == math.inf else State.DRIVING

    def _parks(self, view: View, gap: float, stalled: float) -> bool:
        """It aims well within the tolerance, and sets off again only when clearly outside."""
        if view.place.crowd:
            return gap < (_GAP_IN_CROWD if self.parked else _PROGRESS)
        tolerance, uncertainty = self._robot.goal_tolerance, view.fix.uncertainty
        distance = abs(view.place.point - view.here)
        if view.place.drift:
            return distance < max(tolerance, IN_PLACE) * (1.5 if self.parked else 0.7)
        if self.state is State.PARKED and not self._robot.feedback:
            return distance < tolerance + 2 * uncertainty
        # Under `feedback` a place creeps, and a run is judged by the tolerance with nothing on top.
        if self.state is State.PARKED and abs(view.place.point - self._parked_for) < tolerance / 4:
            return distance < tolerance / 2 + uncertainty
        self._parked_for = view.place.point
        hindered = stalled > _STANDING and distance < tolerance / (1 + self._robot.feedback)
        return hindered or distance < max(tolerance / 4, min(uncertainty, tolerance) / 2)

    def _obstruction(self, view: View, stalled: float) -> str:
        """Why it is no use to go on, if so. Until then, it claims a lane whenever it is stuck."""
        robot, distance = self._robot, abs(view.place.point - view.here)
        is_near = distance < 4 * robot.radius + 2 * robot.margin + 2 * BERTH_MOVING
        if is_near and not view.place.crowd and self._is_taken(view):
            return "another robot stands on it"
        if stalled > _STUCK and any(tether.is_final for tether in view.around.tethers):
            return _OUT_OF_RANGE
        patience, excess = _STUCK, self._claims - _MOST_CLAIMS
        if self._rights.ticket:
            patience = _IN_VAIN
        elif excess > 0:
            patience = _GIVEN_UP * 2 ** min(excess // 2, 20)
        elif stalled > _STUCK and self._is_in_a_stream(view):
            patience = _IN_VAIN
        if stalled > patience * max(self._slowness, _CREEPING / view.place.pace):
            self._claim(view)
        if self._claims > _MOST_CLAIMS and not self._rights.ticket:
            if not self._route:
                return _NO_WAY
            return _OUT_OF_RANGE if view.around.tethers else "other robots stand in its way"
        if view.now - self._planned_at > _REPLAN:
            self._route, self._planned_at = self._plan(view), view.now
        return "" if self._route else _NO_WAY

    def _is_in_a_stream(self, view: View) -> bool:
        """On open floor, among several that are on their way too. They get round each other
        sooner than they would one at a time, by lanes."""
        around, reach = view.around, _BESIDE * self._steering.size
        staying = [other.zone.apex for other in around.robots if other.parked or other.fixed]
        if self._robot.feedback:  # those at their places have not parked until all are there
            staying = [other.zone.apex for other in around.robots if other.standing or other.fixed]
        if around.walls or around.tethers or len(around.robots) - len(staying) < 2:
            return False
        return all(abs(point - view.here) > reach for point in staying)

    def _claim(self, view: View) -> None:
        distance, rights = abs(view.place.point - view.here), self._rights
        self._claims = 1 if distance < self._nearest - self._robot.radius else self._claims + 1
        self._nearest, self._planned_at = min(self._nearest, distance), -math.inf
        self._progress.reset(view.now)
        if self._claims > _MOST_CLAIMS and rights.ticket:
            rights.ticket = 0
        else:
            rights.draw_ticket(view)

    def _plan(self, view: View) -> list[complex]:
        here, steering, detour = view.here, self._steering, _DETOUR * self._steering.size
        standing = [other for other in view.around.robots if other.standing and not other.fixed]
        keeps_step = view.place.run is not None and not self._rights.ticket
        if keeps_step or view.now - self._set_off_at < _REPLAN / 2:  # they may be about to go too
            standing = []
        if self._rights.ticket:
            return steering.lane_route(view, standing, detour)
        route = steering.route(view, standing)
        length = length_of(here, route) if route else math.inf
        if not standing or length < abs(view.place.point - here) + detour:
            return route
        lane = steering.lane_route(view, standing, detour)
        if not lane or length < length_of(here, lane) + detour:
            return route
        self._claim(view)
        return lane

    def sees(self, here: complex, point: complex) -> bool:
        """Whether no wall lies between them."""
        walls = self._steering.walls
        return walls is None or not walls.separate(here, point)

    def _is_taken(self, view: View) -> bool:
        """Whether a robot that is not going to leave stands on its place."""
        robot, goal = self._robot, view.place.point
        return any(
            abs(other.zone.apex - goal)
            < other.clearance(robot.radius, robot.margin)
            - robot.goal_tolerance * (1 if other.fixed else 3)
            for other in view.around.robots
            if other.fixed or other.parked
        )

    def _gap_in_crowd(self, view: View) -> float:
        """How far it can go straight up to the others. Infinite while it is outside the crowd."""
        here, place = view.here, view.place
        distance = free = abs(place.point - here)
        slack = _PROGRESS + 2 * view.fix.uncertainty if self.parked else 0.0
        if distance > _CROWD * place.crowd + slack or not self._steering.is_open(here, place.point):
            return math.inf
        way = unit(place.point - here)
        for other in view.around.robots:
            seen, clearance = (other.zone.apex - here) / way, self._steering.clearance(view, other)
            if seen.real > 0 and abs(seen.imag) < clearance + BERTH:
                free = min(free, seen.real - math.sqrt(max(clearance**2 - seen.imag**2, 0.0)))
        return free

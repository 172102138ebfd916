"""The robots at one step: where they truly are, and where an order wants them."""

import numpy as np

from .answers import has_time, value_at
from .formation import Formation

SPARE = -1  # in a plan, for a robot without a place
BLOCKS = 4  # places of a shape that one body may block
STORED = 10.0  # seconds for which a crashed agent's successor takes up what that has stored
_POSE_ERROR = 0.04  # metres by which a test base's odometry may mislead its robot


class Crew:
    def __init__(self, scene):
        self._scene, size = scene, scene.truth.size
        self.formation = Formation(scene.scenario)
        self.of, self.room = self.formation.of, self.formation.room
        self.soon = 0.3 + 3 * scene.tick  # seconds in which a beacon brings news
        self.points, self.pilots = self._true_points(), scene.run.floor.pilots
        self._starts = self.points
        self.moved_at, self.since = np.zeros(size), np.full(size, -np.inf)
        self.joined_at = np.full(size, -np.inf)  # which an agent does once it has counted its group
        self.has_joined = np.zeros(size, bool)  # ever
        self.forbidden = np.zeros(size, bool)  # at the start
        if self.room:
            self.forbidden = self.room.clearance(self.points) < self.of["radius"]
        self.held = np.zeros(size, bool)  # those that the fleet's hold must have reached
        self.forgotten = np.zeros(size, bool)  # once down for long, with no agent to remember it
        self._located_at, self._ran_at = np.zeros(size), np.zeros(size)
        self.knows_order = True  # False if the newest has died with all that had heard it

    def _true_points(self):
        poses = self._scene.run.floor.poses
        return poses[:, 0] + 1j * poses[:, 1]

    def look(self):
        """A pilot is `steady` once it has run for a moment, with its robot located."""
        scene, before = self._scene, self.points
        self.points, pilots = self._true_points(), scene.run.floor.pilots
        self.speeds = np.abs(self.points - before) * scene.rate
        if scene.time < scene.fate.carried_at + 1.5 / scene.rate:
            self.speeds[scene.fate.mishap.robot] = 0.0
        self.moved_at[self.speeds > 1e-8] = scene.time
        for k, (pilot, earlier) in enumerate(zip(pilots, self.pilots, strict=True)):
            if not (scene.truth.running[k] and pilot is earlier and pilot.report):
                self.since[k] = scene.time
            if not (pilot and pilot.report and pilot.report.duty.at_work):
                self.joined_at[k] = scene.time
        self.has_joined |= self.joined_at < scene.time
        self._located_at[[bool(pilot and pilot.report) for pilot in pilots]] = scene.time
        has_witness = self.since.min() < self._located_at - self.soon
        self.forgotten |= (scene.time > self._located_at + STORED) & ~has_witness
        self._ran_at[scene.truth.running] = scene.time
        self.pilots, self.steady = pilots, self.since < scene.time - self.soon

    def check_center(self, k, center):
        """That of `center: pose` is where the robot stood at the start, also after a restart,
        unless nobody can remember that."""
        is_kept = abs(center - self._starts[k]) < 2 * _POSE_ERROR
        is_lost = self._scene.time > 0 and (self.forgotten[k] or self.unwitnessed[k])
        self._scene.require(is_kept or is_lost, "center", lambda: f"that of {k} is {center}")

    @property
    def unwitnessed(self):
        """For each robot, whether no agent has run ever since its own last did."""
        return self.since.min() >= self._ran_at - self.soon

    def moves(self, order):
        """Whether its places do."""
        travels = has_time(order["goto"]) if order["goto"] else self._scene.truth.moves
        return travels or has_time(order["heading"])

    def is_spare(self, k):
        plan = self.pilots[k].follower.assignment
        return bool(plan) and plan.places.get(k) == SPARE

    def in_crowd(self, order):
        return self.formation.crowd & (order["shape"] is None)

    def all_places(self, order, k, size=0):
        """Of the formation that robot `k` belongs to."""
        scene, follower = self._scene, self.pilots[k].follower
        size = size or (follower.assignment.size if follower.assignment else len(scene.rows))
        obeys = order["goto"] and not scene.fleet.constrained
        wanted = value_at(order["goto"], scene.time) if obeys else scene.optimum[k]
        chosen = follower.aim.frame.pose.point
        return self.formation.places(order, size, scene.time, complex(*wanted), chosen)

    def places(self, order):
        """For each robot that runs. Of a shape's places, it is the nearest to the robot's aim.
        A spare robot is in its place wherever it is clear of them all."""
        scene, found = self._scene, np.full(len(self.points), np.nan + 0j)
        for rows in [group.rows for group in scene.truth.groups]:
            with_aim = (k for k in rows if self.pilots[k].place is not None)
            places = self.all_places(order, next(with_aim, rows[0]))
            for k in rows:
                found[k] = places[k] if order["shape"] is None else self._choose(k, places)
        return found

    def _choose(self, k, places):
        aim, here, radii = self.pilots[k].place, self.points[k], self.of["radius"]
        if not self.is_spare(k):
            return places[np.abs(places - (here if aim is None else aim)).argmin()]
        taken = np.abs(places[:, None] - self.points[self._scene.rows]) < radii.max() + radii[k]
        is_in_the_way = taken[:, list(self._scene.rows).index(k)].any()
        return here + 1.0 if is_in_the_way and not self._has_empty_places(k) else here

    def _has_empty_places(self, k):
        """A robot of another group takes its place round that group's point."""
        plan, groups = self.pilots[k].follower.assignment, self._scene.truth.groups
        away = [j for group in groups if k not in group.rows for j in group.rows]
        return sum(place != SPARE and j not in away for j, place in plan.places.items()) < plan.size

    def open_places(self, order, k, doubt):
        """How many of a shape's places no robot without an agent lies on, or within `doubt` of."""
        scene, of = self._scene, self.of
        dead = ~scene.truth.running & ~scene.fate.retired
        reach = of["radius"][dead] + (of["radius"] + of["margin"]).max() + doubt * _POSE_ERROR
        places = self.all_places(order, k)
        return (np.abs(places[:, None] - self.points[dead]) > reach).all(axis=1).sum()

    def lacks_places(self, order, k, doubt):
        """Whether a dead robot lies on a place that the order needs. `doubt` is 1 to ask if that
        may be so, and -1 to ask if it surely is."""
        if order["shape"] is None:
            return False
        scene = self._scene
        robots = len(scene.rows) if self.formation.grows(order) else (~scene.fate.retired).sum()
        return self.open_places(order, k, doubt) < min(robots, len(self.all_places(order, k)))

    def allowed(self, order):
        """How far from its place each robot may be, and count as there."""
        scene, of = self._scene, self.of
        tolerance = of["goal_tolerance"] * np.where(of["drive"] == "goal", 2, 1) + _POSE_ERROR
        lag = 0.0 if order["goto"] else scene.tolerance
        if self.moves(order):
            lag = 0.15 + (0.0 if order["goto"] else scene.error)
        return np.where(self.in_crowd(order), self.formation.crowd_reach, tolerance) + lag

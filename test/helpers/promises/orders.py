"""What the manual promises of orders, of the fleet's hold, and of `arrived` and `done`."""

import cmath
from itertools import combinations

import numpy as np

from .crew import BLOCKS, STORED
from .mishaps import NOTICED
from .scenarios import IN_ROUNDS
from .scene import Promise

_WRITE_OFF = 5.0  # seconds of silence after which places are shared out anew
_PLANNING = 4.5  # seconds for which a plan may wait, as for the agreed point to come to rest
_MOVED = 0.05  # metres from which the agreed point counts as another
_LIFE = {"kill", "leave", "start", "pause", "resume"}


class _News:
    """Who must have a piece of news: a robot whose agent had it lately, and all that hear one.
    What is `known` from the scenario's file, all have."""

    def __init__(self, scene, known):
        self._scene, self.known = scene, np.full(scene.truth.size, known)
        self._kept_until = np.full(scene.truth.size, np.inf if known else -np.inf)
        self.amend()

    def amend(self):
        """The file adds to it, so that those who had it must have the rest too."""
        self._lacked_at = np.full(self._scene.truth.size, self._scene.time)

    def follow(self, has):
        """Returns whether a pilot has been telling it for long enough."""
        scene, crew = self._scene, self._scene.crew
        self._lacked_at[~(has & (crew.since < scene.time))] = scene.time
        tells = self._lacked_at < scene.time - crew.soon
        forgets = scene.truth.has_left & np.isfinite(self._kept_until)  # its successor, too
        self.known[forgets], self._kept_until[forgets] = False, -np.inf
        for name in (event["start"] for event in scene.events if "start" in event):
            k = scene.truth.names.index(name)
            self.known[k] &= scene.time < self._kept_until[k]
        self.known |= tells
        self._kept_until[tells] = np.maximum(self._kept_until[tells], scene.time + STORED)
        return tells.any()


class Following(Promise):
    """Every pilot has the newest order soon after any one has, and again after a restart."""

    def __init__(self, scene):
        super().__init__(scene)
        self._news, self._given_at, self._seen = _News(scene, True), 0.0, {}

    def step(self):
        scene, crew = self.scene, self.scene.crew
        for event in scene.events:
            if "order" in event:
                self._news.amend()
                self._given_at, self._seen = scene.time, {}
                if "to" in event:
                    self._news = _News(scene, False)
                    scene.require(self._has(event["to"]), "order", lambda: "it is not taken")
        has = np.array([self._has(k) for k in range(scene.truth.size)])
        must = crew.steady & (self._news.follow(has) | self._news.known)
        late = must & ~has & (scene.time > self._given_at + crew.soon)
        scene.require(not late.any(), "order", lambda: f"{np.flatnonzero(late)} lack the newest")
        crew.knows_order = (has | self._news.known)[scene.rows].any() or not len(scene.rows)

    def _has(self, k):
        if (pilot := self.scene.crew.pilots[k]) is None:
            return False
        order = pilot.follower.book.order
        if order.key not in self._seen:
            self._seen[order.key] = order.terms == self.scene.truth.order
        return self._seen[order.key]


class Holding(Promise):
    """A hold reaches every robot, and outlasts restarts. `Robots` sees to it that they stand.
    One release frees a fleet in which no agent has come or gone."""

    def __init__(self, scene):
        super().__init__(scene)
        self._news, self._is_disturbed = None, False

    def step(self):
        scene, crew, operator = self.scene, self.scene.crew, self.scene.operator
        if operator.hearer is None:
            return
        has = np.array([bool(pilot and pilot.held) for pilot in crew.pilots])
        self._is_disturbed |= (~crew.steady & scene.truth.regular).any()
        self._is_disturbed |= any(_LIFE & event.keys() for event in scene.events)
        if not operator.held:
            crew.held[:] = False
            is_due = scene.time > operator.turned_at + crew.soon and not self._is_disturbed
            stuck = has & crew.steady & is_due
            scene.require(not stuck.any(), "release", lambda: f"{np.flatnonzero(stuck)} hold")
            return
        if self._news is None:
            self._news = _News(scene, False)
            deaf = crew.steady[operator.hearer] and not has[operator.hearer]
            scene.require(not deaf, "hold", lambda: "it is not taken")
        is_told = self._news.follow(has)
        crew.held = self._news.known | (scene.truth.running & is_told)
        free = crew.held & crew.steady & ~has
        scene.require(not free.any(), "hold", lambda: f"{np.flatnonzero(free)} are not held")


class Sharing(Promise):
    """No two aim for one place. A plan changes only for a new order, a death or a joining, or if
    there is a body and the agreed point has moved."""

    def __init__(self, scene):
        super().__init__(scene)
        self._plans, self._points, self._cause_at = {}, {}, 0.0
        self._ran_at = np.where(scene.truth.regular, 0.0, -np.inf)
        self._spoke_at = self._ran_at.copy()  # also before its robot was located

    def step(self):
        scene, crew = self.scene, self.scene.crew
        self._note_causes()
        aims = []
        for k in np.flatnonzero(crew.since < scene.time - scene.tick):
            pilot = crew.pilots[k]
            if (plan := pilot.follower.assignment) is None:
                continue
            before, self._plans[pilot] = self._plans.get(pilot, plan), plan
            is_new = before.order == plan.order and before.places != plan.places
            has_cause = scene.time < max(self._cause_at, crew.since[k]) + _PLANNING
            scene.require(has_cause or not is_new, "plan", lambda a=before, b=plan: f"{a}, {b}")
            if pilot.place is not None and not crew.is_spare(k):
                frame = pilot.follower.aim.frame.pose
                aims.append(
                    (k, plan.order, (pilot.place - frame.point) / cmath.exp(1j * frame.yaw))
                )
        for (j, one, a), (k, other, b) in combinations(aims, 2):
            is_shared = one == other and abs(a - b) < crew.of["radius"].max()
            scene.require(not is_shared, "one place", lambda j=j, k=k: f"{j} and {k} aim for it")

    def _note_causes(self):
        """An agent joins when it has counted its group, and after too long a silence."""
        scene, crew = self.scene, self.scene.crew
        silent, runs = scene.time - self._ran_at, crew.since < scene.time
        seeks = np.array([bool(pilot and not pilot.report) for pilot in crew.pilots])
        speaks = runs | (seeks & ~scene.truth.paused)
        dies = ~runs & (np.abs(silent - _WRITE_OFF) < crew.soon)
        dies |= ~speaks & (np.abs(scene.time - self._spoke_at - _WRITE_OFF) < crew.soon)
        joins = runs & (silent > _WRITE_OFF - crew.soon)
        joins |= (crew.joined_at < scene.time) & (crew.joined_at > scene.time - crew.soon)
        is_new = any({"order", "start"} & event.keys() for event in scene.events)
        if is_new or (dies | joins).any() or self._follows_the_point():
            self._cause_at = scene.time
        self._ran_at[runs] = scene.time
        self._spoke_at[speaks] = scene.time

    def _follows_the_point(self):
        """Whether a plan has just been made beside a body, for another point than the last."""
        scene, follows = self.scene, False
        for k in scene.rows:
            pilot = scene.crew.pilots[k]
            plan = pilot and pilot.follower.assignment
            if plan and plan[:2] not in self._points:
                earlier = [points for key, points in self._points.items() if key[0] == plan.order]
                self._points[plan[:2]] = points = scene.estimates.copy()
                has_moved = bool(earlier) and np.hypot(*(points[k] - earlier[-1][k])) > _MOVED
                follows |= has_moved and len(plan.places) < scene.truth.size
        return follows

    def end(self, result):
        """A built-in shape has a place for each robot at work. Only bodies add or close any."""
        scene, crew = self.scene, self.scene.crew
        working, bodies = len(scene.rows), scene.truth.size - len(scene.rows)
        for k in scene.rows:
            plan = crew.pilots[k].follower.assignment
            if not (plan and crew.pilots[k].done and plan.places.keys() == set(scene.rows)):
                continue
            order = crew.pilots[k].follower.book.order.terms
            sizes = working, working + BLOCKS * bodies
            fewest, most = (len(crew.formation.offsets(order, size)) for size in sizes)
            placed = sum(not crew.is_spare(j) for j in scene.rows)
            grows = fewest < most and not crew.room
            is_full = placed >= (working if grows else min(working, plan.size - BLOCKS * bodies))
            scene.require(fewest <= plan.size <= most and is_full, "plan", plan.__repr__)


class Pace(Promise):
    """Once it has had the time to slow down, no robot is over a fifth faster than the `speed`."""

    def __init__(self, scene):
        super().__init__(scene)
        self._speeds, self._since = {}, np.zeros(scene.truth.size)

    def step(self):
        scene, crew, of = self.scene, self.scene.crew, self.scene.crew.of
        for k, pilot in enumerate(crew.pilots):
            speed = pilot and of["drive"][k] == "cmd_vel" and pilot.follower.book.order.speed
            if speed != self._speeds.get(k):
                self._speeds[k], self._since[k] = speed, scene.time
            slowing = of["latency"][k] + 1.1 * of["max_speed"][k] / of["max_acceleration"][k]
            if speed and scene.time > self._since[k] + crew.soon + slowing:
                is_slow = crew.speeds[k] <= 1.2 * speed * 1.03  # a test base's axes lag apart
                scene.require(is_slow, "speed", lambda k=k: f"{k} goes at {crew.speeds[k]} m/s")


class Reports(Promise):
    """The true poses bear out `arrived` and `done`, under the order that the pilot has."""

    def __init__(self, scene):
        super().__init__(scene)
        self._there_at, self._orders = {}, {}  # by order

    def step(self):
        scene, crew, there = self.scene, self.scene.crew, {}
        for k in np.flatnonzero(crew.since < scene.time - scene.tick):
            pilot = crew.pilots[k]
            arrived, done, order = pilot.arrived, pilot.done, pilot.follower.book.order
            if not (arrived or done):
                continue
            if order.key not in there:
                there[order.key] = self._look(order)
            away = scene.time - there[order.key]
            is_true = away[k] < 2 * scene.tick  # a place may have jumped since its last step
            scene.require(is_true, "arrived", lambda k=k: f"robot {k} says so: {self._away}")
            if done:
                rows = next(group.rows for group in scene.truth.groups if k in group.rows)
                since = np.maximum(crew.since, np.where(scene.truth.regular, 0, crew.joined_at))
                late = [j for j in rows if min(away[j], scene.time - since[j]) > 2 * crew.soon]
                scene.require(not late, "done", lambda j=late: f"{j} are not there: {self._away}")
                self._check_bodies(order.terms, k)

    def _check_bodies(self, order, k):
        """Once a death has been noticed, and if the places rest."""
        scene, crew = self.scene, self.scene.crew
        is_known = order["goto"] or self._knows_the_point()
        is_old = scene.time > max(scene.event_at, scene.fate.carried_at) + _WRITE_OFF + crew.soon
        if is_known and is_old and not (crew.moves(order) or scene.truth.running.all()):
            is_covered = crew.lacks_places(order, k, -1)
            scene.require(not is_covered, "done", lambda: "a place lies under a dead robot")

    def _look(self, order):
        """When each robot was last at its place."""
        scene, crew = self.scene, self.scene.crew
        if order.key not in self._orders:
            self._orders[order.key] = order.terms
            self._there_at[order.key] = np.full(scene.truth.size, -np.inf)
        terms, there_at = self._orders[order.key], self._there_at[order.key]
        if not (terms["goto"] or self._knows_the_point()):
            there_at[:] = scene.time
            return there_at
        allowed = crew.allowed(terms) + crew.speeds * crew.of["latency"]
        if not terms["goto"]:  # the estimate may be as far off
            allowed += crew.of["goal_tolerance"]
        self._away = np.abs(crew.points - crew.places(terms))
        there_at[self._away <= allowed] = scene.time
        if scene.time < scene.fate.carried_at + NOTICED:
            there_at[scene.fate.mishap.robot] = scene.time
        return there_at

    def _knows_the_point(self):
        """No agent can know of a change elsewhere at once. Methods in rounds claim nothing."""
        scene = self.scene
        is_old = scene.time > scene.disturbed_at + scene.news_time()
        return is_old and not (scene.truth.order["goto"] or scene.algorithm in IN_ROUNDS)

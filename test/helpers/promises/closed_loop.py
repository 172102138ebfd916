"""What the manual promises of robots in the loop, judged by the true poses of their bases."""

import numpy as np

from .robots import Robots
from .scene import Promise, Scene

_PATIENCE = 600.0  # seconds from the last change, for the flow and the robots together
_POSE_ERROR = 0.06  # metres by which a test base's poses may mislead its agent


class ClosedLoopScene(Scene):
    """An error is a robot's true distance from the optimum plus its offset."""

    def _compare(self):
        super()._compare()
        offsets = [complex(*agent["offset"]) for agent in self.scenario["agents"].values()]
        self.x = np.where(self.fate.retired, self.estimates @ [1, 1j], self.crew.points - offsets)
        self.errors = np.abs(self.x - self.optimum @ [1, 1j])
        self.error = self.errors[self.rows].max(initial=0.0)
        self.right = self.error <= self.tolerance + self.slack


class Measured(Promise):
    """An estimate is where its robot is, and `settled` is said only of a robot at its place."""

    def __init__(self, scene):
        super().__init__(scene)
        self._near_at = np.zeros(scene.truth.size)

    def step(self):
        scene, crew = self.scene, self.scene.crew
        is_sound = crew.steady & [bool(p and p.report and p.report.sure) for p in crew.pilots]
        if scene.fate.mishap:
            is_sound[scene.fate.mishap.robot] = False
        lag = crew.of["max_speed"] * (crew.of["latency"] + crew.soon)
        allowed = _POSE_ERROR + lag * (crew.moved_at > scene.time - 1)
        allowed += [p.report.uncertainty if p and p.report else 0.0 for p in crew.pilots]
        off = np.abs(scene.estimates @ [1, 1j] - scene.x) * is_sound
        scene.require((off <= allowed).all(), "measured", lambda: f"estimates are {off} m off")
        self._near_at[scene.errors <= scene.tolerance + _POSE_ERROR] = scene.time
        if scene.claims_are_due():
            away = self._near_at < scene.time - crew.of["latency"] - crew.soon
            away &= self._near_at < scene.time - scene.truth.moves * scene.news_time()
            false = scene.run.block.claims.settled & is_sound & away
            scene.require(not false.any(), "false claim", lambda: f"errors are {scene.errors}")

    def end(self, result):
        self.scene.figures["fleets with feedback"] = 1


class OnTime(Promise):
    """A deadline that `check` accepts is met, if nothing but the scenario befalls the fleet."""

    def __init__(self, scene, deadline):
        super().__init__(scene)
        self._deadline, self._is_judged = deadline, False

    def step(self):
        scene = self.scene
        if scene.time >= self._deadline and not self._is_judged:
            self._is_judged, scene.figures["deadlines of robots"] = True, 1
            is_there = scene.error <= scene.tolerance + _POSE_ERROR
            scene.require(is_there, "deadline", lambda: f"errors are {scene.errors}")


class Arrival(Robots):
    """A robot that cannot come holds the others back, so then none has to arrive."""

    def _find_excuse(self, places):
        scene, crew = self.scene, self._crew
        if (self._stands & scene.truth.running).any():
            return "a robot in the loop has to stand"
        if crew.moves(scene.truth.order) and scene.time > scene.changed_at + 40:
            return "robots in the loop trail an optimum that moves"
        offsets = [complex(*agent["offset"]) for agent in scene.scenario["agents"].values()]
        if (np.abs(places - scene.optimum @ [1, 1j] - offsets)[scene.rows] > 0.005).any():
            return "the places of robots in the loop do not fit at the optimum"
        return super()._find_excuse(places)

    def _watch_arrival(self):
        super()._watch_arrival()
        scene = self.scene
        began = max(scene.event_at, scene.operator.turned_at, scene.fate.ended_at)
        is_overdue = not self.is_kept() and scene.time > began + _PATIENCE
        scene.require(not is_overdue, "arrival", lambda: f"{self._away.round(2)}: {self._why()}")

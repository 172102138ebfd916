"""The summary tells the truth, also of an allocation's supply throughout the run."""

import numpy as np

from .limited_scene import LimitedScene
from .scenarios import IN_ROUNDS
from .scene import Promise


class Summary(Promise):
    def __init__(self, scene):
        super().__init__(scene)
        self._right_since, self._doubtful = 0.0, False

    def step(self):
        scene = self.scene
        if not scene.right:
            self._right_since = None
        elif self._right_since is None:
            self._right_since = scene.time
        self._doubtful |= abs(scene.error - scene.tolerance) < 2 * scene.slack

    def end(self, result):
        scene, truth, summary = self.scene, self.scene.truth, result.summary
        if scene.unclear:
            return

        def agrees(holds, key):
            scene.require(
                holds, "summary", lambda: f"`{key}` is {summary.get(key)}: {result.describe()}"
            )

        uncertainty = scene.tolerance / 2 + scene.slack
        groups = [[truth.names[k] for k in group.rows] for group in truth.groups]
        agrees(sorted(summary["groups"]) == sorted(groups), "groups")
        agrees(list(summary["agents"]) == [truth.names[k] for k in scene.rows], "agents")
        if truth.ties:
            scene.figures["ends with many optima"] = 1
        for k, agent in zip(scene.rows, summary["agents"].values(), strict=True):
            near = np.abs(agent["optimum"] - scene.optimum[k]).max() <= uncertainty
            agrees(near and agent["estimate"] == scene.estimates[k].tolist(), "agents")
        agrees(not groups or abs(summary["error"] - scene.error) <= uncertainty, "error")
        sound = bool(groups) and all(map(truth.can_meet, truth.groups))
        may_have_stopped = scene.algorithm in IN_ROUNDS and "events" in scene.scenario
        is_clear = abs(scene.error - scene.tolerance) > 2 * scene.slack
        if is_clear and (summary["converged"] or not may_have_stopped):
            agrees(summary["converged"] == (scene.right and sound), "converged")
        if summary["converged"] and not self._doubtful and "robots" not in scene.scenario:
            agrees(
                summary["settling_time"] >= self._right_since - scene.tick - 1e-6, "settling_time"
            )
        wanted = scene.scenario.get("tolerance", 1e-6)
        coarser = any("finer than rounding" in note for note in summary["notes"])
        agrees(summary["tolerance"] == wanted or coarser, "tolerance")


class Supply(Promise):
    """Amounts keep to their limits. Whatever they miss the total by is reported."""

    def __init__(self, scene):
        super().__init__(scene)
        self._least = self._most = self._short = 0.0
        self._overtaxed = False
        self.step()

    def step(self):
        scene, truth = self.scene, self.scene.truth
        amounts, (low, high) = scene.estimates[scene.rows, 0], truth.bounds[scene.rows].T
        if scene.time > scene.changed_at + scene.tick or not scene.changed_at:
            within = ((low <= amounts) & (amounts <= high)).all()
            scene.require(within, "limits", lambda: f"{amounts} are not within {low} and {high}")
        total = truth.total()
        self._short = total - amounts.sum()
        self._least, self._most = min(self._least, self._short), max(self._most, self._short)
        self._overtaxed |= not low.sum() <= total <= high.sum()
        self._overtaxed |= not all(map(truth.can_meet, truth.groups))

    def end(self, result):
        scene, summary = self.scene, result.summary
        allowed = scene.truth.size * scene.tolerance * 1.001
        figures = {"shortfall": self._short, "largest_shortfall": self._most}
        for key, true in (figures | {"largest_excess": -self._least}).items():
            near = abs(summary.get(key, np.inf) - true) <= allowed + 1e-12 * abs(true)
            scene.require(
                near, "supply", lambda k=key, t=true: f"`{k}` is {summary.get(k)}, not {t}"
            )
        for word, true in (("short of", self._most), ("above", -self._least)):
            told = any(f"{word} the total" in note for note in summary["notes"])
            scene.require(told or true <= allowed, "supply", result.describe)
        if result.success and not scene.unclear:
            fails = self._overtaxed or len(scene.truth.groups) > 1
            scene.require(result.passed(strict=True) != fails, "strict", result.describe)


class Success(Promise):
    """`success` is true exactly if all that it stands for is. The truth is asked for each part,
    and answers None where it is too close to call. Then the summary's own key for it decides."""

    def __init__(self, scene):
        super().__init__(scene)
        self._gap, self._points = np.inf, None  # the least between a robot and anything
        self._in_use = np.zeros_like(scene.estimates)
        self._deadline = scene.fleet.gains.get("deadline", np.inf)
        self._wrong_at, self._was_empty = -np.inf, False  # whether nobody ran at the deadline
        self.step()

    def step(self):
        scene, truth, crew = self.scene, self.scene.truth, self.scene.crew
        for name in filter(None, (event.get("start") for event in scene.events)):
            self._in_use[truth.names.index(name)] = 0.0
        self._in_use[scene.rows], self._in_use[truth.has_left] = scene.estimates[scene.rows], 0.0
        if scene.error > scene.tolerance - 2 * scene.slack:
            self._wrong_at = scene.time
        if scene.time <= self._deadline + scene.tick:
            self._was_empty = not len(scene.rows)
        if crew and not np.array_equal(crew.points, self._points):
            radii, self._points = crew.of["radius"], crew.points
            gaps = np.abs(crew.points[:, None] - crew.points) - np.add.outer(radii, radii)
            np.fill_diagonal(
                gaps, crew.room.clearance(crew.points) - radii if crew.room else np.inf
            )
            self._gap = min(self._gap, gaps.min())

    def end(self, result):
        scene, summary = self.scene, result.summary
        is_whole = scene.time + 1 / scene.rate > scene.scenario.get("duration", 10) + 1e-6
        may_have_halted = scene.algorithm in IN_ROUNDS and not summary["converged"]
        if not may_have_halted:
            scene.require(summary["interrupted"] != is_whole, "interrupted", result.describe)
        parts = {
            "whole": (is_whole, None),
            "converged": (self._has_converged(), summary["converged"]),
            "in time": (self._is_in_time(), summary.get("deadline_met", True)),
            "supply": (self._is_supplied(), not summary.get("shortfall")),
            "clear": (self._is_clear(), not (summary.get("contact") or summary.get("trespass"))),
            "arrived": (self._has_arrived(), summary.get("arrived", True)),
        }
        failed = [name for name, (true, told) in parts.items() if not _known(true, told)]
        scene.require(
            summary["success"] is (not failed), "success", lambda: f"{failed}: {result.describe()}"
        )
        scene.figures["runs that fail" if failed else "runs that succeed"] = 1
        if all(true is not None for true, _ in parts.values()):
            scene.figures["verdicts that the truth alone decides"] = 1

    def _has_converged(self):
        scene, truth = self.scene, self.scene.truth
        if not len(scene.rows):
            return False
        if scene.unclear or not abs(scene.error - scene.tolerance) > 2 * scene.slack:
            return None
        if isinstance(scene, LimitedScene):  # which solves only what has settled
            return True if scene.at_rest else None
        if scene.right and scene.algorithm in IN_ROUNDS and "events" in scene.scenario:
            return None
        return bool(scene.right and all(map(truth.can_meet, truth.groups)))

    def _is_in_time(self):
        scene = self.scene
        if self._deadline == np.inf:
            return True
        if self._wrong_at < min(self._deadline, scene.time) - scene.tick:
            return None if self._was_empty else True
        is_calm = not (scene.changed_at or isinstance(scene, LimitedScene))
        return False if is_calm and self._wrong_at > 2 * self._deadline + 1 else None

    def _is_supplied(self):
        scene, truth = self.scene, self.scene.truth
        if not truth.allocates:
            return True
        supply = self._in_use[scene.rows].sum(axis=0)
        if "cap" in scene.scenario:
            excess = (supply + self._in_use[~truth.running].clip(0).sum(axis=0) - truth.cap()).max()
            return None if 0 < excess < 1e-8 else bool(excess <= 0)
        miss = np.abs(supply - truth.total()).max() / (truth.size * scene.tolerance)
        return None if 0.99 < miss < 1.01 else bool(miss < 1)

    def _is_clear(self):
        """The product's discs are polygons, which reach a little further."""
        return None if -1e-6 < self._gap < 0.02 else bool(self._gap > 0)

    def _has_arrived(self):
        scene, crew = self.scene, self.scene.crew
        if not crew:
            return True
        order, rows = scene.truth.order, scene.rows
        if scene.unclear or not (crew.knows_order and scene.right) or crew.in_crowd(order).any():
            return None
        reports = [crew.pilots[k] and crew.pilots[k].report for k in rows]
        if not all(report and report.sure for report in reports):
            return False
        if any(map(crew.is_spare, rows)):
            return None
        tolerance = crew.of["goal_tolerance"] * np.where(crew.of["drive"] == "goal", 2, 1)
        beyond = np.abs(crew.points - crew.places(order)) - np.maximum(0.1, tolerance + 0.05)
        worst = beyond[rows].max(initial=-1.0)
        return None if abs(worst) < 0.02 else bool(worst < 0)


def _known(true, told):
    return told if true is None else true

"""The summary tells the truth, also of an allocation's supply throughout the run."""

import numpy as np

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

        blur = scene.tolerance / 2 + scene.slack
        groups = [[truth.names[k] for k in group.rows] for group in truth.groups]
        agrees(sorted(summary["groups"]) == sorted(groups), "groups")
        agrees(list(summary["agents"]) == [truth.names[k] for k in scene.rows], "agents")
        if truth.ties:
            scene.figures["ends with many optima"] = 1
        for k, agent in zip(scene.rows, summary["agents"].values(), strict=True):
            near = np.abs(agent["optimum"] - scene.optimum[k]).max() <= blur
            agrees(near and agent["estimate"] == scene.estimates[k].tolist(), "agents")
        agrees(not groups or abs(summary["error"] - scene.error) <= blur, "error")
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
        if result.converged and summary.get("deadline_met", True):
            fails = not result.passed(strict=True)
            scene.require(fails == self._overtaxed, "strict", result.describe)

"""What robots do not cross: walls, and the edge of their radios' range."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from .scene import Promise

_SURPRISE = 3.5  # seconds in which robots notice that a link has gone, and stop


class Walls(Promise):
    """No body crosses a boundary. One that starts across it says so."""

    def __init__(self, scene):
        super().__init__(scene)
        self._least = np.inf

    def step(self):
        scene, crew = self.scene, self.scene.crew
        if crew.speeds.any():
            gaps = np.where(
                crew.forbidden | scene.fate.retired, np.inf, crew.room.clearance(crew.points)
            )
            gaps -= crew.of["radius"]
            self._least = min(self._least, gaps.min())
            scene.require(self._least > 0, "walls", lambda: f"robot {gaps.argmin()} crosses one")

    def end(self, result):
        scene, crew = self.scene, self.scene.crew
        if self._least < np.inf:
            scene.figures["least gap to a wall"] = self._least
        for k in np.flatnonzero(crew.forbidden & crew.steady):
            scene.figures["robots that start in a wall"] = 1
            scene.require(crew.pilots[k].reason, "walls", lambda k=k: f"robot {k} gives no reason")


def is_connected(scene, points, reach):
    """The robots that run, by the links of their graph that are no longer than `reach`."""
    links = scene.truth.wired & (np.abs(points[:, None] - points) <= reach)
    return connected_components(links[np.ix_(scene.rows, scene.rows)])[0] <= 1


class Connected(Promise):
    """Robots that their agents drive do not split a fleet. A cut may, which is left aside."""

    def __init__(self, scene):
        super().__init__(scene)
        self._reach, self._surprised_at = scene.scenario["network"]["range"], -np.inf
        self._far, self._was_whole = None, False
        self.step()

    def step(self):
        scene, crew = self.scene, self.scene.crew
        if any({"kill", "start", "pause", "resume", "graph"} & e.keys() for e in scene.events):
            self._surprised_at = scene.time
        self._surprised_at = max(self._surprised_at, scene.fate.carried_at)
        state = scene.truth.far, scene.rows.tolist()
        if state == self._far and not scene.events:
            return
        was_whole, self._was_whole = self._was_whole, is_connected(scene, crew.points, self._reach)
        self._far, lately = state, scene.time - _SURPRISE
        if was_whole and not self._was_whole and not scene.events:
            by_a_stack = (crew.moved_at[crew.of["drive"] == "goal"] > lately).any()
            scene.require(by_a_stack or self._surprised_at > lately, "split", lambda: crew.points)
            cause = "by a navigation stack" if by_a_stack else "just after a fault"
            scene.figures[f"fleets split {cause}"] = 1

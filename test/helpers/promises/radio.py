"""What the manual promises of a quiet radio, and what is left to promise on a limited channel."""

import numpy as np

from .claims import is_unclaimed
from .estimates import PATIENCE
from .robots import Robots
from .scene import Promise

_BEATS = 10  # heartbeats for which a fleet at rest is watched
_LONGEST = 400  # ticks after the last event for which a limited channel is


class Silence(Promise):
    """A fleet that has settled falls back to its heartbeats, and stays settled."""

    def __init__(self, scene):
        super().__init__(scene)
        self._beat = max(scene.fleet.heartbeat, scene.tick)
        self._since, self._sequence, self._is_silent = np.inf, None, False
        self._settled_at, self._wrong_at = np.inf, 0.0

    def _applies(self):
        scene, truth = self.scene, self.scene.truth
        is_steady = not (truth.moves or truth.dwell or scene.fleet.network.range)
        settles = not any(is_unclaimed(scene, ends) for _, ends in truth.ties)
        return is_steady and settles and all(map(truth.can_meet, truth.groups))

    def step(self):
        scene, block = self.scene, self.scene.run.block
        if not (scene.is_quiet() and scene.right and block.claims.settled[scene.rows].all()):
            self._since, self._is_silent = np.inf, False
            if not (scene.is_quiet() and scene.right):
                self._wrong_at = scene.time
            late = (
                scene.time > self._wrong_at + PATIENCE * scene.iteration() + 15 * scene.news_time()
            )
            scene.require(self.is_kept() or not late, "silence", lambda: "its claim does not last")
            return
        self._settled_at = max(min(self._settled_at, scene.time), scene.changed_at)
        if scene.time >= self._since + _BEATS * self._beat:
            steps = (block.payload[:, 0] - self._sequence)[scene.rows]
            beat = scene.fleet.heartbeat
            self._is_silent = steps.sum() <= 2 * len(steps) * (scene.time - self._since) / beat
            self._since = np.inf
        if self._since == np.inf:
            self._since, self._sequence = scene.time, block.payload[:, 0].copy()
        late = scene.time > self._settled_at + 10 * (_BEATS * self._beat + scene.news_time())
        scene.require(self.is_kept() or not late, "silence", lambda: "it goes on speaking")

    def is_kept(self):
        return self._is_silent or not self._applies()


class Honesty(Promise):
    """Lost packets may split a group. One that counts all its members claims nothing false."""

    def step(self):
        scene, claims = self.scene, self.scene.run.block.claims
        scene.require(np.isfinite(scene.error), "finite", lambda: scene.estimates)
        if scene.claims_are_due() and not scene.truth.moves:
            whole = claims.settled & (claims.members == scene.truth.members)
            false = whole & (scene.errors > scene.tolerance + scene.slack)
            scene.require(not false.any(), "false claim", lambda: f"the errors are {scene.errors}")
            if whole.any():
                scene.figures["true claims on a limited channel"] = 1

    def is_kept(self):
        scene = self.scene
        watched = min(1.2 * scene.news_time(), _LONGEST * scene.tick)
        return not scene.truth.events and scene.time > scene.event_at + watched


class Safety(Robots):
    """No two touch, commands keep to the limits, and a robot without an agent stands."""

    def _must_stand(self):
        return self._abandoned() | self._crew.forbidden

    def _watch_arrival(self):
        pass

    def _check_arrived(self, result):
        pass

    def is_kept(self):
        return not self.scene.operator.acts


class Encoding(Promise):
    """No agent refuses another's message."""

    def step(self):
        agents = self.scene.run.agents
        for row in self.scene.rows:
            dropped = agents.port(row).checker.dropped
            self.scene.require(not any(dropped.values()), "encoding", dropped.__repr__)

    def end(self, result):
        self.scene.figures["scenarios through the real encoding"] = 1

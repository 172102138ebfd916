"""What the manual promises under disturbances and noise."""

import numpy as np

from .answers import value_at
from .scene import Promise

_WATCHED = 300  # ticks after the last change, for which those that last are


def is_perturbed(scenario):
    return any(agent.keys() & {"disturbance", "noise"} for agent in scenario["agents"].values())


def is_a_pulse(scenario):
    return "max(" in repr([agent.get("disturbance") for agent in scenario["agents"].values()])


class Perturbed(Promise):
    """No agent claims `settled` outside the tolerance. One that is disturbed moves by its control
    input and its disturbance, and by nothing else."""

    def __init__(self, scene):
        super().__init__(scene)
        agents = list(scene.scenario["agents"].values())
        self._laws = {
            k: each["disturbance"] for k, each in enumerate(agents) if "disturbance" in each
        }
        self._is_pulse, self._before = is_a_pulse(scene.scenario), self._true_x()
        self._at_full_rate = [each.get("rate", scene.fleet.rate) == scene.rate for each in agents]
        self._is_calm = "events" not in scene.scenario and not scene.run.floor
        self._claimed_since = np.zeros(len(agents))
        scene.figures["fleets with disturbances or noise"] = 1

    def _true_x(self):
        scene = self.scene
        if scene.truth.allocates:
            return scene.run.recorder.latest.extras["price"][:, None]
        return scene.estimates.copy()

    def step(self):
        scene, dt = self.scene, 1 / self.scene.rate
        scene.require(np.isfinite(scene.error), "finite", lambda: scene.estimates)
        pushes = {k: value_at(law, scene.time - dt / 2) for k, law in self._laws.items()}
        if self._is_calm:
            self._check_motion(pushes, dt)
        self._check_claims()
        if self._is_pulse and any(np.any(push) for push in pushes.values()):
            scene.note_change(silent=False)

    def _check_motion(self, pushes, dt):
        scene, now = self.scene, self._true_x()
        inputs, moved = scene.run.recorder.latest.extras["u"], now - self._before
        for k in (k for k in pushes if k in scene.rows and self._at_full_rate[k]):
            expected = dt * (inputs[k] + pushes[k])
            slack = 1e-9 * np.abs(expected).max() + 1e-14 * np.abs(now[k]).max()
            holds = np.abs(moved[k] - expected).max() <= slack
            scene.require(holds, "disturbance", lambda k=k, e=expected: f"{moved[k]}, not {e}")
        self._before = now

    def _check_claims(self):
        """An agent has no excuse for its own error, while its group's optimum stands still."""
        scene, claims = self.scene, self.scene.run.block.claims
        if scene.truth.moves or not (self._is_calm or scene.claims_are_due()):
            return
        whole = claims.settled & scene.truth.running & (claims.members == scene.truth.members)
        false = whole & (scene.errors > scene.tolerance + scene.slack)
        scene.require(not false.any(), "false claim", lambda: f"the errors are {scene.errors}")
        if whole.any():
            scene.figures["true claims under disturbances or noise"] = 1

    def is_kept(self):
        scene = self.scene
        return scene.is_quiet() and scene.time > scene.changed_at + _WATCHED * scene.tick

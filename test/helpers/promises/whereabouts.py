"""What a robot whose pose is wrong has to say, and the others too. `Robots` sees to it that they
stand, touch nothing, and arrive in the end."""

import numpy as np

from .scene import Promise

_UNNOTICED = 1.0  # metres that a robot may drive with a wrong heading, for each start or release
_SAYING = 2.0  # seconds for which a robot must have been standing, before it is asked why


class Whereabouts(Promise):
    def __init__(self, scene):
        super().__init__(scene)
        self._driven, self._trying = 0.0, None

    def step(self):
        scene, crew, fate = self.scene, self.scene.crew, self.scene.fate
        wrong = fate.mishap.robot if fate.mishap and fate.mishap.kind == "heading" else None
        for k in np.flatnonzero(crew.steady):
            reason = crew.pilots[k].reason
            is_blamed = "its heading" in reason or "up axis" in reason
            is_fair = k == wrong and "up axis" not in reason
            scene.require(
                is_fair or not is_blamed, "false alarm", lambda k=k, r=reason: f"{k}: {r}"
            )
            if scene.time > max(fate.stands_from[k], crew.since[k]) + _SAYING:
                scene.require(reason, "no reason", lambda k=k: f"robot {k} gives none")
        if wrong is not None:
            self._follow(wrong)

    def _follow(self, k):
        scene, crew = self.scene, self.scene.crew
        trying = crew.pilots[k], scene.operator.turned_at
        if crew.pilots[k] and trying != self._trying:
            self._driven, self._trying = 0.0, trying
        self._driven += 0.0 if scene.fate.stands[k] else crew.speeds[k] / scene.rate
        scene.require(self._driven < _UNNOTICED, "heading", lambda: f"robot {k} drives on")
        figure = "metres driven until a wrong heading is named"
        scene.figures[figure] = max(scene.figures.get(figure, 0.0), self._driven)

    def is_kept(self):
        return not self.scene.fate.is_pending

"""A PI law whose agents send only when their last message has become too wrong."""

import numpy as np

from distopt_ros import ControlLaw, register_algorithm


@register_algorithm("event_triggered")
class EventTriggered(ControlLaw):
    GAINS = {
        "gain": {"type": "number", "exclusiveMinimum": 0, "default": 2},
        "threshold": {"type": "number", "minimum": 0, "default": 0.1},
        "floor": {"type": "number", "minimum": 0, "default": 1e-8},  # so that it comes to rest
    }
    STATES = ("q",)

    def derivative(self, t, me, neighbours):
        # Both ends of a link use what was sent, so the q's keep their sum of zero.
        pull = self.gains["gain"] * sum(n.weight * (n.x - me.sent.x) for n in neighbours)
        return {"x": pull - me.q - me.cost.gradient(me.x), "q": -pull}

    def sends(self, t, me, neighbours):
        disagreement = sum(np.linalg.norm(n.x - me.sent.x) for n in neighbours)
        allowed = self.gains["threshold"] * disagreement + self.gains["floor"]
        return np.linalg.norm(me.x - me.sent.x) > allowed

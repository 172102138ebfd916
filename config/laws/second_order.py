"""Agents with inertia, which agree on the minimum of the sum of their costs."""

from distopt_ros import ControlLaw, register_algorithm


@register_algorithm("second_order")
class SecondOrder(ControlLaw):
    GAINS = {"damping": {"type": "number", "default": 3}}
    STATES = ("v", "q")  # the velocity, and the integral of the disagreement

    def derivative(self, t, me, neighbours):
        pull = sum(n.weight * (n.x - me.x) for n in neighbours)
        force = pull - me.q - me.cost.gradient(me.x)
        return {"x": me.v, "v": force - self.gains["damping"] * me.v, "q": -pull}

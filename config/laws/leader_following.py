"""The leader tracks the minimum of its cost, and the others learn its place and velocity."""

from distopt_ros import ControlLaw, register_algorithm


@register_algorithm("leader_following")
class LeaderFollowing(ControlLaw):
    GAINS = {
        "leader": {"type": "string"},
        "gain": {"type": "number", "exclusiveMinimum": 0, "default": 3},
    }
    STATES = ("v",)  # what the agent takes the leader's velocity to be

    def derivative(self, t, me, neighbours):
        if me.name == self.gains["leader"]:
            pull = correction = -me.cost.gradient(me.x)
        else:
            pull = sum(n.weight * (n.x - me.x) for n in neighbours)
            correction = sum(n.weight * (n.v - me.v) for n in neighbours)
        gain = self.gains["gain"]
        return {"x": me.v + gain * pull, "v": gain * correction}

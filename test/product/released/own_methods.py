"""A flow and a method in rounds that use all that their base classes hand them."""

import numpy as np

from distopt_ros import Flow, RoundMethod, register_algorithm


@register_algorithm("plain_flow")
class PlainFlow(Flow):
    GAINS = {"gain": {"type": "number"}}
    strongly_convex = True

    @classmethod
    def choose_gains(cls, given, survey):
        assert survey.size == 3 and survey.dimension == 1 and survey.quadratic
        assert survey.spread > 0 and survey.mean_degree > 0 and survey.rate > 0
        return {"gain": 5 * survey.stiffest / survey.lambda2(), **given}

    def start(self):
        return self.problem.solve(np.zeros(self.problem.shape), self.problem.start())

    def step(self, state, near, time, dt):
        assert not near.switching
        gap = near.heard[:, : self.dimension] - state[near.owner]
        share = np.minimum(self.gains["gain"] * dt[near.owner], 0.2 / near.degree[near.owner])
        assert near.sum(gap).shape == self.problem.gradient(state).shape
        return self.problem.solve(near.exchange(share * near.weight * gap / near.age), state)


@register_algorithm("plain_rounds")
class PlainRounds(RoundMethod):
    GAINS = {"step": {"type": "number"}}

    def start(self):
        self.correction = np.zeros(self.x.shape)
        return self.x.copy()

    def advance(self, now):
        assert now.number >= 0 and len(now.heard) == len(now.owner)
        mixed = now.mix()
        descent = self.per_agent("step")[now.rows] * self.gradient(now.said, now.rows)
        self.x[now.rows] = x = mixed - descent + self.correction[now.rows]
        self.correction[now.rows] += (mixed - now.said) / 2
        return x

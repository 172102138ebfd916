"""A flow that uses all that `Flow` and `Neighbours` hand it."""

import numpy as np

from distopt_ros import Flow, register_algorithm


@register_algorithm("careful_flow")
class CarefulFlow(Flow):
    strongly_convex = True
    takes_switching, takes_limits, takes_corners, takes_digraphs = True, False, False, False
    uses_totals, uses_integral, holds_resting = True, False, False

    @classmethod
    def pace(cls, gains, survey):
        return super().pace(gains, survey) or f"{survey.fleet.trip:g} s for a round trip"

    def keeps_to_box(self, trip):
        return trip > 0 or super().keeps_to_box(trip)

    def restart(self, row):
        super().restart(row)

    def start(self):
        assert self.first_degree.shape == (self.problem.shape[0], 1)
        return self.problem.solve(np.zeros(self.problem.shape), self.problem.nearby_start())

    def step(self, state, near, time, dt):
        assert near.switching and near.cycle > near.connected_for > 0
        assert near.gap > 0 and near.mean_degree > 0 and near.trip > 0
        assert near.alone.shape == near.degree.shape
        gap = near.heard - state[near.owner]
        share = 0.5 / (near.degree[near.owner] + near.peer_degree) / near.age
        return self.problem.solve(near.exchange(share * gap), state)

    def estimate(self, state, balance):
        return super().estimate(state, balance)

    def troubles(self, state):
        return super().troubles(state)

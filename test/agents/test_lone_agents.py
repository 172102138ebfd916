"""Blocks of one agent, as in a node, on a transport that treats senders and sums unevenly."""

import numpy as np
import pytest

from distopt_ros import load_scenario
from distopt_ros.agents import make_block
from distopt_ros.agents.wire import Wire
from distopt_ros.preparation.prepared import prepare
from support import CENTRES, miss, quadratics

DT, MEAN = 0.02, CENTRES[:4].mean(axis=0)


def line(centres, **keys):
    return prepare(load_scenario(quadratics(centres, graph="path", rate=1 / DT, **keys)))


class Line:
    """Four agents at rest. `lost` says which (`state` or `sums`, sender, hearer) gets lost."""

    def __init__(self, **keys):
        self.prepared, self.time, self.lost = line(CENTRES[:4], **keys), 0.0, None
        self.blocks = [self.newborn(k) for k in range(4)]
        self.run(3)
        assert self.settled().all()

    def newborn(self, k):
        fleet, member = self.prepared.fleet, self.prepared.members[k]
        random = np.random.default_rng([k, round(self.time / DT)])
        return make_block(fleet, [member], np.array([k]), random)

    def settled(self):
        return np.concatenate([block.claims.settled for block in self.blocks])

    def run(self, seconds):
        """Returns the estimates at each tick."""
        return np.array([self._tick() for _ in range(round(seconds / DT))])

    def _tick(self):
        self.time += DT
        for block in self.blocks:
            block.tick(self.time, np.array([DT]))
        for sender, block in enumerate(self.blocks):
            packet = Wire(block).encode(self.time, 0)
            for hearer in {sender - 1, sender + 1} & {0, 1, 2, 3}:
                self._carry(packet, sender, hearer)
        return [block.estimate[0].copy() for block in self.blocks]

    def _carry(self, packet, sender, hearer):
        wire = Wire(self.blocks[hearer])
        message = wire.decode(packet, sender)
        if self.lost == ("sums", sender, hearer):
            message = message._replace(sums=None)
        if self.lost != ("state", sender, hearer):
            wire.deliver(message)


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "tree_newton"])
def test_a_restarted_agent_that_discovers_one_neighbour_late_moves_nobody(algorithm):
    fleet = Line(algorithm=algorithm)
    fleet.blocks[1], fleet.lost = fleet.newborn(1), ("state", 2, 1)
    early, fleet.lost = fleet.run(0.3), None
    assert miss(np.concatenate([early, fleet.run(3)])[:, [0, 2, 3]], MEAN) < 1e-6
    assert fleet.settled().all()


def test_claims_are_withdrawn_while_the_sums_do_not_get_through():
    fleet = Line()
    fleet.lost = "sums", 3, 2
    fleet.blocks[3].change(line(CENTRES[:4] + np.array([40, 0])).members[3:])
    fleet.run(7)
    assert not fleet.settled().any()
    fleet.lost = None
    assert miss(fleet.run(5)[-1], MEAN + np.array([10, 0])) < 1e-6
    assert fleet.settled().all()

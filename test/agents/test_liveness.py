"""Who is alive, and when an agent sends."""

import numpy as np
import pytest

from distopt_ros import load_scenario
from distopt_ros.agents.liveness import Liveness
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from support import quadratics

FIRST, SECOND, THIRD = 3e14, 1e13, 2e15  # where three incarnations begin to count


def heard(sequences, as_arrays):
    """The second of two peers sends one of these each second."""
    peers = Liveness(2)
    for now, sequence in enumerate(sequences):
        if as_arrays:
            peers.hear(np.array([1]), np.array([sequence]), np.array([now]))
        else:
            peers.hear_one(1, sequence, now)
    return peers


@pytest.mark.parametrize("as_arrays", [False, True])
@pytest.mark.parametrize(
    ("sequences", "incarnation", "twins"),
    [
        ([FIRST, FIRST + 1e6, FIRST + 3], 1, []),
        ([FIRST, SECOND, SECOND + 1], 2, []),
        ([FIRST, SECOND, THIRD], 3, []),
        ([FIRST, SECOND, FIRST + 1], 3, [1]),
    ],
    ids=["loss and reordering", "a restart", "two restarts", "twins"],
)
def test_restarts_are_told_from_loss_and_from_twins(sequences, incarnation, twins, as_arrays):
    peers = heard(sequences, as_arrays)
    assert peers.incarnation.tolist() == [0, incarnation]
    assert (peers.twins(since=1), peers.twins(since=2)) == (twins, [])
    assert peers.silent(2.5, timeout=1).tolist() == [True, False]
    assert peers.silent(3.5, timeout=1).tolist() == [True, True]


@pytest.mark.parametrize("radio", ["full", "quiet"])
def test_a_change_crosses_a_hop_in_each_tick_and_then_the_sums_fall_back_to_a_heartbeat(radio):
    events = [{"at": 4, "agent": "a0", "cost": {"type": "quadratic", "center": 9}}]
    scenario = quadratics(np.arange(6.0), graph="path", radio=radio, events=events, rate=100)
    scenario["algorithm"] = {"type": "fixed_time_zgs"}
    run, sent = Simulation(prepare(load_scenario(scenario))), []
    for _ in range(900):
        run.step()
        sent.append(run.block.speaking & run.block.sums.speaking)
    sent = np.array(sent)
    assert sent[290:390].sum(axis=0).tolist() == sent[800:].sum(axis=0).tolist() == [5] * 6
    assert all(sent[399 + hops : 401 + hops, hops].all() for hops in range(6))

"""Once faults stop, each group of living agents finds the optimum of its own members."""

import numpy as np
import pytest

from distopt_ros import simulate
from fault_histories import trial
from support import AWFUL, CENTRES, FLOWS, LOSSY, between, estimates, miss, quadratics

MEAN = CENTRES.mean(axis=0)
each_flow = pytest.mark.parametrize("flow", FLOWS)


def mean_of(*rows):
    return CENTRES[list(rows)].mean(axis=0)


@pytest.mark.parametrize("flow", [flow for flow in FLOWS if flow != "aip_pi"])
def test_rough_network(flow):
    result = simulate("rough_network", {"algorithm": flow})
    assert miss(between(result, 9.5, 10), [2.4, 2.0]) < 1e-6
    assert miss(between(result, 24.5, 25), [1.5, 1.5]) < 1e-6
    assert miss(estimates(result), [2.4, 2.0]) < 1e-6
    assert result.converged


@each_flow
@pytest.mark.parametrize(
    "network", [AWFUL, {"jitter": 0.08, "duplicate": 0.5}], ids=["half lost", "reordered, repeated"]
)
def test_bad_networks(flow, network):
    result = simulate(quadratics(algorithm=flow, network=network, duration=0))
    assert miss(estimates(result), MEAN) < 1e-6


@each_flow
@pytest.mark.parametrize(
    "events",
    [
        [{"at": 0.1, "cut": ["a0", "a1"], "one_way": True}],
        [{"at": 0.1, "kill": "a2"}, {"at": 0.15, "start": "a2"}],
        [{"at": 0.1, "pause": "a2"}, {"at": 5.1, "resume": "a2"}],
    ],
    ids=["one-way failure", "quick restart", "five-second pause"],
)
def test_faults_that_leave_the_fleet_whole(flow, events):
    result = simulate(quadratics(algorithm=flow, events=events, network=LOSSY, duration=0))
    assert len(estimates(result)) == 6
    assert result.summary["time"] > events[-1]["at"] + result.prepared.fleet.link_timeout
    assert miss(estimates(result), MEAN) < 1e-6


@each_flow
def test_an_agent_at_half_the_rate(flow):
    result = simulate(quadratics(algorithm=flow), {"agents.a1.rate": 50})
    assert miss(estimates(result), MEAN) < 1e-6


@each_flow
def test_a_split_that_nobody_is_told_of_and_its_healing(flow):
    links = [["a2", "a3"], ["a5", "a0"]]
    cuts = [{"at": 1, "cut": link} for link in links]
    split = simulate(quadratics(algorithm=flow, events=cuts, duration=8))
    assert miss(estimates(split)[:3], mean_of(0, 1, 2)) < 1e-6
    assert miss(estimates(split)[3:], mean_of(3, 4, 5)) < 1e-6
    assert split.converged
    assert split.summary["agents"]["a4"]["optimum"] == pytest.approx(mean_of(3, 4, 5))
    assert "the fleet is split" in split.describe()

    events = cuts + [{"at": 8, "restore": link} for link in links]
    healed = simulate(quadratics(algorithm=flow, events=events, duration=16))
    assert miss(estimates(healed), MEAN) < 1e-6
    assert "split" not in healed.describe()


@each_flow
def test_a_changed_cost(flow):
    event = {"at": 1, "agent": "a0", "cost": {"type": "quadratic", "center": [6, 6], "weight": 5}}
    result = simulate(quadratics(algorithm=flow, events=[event], duration=12))
    assert miss(estimates(result), (CENTRES.sum(axis=0) + 30) / 10) < 1e-6


def test_starting_integrals_leave_with_a_member():
    result = simulate("deadline", {"events": [{"at": 0.05, "kill": "r4"}], "duration": 15})
    x = estimates(result)
    slope = x - np.exp(-x / 2) / 4 + 2 * (x - 2) - 0.1 * np.exp(-0.1 * x)
    assert len(x) == 3
    assert np.abs(slope).max() < 1e-9


def test_a_run_that_ends_before_the_fleet_has_recovered_has_not_converged():
    result = simulate(quadratics(events=[{"at": 4, "kill": "a2"}], duration=4.5))
    assert np.ptp(estimates(result), axis=0).max() < 1e-6  # they agree, but on the old optimum
    assert not result.converged


@pytest.mark.parametrize("first", range(0, 200, 25))
@pytest.mark.slow
def test_random_fault_histories(first):
    assert {seed: fault for seed in range(first, first + 25) if (fault := trial(seed).fault)} == {}

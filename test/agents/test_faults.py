"""Once faults stop, each group of living agents finds the optimum of its own members."""

from itertools import pairwise

import numpy as np
import pytest

from distopt_ros import simulate
from support import AWFUL, CENTRES, FLOWS, LOSSY, between, estimates, miss, quadratics

MEAN = CENTRES.mean(axis=0)
each_flow = pytest.mark.parametrize("flow", FLOWS)


def mean_of(*rows):
    return CENTRES[list(rows)].mean(axis=0)


@pytest.mark.parametrize("flow", [flow for flow in FLOWS if flow != "aip_pi"])
@pytest.mark.long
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
@pytest.mark.slow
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


def paths(*pieces):
    return {"edges": [[f"a{a}", f"a{b}"] for piece in pieces for a, b in pairwise(piece)]}


LINE = np.column_stack([np.arange(20.0), np.zeros(20)])
SHUFFLED = [*range(0, 20, 2), *range(1, 20, 2)]
THIRDS = [SHUFFLED[:7], SHUFFLED[7:13], SHUFFLED[13:]]
REGRAPH = {"at": 4, "graph": paths(SHUFFLED)}


@pytest.mark.parametrize("flow", ["fixed_time_zgs", "zisp_pi"])
@pytest.mark.parametrize(
    "events, groups",
    [
        ([{"at": 0.1, "kill": "a18"}, REGRAPH], [SHUFFLED[:9], SHUFFLED[10:]]),
        ([{"at": 0.1, "cut": ["a18", "a1"]}, REGRAPH], [SHUFFLED[:10], SHUFFLED[10:]]),
        ([REGRAPH, {"at": 5.1, "graph": paths(*THIRDS)}], THIRDS),
        ([{"at": 0.1, "cut": ["a1", "a2"]}, {**REGRAPH, "at": 0.5}], [SHUFFLED]),
    ],
    ids=["through a dead agent", "over a cut link", "split soon after", "old link cut"],
)
@pytest.mark.slow
def test_a_new_graph_together_with_a_fault(flow, events, groups):
    result = simulate(quadratics(LINE, algorithm=flow, events=events, duration=12))
    for group in groups:
        found = [result.summary["agents"][f"a{k}"]["estimate"] for k in group]
        assert miss(np.array(found), LINE[group].mean(axis=0)) < 1e-6


def test_the_fence_does_not_keep_estimates_from_an_optimum_outside_the_centres():
    weights = [np.array([[1, s], [s, 1]]) for s in [0.9] * 10 + [-0.9] * 10]
    events = [REGRAPH, {"at": 4.5, "cut": ["a0", "a2"]}]
    result = simulate(quadratics(LINE, weights, events=events, duration=25))
    optimum = np.linalg.solve(sum(weights[1:]), sum(map(np.matmul, weights[1:], LINE[1:])))
    assert abs(optimum[1]) > 1
    assert miss(estimates(result)[1:], optimum) < 1e-6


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


REAL_TIME = pytest.mark.parametrize("algorithm", [*FLOWS, "tree_newton"])


@REAL_TIME
@pytest.mark.parametrize(
    "network", [{}, pytest.param(LOSSY, marks=pytest.mark.slow)], ids=["clean", "lossy"]
)
@pytest.mark.parametrize(
    "event",
    [
        {"cut": ["a0", "a1"]},
        {"cut": ["a3", "a2"], "one_way": True},
        {"graph": "star"},
        {"graph": {"edges": [[f"a{k}", f"a{(k + 1) % 6}", 1 + k] for k in range(6)]}},
        {"graph": paths([0, 2, 4, 1, 3, 5])},
    ],
    ids=["cut", "one-way cut", "star", "new weights", "all links new"],
)
@pytest.mark.slow
def test_a_change_of_links_moves_no_estimate_at_rest(algorithm, network, event):
    keys = {"algorithm": algorithm, "network": network, "rate": 20}
    result = simulate(quadratics(events=[{"at": 30, **event}], duration=37, **keys))
    assert miss(between(result, 29.9, 38), MEAN) < 1e-6


@REAL_TIME
@pytest.mark.parametrize("graph", ["ring", "path"])
def test_a_quick_restart_moves_no_other_estimate(algorithm, graph):
    events = [{"at": 4, "start": "a2"}]
    result = simulate(quadratics(algorithm=algorithm, graph=graph, events=events, duration=6))
    assert miss(np.delete(between(result, 3.9, 7), 2, axis=1), MEAN) < 1e-6
    assert result.converged


@pytest.mark.parametrize("algorithm", ["tree_newton", "fixed_time_zgs"])
@pytest.mark.parametrize(
    "fault",
    [
        {"kill": "a5"},
        {"cut": ["a4", "a5"]},
        {"cut": ["a4", "a5"], "one_way": True},
        {"cut": ["a5", "a4"], "one_way": True},
    ],
    ids=["dead", "cut", "unheard", "deaf"],
)
def test_the_others_count_an_agent_in_each_life_of_a_crash_loop(algorithm, fault):
    starts = 2 + 0.9 * np.arange(6)
    events = [{"at": 0.1, **fault}, *({"at": at, "start": "a4"} for at in starts)]
    events.append({"at": 2.95, "agent": "a0", "cost": {"type": "quadratic", "center": [30, 0]}})
    result = simulate(quadratics(algorithm=algorithm, events=events, duration=7.4))
    rows = 5 if "kill" in fault else 6
    expected = (CENTRES[:rows].sum(axis=0) + [30, 0]) / rows
    for end in starts[1:] + 0.9:
        assert miss(between(result, end - 0.05, end), expected) < 0.05


@pytest.mark.parametrize(
    ("algorithm", "cost"), [("tree_newton", "distance"), ("fixed_time_zgs", "quadratic")]
)
@pytest.mark.parametrize("period", [0.2, 0.45])
def test_a_crash_loop_beside_a_dead_agent_does_not_slow_the_others(algorithm, cost, period):
    """The answer takes many steps. The living agents' centres are symmetric about it."""
    centres = [[0, 0], [4, 1], [1, 3], [9, 9], [-2, -1], [1, -3]]
    scenario = quadratics(centres, algorithm=algorithm, graph="ring", duration=6)
    for agent, centre in zip(scenario["agents"].values(), centres, strict=True):
        agent["cost"] = {"type": cost, "center": centre}
    scenario["agents"]["a0"]["cost"]["center"] = [30, -9]
    scenario["events"] = [
        {"at": 0.5, "kill": "a3"},
        *({"at": at, "start": "a2"} for at in np.arange(2, 6, period)),
        {"at": 4, "agent": "a0", "cost": {"type": cost, "center": [1, 0]}},
    ]
    result = simulate(scenario)
    assert miss(result.trace.estimate[result.trace.time > 5][:, [0, 1, 4, 5]], [1, 0]) < 1e-6


@pytest.mark.parametrize("algorithm", ["tree_newton", "fixed_time_zgs"])
def test_a_restarted_bridge_waits_for_the_far_side_of_its_group(algorithm):
    events = [{"at": 2, "cut": ["a2", "a3"]}, {"at": 2, "start": "a2"}]
    events.append({"at": 2.3, "restore": ["a2", "a3"]})
    result = simulate(quadratics(algorithm=algorithm, graph="path", events=events, duration=4))
    assert (result.trace.extras["members"][result.trace.time > 1.9, 0] == 6).all()


@pytest.mark.parametrize("algorithm", ["tree_newton", "fixed_time_zgs"])
def test_a_crash_loop_quicker_than_a_wave_does_not_stop_the_others(algorithm):
    events = [{"at": 3 + 0.08 * k, "start": "a0"} for k in range(60)]
    events.append({"at": 3.5, "agent": "a9", "cost": {"type": "quadratic", "center": [199, 0]}})
    result = simulate(quadratics(LINE, algorithm=algorithm, events=events, duration=7.7))
    with_it, without = 380 / 20, 380 / 19
    ends = result.trace.estimate[-1, 1:, 0]
    if algorithm == "tree_newton":
        assert miss(ends, (with_it + without) / 2) < 0.6
    else:  # a flow leaves nobody out; what it sent into the crashes is made good only later
        assert miss(ends, with_it) < 0.2


@pytest.mark.parametrize("flow", ["fixed_time_zgs", "zisp_pi"])
def test_a_spike_in_a_cost_leaves_no_rounding_behind(flow):
    spike, back = ({"type": "quadratic", "center": centre} for centre in ([1e13, 0], CENTRES[0]))
    events = [{"at": 1, "agent": "a0", "cost": spike}, {"at": 2, "agent": "a0", "cost": back}]
    assert miss(estimates(simulate(quadratics(algorithm=flow, events=events))), MEAN) < 1e-6


def test_aip_pi_on_a_ring_that_is_cut_open():
    """Its coupling was chosen for the ring. Without momentum this takes over a minute."""
    events = [{"at": 0.05, "cut": ["a0", "a1"]}]
    keys = {"algorithm": "aip_pi", "graph": "ring", "events": events, "duration": 40}
    result = simulate(quadratics(np.arange(16.0), **keys))
    assert miss(estimates(result), 7.5) < 1e-6

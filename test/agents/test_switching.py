"""Graphs that change by plan."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from distopt_ros import load_scenario, simulate
from distopt_ros.fleet.settings import Fleet
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from support import CENTRES, FLOWS, LOSSY, PI, ZGS, between, estimates, formulas, miss, quadratics

MEAN = CENTRES.mean(axis=0)
SWITCHERS = [flow for flow in FLOWS if flow != "aip_pi"]
CYCLE = {"dwell": 0.3, "graphs": ["ring", "star", "path"]}


def test_connected_switching_settles_within_theorem_2():
    result = simulate("switching")
    lambda2, n, r = 2 - 2 * np.cos(np.pi / 6), 6, 2 / 3  # the path is the worst of the graphs
    papers = 2 * np.pi * n ** (r / 4) / (r * 4 * lambda2)
    assert miss(estimates(result), [2, 3]) < 1e-6
    assert result.settling_time < papers < result.summary["settling_bound"]
    assert "Theorem 2" in result.prepared.bound.theorem


@pytest.mark.parametrize("flow", FLOWS)
def test_graphs_that_are_connected_only_together(flow):
    result = simulate("switching_joint", {"algorithm": flow, "duration": 0})
    assert miss(estimates(result), [2, 3]) < 1e-6
    assert result.summary["settling_bound"] is None


@pytest.mark.parametrize("flow", FLOWS)
def test_a_partition_that_heals(flow):
    result = simulate("switching_partition", {"algorithm": flow})
    apart = between(result, 5.9, 6)
    assert miss(apart[:, :3], [3, 1]) < 1e-6
    assert miss(apart[:, 3:], [1, 5]) < 1e-6
    assert miss(estimates(result), [2, 3]) < 1e-6


@pytest.mark.parametrize("flow", SWITCHERS)
@pytest.mark.parametrize("network", [{}, LOSSY], ids=["clean", "lossy"])
@pytest.mark.parametrize(
    "change",
    [{"switching": CYCLE}, {"events": [{"at": 21, "graph": "star"}, {"at": 23, "graph": "path"}]}],
    ids=["periodic", "for good"],
)
@pytest.mark.long
def test_a_fleet_at_rest_stays_at_rest(flow, network, change):
    result = simulate(quadratics(algorithm=flow, network=network, duration=50, **change))
    assert miss(between(result, 20, 51), MEAN) < 1e-6


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize("wait", [0.1, 1.5, 10])
@pytest.mark.long
def test_a_former_neighbour_dies(flow, wait):
    events = [{"at": 4, "graph": "star"}, {"at": 4 + wait, "kill": "a3"}]
    result = simulate(quadratics(algorithm=flow, events=events, duration=wait + 14))
    assert miss(estimates(result), np.delete(CENTRES, 3, axis=0).mean(axis=0)) < 1e-6


@pytest.mark.parametrize("flow", SWITCHERS)
def test_no_estimate_acts_over_a_link_that_is_off(flow):
    graphs = [{"edges": [["a0", "a1"], ["a2", "a3"]]}, {"edges": [["a1", "a2"]]}]
    scenario = quadratics(CENTRES[:4], switching={"dwell": 1, "graphs": graphs}, duration=3.5)
    cost = {"type": "quadratic", "center": [f"{c} + 200*max(t - 2.2, 0)" for c in CENTRES[2]]}
    event = {"at": 2.2, "agent": "a2", "cost": cost}
    calm = simulate(scenario, {"algorithm": flow})
    changed = simulate(scenario, {"algorithm": flow, "events": [event]})
    assert np.array_equal(between(calm, 0, 3)[:, :2], between(changed, 0, 3)[:, :2])
    assert miss(estimates(calm)[1], estimates(changed)[1]) > 1


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize("ticks", [0.5, 1, 5])
@pytest.mark.long
def test_links_that_come_up_one_at_a_time(flow, ticks):
    graphs = [{"edges": [[f"a{k}", f"a{(k + 1) % 6}"]]} for k in range(6)]
    switching = {"dwell": ticks / 10, "graphs": graphs}
    result = simulate(quadratics(algorithm=flow, switching=switching, rate=10, duration=0))
    assert miss(estimates(result), MEAN) < 1e-6


@pytest.mark.parametrize("flow", PI)
@pytest.mark.long
def test_flat_costs_on_links_that_come_up_one_at_a_time(flow):
    graphs = [{"edges": [[f"a{k}", f"a{k + 1}"]]} for k in range(4)]
    scenario = formulas("(x - 1)^2", "x", "-3*x", "0*x", "(x - 5)^2", algorithm=flow, rate=10)
    result = simulate(scenario, {"switching": {"dwell": 0.5, "graphs": graphs}, "duration": 1500})
    assert miss(estimates(result), 3.5) < 1e-6


@pytest.mark.parametrize("flow", ZGS)
@pytest.mark.parametrize("network", [{}, LOSSY], ids=["clean", "lossy"])
@pytest.mark.slow
def test_a_soft_agent_passes_on_the_flow_between_stiff_ones(flow, network):
    """Links that conduct no more than the soft agent can store would take minutes."""
    graphs = [{"edges": [["a0", "a1"], ["a1", "a2"]]}, {"edges": [["a2", "a3"]]}]
    weights, switching = [100, 0.1, 100, 100], {"dwell": 0.1, "graphs": graphs}
    keys = {"algorithm": flow, "switching": switching, "network": network, "duration": 15}
    result = simulate(quadratics(CENTRES[:4], weights, **keys))
    assert miss(estimates(result), np.average(CENTRES[:4], 0, weights)) < 1e-6


def _links(*orders):
    return {"edges": [[f"a{a}", f"a{b}"] for order in orders for a, b in pairwise(order)]}


HALVES = [_links([0, 1, 2], [3, 4], [5, 6], [7, 8]), _links([2, 3], [4, 5], [6, 7], [8, 9, 0])]
PATHS = [_links(range(10)), _links([4, 0, 7, 2, 9, 5, 1, 8, 3, 6])]


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize(
    ("graphs", "dwell", "delay"),
    [(HALVES, 0.01, 0.2), (PATHS, 0.3, 0.05)],
    ids=["quick", "slow"],
)
@pytest.mark.slow
def test_links_that_are_far_slower_than_stated(flow, graphs, dwell, delay, monkeypatch):
    """As on real Wi-Fi, where `network` is left out, or on a full channel."""
    monkeypatch.setattr(Fleet, "trip", 0.02)
    centres, weights = np.cos(2.0 * np.arange(10)), [1, 200, 100, 30, 90, 4, 20, 60, 80, 15]
    keys = {"algorithm": flow, "switching": {"dwell": dwell, "graphs": graphs}, "duration": 20}
    result = simulate(
        quadratics(centres, weights, network={"delay": delay}, link_timeout=2, **keys)
    )
    assert miss(between(result, 15, np.inf), np.average(centres, weights=weights)) < 0.2


@pytest.mark.slow
def test_zisp_pi_drops_its_inertia_when_a_full_channel_makes_the_dwell_short():
    random = np.random.default_rng(0)
    centres, weights = random.normal(size=10), 1000 ** random.random(10)
    keys = {"algorithm": "zisp_pi", "switching": {"dwell": 0.4, "graphs": PATHS}, "link_timeout": 2}
    result = simulate(quadratics(centres, weights, network={"capacity": 600}, duration=25, **keys))
    assert miss(between(result, 20, np.inf), np.average(centres, weights=weights)) < 0.1


SHAPES = {
    "ring": nx.cycle_graph(12),
    "star": nx.star_graph(11),
    "path": nx.path_graph(12),
    "barbell": nx.barbell_graph(6, 0),
}


@pytest.mark.parametrize("flow", SWITCHERS)
@pytest.mark.parametrize("names", [("ring", "star"), ("star", "barbell"), ("barbell", "path")])
@pytest.mark.slow
def test_a_long_dwell_is_about_as_quick_as_the_slowest_graph(flow, names):
    graphs = [{"edges": [[f"a{a}", f"a{b}"] for a, b in SHAPES[name].edges]} for name in names]
    dwell = 20 * max(nx.diameter(SHAPES[name]) for name in names) / 100
    scenario = quadratics(np.arange(12.0), [1, 10] * 6, algorithm=flow, duration=0)
    slowest = max(simulate(scenario, {"graph": graph}).settling_time for graph in graphs)
    switching = {"switching": {"dwell": dwell, "graphs": graphs}, "duration": 2 * slowest + dwell}
    result = simulate(scenario, switching)
    assert (
        miss(between(result, 2 * slowest, np.inf), np.average(np.arange(12), weights=[1, 10] * 6))
        < 1e-6
    )


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "tree_newton"])
def test_a_run_that_ends_before_a_kill_can_be_noticed_says_so(algorithm):
    keys = {"switching": {"dwell": 20, "graphs": ["ring", "star"]}, "duration": 5, "rate": 50}
    events = [{"at": 1, "kill": "a3"}]
    result = simulate(quadratics(CENTRES, algorithm=algorithm, events=events, **keys))
    assert not result.converged
    assert "a loss may go unnoticed for a cycle of 40 s" in result.describe()


def test_a_kill_during_a_long_dwell():
    weights, switching = np.array([1, 10] * 6), {"dwell": 5, "graphs": ["ring", "star"]}
    keys = {"switching": switching, "rate": 50, "events": [{"at": 12, "kill": "a3"}]}
    result = simulate(quadratics(np.arange(12.0), weights, duration=30, **keys))
    survivors = np.delete(np.arange(12), 3)
    assert miss(between(result, 18, 31), np.average(survivors, weights=weights[survivors])) < 1e-6


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "tree_newton"])
def test_nobody_claims_while_a_dead_agents_other_links_are_switched_off(algorithm):
    keys = {"switching": {"dwell": 4, "graphs": ["ring", "complete"]}, "rate": 50}
    keys["events"] = [{"at": 8.5, "kill": "a0"}]
    scenario = quadratics([0, 2, 5, 9, 20], algorithm=algorithm, **keys)
    run, settled = Simulation(prepare(load_scenario(scenario))), {}
    while run.time < 15.9:
        run.step()
        settled[run.time] = run.block.claims.settled[1:].sum()
    assert {count for time, count in settled.items() if 3 < time < 8.5} == {4}
    assert {count for time, count in settled.items() if 11 < time < 12} == {0}
    assert run.block.claims.settled[1:].all()
    assert miss(run.block.estimate[1:], 9) < 1e-6


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "tree_newton"])
def test_a_claim_lasts_although_a_cut_leaves_an_agent_alone_in_one_graph(algorithm):
    star = {"edges": [["a0", "a1"], ["a0", "a2"], ["a0", "a3"]]}
    keys = {"switching": {"dwell": 3, "graphs": ["complete", star]}, "rate": 50}
    keys["events"] = [{"at": 1, "cut": ["a0", "a1"]}, {"at": 33.5, "kill": "a3"}]
    scenario = quadratics([0, 2, 7, 19], algorithm=algorithm, **keys)
    run, claims = Simulation(prepare(load_scenario(scenario))), {}
    while run.time < 55:
        run.step()
        claims[run.time] = run.block.estimate[:3][run.block.claims.settled[:3]]
    assert {len(said) for time, said in claims.items() if 20 < time < 33.5} == {3}
    noticed = 33.5 + 6 + run.fleet.link_timeout + 1  # a cycle, and the news
    assert miss(np.vstack([said for time, said in claims.items() if time > noticed]), 3) < 1e-5
    assert len(claims[run.time]) == 3


@pytest.mark.parametrize("absent", ["standby", "dead"])
@pytest.mark.slow
def test_an_absent_agent_does_not_slow_the_waves(absent):
    switching = {"dwell": 3, "graphs": ["path", "star"]}
    centres = [[f"{k} + 0.1*t"] for k in range(7)]
    scenario = quadratics(centres, algorithm="tree_newton", switching=switching, rate=50)
    keys = (
        {"agents.a6.standby": True}
        if absent == "standby"
        else {"events": [{"at": 1, "kill": "a6"}]}
    )
    trace = simulate(scenario, {"duration": 20, **keys}).trace
    lag = np.abs(trace.estimate[:, :6, 0] - (2.5 + 0.1 * trace.time[:, None]))[trace.time > 6]
    assert lag.max() <= 0.1 * 25 / 50


def edges(text):
    return {"edges": [[f"a{a}", f"a{b}"] for a, b in text.split()]}


@pytest.mark.parametrize("algorithm", ["zgs", "tree_newton"])
@pytest.mark.slow
def test_results_reach_all_when_the_graphs_are_left_connected_only_together(algorithm):
    """At a switch, a wave may reach everyone by luck. The next, with its result, does not."""
    switching = {"dwell": 4, "graphs": [edges("03 01 14 12 34"), "star"]}
    events = [{"at": 2.5, "cut": ["a0", "a4"]}, {"at": 5.5, "kill": "a1"}]
    keys = {"switching": switching, "rate": 10, "events": events}
    result = simulate(quadratics([0, 50, 2, 4, 10], algorithm=algorithm, duration=90, **keys))
    assert list(result.trace.extras["members"][-1, [0, 2, 3, 4]]) == [4] * 4
    assert miss(estimates(result), 4) < 1e-6


def test_a_crash_loop_holds_up_the_waves_only_until_its_links_have_had_their_turn():
    graphs = [edges("01 02 12 26 34 35 36 45"), edges("01 14 45 53 36 62 20")]
    keys = {"switching": {"dwell": 7.7, "graphs": graphs}, "rate": 20, "link_timeout": 0.6}
    keys["events"] = [{"at": at, "start": "a4"} for at in (0.4, 0.8, 1.2)]
    centres = [[f"{k} + 0.1*t"] for k in range(7)]
    trace = simulate(quadratics(centres, algorithm="tree_newton", duration=33, **keys)).trace
    lag = np.abs(trace.estimate[:, :, 0] - (3 + 0.1 * trace.time[:, None]))[trace.time > 10]
    assert lag.max() <= 0.1 * 42 / 20


@pytest.mark.parametrize("dwell", [2.5, 2.7139, 2.9])
@pytest.mark.slow
def test_switching_does_not_pump_up_swings_between_very_unlike_agents(dwell):
    weights = [36, 0.5, 4, 18, 0.05, 0.027]
    switching = {"dwell": dwell, "graphs": [edges("01 02 03 12 15 24"), "path"]}
    keys = {"algorithm": "zgs", "switching": switching, "rate": 10, "duration": 120}
    result = simulate(quadratics(np.arange(6.0), weights, **keys))
    assert miss(estimates(result), np.average(np.arange(6), weights=weights)) < 1e-6

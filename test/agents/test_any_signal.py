"""Flows and `tree_newton` under every kind of switching signal."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from signal_trials import KINDS, as_events, as_table, draw_signal, edges, halves, settle

from distopt_ros import Flow, ScenarioError, ZgsFlow, load_scenario, simulate
from distopt_ros.algorithms import ALGORITHMS
from distopt_ros.preparation.prepared import prepare
from distopt_ros.sim.simulation import Simulation
from support import ZGS, between, estimates, long, miss, quadratics

CENTRES, WEIGHTS = [-5, 3, -1, 5, -3, 2], [1, 2, 1, 3, 1, 2]
OPTIMUM = 1.6


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "zisp_pi", "tree_newton", long("aip_pi")])
@pytest.mark.slow
def test_the_result_does_not_depend_on_how_a_signal_is_written(algorithm, tmp_path):
    graphs = list(map(edges, halves(6)))
    turns = [(k / 10, halves(6)[k % 2]) for k in range(80)]
    spellings = [
        ({"switching": {"dwell": 0.1, "graphs": graphs}}, []),
        ({"switching": {"dwell": 0.05, "graphs": [graphs[k // 2 % 2] for k in range(200)]}}, []),
        ({"switching": {"dwell": 0.1, "graphs": graphs, "sequence": [[0, 1], [1, 0]]}}, []),
        (as_table(turns, tmp_path / "links.csv"), []),
        (as_events(turns), []),
        ({"graph": "ring"}, turns),
    ]
    if algorithm == "aip_pi":  # by messages, with gains for the ring, it is nearly twice as quick
        spellings.pop()
    fleet = quadratics(CENTRES, WEIGHTS, algorithm=algorithm, tolerance=1e-3)
    times = [settle(fleet | keys, OPTIMUM, messages, longest=7) for keys, messages in spellings]
    assert max(times) <= 1.25 * min(times) < np.inf


@pytest.mark.parametrize("algorithm", ["a ZGS flow", "zisp_pi", "tree_newton"])
@pytest.mark.parametrize(
    "seed", [seed if seed in (11, 27) else long(seed) for seed in range(300)], ids="{0}".format
)
@pytest.mark.slow
def test_a_jointly_connected_signal_leads_to_the_whole_optimum(algorithm, seed, tmp_path):
    scenario, optimum, messages = draw_signal(seed, tmp_path)
    scenario["algorithm"] = ZGS[seed // len(KINDS) % 3] if "ZGS" in algorithm else algorithm
    assert settle(scenario, optimum, messages) < np.inf


@pytest.mark.parametrize(
    "flow", ["fixed_time_zgs", "zisp_pi", *map(long, ["zgs", "finite_time_zgs", "aip_pi"])]
)
@pytest.mark.parametrize("size", [6, long(12), long(20), long(30)])
@pytest.mark.slow
def test_links_that_are_up_nine_tenths_of_the_time_cost_at_most_thrice(flow, size):
    random = np.random.default_rng(size)
    centres, weights = 3 * random.normal(size=size), 3 ** random.random(size)
    fleet, optimum = quadratics(centres, weights, algorithm=flow), np.average(centres, 0, weights)
    steady = settle(fleet, optimum)
    failing = {"switching": {"graphs": ["ring"], "dwell": 0.1, "links_up": 0.9}}
    times = [settle(fleet | failing | {"seed": seed}, optimum) for seed in range(3)]
    assert steady < np.mean(times) <= max(times) <= 3 * steady


@pytest.mark.parametrize("algorithm", ["zgs", "tree_newton"])
def test_a_link_ends_when_it_has_been_gone_for_the_timeout(algorithm):
    events = as_events([(0, [(0, 1), (1, 2), (2, 3)]), (2, [(0, 1), (2, 3)])])
    result = simulate(quadratics([0, 2, 5, 9], algorithm=algorithm, rate=50, duration=6, **events))
    assert miss(between(result, 1.9, 3), 4) < 1e-6
    assert miss(estimates(result).ravel(), [1, 1, 7, 7]) < 1e-6
    assert result.describe().startswith("converged, but ended as 2 separate groups")


def test_a_timed_link_counts_from_its_first_turn_and_through_its_pauses(tmp_path):
    path = tmp_path / "links.csv"
    path.write_text("start,end,a,b\n0,,a0,a1\n0,,a2,a3\n2,4,a1,a2\n6,7,a1,a2\n")
    result = simulate(quadratics([0, 2, 5, 9], switching={"file": path}, rate=50, duration=10))
    assert miss(between(result, 1.5, 2)[:, :, 0], [1, 1, 7, 7]) < 1e-6
    assert miss(between(result, 3.9, 8), 4) < 1e-6
    assert miss(estimates(result).ravel(), [1, 1, 7, 7]) < 1e-6


@pytest.mark.parametrize("algorithm", ["zgs", "push_pull"])
def test_nothing_crosses_a_blackout(algorithm):
    events = [{"at": 0.05, "network": {"loss": 1}}, {"at": 0.9, "network": {"loss": 0}}]
    fleet = quadratics(CENTRES, WEIGHTS, algorithm=algorithm, events=events, duration=4)
    result = simulate(fleet)
    assert miss(between(result, 0.8, 0.9), OPTIMUM) > 0.1
    assert result.success and miss(estimates(result), OPTIMUM) < 1e-6


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "tree_newton"])
def test_a_long_blackout_is_judged_as_the_cut_of_every_link(algorithm):
    keys = {"algorithm": {"type": algorithm, "deadline": 4}, "rate": 25, "tolerance": 1e-3}
    fleet, links = quadratics([0, 2, 7], duration=13, **keys), edges([(0, 1), (1, 2), (0, 2)])
    jam = [{"at": 5, "network": {"loss": 1}}, {"at": 8, "network": {"loss": 0}}]
    times = {"cut": 5, "restore": 8}
    cuts = [{"at": at, kind: link} for kind, at in times.items() for link in links["edges"]]
    jammed, cut = (simulate(fleet, {"events": events}).summary for events in (jam, cuts))
    assert jammed["deadline_met"] and jammed["success"]
    found, expected = ([each["at"] for each in run["recoveries"]] for run in (jammed, cut))
    assert found == pytest.approx(expected, abs=0.1) and len(found) == 3


def test_a_run_that_ends_in_a_blackout_says_so():
    fleet = quadratics([0, 2, 7], rate=25, duration=4, events=[{"at": 0.1, "network": {"loss": 1}}])
    assert "ended as 3 separate groups" in simulate(fleet).describe()
    assert "is silent" in simulate(fleet, {"algorithm": "extra"}).describe()


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "tree_newton"])
def test_no_bound_is_claimed_for_links_that_may_not_return(algorithm, tmp_path):
    (path := tmp_path / "links.csv").write_text("start,end,a,b\n0,3,a0,a1\n0,3,a1,a2\n0,1,a0,a2\n")
    for switching in {"file": path}, {"graphs": ["ring"], "dwell": 1, "links_up": 0.5}:
        scenario = quadratics([0, 2, 7], algorithm=algorithm, switching=switching)
        assert prepare(load_scenario(scenario)).bound is None


def test_no_bound_is_claimed_once_a_message_has_brought_a_graph():
    run = Simulation(prepare(load_scenario(quadratics(CENTRES, duration=0.5))))
    assert run.result().summary["settling_bound"]
    stage = replace(load_scenario(quadratics(CENTRES, graph="star")).fleet.opening, at=0.1)
    for follower in run.agents, run.world:
        follower.add_stage(stage)
    assert run.run().summary["settling_bound"] is None


def test_a_later_delay_holds_from_its_time_and_keeps_the_loss():
    events = [{"at": 0.5, "network": {"delay": 0.095}}]
    fleet = quadratics(CENTRES, algorithm="push_pull", events=events, duration=2.5)
    trace = simulate(fleet).trace
    before, last = np.interp([0.5, 2.5], trace.time, trace.extras["round"][:, 0])
    assert (before, last - before) == (pytest.approx(50, abs=1), pytest.approx(20, abs=1))
    lossy = simulate(fleet, {"network.loss": 0.2, "duration": 0.1}).prepared.fleet
    assert (lossy.network_at(1).loss, lossy.network_at(1).delay) == (0.2, 0.095)


RING = {"type": "ring", "directed": True}


def test_a_directed_graph_gets_a_method_that_takes_it(monkeypatch):
    shipped = {k: v for k, v in ALGORITHMS.classes.items() if "distopt_ros." in v.__module__}
    monkeypatch.setattr(ALGORITHMS, "classes", shipped)  # other tests register control laws
    hops = [[(k, (k + step) % 8) for k in range(8)] for step in (1, 2, 4)]
    switching = {"dwell": 0.01, "graphs": [edges(hop) | {"directed": True} for hop in hops]}
    for keys in {"switching": switching}, {"graph": RING}:
        result = simulate(quadratics(range(8), range(1, 9), duration=0, **keys))
        assert result.summary["algorithm"]["type"] == "push_pull"
        assert miss(estimates(result), 14 / 3) < 1e-6
    with pytest.raises(ScenarioError, match="these can take a digraph: push_pull$"):
        simulate(quadratics(range(8), switching=switching, algorithm="zgs"))
    with pytest.raises(ScenarioError, match="no other algorithm can take this problem"):
        simulate(quadratics(range(8), graph=RING, problem="allocation", total=1))


class Averaging(Flow):
    takes_digraphs, uses_totals = True, False

    def start(self):
        return self.problem.start()

    def step(self, state, near, time, dt):
        return state + dt * near.sum(near.weight * (near.heard - state[near.owner]))


class Linear(ZgsFlow):
    takes_digraphs = True

    def coupling(self, gap):
        return gap


@pytest.mark.parametrize("kind", [Averaging, Linear])
def test_a_flow_that_takes_digraphs_follows_its_equation_on_one(kind, monkeypatch):
    monkeypatch.setitem(ALGORITHMS.classes, algorithm := "one_way", kind)
    starts = {f"agents.a{k}.start": k for k in range(5)}
    result = simulate(quadratics(range(5), algorithm=algorithm, graph=RING, duration=2), starts)
    laplacian = np.eye(5) - np.roll(np.eye(5), 1, axis=0)
    assert miss(estimates(result).ravel(), expm(-2 * laplacian) @ np.arange(5)) < 0.02

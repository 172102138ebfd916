"""A deadline holds from the start and after each change, and the flow uses the time it is given."""

import json

import numpy as np
import pytest
from deadline_trials import trial

from distopt_ros import load_scenario, simulate
from distopt_ros.advice.deadline import judge_deadline
from distopt_ros.advice.report import check_report
from distopt_ros.judging import verdict
from distopt_ros.judging.recoveries import Recovery
from distopt_ros.preparation.prepared import prepare
from promises.judge import judge
from support import PI, ZGS, between, distopt_here, long, miss, quadratics, robots

CENTRES, WEIGHTS = np.array([-5, 3, -1, 5, -3, 2.0]), np.array([1, 2, 1, 3, 1, 2])
TIMED = [*PI, "finite_time_zgs", "fixed_time_zgs"]


def ring(algorithm, *events, **keys):
    return quadratics(CENTRES, WEIGHTS, algorithm=algorithm, events=list(events), **keys)


def new_cost(at, centre=20):
    return {"at": at, "agent": "a0", "cost": {"type": "quadratic", "center": centre}}


def ready(scenario):
    return prepare(load_scenario(scenario))


def test_the_generator_starts_again_after_a_new_cost():
    gains = {"type": "zisp_pi", "deadline": 2, "gain": 10}
    result = simulate(ring(gains, new_cost(4), duration=6.5, tolerance=1e-3))
    assert miss(between(result, 6, 99), 4.1) < 1e-3 < miss(between(result, 5, 5.1), 4.1)
    assert result.summary["deadline_met"]
    assert [each["at"] for each in result.summary["recoveries"]] == [0, 4]


def test_changes_that_follow_each_other_do_not_hold_the_generator_back():
    changes = [new_cost(0.3 * k, -5) for k in range(1, 7)]
    gains = {"type": "zisp_pi", "deadline": 2, "gain": 10}
    assert miss(between(simulate(ring(gains, *changes, duration=2.1)), 2, 99), 1.6) < 1e-6


def test_a_deadline_that_is_missed_only_after_a_change_is_missed():
    gains = {"type": "finite_time_zgs", "deadline": 1, "gain": 10}
    scenario = ring(gains, new_cost(1.5, 200), duration=6, rate=50, tolerance=1e-2)
    result = simulate(scenario)
    first, second = (each["seconds"] for each in result.summary["recoveries"])
    assert first < 1 < second == pytest.approx(result.settling_time - 1.5)
    assert result.converged and not (result.summary["deadline_met"] or result.success)
    assert "was missed, counted from 1.5 s, when a0 has a new cost" in result.headline()
    assert not judge_deadline(ready(scenario), advise=False).feasible
    assert judge_deadline(ready({**scenario, "events": []}), advise=False).feasible


def slow_pair(*centres):
    """It needs 1.5 s, and has new costs every 0.6 s."""
    changes = [new_cost(0.6 * k, centre) for k, centre in enumerate(centres, 1)]
    gains = {"type": "finite_time_zgs", "deadline": 1.7, "gain": 1}
    return quadratics([0, 2], algorithm=gains, events=changes, rate=50, tolerance=1e-3, duration=6)


def test_a_burst_counts_from_its_last_change_and_says_so():
    result = simulate(slow_pair(0.1, 0.2))
    assert result.success
    assert (
        "deadline of 1.7 s met, but for 2 of 3 that a later change took over" in result.describe()
    )


def test_a_chain_of_changes_does_not_put_the_deadline_off():
    scenario = slow_pair(1, 0, 1, 0, 1)
    result = simulate(scenario)
    assert result.converged and result.summary["recoveries"][-1]["seconds"] < 1.7
    assert "was missed, counted from 0 s, since changes kept coming" in result.headline()
    assert not judge_deadline(ready(scenario), advise=False).feasible
    assert judge({**scenario, "seed": 1}, {}).promise == ""


def test_the_same_cost_again_is_no_change():
    scenario = slow_pair(0)
    scenario["events"][0]["cost"] = scenario["agents"]["a0"]["cost"]
    summary = simulate(scenario, {"algorithm.deadline": 1}).summary
    assert len(summary["recoveries"]) == 1 and not summary["deadline_met"]


def test_recoveries_list_changes_and_no_harmless_cut():
    link = ["a0", "a1"]
    events = [{"at": 1, "cut": link}, {"at": 2, "restore": link}, {"at": 3, "kill": "a3"}]
    events += [{"at": 5, "start": "a3"}, new_cost(5.04), {"at": 6, "leave": "a2"}]
    scenario = ring("tree_newton", *events, duration=7, rate=50, link_timeout=0.5)
    found = simulate(scenario).summary["recoveries"]
    assert [each["cause"] for each in found] == [
        "the fleet starts",
        "a3 is found missing",
        "a3 has joined",
        "a0 has a new cost",
        "a2 is found missing",
    ]
    assert [each["at"] for each in found[:4]] == pytest.approx([0, 3.54, 5, 5.04])
    assert 6 < found[4]["at"] < 6.5
    assert [each["seconds"] is None for each in found] == [False, False, True, False, False]


@pytest.mark.parametrize("flow", ["zisp_pi", *map(long, TIMED[1:])])
@pytest.mark.slow
def test_a_ring_of_six_keeps_two_seconds_through_a_new_cost_and_a_kill(flow):
    scenario = ring({"type": flow, "deadline": 2}, new_cost(2.5), {"at": 5, "kill": "a3"})
    assert judge_deadline(ready(scenario), advise=False).feasible
    result = simulate(scenario, {"duration": 8.5})
    for start, end, optimum in (2, 2.5, 1.6), (4.5, 5, 4.1), (8.02, 99, 26 / 7):
        assert miss(between(result, start, end), optimum) < 1e-6
    assert result.summary["deadline_met"]


@pytest.mark.parametrize(
    ("flow", "least"), [("zisp_pi", 0.7), ("aip_pi", 0.7), ("finite_time_zgs", 0.3)]
)
@pytest.mark.slow
def test_a_flow_uses_its_time(flow, least):
    result = simulate(ring({"type": flow, "deadline": 5}, duration=5))
    assert 5 * least < result.settling_time < 5
    assert result.summary["law_share"] > 0.8
    assert "limit of its links" not in result.describe()


def test_a_fleet_that_starts_in_agreement_is_ready_for_a_change():
    scenario = quadratics([1] * 6, algorithm={"type": "zisp_pi", "deadline": 3})
    gains = {"type": "zisp_pi", **ready(scenario).fleet.gains}
    result = simulate(scenario, {"algorithm": gains, "events": [new_cost(3.1, 7)], "duration": 6.2})
    assert miss(between(result, 6.1, 99), 2) < 1e-6


@pytest.mark.slow
def test_one_set_of_fixed_time_gains_serves_every_spread():
    keys, summaries = {"algorithm": {"type": "fixed_time_zgs", "deadline": 5}, "duration": 5}, []
    for spread in (0.01, 1, 100, 1e4, 1e6):
        result = simulate(quadratics(CENTRES / 10 * spread, WEIGHTS, **keys))
        assert miss(between(result, 5, 99), 0.16 * spread) < 1e-6
        summaries.append(result.summary)
    assert all(each["algorithm"] == summaries[0]["algorithm"] for each in summaries)
    assert max(each["settling_time"] for each in summaries) >= 5 / 4


@pytest.mark.slow
def test_a_fixed_time_flow_uses_its_time_under_random_switching():
    graphs = [["a0", "a1"], ["a2", "a3"]], [["a1", "a2"]], [["a3", "a0"], ["a0", "a2"]]
    signal = {"dwell": 0.2, "sequence": "random", "graphs": [{"edges": each} for each in graphs]}
    keys = {"switching": signal, "rate": 25, "tolerance": 1e-3, "duration": 40}
    algorithm = {"type": "fixed_time_zgs", "deadline": 40}
    result = simulate(quadratics([0, 4, 7, -3], [1, 2, 3, 4], algorithm=algorithm, **keys))
    assert result.success and result.settling_time > 8 and result.summary["law_share"] > 0.5


def test_without_a_deadline_no_zgs_flow_is_slower_than_the_linear_one():
    for spread in (0.01, 1e6):
        scenarios = (quadratics(CENTRES * spread, algorithm=flow, duration=1) for flow in ZGS)
        linear, *others = (simulate(scenario).settling_time for scenario in scenarios)
        assert max(others) <= linear


@pytest.mark.parametrize("flow", TIMED)
def test_costs_that_move_get_the_quickest_gains(flow):
    def gains(**given):
        return ready(quadratics(["sin(t)", 1, 2], algorithm={"type": flow, **given})).fleet.gains

    assert gains(deadline=5) == {**gains(), "deadline": 5}


@pytest.mark.slow
def test_check_names_the_shortest_deadline_that_holds():
    def scenario(deadline):
        return ring({"type": "zisp_pi", "deadline": deadline}, new_cost(3, 2e4), duration=5)

    refused = judge_deadline(ready(scenario(0.3)))
    accepted = judge_deadline(ready(scenario(2)), shorten=True)
    assert (refused.feasible, accepted.feasible) == (False, True)
    for shortest in {refused.suggested_deadline, accepted.shortest_deadline}:
        assert simulate(scenario(shortest)).success
        assert not simulate(scenario(0.7 * shortest)).success


def test_a_rehearsal_skips_the_hours_before_an_event():
    gains = {"type": "finite_time_zgs", "deadline": 1, "gain": 10}
    scenario = ring(gains, new_cost(36_000, 200), duration=0, rate=50, tolerance=1e-2)
    assert not judge_deadline(ready(scenario), advise=False).feasible


@pytest.mark.parametrize("flow", ["fixed_time_zgs", "zisp_pi", long("aip_pi")])
@pytest.mark.slow
def test_a_run_at_the_limit_says_so_and_its_advice_shows_the_law(flow):
    report = check_report(ready(ring(flow)))
    assert report["law_share"] < 0.1 and "at the limit of its links" in report["law"]
    assert report["law"] in simulate(ring(flow, duration=2)).describe()
    deadline = float(report["law"].partition("of about ")[2].split()[0])
    gains = {"type": flow, "deadline": deadline}
    assert simulate(ring(gains, duration=deadline)).summary["law_share"] > 0.5


def test_a_pi_flow_that_drops_its_inertia_is_not_credited_with_its_law():
    graphs = [{"edges": [["a0", "a1"], ["a2", "a3"]]}, {"edges": [["a1", "a2"], ["a3", "a0"]]}]
    gains = {"type": "zisp_pi", "speed": 1e-6, "coupling": 1}
    switching = {"dwell": 0.05, "graphs": graphs}
    scenario = quadratics([0, 1, 2, 3], algorithm=gains, switching=switching, duration=3)
    summary = simulate(scenario).summary
    assert summary["law_share"] < 0.5
    assert "switch seldom" in summary["law"]


@pytest.mark.parametrize(("push", "holds"), [(0.5, False), (1e-4, True)])
def test_a_late_disturbance_counts_against_the_deadline(push, holds):
    gains = {"type": "zisp_pi", "deadline": 2}
    scenario = quadratics([0, 1, 5], algorithm=gains, duration=6, rate=50, tolerance=1e-3)
    scenario["agents"]["a0"]["disturbance"] = f"{push}*max(0, 1 - abs(4*t - 18))"
    assert simulate(scenario).summary["deadline_met"] == holds
    assert judge_deadline(ready(scenario), advise=False).feasible == holds


@pytest.mark.slow
def test_a_chain_of_orders_does_not_put_off_the_robots_deadline():
    orders = [{"at": 2 * k, "order": {"goto": [1 + 0.7 * k, 0]}} for k in range(1, 9)]
    keys = {"algorithm": {"type": "fixed_time_zgs", "deadline": 12}, "rate": 20, "duration": 30}
    scenario = robots([[0, 0, 0], [0, 1, 0]], [[0, 0], [0, 1]], events=orders, **keys)
    scenario["robots"]["feedback"] = True
    assert "changes kept coming" in simulate(scenario).describe()
    assert not judge_deadline(ready(scenario), advise=False).feasible


@pytest.mark.parametrize("flow", TIMED)
def test_a_lone_agent_can_have_a_deadline(flow):
    scenario = quadratics([0, 1], algorithm={"type": flow, "deadline": 1}, duration=1.2)
    scenario["agents"]["a1"]["standby"] = True
    assert simulate(scenario).summary["deadline_met"]


def test_compare_gives_each_flow_its_law_share(tmp_path):
    (path := tmp_path / "ring.json").write_text(
        json.dumps(quadratics([0, 1, 5], algorithm={"type": "zgs", "gain": 6}, duration=1))
    )
    names = "--algorithms=zgs,zisp_pi,tree_newton"
    said = distopt_here("compare", path, names, "--out", tmp_path / "out").stdout
    rows = (tmp_path / "out" / "compare.csv").read_text().splitlines()
    assert [row.rpartition(",")[2] for row in rows] == ["law_share", "1.0", "0.0", ""]
    assert "zisp_pi ran at the limit of its links" in said and "zgs ran" not in said


@pytest.mark.parametrize("name", ["rendezvous", "switching", "deadline"])
def test_shipped_scenarios_show_their_law(name):
    assert simulate(name, {"duration": 3}).summary["law_share"] > 0.75


def test_the_trial_sees_a_false_recovery_and_a_false_deadline(monkeypatch):
    scenario = quadratics([0, 1, 5], algorithm={"type": "zisp_pi", "deadline": 1}, seed=1, rate=50)
    scenario["events"] = [new_cost(1.5)]
    assert judge(scenario, {}).promise == ""
    with monkeypatch.context() as patch:
        patch.setattr(Recovery, "to_plain", lambda self: {"at": self.at, "seconds": 0.1})
        assert judge(scenario, {}).promise == "recoveries"
    scenario["algorithm"] = {"type": "finite_time_zgs", "deadline": 1, "gain": 2}
    monkeypatch.setattr(verdict, "_judge_deadline", lambda *_: True)
    assert judge(scenario, {}).promise == "deadline_met"


@pytest.mark.parametrize("seeds", [(11, 25), long(range(30))], ids=["two", "thirty"])
@pytest.mark.slow
def test_random_deadlines_that_check_accepts_are_met(seeds):
    accepted = [found for found in map(trial, seeds) if found.is_accepted]
    assert accepted and all(found.is_met for found in accepted)

"""What agents know by themselves, and what they do about it."""

import csv

import numpy as np
import pytest

from distopt_ros import ScenarioError, simulate
from support import CENTRES, FLOWS, LOSSY, between, estimates, formulas, miss, quadratics, robots

REAL_TIME = [*FLOWS, "tree_newton"]
LIMITED = ["zisp_pi", "aip_pi", "tree_newton"]


@pytest.mark.parametrize("algorithm", REAL_TIME)
@pytest.mark.slow
def test_claims_are_true_and_members_show_a_split(algorithm, tmp_path):
    cuts = [{"at": 6, "cut": link} for link in (["a1", "a2"], ["a5", "a0"])]
    scenario = quadratics(algorithm=algorithm, network=LOSSY, events=cuts, duration=16)
    with (simulate(scenario).save(tmp_path) / "trace.csv").open() as file:
        rows = list(csv.DictReader(file))
    claimed = [row for row in rows if row["settled"] == "1"]
    assert max(float(r["error"]) for r in claimed if not 6 <= float(r["time"]) < 9) <= 1e-6
    assert {row["members"] for row in claimed if float(row["time"]) < 6} <= {"6"}
    assert [row["settled"] + row["members"] for row in rows[-6:]] == ["12"] * 2 + ["14"] * 4


def test_methods_in_rounds_claim_nothing():
    extras = simulate(quadratics(algorithm="extra", duration=3)).trace.extras
    assert not extras["settled"].any()


def test_agents_that_agree_on_a_wrong_point_do_not_claim():
    """Gains so low that nothing moves, from one and the same start."""
    scenario = quadratics(algorithm={"type": "zisp_pi", "gain": 1e-12}, duration=3)
    result = simulate(scenario, {f"agents.a{k}.start": [9, 9] for k in range(len(CENTRES))})
    assert np.ptp(estimates(result), axis=0).max() < 1e-9
    assert not result.trace.extras["settled"].any()


def paths(result):
    return result.trace.extras["robot_x"] + 1j * result.trace.extras["robot_y"]


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "zisp_pi", "tree_newton"])
@pytest.mark.slow
def test_no_parked_robot_moves_after_a_cut_that_changes_no_optimum(algorithm):
    angles = 2 * np.pi * np.arange(16) / 16
    ring = 5 * np.column_stack([np.cos(angles), np.sin(angles)])
    events = [{"at": 10, "cut": ["a0", "a1"]}, {"at": 14, "cut": ["a0", "a8"]}]
    edges = [[f"a{k}", f"a{(k + 1) % 16}"] for k in range(16)] + [["a0", "a8"]]
    keys = {"algorithm": algorithm, "graph": {"edges": edges}, "events": events, "rate": 50}
    result = simulate(robots(ring.tolist(), ring.tolist(), duration=20, **keys))
    assert np.abs(np.diff(paths(result)[result.trace.time > 9], axis=0)).max() == 0
    assert result.summary["arrived"]


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "tree_newton"])
@pytest.mark.slow
def test_on_loss(algorithm):
    poses, events = [[0, 0, 0], [2, 0, 0], [1, 3, 0]], [{"at": 3, "kill": "a2"}]
    scenario = robots(poses, [[-1, -1], [1, -1], [0, 2]], algorithm=algorithm, events=events)
    held = simulate(scenario, {"robots.on_loss": "hold"})
    assert np.abs(paths(held) - paths(held)[0]).max() < 0.03
    assert miss(paths(simulate(scenario))[-1, :2], [-1j, 2 - 1j]) < 0.03
    back = {"robots.on_loss": "hold", "events": [*events, {"at": 6, "start": "a2"}]}
    moved = simulate(scenario, {**back, "agents.a2.cost.center": [1, 6], "duration": 20})
    assert miss(paths(moved)[-1], [1j, 2 + 1j, 1 + 4j]) < 0.03


def docks(algorithm, events, **keys):
    scenario = formulas("x^2", "2*x^2", "2*x^2 + 5*x", problem="allocation", total=30, **keys)
    for agent, limits in zip(scenario["agents"].values(), [[0, 12], [0, 30], [1, 16]], strict=True):
        agent["limits"] = limits
    return simulate(scenario, {"algorithm": algorithm, "events": events, "duration": 16})


@pytest.mark.parametrize("algorithm", LIMITED)
@pytest.mark.slow
def test_a_shortfall_is_reported_and_failover_mends_it(algorithm):
    kill = [{"at": 3, "kill": "a2"}]
    short, whole = docks(algorithm, kill), docks(algorithm, kill, failover="majority")
    assert miss(estimates(short)[:, 0], [12, 8]) < 1e-6
    assert short.summary["shortfall"] == pytest.approx(10)
    assert "a shortfall of 10: of the total of 30" in short.describe()
    assert miss(estimates(whole)[:, 0], [12, 18]) < 1e-6
    assert (whole.converged, whole.summary["shortfall"]) == (True, 0)


@pytest.mark.parametrize("algorithm", LIMITED)
def test_only_the_majority_supplies_the_total(algorithm):
    links = [["a2", "a0"], ["a2", "a1"]]
    events = [{"at": at, how: link} for at, how in ((3, "cut"), (9, "restore")) for link in links]
    events.append({"at": 6, "start": "a2"})
    result = docks(algorithm, events, failover="majority")
    assert (between(result, 4.2, 9)[:, 2] == 1).all()
    assert miss(between(result, 8.5, 9)[:, :2, 0], [12, 18]) < 1e-6
    assert miss(estimates(result)[:, 0], [12, 9.625, 8.375]) < 1e-6
    assert result.trace.extras["settled"][-1].all()


def test_failover_needs_a_total():
    with pytest.raises(ScenarioError, match="needs `problem: allocation` and a `total`"):
        simulate(quadratics(failover="majority"))


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "zisp_pi", "tree_newton"])
@pytest.mark.slow
def test_a_moving_optimum_is_claimed_only_while_it_is_followed_closely(algorithm):
    scenario = quadratics([[f"{k} + 0.5*t"] for k in range(3)], algorithm=algorithm, duration=4)
    close = 0.05 if algorithm == "fixed_time_zgs" else 0.1
    trace = simulate(scenario, {"tolerance": close}).trace
    assert trace.extras["settled"][trace.time > 2].all()
    lag = np.abs(trace.estimate[:, :, 0] - (1 + 0.5 * trace.time[:, None]))[trace.time > 2]
    assert not simulate(scenario, {"tolerance": lag.max() / 2}).trace.extras["settled"].any()


def test_free_units_claim_at_a_price_of_zero():
    scenario = formulas("0*x", "0*x", problem="allocation", total=5, duration=0.6)
    result = simulate(scenario, {"agents.a0.limits": [0, 8], "agents.a1.limits": [0, 2]})
    assert miss(estimates(result)[:, 0], [4, 1]) < 1e-9
    assert result.trace.extras["settled"][-1].all()


@pytest.mark.parametrize("algorithm", ["fixed_time_zgs", "zisp_pi"])
def test_a_claim_comes_soon_in_a_hundred_dimensions_also_after_a_change(algorithm):
    centres = np.random.default_rng(0).normal(size=(6, 100))
    event = {"at": 4, "agent": "a3", "cost": {"type": "quadratic", "center": -centres[3]}}
    result = simulate(quadratics(centres, algorithm=algorithm, events=[event], duration=8))
    assert result.trace.extras["settled"][[399, -1]].all()
    assert miss(estimates(result), centres.mean(axis=0) - centres[3] / 3) < 1e-6


@pytest.mark.parametrize("key", ["center", "demand"])
@pytest.mark.parametrize(("tolerance", "is_settled"), [(1e-3, False), (0.2, True)])
def test_motions_that_cancel_are_not_taken_for_rest(key, tolerance, is_settled):
    """The optimum stands, but the agents add their terms at different times."""
    scenario = quadratics([0, 0], algorithm="tree_newton", tolerance=tolerance, duration=2)
    for agent, law in zip(scenario["agents"].values(), ("1 + t", "1 - t"), strict=True):
        (agent["cost"] if key == "center" else agent)[key] = law
    result = simulate(scenario | ({"problem": "allocation"} if key == "demand" else {}))
    assert 1e-3 < miss(estimates(result), 1) < 0.02
    assert (result.trace.extras["settled"][-100:] == is_settled).all()

"""Disturbances and noise on flows, and the control input in the trace."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from distopt_ros import ScenarioError, load_scenario, simulate
from distopt_ros.advice.report import check_report
from distopt_ros.agents.claims import Claims
from distopt_ros.agents.plant import Plant
from distopt_ros.preparation.prepared import prepare
from promises.judge import judge
from support import CENTRES, FLOWS, ROOT, estimates, miss, quadratics

PULSE = "20*max(0, 1 - abs(4*t - 9))"  # from 2 s to 2.5 s
LAW = {"plugins": [str(ROOT / "config/laws/second_order.py")], "algorithm": "second_order"}


def perturbed(keys, centres=CENTRES[:4], **others):
    scenario = quadratics(centres, **others)
    scenario["agents"]["a1"] |= keys
    return scenario


def inputs(trace):
    return np.dstack([trace.extras["u1"], trace.extras["u2"]])


def errors(trace):
    return np.abs(trace.estimate - trace.optimum).max(axis=2)


@pytest.mark.slow
def test_a_disturbed_pi_flow_follows_the_papers_equation():
    gains = {"type": "zisp_pi", "gain": 1}
    scenario = perturbed({"disturbance": ["3*sin(2*t)", -2]}, algorithm=gains, graph="complete")
    trace, centres = simulate(scenario, {"rate": 500, "duration": 4}).trace, CENTRES[:4]

    def derivative(t, y):
        x, q = y.reshape(2, 4, 2)
        pull, push = x.sum(axis=0) - 4 * x, np.outer([0, 1, 0, 0], [3 * np.sin(2 * t), -2])
        return np.ravel([pull - q - (x - centres) + push, -pull])

    solved = solve_ivp(
        derivative, (0, 4), np.ravel([centres, 0 * centres]), t_eval=trace.time, rtol=1e-8
    )
    assert miss(trace.estimate, solved.y.T.reshape(-1, 2, 4, 2)[:, 0]) < 0.03


@pytest.mark.parametrize("flow", FLOWS)
def test_a_pulse_moves_the_fleet_and_no_claim_outlasts_it(flow):
    result = simulate(perturbed({"disturbance": PULSE}, algorithm=flow, duration=6))
    trace, wrong = result.trace, errors(result.trace) > 1e-6
    settled = trace.extras["settled"] > 0
    assert errors(trace)[(trace.time > 2) & (trace.time < 3)].max(axis=0).min() > 0.05
    assert settled[-1].all()
    assert not (settled & wrong).any()
    assert result.success
    assert result.summary["settling_bound"] is None
    push = np.outer(20 * np.maximum(0, 1 - abs(4 * (trace.time[1:] - 0.005) - 9)), [0, 1, 0, 0])
    assert miss(np.diff(trace.estimate, axis=0) / 0.01, inputs(trace)[1:] + push[:, :, None]) < 1e-9


def test_a_weak_zgs_flow_gives_way_to_the_whole_push():
    keys = {"algorithm": {"type": "zgs", "gain": 1e-6}, "duration": 2}
    found = estimates(simulate(perturbed({"disturbance": [5, -1]}, **keys)))
    assert miss(found, CENTRES[:4] + np.outer([0, 1, 0, 0], [10, -2])) < 1e-3


@pytest.mark.parametrize("flow", ["fixed_time_zgs", "zisp_pi"])
@pytest.mark.parametrize(
    ("keys", "is_small"),
    [
        ({"noise": 1e-6}, True),
        ({"noise": 2e-3}, False),
        ({"disturbance": "0.4*sin(5*t)"}, False),
    ],
)
def test_no_agent_claims_settled_while_any_is_outside_the_tolerance(flow, keys, is_small):
    trace = simulate(perturbed(keys, algorithm=flow, tolerance=1e-3, duration=5)).trace
    settled, late = trace.extras["settled"] > 0, trace.time > 4
    assert not settled[trace.error > 1e-3].any()
    assert (trace.error[late].max() < 1e-3) == settled[late].all() == is_small
    assert trace.error[late].max() > 1e-8


def test_a_disturbance_acts_at_every_tick_on_a_quiet_radio():
    full, quiet = (
        simulate(perturbed({"disturbance": PULSE}, duration=3, radio=radio)).trace.error[200:].max()
        for radio in ("full", "quiet")
    )
    assert quiet == pytest.approx(full, rel=0.2)


@pytest.mark.parametrize("flow", ["zgs", "zisp_pi"])
def test_in_an_allocation_it_acts_on_the_price(flow):
    keys = {"problem": "allocation", "total": 9, "algorithm": flow, "duration": 6}
    result = simulate(perturbed({"disturbance": PULSE}, [0, 1, 2], **keys))
    assert result.trace.extras["price"][225, 1] > 2.1
    assert miss(estimates(result), [[2], [3], [4]]) < 1e-6


def test_a_law_sees_the_noise_and_the_estimate_does_not():
    """Alone and at its minimum, v̇ = −(x + noise) − 3v."""
    scenario = quadratics([[0, 0]], duration=10, **LAW)
    scenario["agents"]["a0"]["noise"] = 0.5
    trace = simulate(scenario).trace
    v, x = trace.extras["v1"][:, 0], trace.estimate[:, 0, 0]
    noise = -np.diff(v) / 0.01 - 3 * v[:-1] - x[:-1]
    assert (noise.mean(), noise.std()) == pytest.approx((0, 0.5), abs=0.05)
    assert np.abs(np.diff(x)).max() < 0.01


def test_noise_follows_from_the_seed_the_agent_and_the_time():
    def noise(seed, ids, times):
        scenario = quadratics(seed=seed)
        for agent in scenario["agents"].values():
            agent["noise"] = 1
        ready = prepare(load_scenario(scenario))
        members = [ready.members[k] for k in ids]
        plant = Plant(ready.fleet, members, np.array(ids), np.zeros((len(ids), 2)))
        for time in times:
            plant.perturb(time, np.full(len(ids), 0.01))
        return plant.noise

    together = noise(1, range(6), np.arange(301) / 100)
    assert (noise(1, [4], [3.002]) == together[4]).all()
    assert len({*together.flat, *noise(2, [4], [3.0]).flat, *noise(1, [4], [3.01]).flat}) == 16


def test_chosen_gains_do_not_depend_on_them_and_a_run_without_a_duration_ends():
    keys = {"duration": 0, "rate": 10}
    result = simulate(perturbed({"noise": 0.1}, **keys))
    assert not result.converged
    assert result.summary["algorithm"] == simulate(perturbed({}, **keys)).summary["algorithm"]


@pytest.mark.parametrize("keys", [LAW, {"algorithm": "zgs"}, {"algorithm": "zisp_pi"}])
def test_a_disturbance_that_is_briefly_undefined_is_named(keys):
    gap = {"disturbance": "sqrt((t - 0.55)*(t - 0.59))"}
    result = simulate(perturbed(gap, duration=1, tolerance=99, **keys))
    assert np.isfinite(result.trace.estimate).all()
    assert not result.success
    assert "its `disturbance` is undefined at t = 0.555" in result.describe()


def test_tree_newton_is_not_advised_where_it_would_be_refused():
    slow = {"algorithm": {"type": "zgs", "gain": 0.1}, "duration": 1}
    assert "tree_newton" in simulate(perturbed({}, **slow)).describe()
    assert "tree_newton" not in simulate(perturbed({"disturbance": 0.1}, **slow)).describe()


def test_check_does_not_skip_a_disturbance_that_comes_late():
    scenario = perturbed({"disturbance": "max(0, t - 7)"}, duration=8, rate=50)
    assert check_report(prepare(load_scenario(scenario)))["forecast"]["works"] is False


@pytest.mark.parametrize(
    ("keys", "algorithm", "told"),
    [
        ({"noise": 1}, "tree_newton", "a1.noise: tree_newton is no flow.*zisp_pi"),
        ({"disturbance": 1}, "extra", "a1.disturbance: extra is no flow"),
        ({"noise": -1}, "zgs", "a1.noise"),
        ({"disturbance": [1, 2, 3]}, "zgs", "a1.disturbance: has dimension 3"),
        ({"disturbance": "x + t"}, "zgs", "a1.disturbance: .*uses x"),
        ({"disturbance": "sqrt(5 - t)"}, "zgs", "a1.disturbance: is undefined at t = 5"),
    ],
)
def test_what_cannot_act_is_refused(keys, algorithm, told):
    with pytest.raises(ScenarioError, match=told):
        simulate(perturbed(keys, algorithm=algorithm))


@pytest.mark.parametrize(
    ("promise", "owner", "method"),
    [("disturbance", Plant, "perturb"), ("false claim", Claims, "judge")],
)
def test_the_random_trials_judge_sees_a_fault(promise, owner, method, monkeypatch):
    scenario = perturbed({"disturbance": PULSE}, algorithm="zisp_pi", seed=1, duration=0, rate=40)
    assert judge(scenario, {}).detail == ""
    sound = getattr(owner, method)

    def until_settled(self, *arguments):
        if owner is Claims and not self.settled.all():
            sound(self, *arguments)

    monkeypatch.setattr(owner, method, until_settled)
    assert judge(scenario, {}).promise == promise

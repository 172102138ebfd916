"""Only a flow's own law moves its estimates, and it goes on while faults go on."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from distopt_ros import Flow, ZgsFlow, simulate
from distopt_ros.agents.ledger import Ledger
from distopt_ros.algorithms import ALGORITHMS
from promises.draw_lasting import draw_lasting
from promises.judge import judge
from support import (
    FLOWS,
    PI,
    ZGS,
    between,
    estimates,
    formulas,
    miss,
    positions,
    quadratics,
    robots,
)

CENTRES, WEIGHTS = np.array([-5.0, 3, -1, 5, -3, 2]), [1, 2, 1, 3, 1, 2]
SPREAD_OUT = np.array([0.0, 2, 5, 9, 14, 30])  # their mean is 10, and 20 with a0 at 60
each_flow = pytest.mark.parametrize("flow", FLOWS)


class Uncoupled(ZgsFlow):
    def coupling(self, gap):
        return 0 * gap


class Repelling(ZgsFlow):
    def coupling(self, gap):
        return -gap


class Runaway(Flow):
    def start(self):
        return self.problem.start() + 1.0

    def step(self, state, near, time, dt):
        return state * np.exp(dt)


@pytest.fixture
def plugins(monkeypatch):
    for kind in (Uncoupled, Repelling, Runaway):
        monkeypatch.setitem(ALGORITHMS.classes, kind.__name__.lower(), kind)


def new_centre(at, centre, agent="a0"):
    return {"at": at, "agent": agent, "cost": {"type": "quadratic", "center": centre}}


def change(kind, at):
    """An event, and when it is noticed."""
    return ({"at": at, "kill": "a3"}, at + 1) if kind == "kill" else (new_centre(at, 20), at)


@pytest.mark.parametrize("radio", ["full", "quiet"])
@pytest.mark.parametrize("kind", ["kill", "cost"])
def test_agents_that_nothing_couples_never_move(plugins, kind, radio):
    keys = {"algorithm": "uncoupled", "radio": radio, "rate": 50, "duration": 4}
    result = simulate(quadratics(CENTRES, WEIGHTS, events=[change(kind, 1)[0]], **keys))
    assert np.nanmax(np.abs(result.trace.estimate[:, :, 0] - CENTRES)) < 1e-12
    assert not result.converged


@pytest.mark.parametrize("kind", ["kill", "cost"])
@pytest.mark.parametrize("radio", ["full", pytest.param("quiet", marks=pytest.mark.long)])
@pytest.mark.slow
def test_a_tenth_of_the_gain_takes_five_times_as_long(kind, radio):
    def seconds_to_a_tenth(gain):
        event, noticed = change(kind, 20 / gain)
        keys = {"algorithm": {"type": "zgs", "gain": gain}, "duration": noticed + 12 / gain + 1}
        trace = simulate(quadratics(CENTRES, events=[event], radio=radio, **keys)).trace
        assert trace.error[trace.time < event["at"] - 0.02][-1] < 1e-3
        first = trace.error[trace.time > event["at"]][0]
        return trace.time[trace.error > first / 10][-1] - noticed

    assert 5 * seconds_to_a_tenth(5) <= seconds_to_a_tenth(0.5) < 20


@each_flow
@pytest.mark.parametrize("kind", ["kill", "cost"])
@pytest.mark.parametrize("size", [6, pytest.param(12, marks=pytest.mark.long)])
def test_a_recovery_takes_at_most_half_as_long_again_as_a_fresh_start(flow, kind, size):
    """Of the fleet as it is after the change: a ring that loses a member is a path."""
    centres, weights = np.resize(CENTRES, size) + np.arange(size) // 6, np.resize(WEIGHTS, size)
    event, noticed = change(kind, size / 3)
    keys = {"algorithm": flow, "duration": 0}
    recovery = simulate(quadratics(centres, weights, events=[event], **keys)).settling_time
    if kind == "kill":
        fresh = quadratics(np.roll(centres, -4)[:-1], np.roll(weights, -4)[:-1], graph="path")
    else:
        fresh = quadratics([20, *centres[1:]], weights)
    assert 0 < recovery - noticed <= 1.5 * simulate(fresh | keys).settling_time


@each_flow
@pytest.mark.parametrize("problem", [{}, {"problem": "allocation", "total": 8}], ids=["x", "p"])
def test_every_flow_begins_at_its_start(flow, problem):
    scenario = quadratics([0, 2], algorithm=flow, duration=0, **problem)
    result = simulate(scenario, {"agents.a0.start": 100, "agents.a1.start": -50})
    assert result.trace.estimate[0, :, 0] == pytest.approx([100, -50])
    assert miss(estimates(result)[:, 0], [3, 5] if problem else 1) < 1e-6


@pytest.mark.slow
def test_a_start_is_repaid_by_the_stated_equation():
    """A ring of four has λ₂ = 2. Their debts begin as their gradients, and φ(d) = √d."""

    def coupling(gap):
        return np.sign(gap) * np.abs(gap) ** 0.5

    def equation(_time, state):
        x, debt = state.reshape(2, 4)
        flow = coupling(np.roll(x, 1) - x) + coupling(np.roll(x, -1) - x)
        repaid = -2 * 2 * coupling(debt)
        return np.concatenate([flow + repaid, repaid])

    first = [9, -2, 3, 7, 9, -4, 0, 0]
    exact = solve_ivp(equation, (0, 1), first, rtol=1e-5, dense_output=True).sol
    law = {"type": "finite_time_zgs", "gain": 1}
    scenario = quadratics([0, 2, 3, 7], algorithm=law, rate=1000, duration=1)
    trace = simulate(scenario, {"agents.a0.start": 9, "agents.a1.start": -2}).trace
    assert miss(trace.estimate[:, :, 0], exact(trace.time)[:4].T) < 0.03


def test_the_flow_in_rounds_begins_at_its_start_too():
    scenario = quadratics([0, 2], algorithm="finite_time_zgs_rk4", duration=0)
    result = simulate(scenario, {"agents.a0.start": 100, "agents.a1.start": -50})
    assert result.trace.estimate[0, :, 0] == pytest.approx([100, -50])
    assert miss(estimates(result), 1) < 1e-6


def flapping(link, first, down, period, end):
    times = np.arange(first, end, period).tolist()
    cuts = [{"at": at, "cut": link} for at in times]
    return cuts + [{"at": at + down, "restore": link} for at in times]


@pytest.mark.parametrize("flow", ["fixed_time_zgs", "zisp_pi"])
def test_a_flapping_link_keeps_no_new_cost_from_the_ring(flow):
    events = [*flapping(["a0", "a1"], 2, 1.5, 2, 25), new_centre(10.013, 60)]
    result = simulate(quadratics(SPREAD_OUT, algorithm=flow, events=events, rate=25, duration=25))
    assert miss(between(result, 4, 10), 10) < 1e-6
    assert miss(between(result, 20, 25), 20) < 1e-3


@pytest.mark.parametrize("flow", ["fixed_time_zgs", "zisp_pi"])
@pytest.mark.slow
def test_agents_that_crash_in_turn_keep_no_new_cost_from_the_rest(flow):
    """No wave ever gets round."""
    events = [new_centre(10.013, 60)]
    for k in range(23):
        events += [
            {"at": 2 + k, "kill": f"a{1 + k % 4}"},
            {"at": 2.9 + k, "start": f"a{1 + k % 4}"},
        ]
    result = simulate(quadratics(SPREAD_OUT, algorithm=flow, events=events, rate=50, duration=25))
    assert miss(result.trace.estimate[result.trace.time >= 15][:, [0, 5]], 20) < 5


@pytest.mark.slow
def test_a_death_is_got_over_although_no_wave_gets_round():
    events = [{"at": 2, "kill": "a5"}, *({"at": 1 + 0.08 * k, "start": "a2"} for k in range(170))]
    keys = {"algorithm": "zgs", "graph": "complete", "rate": 50, "duration": 14}
    trace = simulate(quadratics(SPREAD_OUT, events=events, **keys)).trace
    assert trace.extras["members"][-1, 0] == 6
    with_it, without = 6, 6.25  # a2 is hardly ever there
    assert miss(trace.estimate[-1, [0, 1, 3, 4]], (with_it + without) / 2) < 0.25


def test_the_fence_hides_no_plugin(plugins):
    keys = {"events": [{"at": 1, "cut": ["a0", "a1"]}], "rate": 20, "duration": 12}
    result = simulate(quadratics(CENTRES, algorithm="runaway", **keys))
    assert miss(result.trace.estimate[:, :, 0].T / np.exp(result.trace.time), 1) < 1e-9
    assert result.summary["fenced"] == []
    repelled = simulate(quadratics(CENTRES, algorithm="repelling", duration=2))
    assert np.abs(estimates(repelled)).max() > 100


@pytest.mark.parametrize("law", ["runaway", "repelling"])
@pytest.mark.slow
def test_robots_do_not_follow_a_wild_estimate_and_the_summary_says_so(plugins, law):
    offsets = np.array([[-0.5, 0], [0.5, 0]])
    scenario = robots([[0, 0, 0], [2, 1, 0]], offsets.tolist(), algorithm=law, rate=12.5)
    result = simulate(scenario, {"duration": 20})
    assert np.abs(estimates(result)).max() > 1e6
    assert miss(positions(result) - offsets, [1, 0.5]) < 1.1
    assert result.summary["fenced"] == ["a0", "a1"]
    assert any("fence" in note for note in result.summary["notes"])


def test_the_fence_lets_all_estimates_move_to_a_new_optimum_together():
    """After the kill the agent with the highest estimate leads the others upwards."""
    events = [
        {"at": 5, "agent": "a0", "cost": {"type": "quadratic", "center": 30, "weight": 2}},
        {"at": 10, "kill": "a3"},
    ]
    flow = {"type": "finite_time_zgs", "gain": 4.68}
    scenario = quadratics([-3, 5, 12, -8, 1], [1, 2, 0.5, 3, 1], algorithm=flow, events=events)
    assert "a2" not in simulate(scenario, {"duration": 11.5}).summary["fenced"]


def test_a_flows_gain_that_is_left_out_takes_its_default(monkeypatch):
    class Linear(ZgsFlow):
        GAINS = {"gain": {"type": "number", "default": 30}}

        def coupling(self, gap):
            return self.gains["gain"] * gap

    monkeypatch.setitem(ALGORITHMS.classes, "linear", Linear)
    result = simulate(quadratics(CENTRES, algorithm="linear", duration=2))
    assert result.success and result.summary["algorithm"]["gain"] == 30


@pytest.mark.parametrize("flow", ZGS)
def test_the_fence_does_not_act_on_a_restart_or_a_gentle_law(flow):
    gains = {"alpha1": 2, "alpha2": 2} if flow == "fixed_time_zgs" else {"gain": 4}
    keys = {"algorithm": {"type": flow, **gains}, "events": [{"at": 2, "start": "a2"}]}
    assert simulate(quadratics(CENTRES, duration=3, **keys)).summary["fenced"] == []


@pytest.mark.parametrize("flow", PI)
def test_a_pi_flow_overshoots_by_its_law_also_after_a_change(flow):
    def path(events):
        law = {"type": flow, "gain": 1}
        scenario = quadratics([0, 1], [0.05, 0.05], algorithm=law, events=events, duration=8)
        return simulate(scenario, {"rate": 25, "agents.a0.integral": 3, "agents.a1.integral": -3})

    calm = path([]).trace.estimate
    assert calm.min() < -0.2
    same_cost = {"type": "quadratic", "center": 0, "weight": 0.05}
    assert miss(path([{"at": 0.1, "agent": "a0", "cost": same_cost}]).trace.estimate, calm) < 1e-9


@pytest.mark.slow
def test_a_unit_at_its_limit_passes_on_a_price_between_links_that_are_never_on_together():
    """After the cut, a2 hears only a3, which stays at its lower limit."""
    costs = "0.1614*x^2 + 0.036*x", "0.001845/x", "0.001827/x", "0.0075*x/(1.317 - x)"
    limits = [0.1613, 0.5], [0.2, 0.9], [0.2, 0.6], [0.1352, 0.9]
    star = {"edges": [["a0", "a1", 1.9], ["a1", "a3", 0.64], ["a1", "a2", 1.2]]}
    keys = {"problem": "allocation", "algorithm": "zisp_pi", "rate": 20, "duration": 150}
    keys["switching"] = {"dwell": 4.273, "graphs": [star, "path"]}
    scenario = formulas(
        *costs, events=[{"at": 1.234, "cut": ["a1", "a2"], "one_way": True}], **keys
    )
    for agent, ends, demand in zip(
        scenario["agents"].values(), limits, [0.2745, 0.3785, 0.3502, 0.2964], strict=True
    ):
        agent |= {"limits": ends, "demand": demand}
    trace = simulate(scenario).trace
    assert trace.error[-1] < trace.error[trace.time > 50][0] / 2


@pytest.mark.slow
def test_the_random_trial_sees_a_flow_that_waits_for_the_faults_to_end(monkeypatch):
    scenario = draw_lasting(9)
    assert judge(scenario, {}).detail == ""
    monkeypatch.setattr(Ledger, "repay", lambda *_: None)
    assert judge(scenario, {}).promise == "progress"

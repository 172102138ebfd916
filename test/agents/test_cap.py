"""A cap is never exceeded, and what is not reserved of it is shared out optimally."""

import numpy as np
import pytest

from distopt_ros import ScenarioError, simulate
from support import LOSSY, between, miss, quadratics


def chargers(count=3, cap=30, **keys):
    scenario = quadratics([16] * count, problem="allocation", cap=cap, **{"duration": 4, **keys})
    for agent in scenario["agents"].values():
        agent["limits"] = [6, 16]
    return scenario


def amounts(result, time):
    """Of the agents that run."""
    return between(result, time - 0.005, time + 0.005)[0, :, 0]


def most(result, start=0):
    return np.nansum(result.trace.estimate[result.trace.time >= start], axis=1).max(axis=0)


def test_a_cap_need_not_be_used_up():
    result = simulate(chargers(2, cap=35, duration=0))
    assert result.converged
    assert amounts(result, 0).tolist() == [0, 0]
    assert amounts(result, 1).tolist() == [16, 16]
    assert result.summary["largest_shortfall"] == result.summary["largest_excess"] == 0


@pytest.mark.parametrize("keys", [{}, {"network": LOSSY}, {"radio": "quiet"}])
def test_through_a_new_cost_and_a_newcomer(keys):
    cost = {"type": "quadratic", "center": 16, "weight": 100}
    events = [{"at": 3, "agent": "a0", "cost": cost}, {"at": 4, "start": "a3"}]
    scenario = chargers(4, events=events, duration=7, **keys)
    scenario["agents"]["a3"]["standby"] = True
    result = simulate(scenario)
    assert result.converged
    assert most(result) <= 30
    assert miss(amounts(result, 2.9), 10) < 1e-6
    assert miss(amounts(result, 7), [12, 6, 6, 6]) < 1e-6
    newcomer = result.trace.estimate[result.trace.time >= 4, 3, 0]
    assert newcomer[0] == 0
    assert ((newcomer == 0) | (newcomer > 6 - 1e-9)).all()


@pytest.mark.parametrize(("how", "each"), [("kill", 10), ("pause", 10), ("leave", 15)])
def test_only_a_clean_leave_gives_a_share_back(how, each):
    result = simulate(chargers(events=[{"at": 1, how: "a0"}, {"at": 3, "start": "a0"}]))
    assert miss(amounts(result, 2.9), [each, each]) < 1e-6
    assert miss(amounts(result, 4), 10) < 1e-6
    assert most(result) <= 30


@pytest.mark.parametrize("dead", ["a0", "a1"])
def test_a_leaver_does_not_choose_an_heir_that_has_just_died(dead):
    events = [{"at": 1, "kill": dead}, {"at": 1.3, "leave": "a2"}]
    result = simulate(chargers(4, events=events, graph="complete"))
    assert miss(amounts(result, 4), [11.25, 11.25]) < 1e-6
    assert "7.5 of the cap stays reserved" in result.describe()


def test_a_silent_agent_is_reported_and_the_others_make_room_for_a_lower_cap():
    events = [{"at": 0.5, "kill": "a0"}, {"at": 2, "cap": 24}, {"at": 3, "cap": 40}]
    result = simulate(chargers(events=events))
    assert miss(amounts(result, 2.9), [7, 7]) < 1e-6
    assert miss(amounts(result, 4), [15, 15]) < 1e-6
    assert result.converged
    assert result.summary["largest_excess"] == 0
    assert "10 of the cap stays reserved" in result.describe()


def test_an_excess_that_lasts_is_told_apart_from_its_peak():
    events = [{"at": 0.5, "kill": "a0"}, {"at": 2, "cap": 15}, {"at": 3, "cap": 19}]
    result = simulate(chargers(events=events))
    assert result.summary["largest_excess"] == pytest.approx(22 - 15)
    assert "the supply ends 3 above the cap" in result.summary["notes"]  # 6 + 6, and a silent 10


def test_a_cap_that_is_known_to_fall_is_never_exceeded():
    result = simulate(chargers(cap="max(20, min(30, 40 - 10*t))", duration=3))
    caps = np.clip(40 - 10 * result.trace.time, 20, 30)
    assert (result.trace.estimate.sum(axis=(1, 2)) <= caps).all()
    assert result.converged


def test_the_halves_of_a_split_do_not_both_take_a_rise():
    cuts = [{"at": 0.5, "cut": pair} for pair in (["a1", "a2"], ["a3", "a0"])]
    result = simulate(chargers(4, events=[*cuts, {"at": 2, "cap": 40}], duration=3))
    assert miss(amounts(result, 3), 7.5) < 1e-6


def test_an_agent_that_restarts_alone_takes_nothing_and_says_why():
    events = [{"at": 0.5, "cut": ["a0", "a1"]}, {"at": 1, "start": "a0"}]
    result = simulate(chargers(2, events=events))
    assert amounts(result, 4).tolist() == pytest.approx([0, 15])
    assert not result.converged
    assert "a0: no share of the cap can be granted" in result.describe()


def test_agents_that_never_got_a_share_are_not_settled():
    scenario = chargers(events=[{"at": 0, "kill": "a0"}], duration=2)
    for agent in scenario["agents"].values():
        agent["limits"] = [0, 16]
    result = simulate(scenario)
    assert amounts(result, 2).tolist() == [0, 0]
    assert not (result.converged or result.trace.extras["settled"].any())


def test_a_silent_agent_on_standby_is_not_forgotten_when_the_others_restart():
    events = [{"at": 0, "start": "a1"}, {"at": 2, "pause": "a1"}, {"at": 2.5, "start": "a0"}]
    scenario = chargers(2, cap=20, events=events, duration=6)
    scenario["agents"]["a1"]["standby"] = True
    result = simulate(scenario)
    assert miss(amounts(result, 1.9), 10) < 1e-6
    assert most(result, 2) <= 10


def test_lower_limits_that_do_not_fit_are_reported():
    result = simulate(chargers(events=[{"at": 1, "cap": 15}], duration=2))
    assert amounts(result, 2).tolist() == [6, 6, 6]
    assert not result.converged
    assert "the lower limits of 18 in all do not fit under 15" in result.describe()


def test_two_batteries_swap_periods_under_a_tight_cap():
    def wish(*centre):
        return {"type": "quadratic", "center": list(centre)}

    needs = {"limits": [0, 8], "constraints": ["x1 + x2 == 10"]}
    agents = {"a": {"cost": wish(9, 0), **needs}, "b": {"cost": wish(0, 9), **needs}}
    events = [
        {"at": 1, "agent": "a", "cost": wish(0, 9)},
        {"at": 1, "agent": "b", "cost": wish(9, 0)},
    ]
    keys = {"problem": "allocation", "cap": [10, 10], "duration": 0}
    result = simulate({"agents": agents, "events": events, **keys})
    assert result.converged
    assert miss(between(result, 0.99, 1), [[8, 2], [2, 8]]) < 1e-6
    assert miss(result.trace.estimate[-1], [[2, 8], [8, 2]]) < 1e-6
    assert (most(result) <= 10).all()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"total": 3}, "total: expected either a `cap`"),
        ({"events": [{"at": 1, "total": 3}]}, "expected either a `cap`"),
        ({"problem": "consensus"}, "cap: belongs to `problem: allocation`"),
        ({"algorithm": "zisp_pi"}, "cannot handle a `cap`; use tree_newton"),
        ({"failover": "majority"}, "needs `problem: allocation` and a `total`"),
        ({"cap": 10}, "do not fit under 10"),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        simulate(chargers() | keys)

"""A cap that falls or steps is kept at once, by amounts that meet their agents' constraints."""

import numpy as np
import pytest

from distopt_ros import ScenarioError, simulate
from distopt_ros.preparation.prepared import prepare
from distopt_ros.scenario.loading import load_scenario
from distopt_ros.sim.simulation import Simulation
from support import LOSSY, miss, quadratics


def chargers(count=3, low=0, **keys):
    scenario = quadratics([16] * count, problem="allocation", **{"cap": 30, **keys})
    for agent in scenario["agents"].values():
        agent["limits"] = [low, 16]
    return scenario


def wish(*centre, **keys):
    return {"cost": {"type": "quadratic", "center": list(centre)}, **keys}


def every_tick(scenario):
    """The times, and all amounts at each. A silent agent keeps its last."""
    run, times, amounts = Simulation(prepare(load_scenario(scenario))), [], []
    while run.time < scenario["duration"]:
        run.step()
        times.append(run.time)
        amounts.append(run.block.estimate.copy())
    return np.array(times), np.array(amounts)


@pytest.mark.parametrize(
    "keys", [{}, {"network": LOSSY}, {"radio": "quiet"}], ids=["plain", "lossy", "quiet"]
)
def test_a_lower_cap_does_not_wait_for_a_cut_link_to_time_out(keys):
    events = [{"at": 2, "cut": ["a0", "a1"]}, {"at": 3, "cap": 10}]
    times, amounts = every_tick(chargers(events=events, link_timeout=15, duration=4, **keys))
    assert miss(amounts[times < 3][-1], 10) < 1e-6
    assert miss(amounts[times >= 3], 10 / 3) < 1e-6
    assert amounts[times >= 3].sum(axis=1).max() <= 10 + 1e-12


def test_all_give_way_towards_their_lower_limits():
    events = [{"at": 1, "cut": ["a0", "a1"]}, {"at": 2, "cap": 21}]
    scenario = chargers(low=6, events=events, link_timeout=15, duration=3)
    scenario["agents"]["a0"]["cost"]["weight"] = 100
    times, amounts = every_tick(scenario)
    assert amounts[times < 2][-1, 0] > 15
    assert amounts[times >= 2].min() > 6 - 1e-9
    assert miss(amounts[times >= 2].sum(axis=1), 21) < 1e-9


def test_a_fall_that_leaves_enough_takes_nothing_from_anyone():
    scenario = chargers(2, cap=35, events=[{"at": 1, "cap": 20}], duration=2)
    scenario["agents"]["a1"]["limits"] = [0, 1]
    times, amounts = every_tick(scenario)
    assert miss(amounts[times > 0.5], [[16], [1]]) < 1e-9


def test_those_that_run_follow_at_once_and_make_room_for_a_dead_agent_once_they_miss_it():
    events = [{"at": 1, "kill": "a0"}, {"at": 2, "cap": 15}]
    times, amounts = every_tick(chargers(events=events, link_timeout=3, duration=5))
    assert miss(amounts[times >= 2][0, 1:], 5) < 1e-9
    assert miss(amounts[-1], [[10], [2.5], [2.5]]) < 1e-6


def test_a_van_stays_equal_on_its_three_phases():
    car = wish(16, 0, 0, limits=[[6, 16], [0, 0], [0, 0]])
    van = wish(16, 16, 16, limits=[0, 16], constraints=["x1 == x2", "x2 == x3"])
    keys = {"problem": "allocation", "cap": [24, 9, 9], "duration": 8}
    events = [{"at": 4, "cap": [24, 9, 3]}]
    times, amounts = every_tick({"agents": {"car": car, "van": van}, "events": events, **keys})
    assert np.ptp(amounts[:, 1], axis=1).max() < 1e-9
    assert miss(amounts[times >= 4, 1], 3) < 1e-6
    assert miss(amounts[-1, 0], [16, 0, 0]) < 1e-6


def test_an_agent_waits_at_0_for_a_share_that_meets_its_new_lower_limit():
    events = [{"at": 1, "agent": "a0", "limits": [14, 16]}]
    times, amounts = every_tick(chargers(low=6, events=events, duration=2))
    own = amounts[times >= 1, 0]
    assert ((own == 0) | (own > 14 - 1e-9)).all()
    assert miss(amounts[-1], [[14], [8], [8]]) < 1e-6


@pytest.mark.slow
def test_batteries_that_swap_their_supplies_keep_their_balance_and_a_full_cap():
    battery = {"limits": [-4, 4], "constraints": ["x1 + x2 == 0"]}
    agents = {"a": wish(-3, 3, **battery), "b": wish(3, -3, **battery)}
    agents["load"] = wish(20, 20, limits=[0, 20])
    events = [{"at": 2, "agent": "a", **wish(3, -3)}, {"at": 2, "agent": "b", **wish(-3, 3)}]
    keys = {"problem": "allocation", "cap": [10, 10], "duration": 7}
    times, amounts = every_tick({"agents": agents, "events": events, **keys})
    assert np.abs(amounts[:, :2].sum(axis=2)).max() < 1e-9
    assert amounts.sum(axis=1).max() <= 10 + 1e-12
    assert miss(amounts[times < 2][-1], [[-3, 3], [3, -3], [10, 10]]) < 1e-6
    assert miss(amounts[-1], [[3, -3], [-3, 3], [10, 10]]) < 1e-6


@pytest.mark.parametrize(
    ("keys", "at_1", "at_3"),
    [({}, 10, 25), ({"between": "hold"}, 10, 30), ({"between": "line"}, 20, 25)],
)
def test_a_cap_from_a_file_by_default_keeps_both_readings(tmp_path, keys, at_1, at_3):
    (tmp_path / "steps.csv").write_text("start_s,limit\n0,10\n2,30\n4,20\n")
    times, amounts = every_tick(chargers(cap={"file": "steps.csv", **keys}, duration=5))
    used = amounts.sum(axis=(1, 2))
    steps = np.select([times < 2, times < 4], [10, 30], 20)
    lines = np.interp(times, [0, 2, 4], [10, 30, 20])
    readings = {"hold": steps, "line": lines, None: np.minimum(steps, lines)}
    assert (used <= readings[keys.get("between")]).all()
    assert used[[99, 299, -1]] == pytest.approx([at_1, at_3, 20], abs=1.5)


def test_a_short_dip_in_a_schedule_is_not_overlooked(tmp_path):
    (tmp_path / "dip.csv").write_text("0,30\n1.002,6\n1.015,30\n")
    cap = {"file": "dip.csv", "between": "hold"}
    times, amounts = every_tick(chargers(cap=cap, duration=2))
    assert amounts[(times > 1.002) & (times < 1.015)].sum() == pytest.approx(6)


@pytest.mark.parametrize(("keys", "total"), [({}, 15), ({"between": "hold"}, 10)])
def test_a_total_follows_lines_unless_it_is_held(tmp_path, keys, total):
    (tmp_path / "load.csv").write_text("0,10\n4,20\n")
    course = {"file": "load.csv", **keys}
    result = simulate(quadratics([0, 0], problem="allocation", total=course, duration=2))
    assert result.trace.estimate[-1].sum() == pytest.approx(total, abs=0.2)


@pytest.mark.parametrize(
    ("text", "key", "value", "cap"),
    [
        ("0;1.200\n", "decimal", ".", 1.2),
        ("0;1.200\n", "decimal", ",", 1200),
        ("0,1\n5,7\n", "header", True, 7),
        ("0,1\n5,7\n", "header", False, 1),
    ],
)
def test_a_key_settles_a_file_with_two_readings(tmp_path, text, key, value, cap):
    (tmp_path / "cap.csv").write_text(text)
    with pytest.raises(ScenarioError, match=key):
        load_scenario(chargers(cap={"file": "cap.csv"}))
    assert load_scenario(chargers(cap={"file": "cap.csv", key: value})).members[0].demand == cap


def test_limits_and_constraints_from_an_event_outlast_a_restart():
    events = [
        {"at": 0.2, "agent": "a0", "limits": [0, 4]},
        {"at": 0.2, "agent": "a1", "constraints": ["x <= 5"]},
        {"at": 0.5, "start": "a0"},
        {"at": 1.5, "start": "a1"},
    ]
    times, amounts = every_tick(chargers(events=events, duration=6))
    assert (amounts[times >= 0.2, :2, 0] <= [4 + 1e-9, 5 + 1e-9]).all()
    assert miss(amounts[-1], [[4], [5], [16]]) < 1e-6

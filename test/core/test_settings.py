"""Which of the parameters that were set holds, and which run an agent is in."""

from itertools import permutations

import pytest

from distopt_ros import load_scenario
from distopt_ros.agents.wire import LEAVING
from distopt_ros.common.gossip import UNSOUND
from distopt_ros.core.settings import Setting, Settings
from distopt_ros.core.timebase import TimeBase
from distopt_ros.preparation.prepared import prepare
from support import quadratics


def cap(amount):
    return {"demand": amount, "demand_law": None}


@pytest.fixture
def new_settings():
    scenario = quadratics([16] * 2, problem="allocation", cap=30)
    for agent in scenario["agents"].values():
        agent["limits"] = [0, 16]
    loaded = prepare(load_scenario(scenario))
    return lambda: Settings(loaded.fleet, loaded.members[0])


def test_in_any_order_the_latest_cap_holds_and_of_two_at_once_the_lower(new_settings):
    for order in permutations([(1, 12), (5, 25), (5, 20)]):
        settings = new_settings()
        for at, amount in order:
            settings.merge(1, [at, cap(amount)])
        assert settings.latest["cap"] == (5, cap(20))
        assert settings.pending == cap(20)


def test_a_new_cap_beats_the_known_one_though_the_agents_clock_is_behind(new_settings):
    settings = new_settings()
    settings.take("cap", Setting(5, cap(12)))
    settings.set(cap(30), 4.99)
    assert settings.pending == cap(30)


def test_a_cap_from_the_launch_does_not_undo_one_that_was_set_in_the_run(new_settings):
    settings = new_settings()
    settings.take("cap", Setting(5, cap(12)))
    settings.set(cap(30), 0.0)
    assert settings.pending == cap(12)


def test_a_replayed_event_does_not_undo_a_later_setting_but_a_later_event_does(new_settings):
    settings = new_settings()
    for at, holding in ((5, 5), (1, 5), (9, 9), (5, 9)):
        settings.change(at, {"limits": (0, at)})
        assert settings.pending == {"limits": (0, holding)}


@pytest.mark.parametrize(
    "changes",
    [
        {"demand": 9, "demand_law": {"file": "caps.csv"}},
        {"demand": 9, "demand_law": "1 +"},
        {"demand": 9, "limits": [0, 1]},
        {"demand": [9, 9]},
        cap(float("nan")),
        {},
        "cap",
    ],
)
def test_a_neighbours_cap_names_no_file_and_changes_nothing_else(new_settings, changes):
    settings = new_settings()
    with pytest.raises(UNSOUND):
        settings.merge(1, [5, changes])
    assert not settings.pending and not settings.latest


def test_a_newcomer_joins_the_run_whatever_its_time_of_day_and_two_runs_become_the_older():
    clock = TimeBase(launched=50.0)
    clock.hear(1, 10.0, 1000.0, late=0.0)
    assert clock.standing == 1000
    clock.hear(2, 10.0, 1001.0, late=0.0)
    clock.hear(2, 10.0, LEAVING, late=0.0)
    assert clock.standing == 1000
    clock.hear(3, 10.0, 999.0, late=0.0)
    assert clock.standing == 999

"""Which of the parameters that were set holds, and which run an agent is in."""

from itertools import permutations

from distopt_ros.agents.script import Script
from distopt_ros.agents.settings import Setting, Settings
from distopt_ros.agents.timebase import TimeBase
from distopt_ros.agents.wire import LEAVING
from distopt_ros.fleet.member import Event


def test_in_any_order_the_latest_cap_holds_and_of_two_at_once_the_lower():
    for order in permutations([[1, 12], [5, 25], [5, 20]]):
        settings = Settings(capped=True)
        for news in order:
            settings.take("cap", Setting.from_news(news))
        assert settings.latest["cap"].news == [5, 20]


def test_a_new_cap_beats_the_known_one_though_the_agents_clock_is_behind():
    settings = Settings(capped=True)
    settings.take("cap", Setting.from_news([5, 12]))
    assert settings.take("cap", settings.stamp({"demand": 30, "demand_law": None}, 4.99)["cap"])


def test_a_replayed_event_does_not_undo_a_later_setting_but_a_later_event_does():
    events = [Event(at, "change", 0, changes={"limits": (0, at)}) for at in (1, 9)]
    script = Script(events, None)
    assert script.latest(5, {"limits": (0, 5)}) == {"limits": (0, 5)}
    assert script.advance(6) == {}
    assert script.advance(9) == {"limits": (0, 9)}
    assert script.latest(5, {"limits": (0, 5)}) == {}


def test_a_newcomer_joins_the_run_whatever_its_time_of_day_and_two_runs_become_the_older():
    clock = TimeBase(launched=50.0)
    clock.hear(1, 10.0, 1000.0, late=0.0)
    assert clock.standing == 1000
    clock.hear(2, 10.0, 1001.0, late=0.0)
    clock.hear(2, 10.0, LEAVING, late=0.0)
    assert clock.standing == 1000
    clock.hear(3, 10.0, 999.0, late=0.0)
    assert clock.standing == 999

"""The monitor's judgement, from messages alone."""

import numpy as np

from distopt_ros import load_scenario
from distopt_ros.agents.block import MEMBERS
from distopt_ros.agents.wire import Message
from distopt_ros.judging.observer import Observer
from distopt_ros.judging.verdict import judge
from distopt_ros.preparation.prepared import prepare
from support import quadratics


def message(observer, agent, time, sequence, x, members=0):
    payload = np.zeros((1, observer.layout.payload.shape[1]))
    payload[0, :2], observer.layout.status_in(payload)[0, MEMBERS] = (sequence, x), members
    return Message(agent, time, 0, payload[0].tolist(), {})


def judged(third):
    """a0 and a1 agree on their own optimum. `third(time)` is a2's clock, or None for silence."""
    prepared = prepare(load_scenario(quadratics([0, 2, 10])))
    observer = Observer(prepared)
    for tick in range(500):
        now = tick / 100
        for agent, time, x in ((0, now, 1.0), (1, now, 1.0), (2, third(now), 10.0)):
            if time is not None:
                observer.hear(message(observer, agent, time, tick, x), now)
        observer.record_until(now)
    return judge(observer.recorder, observer.rates(), {}, [])


def test_an_agent_that_falls_silent_no_longer_counts():
    result = judged(lambda now: now if now < 1 else None)
    assert result.converged
    assert "no longer count towards the optimum: a2" in result.describe()


def test_an_agent_that_was_never_heard_fails_the_run():
    result = judged(lambda now: None)
    assert not result.converged
    assert "a2: never heard" in result.describe()


def test_a_living_agent_that_never_had_a_link_fails_the_run_though_its_clock_is_behind():
    result = judged(lambda now: max(now - 3, 0.0))
    assert not result.converged
    assert result.error == 6


def test_a_restarted_agent_that_has_no_clock_yet_is_not_judged_by_its_last_life():
    observer = Observer(prepare(load_scenario(quadratics([0, 2, 10]))))
    for tick in range(500):
        now = tick / 100
        for agent in range(3):
            time, x, members = (None, 10.0, 0) if agent == 2 and now > 2 else (now, 4.0, 3)
            observer.hear(message(observer, agent, time, tick, x, members), now)
        observer.record_until(now)
    result = judge(observer.recorder, observer.rates(), {}, [])
    assert (result.converged, result.error) == (False, 6)
    assert list(result.trace.extras["members"][[100, -1], 2]) == [3, 0]

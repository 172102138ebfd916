"""The fleet's hold switch and its order, as robots pass them on over a bad radio."""

from itertools import permutations

import numpy as np
import pytest

from bases import bases_for
from distopt_ros.robots.locating.beacon import Beacon
from distopt_ros.robots.locating.memory import Stored
from robot_trials import START, Trial
from support import robots

ALL = range(5)


def driving(loss=0.0, seed=0):
    """Five robots side by side, on a long way."""
    scenario = robots([[0, 2 * k, 0] for k in ALL], [[100, 2 * k - 4] for k in ALL])
    return Trial(scenario, bases_for(scenario, seed), loss=loss, seed=seed).run(START + 2)


def tell(done, robot, held, sent=0.0):
    done.pilots[robot].hold_fleet(done.clock(robot), held, sent)


def split(done, side):
    done.deaf = {(a, b) for a, b in permutations(ALL, 2) if (a in side) != (b in side)}


def stands(done, seconds=1.0):
    """Which robots have had only zero commands for so long."""
    return [base.still_for() >= seconds - 0.05 for base in done.bases]


@pytest.mark.parametrize("seed", range(3))
def test_a_hold_goes_down_a_chain_that_loses_a_fifth(seed):
    done = driving(loss=0.2, seed=seed)
    done.deaf = {(a, b) for a, b in permutations(ALL, 2) if abs(a - b) > 1}
    assert not any(stands(done.run(3), 0.2))
    tell(done, 0, True)
    assert all(stands(done.run(2.5), 2))
    tell(done, 4, False)
    assert not any(stands(done.run(2), 0.2))


@pytest.mark.parametrize("heard", [set(), {"odometry"}])
def test_a_robot_that_was_out_of_touch_does_not_move_on(heard):
    done = driving()
    split(done, {4})
    done.run(4)
    tell(done, 0, True)
    done.run(2)
    if heard:  # it comes back before the beacons do
        peers, done.deaf = done.pilots[4].peers, set()
        peers.hear = lambda *_: None
        done.run(1)
        del peers.hear
    done.deaf = set()
    assert done.run(6).bases[4].still_for() > 10
    assert done.pilots[4].held


@pytest.mark.parametrize("is_heard", [True, False])
def test_a_robot_that_restarts_does_not_move_on(is_heard):
    done = driving()
    old = done.pilots[4]
    done.kill(4)
    tell(done.run(3), 0, True)
    split(done, set() if is_heard else {4})
    done.start(4).remember(Stored(old.report, True, old.notes()), "")
    assert done.run(20).bases[4].still_for() > 22
    done.deaf = set()
    assert done.run(2).pilots[4].held


def test_a_hold_outlasts_a_crash_of_all_agents_if_one_has_stored_it():
    done = driving()
    tell(done, 0, True)
    old = list(done.run(3).pilots)
    for k in ALL:
        done.kill(k)
    done.run(1)
    for k in ALL:
        done.start(k).remember(Stored(old[k].report, False, old[k].notes()), "")
    done.pilots[2].holds.restore(old[2].holds.to_store)
    assert all(stands(done.run(START + 20), START + 20))
    assert all(pilot.held for pilot in done.pilots)
    tell(done, 4, False)
    assert not any(pilot.held for pilot in done.run(2).pilots)


def test_a_hold_wins_over_a_release_that_crosses_it():
    done = driving()
    tell(done, 0, True)
    done.run(1)
    tell(done, 0, False)
    tell(done, 3, True)
    assert all(stands(done.run(3), 2))


def test_a_hold_outlasts_what_the_other_side_of_a_split_was_told():
    done = driving()
    split(done, {3, 4})
    tell(done, 4, True)
    for held in (True, False, True, False):
        tell(done.run(1), 0, held)
    done.deaf = set()
    assert all(stands(done.run(3), 2))
    tell(done, 1, False)
    assert not any(stands(done.run(2), 0.2))


def test_a_release_that_was_sent_before_the_hold_and_comes_late_is_void():
    done = driving()
    tell(done, 0, True, sent=1000.2)
    tell(done.run(1), 2, False, sent=1000.1)
    assert all(stands(done.run(2), 2))


def test_one_robot_is_held_and_released_by_itself():
    done = driving()
    done.pilots[1].hold(done.clock(1), True)
    assert stands(done.run(2)) == [False, True, False, False, False]
    tell(done, 0, True)
    done.run(1).pilots[3].hold(done.clock(3), False)
    assert stands(done.run(2)) == [True, True, True, False, True]
    tell(done, 4, False)
    assert not any(stands(done.run(2)))


def test_after_a_split_the_newest_order_holds():
    done = driving()
    split(done, {3, 4})
    for time, robot in enumerate([0, 1, 2, 4]):
        done.run(1).pilots[robot].follower.book.give({"goto": [time, 0.0]}, str(time), time)
    done.deaf = set()
    assert [pilot.follower.book.order.goto for pilot in done.run(1).pilots] == [[3, 0]] * 5


@pytest.mark.parametrize(
    "text",
    [
        "{",
        "[]",
        '{"order": {"goto": "ab", "stamp": 9}, "ids": []}',
        '{"order": {"shape": "nothing", "stamp": 9}, "ids": []}',
        '{"order": {"shape": [], "stamp": 9}, "ids": []}',
        '{"order": {"speed": -1, "stamp": 9}, "ids": []}',
        '{"order": {"heading": [1], "stamp": 9}, "ids": []}',
        '{"order": {"goto": [1, 2], "stamp": NaN}, "ids": []}',
    ],
)
def test_an_unsound_order_in_a_beacon_changes_nothing(text):
    done = driving()
    beacon = done.pilots[0].beacon(done.clock(0) + 0.01)
    beacon.checksums = (1.0, 2.0, 3.0, 4.0)
    for kind in ("retirements", "hold", "order", "places"):
        beacon.stamp += 0.001
        heard = Beacon.of(beacon.numbers(0), 0, 0, 5, f'{{"{kind}": {text}}}')
        done.pilots[1].peers.hear(done.clock(1), heard)
    assert done.run(3).pilots[1].follower.book.order.number == 0
    assert not np.any(stands(done))

"""How many beacons robots send, and that they stay safe when so few are lost."""

from itertools import permutations

import numpy as np
import pytest
from fleet_trials import Watched, fleet_at

from bases import bases_for
from robot_trials import START, Trial
from support import robots


def rows(count, way, apart=1.5):
    starts = apart * np.array([divmod(k, 2) for k in range(count)], float)
    poses = np.column_stack([starts, np.full(count, np.pi / 2)])
    scenario = robots(poses.tolist(), (starts - starts.mean(axis=0) + [0, way]).tolist())
    return Trial(scenario, bases_for(scenario))


def packets_each(done, seconds):
    before = done.packets
    return (done.run(seconds).packets - before) / seconds / len(done.bases)


@pytest.mark.parametrize("count", [8, 20])
def test_parked_robots_send_a_dozen_a_second_however_many_they_are(count):
    assert packets_each(rows(count, 0).run(START + 2), 5) == pytest.approx(12, abs=2)


def test_a_robot_that_drives_sends_little_to_those_that_are_far():
    few, many = (packets_each(rows(count, 50).run(START + 3), 2) for count in (8, 20))
    assert few < 40
    assert many < few + 1.5 * 12


def head_on():
    """One robot is parked for long, and then has to cross the way of one that passes."""
    poses = [[0, 1, -np.pi / 2], [-4, 0, 0], [5, 5, 0], [7, 5, 0], [9, 5, 0]]
    middle = np.mean(poses, axis=0)[:2]
    places = np.array([[0, -1], [4, 0], *(pose[:2] for pose in poses[2:])])
    scenario = robots(poses, (places - middle).tolist())
    done = Trial(scenario, bases_for(scenario))
    done.run(1).pilots[0].hold(done.clock(0), True)
    return done


@pytest.mark.parametrize("moment", [7.0, 8.0, 9.0])
@pytest.mark.parametrize("deaf", ["it", "the other", "both", "it, to all", "the other, to all"])
@pytest.mark.slow
def test_the_end_of_a_promise_is_not_missed(moment, deaf):
    done = head_on().run(moment - 1)
    done.remapped = {0, 1}
    everyone = set(permutations(range(5), 2))
    done.deaf = {
        "it": {(0, 1)},
        "the other": {(1, 0)},
        "both": {(0, 1), (1, 0)},
        "it, to all": {pair for pair in everyone if 0 in pair},
        "the other, to all": {pair for pair in everyone if 1 in pair},
    }[deaf]
    done.pilots[0].hold(done.clock(0), False)
    done.run(8).deaf = set()
    assert done.run_until_still(quiet=2).gap > 0
    assert done.misses.max() < 0.05


def test_on_a_channel_that_is_too_small_robots_keep_apart_and_say_why():
    random, line = np.random.default_rng(0), 0.6 * np.arange(8) + 0j
    keys = {
        "radio": "quiet",
        "network": {"capacity": 60},
        "order": {"shape": "circle", "goto": [9, 3]},
    }
    done = Watched(fleet_at(random, line, **keys), 0)
    said = [""] * len(line)
    for time in range(8, 13):
        done.until(lambda: False, time)
        said = [text + (p.reason or p.hindrance) for text, p in zip(said, done.pilots, strict=True)]
    assert all("radio" in text for text in said)
    assert done.gap > 0


def test_a_channel_that_has_been_full_drains():
    keys = {"radio": "quiet", "network": {"capacity": 1000, "loss": 0.1}, "rate": 100}
    grid = np.array([complex(*divmod(k, 4)) for k in range(12)])
    done = Watched(fleet_at(np.random.default_rng(0), grid, grid - grid.mean(), **keys), 0)
    done.until(lambda: False, 7)
    before = done.run.channel.sent
    done.until(lambda: False, 9)
    assert (done.run.channel.sent - before) / 2 / 12 < 45
    assert done.run.block.claims.members.tolist() == [12] * 12


def test_the_radio_is_not_blamed_for_a_death():
    line, events = np.arange(3) * 1j, [{"at": 2, "kill": "a2"}]
    scenario = fleet_at(np.random.default_rng(0), line, line, order={"goto": [9, 0]}, events=events)
    done = Watched(scenario, 0)
    assert done.until(lambda: "radio" in done.pilots[0].hindrance, 8) == np.inf

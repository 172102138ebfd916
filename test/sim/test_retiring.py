"""Dead robots on places, and robots that are taken off the floor."""

import numpy as np
import pytest
from fleet_trials import THERE, Watched, fleet_at, matched, pairs

ROW = np.array([0, 1j, 2j])
TASKS = np.array([2, 2 + 1j, 2j])  # the last lies under a2


def with_a_dead_robot(**keys):
    events = [{"at": 0.2, "kill": "a2"}]
    done = Watched(fleet_at(np.random.default_rng(0), ROW, ROW, events=events, **keys), 0)
    done.until(lambda: False, 0.3)
    return done


def is_done(done):
    return all(pilot.done for pilot in done.pilots if pilot)


def retire(done, robot, told):
    done.pilots[told].retire(done.run.floor.clock(told), robot)


def take_away(done, robot):
    done.bases[robot].switch_off()
    done.bases[robot].pose[:2] = 50, 50


@pytest.mark.parametrize("places", [TASKS, TASKS[1:], TASKS[2:]], ids=len)
@pytest.mark.slow
def test_an_order_is_not_done_until_the_robot_on_its_place_is_retired(places):
    done = with_a_dead_robot()
    done.pilots[0].follower.book.give({"goto": [0, 0], "shape": pairs(places)}, "tasks", 0.3)
    assert done.until(lambda: any(p.done for p in done.pilots[:2]), 25) == np.inf
    assert "distopt retire a2" in done.pilots[1].hindrance
    take_away(done, 2)
    retire(done, 2, told=1)
    done.until(lambda: False, 26)
    assert done.until(lambda: is_done(done), 50) < 50
    assert matched(done.points[:2], places).max() < THERE
    assert done.gap > 0


def test_on_loss_hold_does_not_wait_for_a_retired_robot():
    done = with_a_dead_robot(robots={"on_loss": "hold"}, order={"goto": [2, 0]})
    done.until(lambda: False, 6)
    assert "a member of the fleet is missing" in done.pilots[1].reason
    take_away(done, 2)
    retire(done, 2, told=0)
    assert done.until(lambda: is_done(done), 25) < 25
    assert np.abs(done.points[:2] - 2 - ROW[:2]).max() < THERE


def test_a_robot_that_is_sure_of_its_pose_cannot_be_retired():
    done = Watched(fleet_at(np.random.default_rng(0), ROW, ROW), 0)
    for told in range(3):
        retire(done, 2, told)
    done.until(lambda: False, 1)
    assert [pilot.peers.retirements.robots for pilot in done.pilots] == [set()] * 3


@pytest.mark.slow
def test_a_retired_robot_is_avoided_where_its_world_poses_show_it():
    scenario = fleet_at(np.random.default_rng(0), ROW, ROW, order={"goto": [0, 0]})
    done = Watched(scenario, 0, first_reading=None, frame_id="world", noise=0.002)
    done.until(lambda: False, 1)
    done.bases[2].carry([-3, 3, 0])
    done.until(lambda: False, 2)
    retire(done, 2, told=0)
    done.until(lambda: False, 3)
    done.bases[2].carry([1.5, 0, 0])
    done.pilots[0].follower.book.give({"goto": [3, 0]}, "onward", 3.0)
    assert done.until(lambda: done.pilots[0].done and done.run.time > 5, 30) < 30
    assert "it is retired" in done.pilots[2].reason
    assert done.gap > 0

"""The agents' robot code on the test bases, in virtual time, judged by true poses."""

import math

import numpy as np
import pytest

from bases import Base, bases_for
from distopt_ros.robots.geometry import Pose
from promises.draw_robots import draw_robots, scattered
from robot_trials import START, Trial, trial
from support import robots

STARTS = np.array([[-2.0, 1.0], [1.0, -1.0], [3.0, 2.0]])
WORLD = {"first_reading": None}


def crossing(seed=0, odometry="auto", **traits):
    """Three robots that swap across their middle. Only the first one's base has the `traits`."""
    poses = np.column_stack([STARTS, [0.3, 2.0, -2.0]]).tolist()
    scenario = robots(poses, (STARTS.mean(axis=0) - STARTS).tolist())
    scenario["agents"]["a0"]["robot"] = {"odometry": odometry}
    bases = [Base(poses[0], seed=seed, **traits), *bases_for(scenario, seed)[1:]]
    return Trial(scenario, bases, seed=seed)


def check(done, but=()):
    assert done.gap > 0
    assert np.delete(done.misses, but).max() < 0.05
    assert done.excess() <= 1


def tell(done, k):
    done.pilots[k].locator.tell(done.clock(k), Pose.of(done.bases[k].pose))


def mixed_fleet(seed):
    """Unlike bodies, from the random trial, each with a place of its own."""
    random, agents = np.random.default_rng(seed), [{}]
    while not all("offset" in agent and "robot" in agent for agent in agents):
        shared, agents = draw_robots(random, int(random.integers(2, 7)), counts_members=False)
    scenario = robots(*([agent[key] for agent in agents] for key in ("pose", "offset")))
    for entry, agent in zip(scenario["agents"].values(), agents, strict=True):
        body = {k: v for k, v in agent["robot"].items() if k == "model" or k.startswith("max_")}
        entry["robot"] = {
            "radius": agent["robot"].get("radius", shared.get("radius", 0.15)),
            **body,
        }
    return scenario


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_beacons_that_are_lost_and_late(seed):
    check(trial(mixed_fleet(seed), seed))


@pytest.mark.long
def test_a_grid_of_twenty_five():
    random, line = np.random.default_rng(0), 0.6 * np.arange(-2, 3)
    poses = np.column_stack([scattered(random, [0.15] * 25, 4, 0.1), random.uniform(-3, 3, 25)])
    check(trial(robots(poses.tolist(), [[x, y] for x in line for y in line]), 0))


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
@pytest.mark.parametrize("rate", [10, 50])
@pytest.mark.slow
def test_a_parked_robot_sends_zeros_under_noise(model, rate):
    scenario = robots([[0, 0, 1], [2, 0, 0]], [[0, 0.5], [0, -0.5]], robots={"model": model})
    bases = bases_for(scenario, rate, noise=0.02, odometry_rate=rate, frame_id="map", **WORLD)
    done = Trial(scenario, bases).run_until_still().run(120)
    assert min(base.still_for() for base in bases) > 120
    check(done)


@pytest.mark.parametrize("reading", [(0, 0, 0.7), (0, 0, 0.05), (0.4, -0.2, 0), (5, 5, -2)])
@pytest.mark.slow
def test_a_first_reading_that_is_ambiguous_holds_the_robot(reading):
    done = crossing(first_reading=reading).run_until_still()
    assert "set `robots.odometry` to `first`" in done.pilots[0].reason
    assert done.bases[0].pose == done.bases[0].start
    assert done.gap > 0
    tell(done, 0)
    check(done.run_until_still())
    check(crossing(odometry="first", first_reading=reading).run_until_still())


@pytest.mark.parametrize("angle", range(0, 360, 90))
@pytest.mark.parametrize("frame", ["odom", "map"])
def test_a_pose_eight_centimetres_off_world_odometry(frame, angle):
    done = crossing(angle, frame_id=frame, **WORLD)
    done.bases[0].pose[0] += 0.08 * math.cos(math.radians(angle))
    done.bases[0].pose[1] += 0.08 * math.sin(math.radians(angle))
    done.run_until_still()
    if frame == "map":  # the messages themselves say that they are right
        check(done)
    else:
        assert "neither zero nor its `pose`" in done.pilots[0].reason
        assert not any(any(speeds) for _, *speeds in done.bases[0].commands)
        check(done, but=[0])


@pytest.mark.parametrize("moment", [1.5, 4, 7])
@pytest.mark.parametrize(
    ("fault", "word"),
    [
        (lambda base: base.reread((0, 0, 0)), "was reset"),
        (lambda base: base.shift(0.4, -0.3), "jumped"),
        (lambda base: base.shift(0, 0, 0.9), "jumped"),
    ],
    ids=["reset", "jump", "turn"],
)
@pytest.mark.slow
def test_a_reset_or_jump_on_the_way_holds_the_robot(fault, word, moment):
    done = crossing(int(moment)).run(START + moment)
    fault(done.bases[0])
    where = list(done.bases[0].pose)
    done.run_until_still()
    assert word in done.pilots[0].reason
    assert "initialpose" in done.pilots[0].reason
    assert math.dist(where[:2], done.bases[0].pose[:2]) < 0.6  # it only braked
    tell(done, 0)
    check(done.run_until_still())


def test_small_corrections_stop_nobody():
    done, random = crossing(frame_id="map", noise=0.01, **WORLD), np.random.default_rng(0)
    done.run(START)
    for _ in range(30):
        done.bases[0].reread(None)
        done.bases[0].shift(*random.uniform(-0.02, 0.02, 3))
        assert [pilot.reason for pilot in done.run(0.5).pilots] == [""] * 3
    done.bases[0].reread(None)
    check(done.run_until_still())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_pose_that_comes_only_after_a_quarter_metre(seed):
    done = crossing(seed, sparse=True, frame_id="map", command_delay=0.06 * seed, **WORLD)
    check(done.run_until_still())
    assert done.run(30).pilots[0].reason == ""


def test_a_silent_source_of_poses_stops_the_robot():
    for sparse in (False, True):
        done = crossing(sparse=sparse, frame_id="map", **WORLD).run(START + 2)
        done.bases[0].silent, where = True, list(done.bases[0].pose)
        assert "missing" in done.run_until_still().pilots[0].reason
        assert math.dist(where[:2], done.bases[0].pose[:2]) < 1.3
        done.bases[0].silent = False
        assert done.gap > 0


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_agents_that_die_and_return(seed):
    scenario, random = mixed_fleet(4 * seed), np.random.default_rng(seed)
    done = Trial(scenario, bases_for(scenario, seed), seed=seed).run(START)
    for _ in range(3):
        k = int(random.integers(len(done.bases)))
        done.remapped = {k} if seed % 2 else set()
        done.run(random.uniform(1, 3)).kill(k)
        done.run(random.choice([0.6, random.uniform(0.6, 4)])).start(k)
        done.run(3.5)
    check(done.run_until_still())


@pytest.mark.parametrize(("unseen", "words"), [({0}, "agent was down"), (set(), "was in doubt")])
def test_odometry_that_is_reset_while_the_agent_is_down(unseen, words):
    done = crossing().run(START + 3)
    done.remapped = unseen
    done.kill(0)
    done.run(3).bases[0].reread((0, 0, 0))
    done.run(1).start(0)
    assert words in done.run_until_still().pilots[0].reason
    tell(done, 0)
    check(done.run_until_still())


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_radios_that_drop_out(seed):
    scenario, random = mixed_fleet(4 * seed + 100), np.random.default_rng(seed)
    done = Trial(scenario, bases_for(scenario, seed), seed=seed).run(START + 0.5)
    size = len(done.bases)
    for _ in range(4):
        side = random.random(size) < 0.4
        pairs = [(i, j) for i in range(size) for j in range(size) if side[i] != side[j]]
        done.deaf = {(i, j) for i, j in pairs if seed % 2 or side[i]}
        done.run(random.uniform(0.2, 6)).deaf = set()
        done.run(random.uniform(0.3, 2))
    check(done.run_until_still())


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_robots_that_stand_on_each_others_places(model):
    poses = [[-0.21, 0, 0], [0.21, 0, math.pi]]
    scenario = robots(poses, [[0.21, 0], [-0.21, 0]], robots={"model": model})
    check(trial(scenario, 1))


@pytest.mark.parametrize("noise", [0, 0.003, 0.02])
@pytest.mark.slow
def test_frozen_odometry_does_not_make_a_robot_run_away(noise):
    done = crossing(noise=noise, frame_id="map", **WORLD).run(START + 2.5)
    base = done.bases[0]
    base.frozen = where = list(base.pose)
    done.run(40)
    assert "does not answer its commands" in done.pilots[0].hindrance
    assert math.dist(where[:2], base.pose[:2]) < 1.1
    assert done.gap > 0
    base.frozen = None
    tell(done.run(1), 0)
    check(done.run_until_still())


def test_a_robot_goes_on_by_itself_after_an_emergency_stop():
    done = crossing().run(START + 3)
    done.bases[0].grip = 0.0
    assert "does not answer its commands" in done.run(10).pilots[0].hindrance
    done.bases[0].grip = 1.0
    check(done.run_until_still())


def test_word_from_before_the_start_does_not_tell_a_restarted_agent_where_a_silent_robot_is():
    """With `odometry: first`, a1 then had no tie. Nothing that it said later has come through."""
    poses, offsets = [[-2, 0, 0], [0, 2, -1.57], [-2, -3, 0]], [[-1, 0], [1, 0], [-1, -3]]
    scenario = robots(poses, offsets, robots={"odometry": "first"})
    done = Trial(scenario, bases_for(scenario)).run(START - 0.2)
    done.deaf, done.remapped = {(0, 1), (2, 1), (1, 0), (1, 2)}, {1}
    done.run(1).kill(1)
    done.run(7).start(0)
    assert "nobody has told it where a1 is" in done.run(6).pilots[0].reason

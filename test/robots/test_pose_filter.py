"""What a pose filter takes for a jump, and how closely it follows."""

import numpy as np
import pytest

from distopt_ros.fleet.settings import Robot
from distopt_ros.robots.driving.command_log import CommandLog
from distopt_ros.robots.geometry import Command, Pose
from distopt_ros.robots.locating.pose_filter import PoseFilter, Reading


@pytest.mark.parametrize(("turned", "is_jump"), [(0.3, False), (0.8, True)])
def test_a_base_may_still_be_slowing_down_a_tick_after_its_latency(turned, is_jump):
    log, pose = CommandLog(), Pose(1 + 1j, 0.0)
    smooth = PoseFilter(Robot(latency=0.4), log, 0.0, Reading(pose))
    for tick in range(1, 31):
        smooth.update(0.2 * tick, Reading(pose, 0.2 * tick))
    for time, turn in [(5.3, 2.0), (5.55, 0.0), (5.8, -1.0)]:
        log.add(time, Command(0j, turn))
    reading = Reading(Pose(pose.point, turned), 6.2)
    assert smooth.jumps(6.2, reading, unwatched=False, can_reset=False) == is_jump


@pytest.mark.parametrize("rate", [10, 50])
def test_it_follows_a_noisy_robot_that_a_navigation_stack_moves_slowly(rate):
    random, misses = np.random.default_rng(0), []
    smooth = PoseFilter(Robot(drive="goal"), CommandLog(), 0.0, Reading(Pose(1j, 0.0)))
    for time in np.arange(1, 8 * rate) / rate:
        true = 1j + 0.1 * max(time - 4, 0)
        smooth.update(time, Reading(Pose(true + complex(*random.normal(0, 0.02, 2)), 0.0), time))
        misses.append(true - smooth.fix(time).pose.point)
    assert abs(np.mean(misses[5 * rate :])) < 0.02  # less than one reading's noise
    assert smooth.fix(time).uncertainty < 0.03

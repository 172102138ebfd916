"""Robots in the loop as ROS 2 processes, on bases that lag, judged by the bases' true poses."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from bases import Base, misses
from ros_bases import Floor
from support import robots

POSES = np.array([[-2, 0, 0], [2, -1, 2], [0, 2.5, -1]])
OFFSETS = np.array([[-0.6, 0], [0.6, 0], [0, 0.9]])
PLACES = POSES[:, :2].mean(axis=0) + OFFSETS


@pytest.mark.slow
def test_a_stuck_robot_holds_the_others_back_until_it_is_free(ros):
    scenario = robots(POSES.tolist(), OFFSETS.tolist(), duration=0, rate=25, start_timeout=1000)
    scenario["robots"] |= {"feedback": True, "simulator": False}
    scenario["agents"]["a0"]["robot"] = {"start_held": True}
    run = ros.start(scenario, "--use-sim-time", "--only", "a0,a1,a2")
    bases = [Base(pose, seed=k, noise=0.001) for k, pose in enumerate(POSES)]
    floor = Floor(ros, scenario["agents"], bases).await_agents().until_moving(1, 2).until_still()

    behind = POSES[0, :2] - PLACES[0]
    assert misses(bases[1:], PLACES[1:] + behind / 4).max() < 0.06
    assert floor.health(1)["settled"] == "false"
    estimate = ros.listen("/a0/estimate")
    floor.creep_until(lambda: estimate)
    assert np.abs(estimate[-1].data - (POSES[0, :2] - OFFSETS[0])).max() < 0.01

    ros.hold("a0", False)
    floor.until_moving(0).until_still()
    assert misses(bases, PLACES).max() < 0.03
    assert floor.gap > 0
    assert [floor.health(k)["settled"] for k in (0, 1)] == ["true", "true"]
    run.interrupt()

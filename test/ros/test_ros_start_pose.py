"""`center: pose` stays the pose at the fleet's start, judged by the bases' true poses."""

import os
import signal

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from bases import Base, misses
from robot_trials import places_of
from ros_bases import Floor
from ros_support import is_running, until
from support import miss, robots


@pytest.mark.slow
def test_a_restart_does_not_move_a_formation(ros):
    scenario = robots([[0, 0, 0], [3, 0, 3.14]], [[0, 0.5], [0, -0.5]], duration=0, rate=25)
    scenario["robots"]["simulator"] = False

    def start(name):
        return ros.start(scenario, "--use-sim-time", "--only", name, start_timeout=1000)

    runs = [start(name) for name in scenario["agents"]]
    bases = [Base(agent["pose"], seed=k) for k, agent in enumerate(scenario["agents"].values())]
    floor = Floor(ros, scenario["agents"], bases).await_agents().until_moving().until_still()
    assert misses(bases, places_of(scenario)).max() < 0.05
    os.kill(agent := runs[1].child("__ns:=/a1"), signal.SIGINT)
    until(lambda: not is_running(agent), "the agent to end")
    start("a1")
    floor.await_agents().run(3).until_still()
    floor.until(lambda: miss(ros.estimate("a1"), [1.5, 0]) < 0.02, "the old agreed point", 20)
    assert misses(bases, places_of(scenario)).max() < 0.05

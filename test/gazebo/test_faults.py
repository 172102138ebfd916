"""The test in Gazebo that CI runs."""

import numpy as np
from gazebo_support import SQUARE

SWITCHING = {"dwell": 1, "graphs": ["ring", "star", "path"]}
EVENTS = [{"at": 6, "kill": "r1"}, {"at": 10, "start": "r1"}]


def test_a_formation_arrives_while_its_graph_switches_and_an_agent_is_killed(gazebo):
    run = gazebo("formation", switching=SWITCHING, events=EVENTS, rate=50, duration=40)
    agent = run.command.child("__ns:=/r1")
    run.wait_for(lambda: agent not in run.command.children(), "the kill")
    killed = run.now
    summary = run.finish(SQUARE)

    def way(start, end):
        points = run.path[(killed + start < run.times) & (run.times < killed + end), 0]
        return np.hypot(*(points - points[0]).T).max()

    assert way(-1.5, 0) > 0.15, "it was not under way"
    assert way(1, 4) < 0.005, "it did not stop"
    assert way(4, 40) > 0.5, "it had arrived before its agent was back"
    assert summary["converged"]

"""A shipped control law, unchanged, with Gazebo's robots as its state."""

import numpy as np

from support import ROOT, robots

STARTS, OFFSETS = np.array([[-1.5, 0], [1.5, -0.6], [0, 1.8]]), [[-0.5, 0], [0.5, 0], [0, 0.6]]
LAW = {"plugins": [str(ROOT / "config/laws/event_triggered.py")]}
LAW["algorithm"] = {"type": "event_triggered", "gain": 0.2}  # low enough for a robot's latency


def test_an_event_triggered_law_brings_the_robots_to_their_places(gazebo):
    switching = {"dwell": 0.5, "graphs": ["ring", "path"]}
    poses = np.column_stack([STARTS, [0, 3, -1.5]]).tolist()
    scenario = robots(poses, OFFSETS, rate=25, duration=18, switching=switching, **LAW)
    scenario["robots"]["feedback"] = True
    gazebo(scenario).finish(STARTS.mean(axis=0) + OFFSETS)

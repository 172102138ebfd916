"""A switching test on real ROS 2 nodes: `pytest examples/test_switching.py`."""

import distopt_ros


def test_the_fleet_agrees_while_its_graph_switches() -> None:
    agents = {f"r{k}": {"cost": {"type": "quadratic", "center": [k, 2 * k]}} for k in range(4)}
    switching = {"dwell": 0.2, "graphs": ["ring", "star", "path"]}
    result = distopt_ros.run({"agents": agents, "switching": switching, "duration": 5})
    assert result.success, result.describe()

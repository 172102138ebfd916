"""What an agent says of odometry that comes too seldom."""

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from bases import Base
from ros_bases import Floor
from support import robots


@pytest.mark.slow
def test_the_warning_names_the_rate_and_the_timeout(ros):
    keys = {"robots.simulator": False, "robots.watchdog": False, "duration": 0, "rate": 25}
    scenario = robots([[0, 0, 0], [0, 2, 0]], [[3, -1], [3, 1]])
    run = ros.start(scenario, "--use-sim-time", "--only", "a0,a1", start_timeout=1000, **keys)
    bases = [Base([0, 0, 0], odometry_rate=1), Base([0, 2, 0], odometry_rate=10)]
    floor = Floor(ros, scenario["agents"], bases)
    floor.until(lambda: "odom_timeout" in run.output, "the warning")
    floor.run(3)
    warnings = [line for line in run.output.splitlines() if "odom_timeout" in line]
    assert all("[a0.agent]" in line and "about 1 Hz" in line for line in warnings)
    assert "`odom_timeout`, 0.5 s" in warnings[0]

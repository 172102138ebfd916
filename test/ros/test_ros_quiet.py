"""`radio: quiet` over ROS 2."""

import os
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from ros_support import until
from support import CENTRES, estimates, miss, quadratics

NAMES = ["a0", "a1", "a2"]


@pytest.mark.slow
def test_a_quiet_fleet_rests_wakes_and_is_judged(ros):
    run = ros.start(quadratics(CENTRES[:3], radio="quiet", rate=50, duration=0))
    ros.agree(NAMES, CENTRES[:3].mean(axis=0), 1e-6)
    heard = ros.listen("/a0/state")

    def is_at_rest():
        """Five messages in a row, by their numbers, take four heartbeats of the fleet's time."""
        last = np.array([message.data[:7] for message in list(heard)[-5:]])
        return len(last) == 5 and last[-1, 6] - last[0, 6] == 4 and last[-1, 3] - last[0, 3] > 0.7

    until(is_at_rest, "the fleet to fall silent")
    until(lambda: ros.health("a0")["settled"] == "true", "its claim")
    assert ros.set_parameter("a1", "cost", "{type: quadratic, center: [9, 5]}").successful
    ros.agree(NAMES, [5, 3], 1e-6)
    os.kill(run.child("__ns:=/a2"), signal.SIGKILL)
    ros.agree(NAMES[:2], [4.5, 2.5], 1e-6)
    summary = run.await_agreement(2).interrupt()
    assert miss(estimates(summary), [4.5, 2.5]) < 1e-6
    assert summary["agents"]["a0"]["rate"] > 20  # it counts ticks, and not messages
    assert [1, 3] in run.rows(columns=("settled", "members")).tolist()

"""An operator's commands while simulated time stands still."""

import time
from functools import partial

import pytest

pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")

from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock

from distopt_ros import FleetClient, FleetError
from ros_support import PATIENCE, until
from support import robots

pytestmark = pytest.mark.slow


class World:
    """A clock, and a robot that stands at the origin."""

    def __init__(self, node):
        self.runs, self.ticks = True, 0
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._odometry = node.create_publisher(Odometry, "/a0/odom", 1)
        node.create_timer(0.04, self._step)

    def _step(self):
        if self.runs:
            self.ticks += 1
            clock, odometry = Clock(), Odometry()
            clock.clock.sec, clock.clock.nanosec = divmod(self.ticks * 40_000_000, 10**9)
            odometry.header.stamp = clock.clock
            self._clock.publish(clock)
            self._odometry.publish(odometry)


def test_a_pause_takes_a_hold_and_no_command_that_has_failed(ros):
    scenario = robots([[0, 0, 0]], [[0, 0]], duration=0, rate=25)
    run = ros.start_agents(scenario, "--use-sim-time", **{"robots.simulator": False})
    world = World(ros.node)
    with FleetClient(ros.node) as fleet:

        def status():
            return fleet.status(timeout=PATIENCE)["a0"]

        def is_ignored(command, sign):
            with pytest.raises(FleetError) as error:
                command(timeout=1.5)
            return sign in run.output and "simulated time stands still" in str(error.value)

        until(lambda: status().pose_sure)
        world.runs = False
        until(lambda: "stands still" in status().hold_reason)
        assert fleet.hold(timeout=PATIENCE) == ["a0"]
        until(partial(is_ignored, fleet.release, "a request is ignored"))
        until(partial(is_ignored, partial(fleet.send, goto=[1, 0]), "is ignored in a pause"))
        time.sleep(0.5)  # for the last repeat to arrive
        world.runs = True
        until(lambda: "stands still" not in status().hold_reason)
        assert (status().hold, status().order) == (True, 0)
        assert fleet.release(timeout=PATIENCE) == ["a0"]
        assert fleet.send(goto=[1, 0], timeout=PATIENCE) == 1

"""Follows a run in Gazebo by the true poses, which come from Gazebo and not through the bridge."""

import json
import re
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, pdist

from distopt_ros import load_scenario
from ros_support import PATIENCE, until

SQUARE = [[-1, -1], [1, -1], [1, 1], [-1, 1]]  # the places of `formation`


def running_in(partition):
    """The command line of each process that has this partition in its environment, by its id."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if f"GZ_PARTITION={partition}".encode() in (folder / "environ").read_bytes().split(
                b"\0"
            ):
                found[int(folder.name)] = (folder / "cmdline").read_text().replace("\0", " ")
    return found


def poses_in(line):
    """The time of one of Gazebo's messages, and x, y, z and yaw by name. It leaves out zeros."""
    message, poses = json.loads(line), {}
    for each in message.get("pose", []):
        at, turn = each["position"], each["orientation"]
        yaw = 2 * np.arctan2(turn.get("z", 0), turn.get("w", 0))
        poses[each["name"]] = [at.get("x", 0), at.get("y", 0), at.get("z", 0), yaw]
    stamp = message["header"]["stamp"]
    return int(stamp.get("sec", 0)) + stamp.get("nsec", 0) / 1e9, poses


class GazeboRun:
    """All its waits go by simulated time, so a slow machine only makes them longer."""

    def __init__(self, ros, scenario, *arguments, world="distopt", models=None, **settings):
        """`models` are Gazebo's names for the robots, if they differ from the agents'."""
        fleet = load_scenario(scenario, settings).fleet
        self.names, self.radii = models or fleet.ros_names, [each.radius for each in fleet.robots]
        window = ["--no-window" if "DISPLAY" in ros.environment else "--headless"]
        self.command = ros.start(scenario, "--gazebo", *window, *arguments, **settings)
        self._ros, self._world = ros, f"/world/{world}"
        self.partition = self.said(r"GZ_PARTITION=(\w+)")[1]
        self._echo = self._gz(
            "topic", "-e", "--json-output", "-t", f"{self._world}/dynamic_pose/info"
        )
        self._unread, self._log = "", self._echo.out.with_suffix(".log").open()
        self._times, self._poses = [], []
        self.wait_for(lambda: self._times, "the robots")

    def said(self, pattern):
        until(
            lambda: (
                re.search(pattern, self.command.output, re.DOTALL)
                or self.command.process.poll() is not None
            )
        )
        found = re.search(pattern, self.command.output, re.DOTALL)
        assert found, self.command.output
        return found

    def _gz(self, *arguments):
        return self._ros.spawn("gz", *arguments, GZ_PARTITION=self.partition, GZ_IP="127.0.0.1")

    def _read(self):
        *lines, self._unread = (self._unread + self._log.read()).split("\n")
        for time_, poses in map(poses_in, (line for line in lines if line.startswith("{"))):
            if poses.keys() >= set(self.names):
                self._times.append(time_)
                self._poses.append([poses[name] for name in self.names])

    @property
    def times(self):
        return np.array(self._times)

    @property
    def poses(self):
        """x, y, z and yaw, for each time and robot."""
        return np.array(self._poses)

    @property
    def path(self):
        return self.poses[..., :2]

    @property
    def now(self):
        return self._times[-1]

    @property
    def positions(self):
        return np.array(self._poses[-1])[:, :2]

    def wait_for(self, condition, what, seconds=200):
        """Fails after so many simulated `seconds`, or if no pose comes any more."""
        began, count, heard_at = len(self._times), 0, time.monotonic()
        while True:
            self._read()
            has_ended = self.command.process.poll() is not None
            if condition():
                return
            assert not has_ended, f"the run ended before {what}:\n{self.command.output}"
            if count != len(self._times):
                count, heard_at = len(self._times), time.monotonic()
            assert time.monotonic() < heard_at + PATIENCE, f"Gazebo fell silent before {what}"
            assert count <= began or self.now < self._times[began] + seconds, f"no sign of {what}"
            time.sleep(0.1)

    def wait(self, seconds):
        end = self.now + seconds
        self.wait_for(lambda: self.now >= end, f"{seconds} s more")

    def wait_until_under_way(self, metres=0.3):
        start = self.positions
        self.wait_for(lambda: np.hypot(*(self.positions - start).T).min() > metres, "motion", 60)

    def control(self, request):
        """As the buttons of Gazebo's window do."""
        kinds = "--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"
        service = "-s", f"{self._world}/control", "--timeout", str(1000 * PATIENCE)
        call = self._gz("service", *service, *kinds, "--req", request)
        call.finish()
        assert "true" in call.output
        self._read()

    def marks(self):
        """Where the marks of the places lie, without those that are under the floor."""
        echo = self._gz("topic", "-e", "-n", "1", "--json-output", "-t", f"{self._world}/pose/info")
        echo.finish()
        _, poses = poses_in(next(line for line in echo.output.split("\n") if line.startswith("{")))
        marks = [pose for name, pose in poses.items() if name.startswith("place-")]
        return np.array([[x, y] for x, y, z, _ in marks if z >= 0]).reshape(-1, 2)

    def finish(self, places=None, any_order=False, within=0.05):
        """The run ends by itself as a success, with no contact, and the robots at their places."""
        self.wait_for(lambda: self.command.process.poll() is not None, "its end")
        summary = self.command.finish()
        self.assert_nothing_is_left()
        reach = pdist(np.c_[self.radii], lambda one, other: one[0] + other[0])
        gap = min((pdist(points) - reach).min() for points in self.path)
        print(f"\nthe least gap between two robots: {gap:.3f} m")
        assert summary["success"]
        assert gap > 0
        if places is not None:
            miss = furthest(self.positions, places, any_order)
            print(f"the furthest from its place: {miss:.3f} m")
            assert miss < within
        return summary

    def assert_nothing_is_left(self):
        self._echo.end()
        until(lambda: not running_in(self.partition), "every process of the run to end")


def furthest(points, places, any_order=False):
    distances = cdist(points, places)
    return (
        distances[linear_sum_assignment(distances**2)] if any_order else distances.diagonal()
    ).max()

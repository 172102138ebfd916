"""The thread that stores a robot's pose and hold."""

import time

from distopt_ros.robots.geometry import ORIGIN
from distopt_ros.robots.locating.memory import Memory, StoredHold
from distopt_ros.robots.locating.report import Report


def soon(condition):
    end = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def test_notes_that_cannot_be_stored_are_a_problem_and_end_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    notes, report, hold = {"met": {1}}, Report.at(ORIGIN), StoredHold(3, True, 0.0)
    report.transform = ORIGIN
    memory = Memory("r1", "here", "odom", lambda: notes)
    memory.keep(report, None)
    soon(lambda: "not JSON serializable" in memory.problem)
    notes["met"] = [1]
    memory.keep(report, hold)
    soon(lambda: not memory.problem)
    memory.close()
    again = Memory("r1", "here", "odom", dict)
    assert (again.hold, again.load().notes) == (hold, notes)
    again.close()

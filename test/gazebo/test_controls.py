"""Gazebo's buttons for pause and reset, and Ctrl-C."""

import os
import re
import shutil
import signal
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from gazebo_support import furthest, running_in

from distopt_ros import FleetClient, FleetError
from ros_support import PATIENCE, until
from support import robots

STARTS, PLACES = [[-1, 0.1], [1, -0.1]], [[1, 0.1], [-1, -0.1]]
SWAP = robots([[*STARTS[0], 0], [*STARTS[1], 3.14]], PLACES, rate=25, duration=20)


def test_robots_go_on_after_a_pause(gazebo):
    run = gazebo(SWAP)
    run.wait_until_under_way()
    run.control("pause: true")
    run.said("/clock stands still")
    run.control("pause: false")
    assert furthest(run.positions, PLACES) > 0.5
    run.finish(PLACES)


def test_a_pause_takes_a_hold_and_no_command_that_has_failed(gazebo, ros):
    run = gazebo(SWAP, duration=0)
    run.wait_until_under_way()
    run.control("pause: true")
    with FleetClient(ros.node) as fleet:
        assert fleet.hold(timeout=PATIENCE) == ["a0", "a1"]
        for command in (fleet.release, partial(fleet.send, goto=[3, 3])):
            with pytest.raises(FleetError, match="simulated time stands still"):
                command(timeout=4)
        run.control("pause: false")
        run.wait(1)
        stood = run.positions
        run.wait(2)
        assert furthest(run.positions, stood) < 0.005
        assert {(each.hold, each.order) for each in fleet.status().values()} == {(True, 0)}
        fleet.release(timeout=PATIENCE)
    run.wait_for(lambda: furthest(run.positions, PLACES) < 0.05, "the arrival")


def test_a_run_ends_if_gazebo_cannot_load_its_world(ros, tmp_path):
    world = tmp_path / "own.sdf"
    world.write_text('<sdf version="1.9"><world name="w"><model name="a0"/></world></sdf>')
    run = ros.start(SWAP, "--gazebo", "--headless", "--world", world)
    run.finish(status=1)
    assert re.search("not loaded the model of a0|gazebo has ended", run.output)


def test_the_run_begins_again_after_each_reset(gazebo):
    run = gazebo(SWAP)
    for count, request in enumerate(["reset {all: true}", "pause: true reset {all: true}"], 1):
        run.wait_until_under_way(0.6)
        before = len(run.times)
        run.control(request)
        run.said(rf"(the run begins again.*){{{count}}}")
        if "pause" in request:  # as the window's button leaves it
            run.said("begins again.*begins again.*nothing is heard on /clock")
            run.control("pause: false")
        run.wait_for(lambda: (np.diff(run.times[before - 1 :]) < 0).any(), "the reset")  # noqa: B023
        assert furthest(run.positions, STARTS) < 0.3
    run.finish(PLACES)
    assert "the world was reset" in (run.command.out / "previous-2/summary.json").read_text()
    assert run.command.output.count("by a reset of the world") == 2
    assert "not located" not in run.command.output


def test_nothing_is_left_after_ctrl_c_and_the_next_run_starts_afresh(gazebo, ros):
    run = gazebo(SWAP)
    run.wait_until_under_way()
    assert any("watchdog" in line for line in running_in(run.partition).values())
    assert run.command.interrupt(status=1)["interrupted"]
    run.assert_nothing_is_left()
    assert not Path(ros.environment["ROS_HOME"], "distopt_ros").exists()
    gazebo(SWAP).finish(PLACES)


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb")
def test_a_run_with_a_window_starts_cleanly_and_ends_with_it(gazebo, ros):
    screen = ros.spawn("Xvfb", "-displayfd", 1, "-nolisten", "tcp", "-screen", 0, "1100x800x24")
    number = until(lambda: re.search(r"^\d+$", screen.output, re.MULTILINE))[0]
    ros.environment["DISPLAY"] = f":{number}"
    run = gazebo(SWAP)
    run.wait_until_under_way(0.1)
    assert "lost touch" not in run.command.output
    os.kill(run.command.child("-g"), signal.SIGINT)
    assert run.command.finish(status=1)["interrupted"]
    assert "window has ended" not in run.command.output
    run.assert_nothing_is_left()


def test_gazebo_ends_with_a_launcher_that_is_killed(gazebo):
    run = gazebo(SWAP)
    run.wait_until_under_way()
    run.command.process.kill()
    run.assert_nothing_is_left()


def test_a_run_fails_if_gazebo_crashes(gazebo):
    run = gazebo(SWAP, duration=0)
    run.wait_for(lambda: furthest(run.positions, PLACES) < 0.03, "the arrival")
    run.wait(2)
    (server,) = (
        pid
        for pid, line in running_in(run.partition).items()
        if "world.sdf" in line and "process_group" not in line
    )
    os.kill(server, signal.SIGKILL)
    run.command.finish(status=1)
    assert "gazebo has ended" in run.command.output
    run.assert_nothing_is_left()

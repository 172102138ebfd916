"""The launch files, under the real `ros2 launch`."""

import shutil
from importlib.util import find_spec

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not installed; it comes with ROS 2")

from ament_index_python import get_packages_with_prefixes

from ros_support import is_running, until
from support import DISPATCH, dispatch_by_scipy, estimates, miss

pytestmark = pytest.mark.skipif(
    not (shutil.which("ros2") and find_spec("ros2launch"))
    or "distopt_ros" not in get_packages_with_prefixes(),
    reason="needs `ros2 launch`, and the package built with colcon and sourced",
)


def launch(ros, name, *arguments):
    return ros.spawn("ros2", "launch", "distopt_ros", f"{name}.launch.py", *arguments)


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("rendezvous", ["set:={duration: 5}"], [0.25, -0.5]),
        ("switching", ["set:={duration: 6}"], [2, 3]),
        ("allocation", [], dispatch_by_scipy(*DISPATCH, 850)[:, None]),
        ("scenario", ["scenario:=push_pull_star"], [2, 1]),
    ],
)
def test_a_launch_file_runs_its_fleet_to_the_optimum(ros, name, arguments, expected):
    summary = launch(ros, name, "out:={out}", *arguments).finish()
    assert summary["converged"]
    assert miss(estimates(summary), expected) < summary["tolerance"]


def test_a_killed_agent_is_started_again(ros):
    events = "set:={duration: 12, events: [{at: 1, kill: r3}, {at: 2, start: r3}]}"
    run = launch(ros, "scenario", "scenario:=mixed_costs", "out:={out}", events)
    summary = run.finish()
    assert summary["converged"]
    assert len(summary["agents"]) == 6
    assert summary["settling_time"] > 2


def test_agents_launched_one_by_one_end_on_ctrl_c(ros):
    names = ["r1", "r2", "r3", "r4"]
    arguments = ["scenario:=deadline", "set:={duration: 0}"]
    runs = [launch(ros, "agent", f"name:={name}", *arguments) for name in names]
    ros.agree(names, 0.78871168689263)
    children = [pid for run in runs for pid in run.children()]
    assert len(children) == 4
    for run in runs:
        run.interrupt()
    until(lambda: not any(map(is_running, children)))


def test_bad_input_starts_nothing(ros):
    run = launch(ros, "scenario", "scenario:=mixed_costs", "set:={graph: rnig}")
    assert run.finish(1) is None
    assert "did you mean 'ring'?" in run.output
    assert "process started" not in run.output

import os
import signal
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parent / "helpers"))

# Before NumPy and rclpy load. Processes that tests start inherit all of this.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(Path(__file__).resolve().parents[1]), os.environ.get("PYTHONPATH")])
)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of them would compile the package anew
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
_ELSEWHERE = "ROS_DOMAIN_ID", "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE"
for variable in ("DISPLAY", "WAYLAND_DISPLAY", *_ELSEWHERE):
    os.environ.pop(variable, None)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _with_ctrl_c():
    """A shell's background jobs ignore it, and a command that ran in this process catches it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def ros(tmp_path):
    """A domain of the test's own, on which it starts processes and listens."""
    pytest.importorskip("rclpy", reason="rclpy is not installed; pip install '.[ros]'")
    from ros_support import Bench

    bench = Bench(tmp_path)
    yield bench
    bench.close()
    print(*(run.output for run in bench.runs), sep="\n")


@pytest.fixture
def hosts():
    """Four network namespaces on a bridge."""
    from ros_hosts import NoHostsError, make_hosts

    try:
        with make_hosts(4) as names:
            yield names
    except NoHostsError as error:
        pytest.skip(str(error))

"""These tests need Gazebo on PATH, and fail without it. `make test-gazebo` installs it."""

import pytest
from gazebo_support import GazeboRun


@pytest.fixture
def gazebo(ros):
    """Starts `distopt run --gazebo`, with the arguments of `ros.start`."""
    yield lambda *arguments, **settings: GazeboRun(ros, *arguments, **settings)
    for run in [each for each in ros.runs if each.process.args[0] == "gz"]:
        run.end()
        ros.runs.remove(run)  # or a report would have every pose in it

"""`run`: a scenario's whole way over real ROS 2 processes, in one call."""

from __future__ import annotations

import os
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from ..common.errors import FleetError, ScenarioError
from ..results.handover import take_over
from ..results.result import Result
from ..results.simulating import Source, loaded
from ..results.user_code import user_classes
from ..scenario.loading import Scenario, located
from .launching.discovery import private_discovery
from .launching.plan import Options, plan_fleet
from .launching.supervisor import Supervisor
from .runtime.needs import need_nodes

_LAST_LINES = 12  # of the processes' output, which an error quotes
_SECONDS_TO_END = 10.0  # a watchdog outlives its agent by up to five


def run(scenario: Source, overrides: Mapping[str, Any] | None = None) -> Result:
    """Run a scenario in real time, with a process for each agent, on a ROS 2 domain of its own.

    It writes no files. When it returns or raises, its processes have ended."""
    scenario = loaded(scenario, overrides)
    need_nodes("distopt_ros.run", has_robots=bool(scenario.fleet.robots))
    with located(scenario.document):
        _check_self_contained(scenario)
    discovery = private_discovery()
    with discovery.claim or nullcontext(), tempfile.TemporaryDirectory(prefix="distopt-") as folder:
        handover = Path(folder, "result")
        options = Options(
            out=folder, namespace=discovery.namespace, window=False, handover=str(handover)
        )
        plan = plan_fleet(scenario, options)
        # The nodes import what this program would, such as a plugin beside a test.
        paths = map(str, sys.path)
        environment = {**discovery.environment(), "PYTHONPATH": os.pathsep.join(paths)}
        with _relayed_output() as (output, last_lines):
            Supervisor(environment, output).run(plan.processes)
        if not handover.exists():
            raise FleetError(f"the monitor ended without a result:\n{''.join(last_lines)}".strip())
        return take_over(handover, plan.prepared)


def _check_self_contained(scenario: Scenario) -> None:
    fleet = scenario.fleet
    if not fleet.duration:
        raise ScenarioError("is 0, so `run` would never return; expected seconds", ("duration",))
    if fleet.robots and not fleet.simulated:
        cause = "`run` keeps to a domain of its own, where no robot is; set `simulator: true`"
        raise ScenarioError(f"{cause}, or use the command `distopt run`", ("robots",))
    for name, kind in user_classes(scenario.document.data).items():
        if not fleet.plugins or kind.__module__ == "__main__":
            raise ScenarioError(
                f"'{name}' is known only in this process, and each agent has a process of its own; "
                f"put {kind.__name__} in a file, and name that in `plugins`"
            )


@contextmanager
def _relayed_output() -> Iterator[tuple[int, deque[str]]]:
    """A pipe for the processes' output, which goes on to `sys.stderr`, and its last lines.

    They pass the pipe on to their own children, so it closes once all of them have ended."""
    reading, writing = os.pipe()
    last_lines: deque[str] = deque(maxlen=_LAST_LINES)

    def relay() -> None:
        with open(reading, errors="replace") as lines:
            for line in lines:
                last_lines.append(line)
                sys.stderr.write(line)

    thread = threading.Thread(target=relay, daemon=True)
    thread.start()
    try:
        yield writing, last_lines
    finally:
        os.close(writing)
        thread.join(_SECONDS_TO_END)

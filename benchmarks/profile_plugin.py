"""A plugin that makes an agent's process count the CPU time of the parts of its tick.

A sampling profiler would charge `publish` for the time in which the woken receivers have the core.
"""

import json
import os
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

spent: Counter[str] = Counter()
_inner = [0]


def count(owner: Any, name: str, part: str) -> None:
    """Charge `part` with the time in this function, less that in counted ones that it calls."""
    function: Callable[..., Any] = getattr(owner, name)

    def counted(*arguments: Any, **options: Any) -> Any:
        _inner.append(0)
        began = time.thread_time_ns()
        try:
            return function(*arguments, **options)
        finally:
            took = time.thread_time_ns() - began
            spent[part] += took - _inner.pop()
            _inner[-1] += took

    setattr(owner, name, counted)


def install(folder: Path) -> None:
    from distopt_ros.agents import FlowBlock
    from distopt_ros.algorithms.zgs import ZgsFlow
    from distopt_ros.core.agents import Agents
    from distopt_ros.core.checker import Checker
    from distopt_ros.ros.messaging.diagnostics import Health
    from distopt_ros.ros.messaging.state_reader import StateReader
    from distopt_ros.ros.nodes.agent import AgentNode

    count(time, "sleep", "sleeping and waking")
    count(StateReader, "read", "taking and decoding")
    count(Checker, "read", "taking and decoding")
    count(AgentNode, "_speak", "encoding and publishing")
    count(ZgsFlow, "step", "the flow's step")
    count(FlowBlock, "tick", "links and fence")
    count(Agents, "hear", "links and fence")
    count(FlowBlock, "_aggregate", "settled")
    report = Health.report

    def also_write(self: Health, *arguments: Any) -> None:
        report(self, *arguments)
        main, whole = time.thread_time_ns(), time.process_time_ns()
        parts = {**spent, "the rest of the loop": main - spent.total(), "DDS threads": whole - main}
        with (folder / str(os.getpid())).open("a") as file:
            file.write(json.dumps({"ticks": self.ticks, **parts}) + "\n")

    Health.report = also_write


if "agent" in sys.argv:
    install(Path(os.environ["DISTOPT_PROFILE"]))

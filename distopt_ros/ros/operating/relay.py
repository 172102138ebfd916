"""A `Line` in a process of its own, for a client that has been given no node.

How far discovery reaches is a setting of a whole process: Fast DDS reads its profiles once, and
Cyclone DDS refuses a node whose range differs from that of others on its domain. So the program's
own process is left alone. Each call and each answer is a numbered line of JSON on a pipe.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TextIO

from ...common.errors import FleetError, ScenarioError
from ..launching.discovery import find_discovery
from ..launching.security import explaining_security
from ..runtime.exit_timer import exit_after


class Relay:
    """It has the methods of `Line`, and finds the fleet as `distopt status` does."""

    def __init__(self, namespace: str, reach: str | None) -> None:
        environment = find_discovery(reach).environment()
        environment["PYTHONPATH"] = os.pathsep.join(sys.path)
        # In a session of its own it outlasts Ctrl-C, so that the program can still hold the fleet.
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, namespace],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="ascii",
            errors="replace",
            start_new_session=True,
        )
        self._calls = 0
        try:
            if refusal := self._answer():
                raise ScenarioError(refusal)
        except BaseException:
            self.close()
            raise

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return partial(self._call, method)

    def _call(self, method: str, *arguments: Any) -> Any:
        self._calls += 1
        self._tell(method, *arguments)
        return self._answer()

    def _tell(self, *call: Any) -> None:
        with suppress(BrokenPipeError):
            print(json.dumps([self._calls, *call]), file=self._process.stdin, flush=True)

    def _answer(self) -> Any:
        """It skips the answer to a call that Ctrl-C has cut short."""
        assert self._process.stdout
        while line := self._process.stdout.readline():
            number, _, answer = line.partition(" ")
            if number == str(self._calls):
                return json.loads(answer)
        raise FleetError(f"this client's process has ended with status {self._process.wait()}")

    def is_usable(self) -> bool:
        return True  # or the next call says why not

    def close(self) -> None:
        self._tell("close")  # a fork of the program would keep the pipe open
        self._process.communicate()


def _serve(namespace: str, answers: TextIO) -> None:
    import rclpy

    from .line import Line

    with explaining_security():
        rclpy.init(args=[])
        line = Line(rclpy.get_default_context(), namespace)
    print(0, "null", file=answers, flush=True)
    for text in sys.stdin:
        number, method, *arguments = json.loads(text)
        if method == "close":
            break
        print(number, json.dumps(getattr(line, method)(*arguments)), file=answers, flush=True)
    exit_after(2, 0)  # Fast DDS can deadlock when many processes leave at once
    line.close()
    rclpy.try_shutdown()


def _main() -> None:
    with suppress(BrokenPipeError), open(os.dup(1), "w", encoding="ascii") as answers:
        os.dup2(2, 1)  # Fast DDS logs to standard output
        try:
            _serve(sys.argv[1], answers)
        except ScenarioError as error:
            print(0, json.dumps(str(error)), file=answers)
        except ModuleNotFoundError as error:
            print(0, json.dumps(f"FleetClient needs ROS 2: {error}"), file=answers)


if __name__ == "__main__":
    _main()

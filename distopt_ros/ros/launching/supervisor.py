"""Starts a plan's processes for `distopt run`, and ends them all."""

from __future__ import annotations

import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from ..runtime.process import DEATH_NOTES, Stop, entry_command, launcher_variable
from .plan import ProcessPlan
from .roster import Roster

_SECONDS_TO_END = 1.5
_SECONDS_TO_WRITE = 300.0  # the monitor is not cut short while it saves the results


class Supervisor:
    def __init__(self, environment: dict[str, str], output: int | None = None) -> None:
        """The processes write to the file descriptor `output`, or else where this one does."""
        self._output = output
        self._environment = {**environment, **launcher_variable()}
        self._running: dict[subprocess.Popen[bytes], ProcessPlan] = {}
        self._due: list[tuple[float, ProcessPlan]] = []
        self._statuses: dict[str, int] = {}
        self._has_lost_one = False  # to a signal that neither the scenario nor this has sent

    def run(self, processes: list[ProcessPlan], stop: Stop | None = None) -> int:
        """Returns the monitor's verdict or, without one, 0 if no process failed."""
        roster = Roster(processes, respawn=False, ends_with_monitor=True)
        self._due = [(0.0, plan) for plan in processes]
        with tempfile.TemporaryDirectory(prefix="distopt-") as folder:
            try:
                while not ((stop and stop.requested) or roster.over):
                    for at, plan in list(self._due):
                        if at <= time.monotonic():
                            self._due.remove((at, plan))
                            self._start(plan, Path(folder))
                    time.sleep(0.02)
                    self._collect(roster, Path(folder))
            finally:
                self._end_all()
        if any(plan.executable == "monitor" for plan in processes):
            return self._statuses["monitor"] if self._statuses.get("monitor") in (0, 2) else 1
        return int(self._has_lost_one or any(status > 0 for status in self._statuses.values()))

    def _start(self, plan: ProcessPlan, folder: Path) -> None:
        file, namespace = plan.write(folder), plan.nodes[0].namespace
        alone = ["--ros-args", "-r", f"__ns:={namespace}", "--params-file", file]
        arguments = alone if len(plan.nodes) == 1 else ["--group", file]
        command = entry_command(plan.executable, *arguments)
        environment = {**self._environment, DEATH_NOTES: str(folder)}
        # In a session of its own, a process gets Ctrl-C only through us, and so only once.
        process = subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,
        )
        self._running[process] = plan

    def _collect(self, roster: Roster, folder: Path) -> None:
        for process in [each for each in self._running if each.poll() is not None]:
            plan, status = self._running.pop(process), process.returncode
            self._statuses[plan.label] = status
            is_scripted = (folder / str(process.pid)).exists()
            self._has_lost_one |= status < 0 and not is_scripted
            if restart := roster.exited(replace(plan, mortal=is_scripted), status):
                wait, again = restart
                self._due.append((time.monotonic() + wait, again))
            elif status < 0 or (status > 0 and plan.executable != "monitor"):
                how = f"signal {-status}" if status < 0 else f"status {status}"
                print(f"{plan.label} has ended with {how}", file=sys.stderr)

    def _end_all(self) -> None:
        for process in self._running:
            process.terminate()
            process.send_signal(signal.SIGCONT)
        began = time.monotonic()
        monitor_last = sorted(self._running.items(), key=lambda item: item[1].label == "monitor")
        for process, plan in monitor_last:
            allowed = _SECONDS_TO_WRITE if plan.label == "monitor" else _SECONDS_TO_END
            try:
                process.wait(max(began + allowed - time.monotonic(), 0.01))
            except subprocess.TimeoutExpired:
                process.kill()
            self._statuses[plan.label] = process.wait()

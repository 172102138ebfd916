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
from .gazebo.session import Gazebo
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
        self._programs: dict[subprocess.Popen[bytes], str] = {}  # with their labels
        self._due: list[tuple[float, ProcessPlan]] = []
        self._statuses: dict[str, int] = {}
        self._has_lost_one = False  # to a signal that neither the scenario nor this has sent

    def run(
        self, processes: list[ProcessPlan], stop: Stop | None = None, gazebo: Gazebo | None = None
    ) -> int:
        """Returns the monitor's verdict or, without one, 0 if no process failed."""
        try:
            if gazebo:
                self._environment |= gazebo.environment
                for each in gazebo.programs:
                    self._programs[self._spawn(each.command, each.environment)] = each.label
            while self._run_fleet(processes, stop) and gazebo:
                gazebo.forget()
        finally:
            has_crashed = self._end_programs()
        if any(plan.executable == "monitor" for plan in processes):
            status = self._statuses["monitor"] if self._statuses.get("monitor") in (0, 2) else 1
        else:
            status = int(self._has_lost_one or any(each > 0 for each in self._statuses.values()))
        return status or int(has_crashed)

    def _run_fleet(self, processes: list[ProcessPlan], stop: Stop | None) -> bool:
        """Returns whether the run is to begin again."""

        def goes_on() -> bool:
            has_programs = all(program.poll() is None for program in self._programs)
            return has_programs and not (stop and stop.requested)

        roster = Roster(processes, respawn=False, ends_with_monitor=True)
        self._due = [(0.0, plan) for plan in processes]
        self._running, self._statuses, self._has_lost_one = {}, {}, False
        with tempfile.TemporaryDirectory(prefix="distopt-") as folder:
            try:
                while goes_on() and not roster.over:
                    for at, plan in list(self._due):
                        if at <= time.monotonic():
                            self._due.remove((at, plan))
                            self._start(plan, Path(folder))
                    time.sleep(0.02)
                    self._collect(roster, Path(folder))
            finally:
                self._end_fleet()
        return roster.begins_again and goes_on()

    def _start(self, plan: ProcessPlan, folder: Path) -> None:
        file, namespace = plan.write(folder), plan.nodes[0].namespace
        arguments = [*plan.arguments(file), "--ros-args"]
        if len(plan.nodes) == 1:
            arguments += ["-r", f"__ns:={namespace}", "--params-file", file]
        for old, new in plan.remappings:
            arguments += ["-r", f"{old}:={new}"]
        command = entry_command(plan.executable, *arguments)
        self._running[self._spawn(command, {DEATH_NOTES: str(folder)})] = plan

    def _spawn(self, command: list[str], variables: dict[str, str]) -> subprocess.Popen[bytes]:
        """In a session of its own, a process gets Ctrl-C only through us, and so only once."""
        return subprocess.Popen(
            command,
            env=self._environment | variables,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,
        )

    def _collect(self, roster: Roster, folder: Path) -> None:
        for process in [each for each in self._running if each.poll() is not None]:
            plan, status = self._running.pop(process), process.returncode
            self._statuses[plan.label] = status
            is_scripted = (folder / str(process.pid)).exists()
            self._has_lost_one |= status < 0 and not is_scripted
            if restart := roster.exited(replace(plan, mortal=is_scripted), status):
                wait, again = restart
                self._due.append((time.monotonic() + wait, again))
            elif status < 0 or (
                status > 0 and plan.executable != "monitor" and not roster.begins_again
            ):
                _report(plan.label, status)

    def _end_fleet(self) -> None:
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

    def _end_programs(self) -> bool:
        """Returns whether one had failed. Each ends its own children within a few seconds."""
        failed = {label: each.returncode for each, label in self._programs.items() if each.poll()}
        for label, status in failed.items():
            _report(label, status)
        for program in self._programs:
            program.terminate()
        for program in self._programs:
            program.wait()
        return bool(failed)


def _report(label: str, status: int) -> None:
    how = f"signal {-status}" if status < 0 else f"status {status}"
    print(f"{label} has ended with {how}", file=sys.stderr)

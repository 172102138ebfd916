"""Starts a plan's processes, restarts those that the scenario says, and ends them all."""

from __future__ import annotations

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ..runtime.process import Stop, launcher_variable
from .plan import ProcessPlan

_HELPERS = {"simulator", "watchdog"}  # they end with the agents
_SECONDS_TO_END = 1.5
_SECONDS_TO_WRITE = 300.0  # the monitor is not cut short while it saves the results


class Supervisor:
    def __init__(self, environment: dict[str, str]) -> None:
        self._environment = {**environment, **launcher_variable()}
        self._running: dict[subprocess.Popen[bytes], ProcessPlan] = {}
        self._restarts: list[tuple[float, ProcessPlan]] = []
        self._statuses: dict[str, int] = {}

    def run(self, processes: list[ProcessPlan]) -> int:
        """Returns the monitor's verdict or, without one, 0 if no process failed."""
        stop = Stop()
        with tempfile.TemporaryDirectory(prefix="distopt-") as folder:
            try:
                for plan in processes:
                    self._start(plan, Path(folder))
                has_agents = any(plan.executable == "agent" for plan in processes)
                while not (stop.requested or self._over(has_agents)):
                    time.sleep(0.02)
                    self._collect()
                    for due in [each for each in self._restarts if each[0] <= time.monotonic()]:
                        self._restarts.remove(due)
                        self._start(due[1], Path(folder))
            finally:
                self._end_all()
        if any(plan.executable == "monitor" for plan in processes):
            return self._statuses["monitor"] if self._statuses.get("monitor") in (0, 2) else 1
        return int(any(status > 0 for status in self._statuses.values()))

    def _over(self, has_agents: bool) -> bool:
        running = {plan.executable for plan in self._running.values()}
        if self._statuses.get("monitor", -1) >= 0:  # a monitor that was killed stops nobody
            return True
        if (
            has_agents
            and running - {"watchdog"} == {"monitor"}
            and any(s > 0 for s in self._statuses.values())
        ):
            return True
        return not (self._restarts or (running - _HELPERS if has_agents else running))

    def _start(self, plan: ProcessPlan, folder: Path) -> None:
        if len(plan.nodes) > 1:
            arguments = plan.group_arguments(folder)
        else:
            (node,) = plan.nodes
            file = folder / f"{plan.executable}{node.namespace.replace('/', '_')}.yaml"
            file.write_text(
                json.dumps({"/**": {"ros__parameters": node.parameters}}, ensure_ascii=False),
                "utf-8",
            )
            arguments = ["--ros-args", "-r", f"__ns:={node.namespace}", "--params-file", str(file)]
        command = [sys.executable, "-m", "distopt_ros.ros.entry", plan.executable, *arguments]
        # In a session of its own, a process gets Ctrl-C only through us, and so only once.
        process = subprocess.Popen(
            command, env=self._environment, stdin=subprocess.DEVNULL, start_new_session=True
        )
        self._running[process] = plan

    def _collect(self) -> None:
        for process in [each for each in self._running if each.poll() is not None]:
            plan, status = self._running.pop(process), process.returncode
            self._statuses[plan.label] = status
            if status == -signal.SIGKILL and plan.downtimes:
                wait, again = plan.restarted()
                self._restarts.append((time.monotonic() + wait, again))
            elif status < 0 or (status > 0 and plan.executable != "monitor"):
                how = f"signal {-status}" if status < 0 else f"status {status}"
                print(f"{plan.label} has ended with {how}", file=sys.stderr)

    def _end_all(self) -> None:
        for process in self._running:
            process.terminate()
            process.send_signal(signal.SIGCONT)
        began = time.monotonic()
        for process, plan in sorted(
            self._running.items(), key=lambda item: item[1].label == "monitor"
        ):
            allowed = _SECONDS_TO_WRITE if plan.label == "monitor" else _SECONDS_TO_END
            try:
                process.wait(max(began + allowed - time.monotonic(), 0.01))
            except subprocess.TimeoutExpired:
                process.kill()
            self._statuses[plan.label] = process.wait()

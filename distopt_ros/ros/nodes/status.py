"""`distopt status`: a live table of the agents that report on `/diagnostics`."""

from __future__ import annotations

import shutil
import sys
import time
from itertools import pairwise

from diagnostic_msgs.msg import DiagnosticArray

from ...common.errors import printable
from ..messaging.diagnostics import PREFIX, read_reports
from ..runtime.loop_node import Every, LoopNode, best_effort
from .status_table import Report, count_unheard, format_table

_FOR_FIRST, _FOR_MORE = 8.0, 2.5  # seconds for which `--once` listens for an agent


class StatusNode(LoopNode):
    period = 0.1

    def __init__(self, once: bool, namespace: str | None) -> None:
        super().__init__("distopt_status")
        self._only = None if namespace is None else f"/{namespace.strip('/')}".rstrip("/")
        self._once, self._redraws, self._newest = once, Every(1.0), 0.0
        self._reports: dict[tuple[str, str], tuple[float, dict[str, str]]] = {}
        self._input = self.polled_subscription(DiagnosticArray, "/diagnostics", best_effort(1000))

    def tick(self, elapsed: float) -> None:
        for status, values in read_reports(self._input):
            space = printable(status.hardware_id.rsplit("/", 2)[0])
            if status.name.startswith(PREFIX) and self._only in (None, space):
                key = space, printable(status.name.removeprefix(PREFIX))
                if key not in self._reports:
                    self._newest = self.uptime
                values = {k: printable(v) for k, v in {**values, "state": status.message}.items()}
                self._reports[key] = time.monotonic(), values
        if self._once:
            is_complete = self._reports and not count_unheard(self._rows())
            self.finished = self.uptime - self._newest > (_FOR_MORE if is_complete else _FOR_FIRST)
        elif self._redraws.due(self.uptime):
            clear_screen = "\033[H\033[J" if sys.stdout.isatty() else ""
            print(clear_screen + self._table(), end="\n\n", flush=True)

    def _table(self) -> str:
        if not self._reports:
            return f"no agent is heard on ROS_DOMAIN_ID={self.context.get_domain_id()}"
        return format_table(self._rows(), shutil.get_terminal_size().columns)

    def _rows(self) -> list[Report]:
        return [
            Report(f"{space}/{name}".lstrip("/"), time.monotonic() - at, values)
            for (space, name), (at, values) in sorted(self._reports.items())
        ]

    def close(self) -> int:
        if self._once:
            print(self._table())
        return int(self._once and not self._reports)


def create(arguments: list[str]) -> list[LoopNode]:
    given = dict(pairwise(arguments))
    return [StatusNode("--once" in arguments, given.get("--namespace"))]

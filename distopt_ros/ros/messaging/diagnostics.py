"""An agent's report on `/diagnostics`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ...core.agents import Agents
from ..runtime.loop_node import LoopNode, take

PREFIX = "distopt: "
_SLOW, _LASTING = (
    0.9,
    3,
)  # below this share of its rate, in so many reports in a row, it is not held
TWINS = "two agents use this name; stop one of them"


def hardware_id(fingerprint: int, node: LoopNode, agent: int) -> str:
    return f"{node.fleet_namespace}/{fingerprint:012x}/{agent}"


def write_report(node: LoopNode, values: dict[str, Any], **fields: Any) -> DiagnosticArray:
    """One `DiagnosticStatus` with these `fields`, stamped now."""
    pairs = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
    message = DiagnosticArray(status=[DiagnosticStatus(values=pairs, **fields)])
    message.header.stamp = node.get_clock().now().to_msg()
    return message


def read_reports(subscription: Any) -> Iterator[tuple[DiagnosticStatus, dict[str, str]]]:
    """Each status that waits in a polled subscription, with its values."""
    for _ in range(subscription.qos_profile.depth):
        if (message := take(subscription)) is None:
            return
        for status in message.status:
            yield status, {pair.key: pair.value for pair in status.values}


class Health:
    def __init__(self, node: LoopNode) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.ticks = self.bytes_sent = 0
        self._before = 0.0, 0, 0, 0, 0
        self._logged: set[str] = set()
        self.trouble = ""  # in the last report
        self._slow = 0  # reports in a row
        self._said_slow = False  # in the log

    def report(self, agents: Agents, warnings: list[str], more: dict[str, str]) -> None:
        node, fleet, block = self._node, agents.fleet, agents.block
        checker, running = agents.port(0).checker, agents.time is not None
        all_dropped = sum(checker.dropped.values())
        now = node.uptime, self.ticks, self.bytes_sent, node.overruns, all_dropped
        seconds, ticks, sent, overruns, dropped = (
            a - b for a, b in zip(now, self._before, strict=True)
        )
        self._before, seconds = now, seconds or math.inf
        overload = self._overload(ticks / seconds, overruns)
        if running and bool(overload) != self._said_slow:
            self._said_slow = bool(overload)
            node.log(overload or "it holds its rate again", warn=self._said_slow)
        unheard = ", ".join(fleet.names[k] for k in block.peer[block.unheard()])
        self.trouble = trouble = block.troubles().get(0, "")
        errors = [trouble, *(f"{fleet.names[k]}: {TWINS}" for k in checker.twins(agents.uptime))]
        warnings = [
            *warnings,
            f"no link to {unheard}" if unheard and running else "",
            "dropping bad messages" if dropped else "",
            overload,
        ]
        lateness = sorted(node.lateness) or [0.0]
        values = {
            "rate": f"{ticks / seconds:.2f}",
            "ticks": self.ticks,
            "overruns": node.overruns,
            "jitter_p99": f"{lateness[len(lateness) * 99 // 100]:.6f}",
            "bytes_per_second": round(sent / seconds),
            "neighbours": ", ".join(fleet.names[k] for k in block.peer[block.listening]),
            "unheard": unheard,
            "dropped": all_dropped,
            **{f"dropped_{reason}": count for reason, count in checker.dropped.items()},
            "trouble": trouble,
            "remark": "; ".join(block.remarks()),
            **more,
        }
        level = DiagnosticStatus.WARN if any(warnings) else DiagnosticStatus.OK
        message = write_report(
            node,
            values,
            level=DiagnosticStatus.ERROR if any(errors) else level,
            name=PREFIX + fleet.names[block.ids[0]],
            message="; ".join(filter(None, errors + warnings)) or "running",
            hardware_id=hardware_id(fleet.fingerprint, node, block.ids[0]),
        )
        self._publisher.publish(message)
        for error in set(filter(None, errors)) - self._logged:
            node.log(error, error=True)
        self._logged = set(errors)

    def _overload(self, rate: float, overruns: float) -> str:
        """A warning once it has lasted: a late tick, however late, is no news."""
        wanted = 1 / self._node.period
        self._slow = self._slow + 1 if overruns and rate < _SLOW * wanted else 0
        if self._slow < _LASTING:
            return ""
        return f"the rate is not held: {rate:.0f} of {wanted:g} Hz, with {overruns} overruns"

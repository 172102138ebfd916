"""Starts the watchdog of a process's agents, and another if that one dies or freezes."""

from __future__ import annotations

import math
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

from ..runtime.loop_node import LoopNode
from ..runtime.process import detached_environment, entry_command
from .lease import Lease, Line

LEASED = "--leases-on-stdin"
_PATIENCE = 2.0  # seconds without an answer until it counts as frozen, and between two starts


class WatchdogProcess:
    """The watchdog ends by itself after this process, however that ends."""

    _shared: WatchdogProcess | None = None

    @classmethod
    def of(cls, node: LoopNode) -> WatchdogProcess:
        """The nodes of a process freeze and die together, so they share one."""
        cls._shared = cls._shared or cls(node)
        return cls._shared

    def __init__(self, node: LoopNode) -> None:
        self._node, self._command = node, entry_command("watchdog", *_arguments(node))
        self.listeners: dict[str, int] = {}  # whom it reaches on each target; empty until it is up
        self._starter = ThreadPoolExecutor(1)  # a start may hang, and the tick must stop the robot
        self._start()

    def _start(self) -> None:
        ours, its = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._process = self._starter.submit(self._spawn, its)
        self._line, self._started_at = Line(ours), time.monotonic()
        self._unanswered_since = math.inf

    def _spawn(self, its: socket.socket) -> subprocess.Popen[bytes]:
        with its:  # in a session of its own, it gets no signal that is meant for the agent's group
            environment = detached_environment()
            return subprocess.Popen(
                self._command, stdin=its.fileno(), env=environment, start_new_session=True
            )

    def grant(self, lease: Lease) -> None:
        now = time.monotonic()
        if answers := self._line.receive():
            self.listeners, self._unanswered_since = answers[-1], math.inf
        is_frozen = self.listeners and now > self._unanswered_since + _PATIENCE
        if is_frozen or self._line.is_closed:
            self._replace(now)
        self._line.send(lease)
        self._unanswered_since = min(self._unanswered_since, now)

    def _replace(self, now: float) -> None:
        self.listeners, process = {}, self._process.result()
        process.kill()
        if process.poll() is not None and now > self._started_at + _PATIENCE:
            self._node.log("its watchdog has died or frozen, so it starts another", warn=True)
            self._line.close()
            self._start()


def _arguments(node: LoopNode) -> list[str]:
    """Below the agent's name and in its enclave, the watchdog has the agent's permissions. With a
    higher priority, it gets the CPU from an agent that is stuck."""
    priority, cpus = node.scheduling
    arguments = [LEASED, "--ros-args", "-r", f"__ns:={node.get_fully_qualified_name()}"]
    if priority:
        arguments += ["-p", f"thread_priority:={min(priority + 1, 99)}"]
    if cpus:
        arguments += ["-p", f"cpu_affinity:={cpus}"]
    for flag, value in pairwise(sys.argv):
        if flag in ("-e", "--enclave"):
            arguments += [flag, value]
    return arguments

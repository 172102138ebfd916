"""Makes an agent's `Settings` outlast its restarts.

It stores them on disk, with the number of the run. A thread does the writing.
"""

from __future__ import annotations

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ...common.gossip import UNSOUND
from ...common.home import memory_path
from ...core.agents import Agents
from ...core.settings import Setting
from ...files.text import write_text
from ..runtime.loop_node import LoopNode


class Lasting:
    def __init__(self, node: LoopNode, agents: Agents) -> None:
        (agent,), place = agents.each, (node.context.get_domain_id(), node.get_namespace())
        self._node, self._agents, self._settings = node, agents, agent.settings
        self._path = memory_path(f"{agent.member.name}-settings", (agents.fleet.fingerprint, place))
        self._launched = agents.clock.run
        self._stored = self._load()
        self._kept: tuple[dict[str, Setting], float] = {}, 0.0  # and in which run
        self._worker = ThreadPoolExecutor(1)

    def _load(self) -> dict[str, Any] | None:
        try:
            stored = json.loads(self._path.read_text("utf-8"))
            plains = dict(stored["settings"]).items()
            settings = {key: self._settings.checked(key, plain) for key, plain in plains}
            return {"run": stored["run"], "launched": stored["launched"], "settings": settings}
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, *UNSOUND) as error:
            self._node.log(f"cannot read its stored parameters in {self._path}: {error}", warn=True)
            return None

    @property
    def is_in_use(self) -> bool:
        return bool(self._stored or self._settings.latest)

    def recall(self) -> None:
        """What is stored, once that proves to be of this run."""
        stored, run = self._stored, self._agents.clock.run
        if stored and (stored["run"] == run or stored["launched"] == self._launched):
            self._agents.recall(0, stored["settings"])
            self._stored = None

    def keep(self, kept: threading.Event | None = None) -> None:
        """Store what is new. It tells when that is `kept`."""
        latest, run = self._settings.latest, self._agents.clock.run
        if latest and (latest, run) != self._kept:
            self._kept = dict(latest), run
            self._worker.submit(self._write, *self._kept)
        if kept:
            self._worker.submit(kept.set)

    def _write(self, settings: dict[str, Setting], run: float) -> None:
        stored = {"run": run, "launched": self._launched, "settings": settings}
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_text(self._path, json.dumps(stored))
        except OSError as error:
            self._node.log(f"its parameters will not outlast a restart: {error}", error=True)

    def close(self) -> None:
        self._worker.shutdown()

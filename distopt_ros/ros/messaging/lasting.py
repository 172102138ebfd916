"""Makes an agent's `Settings` last for a run, whichever agents restart.

It stores them on disk, with the number of the run. A cap also spreads from neighbour to neighbour
in `state`. That has room only for numbers, so the formula or the rows of a moving cap follow on
the latched `cap/current`, which every agent repeats. A thread does the storing and the repeating.
"""

from __future__ import annotations

import json
import threading
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from ...agents import Block, CappedBlock
from ...agents.settings import Setting, Settings
from ...agents.timebase import TimeBase
from ...common.errors import ScenarioError
from ...common.home import memory_path
from ...files.text import write_text
from ...fleet.laws import check_rows
from ...fleet.member import Member
from ...fleet.settings import Fleet
from ..runtime.loop_node import LATCHED, LoopNode

_LAWS = 16  # that it keeps until their news arrives
_UNSOUND = ScenarioError, ValueError, LookupError, TypeError, AttributeError, RecursionError


class Lasting:
    def __init__(self, node: LoopNode, fleet: Fleet, member: Member, timebase: TimeBase) -> None:
        self._node, self._member, self._timebase = node, member, timebase
        self._dimension, self.settings = fleet.dimension, Settings(fleet.capped)
        place = node.context.get_domain_id(), node.get_namespace()
        self._path = memory_path(f"{member.name}-settings", (fleet.fingerprint, place))
        self._launched, self._run = timebase.run, 0.0
        self._stored = self._load()
        self._worker = ThreadPoolExecutor(1)
        self._laws: deque[Setting] = deque(maxlen=_LAWS)
        self._topic = f"{node.fleet_namespace}/cap/current"
        self._publisher: Any = None
        if fleet.capped:
            qos = QoSProfile(depth=_LAWS, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            node.create_subscription(String, self._topic, self._on_law, qos)

    def _load(self) -> dict[str, Any] | None:
        try:
            stored = json.loads(self._path.read_text("utf-8"))
            settings = {key: self._checked(*each) for key, each in stored["settings"].items()}
            return {"run": stored["run"], "launched": stored["launched"], "settings": settings}
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, *_UNSOUND) as error:
            self._node.log(f"cannot read its stored parameters in {self._path}: {error}", warn=True)
            return None

    def _checked(self, at: float, changes: dict[str, Any]) -> Setting:
        """Raises one of _UNSOUND, unless the agent can work with it."""
        setting = Setting(float(at), changes)
        if self.settings.others(changes):
            raise ValueError("it has more than a cap, limits and constraints")
        if isinstance(setting.law, dict):  # no file is read on a message's word
            check_rows(setting.law["rows"])
        now = self._member.changed(changes).at(setting.at)
        amounts = np.reshape(now.demand, self._dimension) if "demand" in changes else np.zeros(0)
        if not np.isfinite([*setting.news, *amounts]).all() or now.box.shape[1] != self._dimension:
            raise ValueError("its numbers do not fit the problem")
        return setting

    def _on_law(self, message: String) -> None:
        try:
            setting = self._checked(*json.loads(message.data))
        except _UNSOUND:
            self._node.log_change("law", f"a message on {self._topic} is ignored", warn=True)
        else:
            if setting.law is not None and setting not in self._laws.copy():
                self._laws.append(setting)

    def recall(self, block: Block) -> list[Setting]:
        """What is new to it of what was set earlier in this run, on this agent or on another."""
        offers: list[tuple[str, Setting]] = []
        stored, is_other_run = self._stored, self._run != self._timebase.run
        self._run = self._timebase.run
        if stored and (stored["run"] == self._run or stored["launched"] == self._launched):
            offers, self._stored = list(stored["settings"].items()), None
        if isinstance(block, CappedBlock):
            offers += [("cap", Setting.from_news(news)) for news in block.heard_caps()]
        taken = self._take(offers, block)
        if (cap := self.settings.latest.get("cap")) and cap.law is None and self._laws:
            laws = [("cap", each) for each in self._laws.copy() if each.news == cap.news]
            taken += self._take(laws, block)
        if taken or (is_other_run and self.settings.latest):
            self._worker.submit(self._keep, dict(self.settings.latest), self._run)
        return taken

    def set(
        self, changes: dict[str, Any], time: float, block: Block, kept: threading.Event
    ) -> list[Setting]:
        """The settings among the changes that parameters make. It tells when they are `kept`."""
        if taken := self._take(list(self.settings.stamp(changes, time).items()), block):
            self._worker.submit(self._keep, dict(self.settings.latest), self._timebase.run)
        self._worker.submit(kept.set)
        return taken

    def _take(self, offers: list[tuple[str, Setting]], block: Block) -> list[Setting]:
        taken = [setting for key, setting in offers if self.settings.take(key, setting)]
        if taken:
            self.attach(block)
        return taken

    def attach(self, block: Block) -> None:
        if isinstance(block, CappedBlock) and (cap := self.settings.latest.get("cap")):
            block.tell_cap(cap.news)

    def _keep(self, settings: dict[str, Setting], run: float) -> None:
        stored = {"run": run, "launched": self._launched, "settings": settings}
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_text(self._path, json.dumps(stored))
        except OSError as error:
            self._node.log(f"its parameters will not outlast a restart: {error}", error=True)
        if "cap" in settings and settings["cap"].law is not None:
            if self._publisher is None:
                self._publisher = self._node.create_publisher(String, self._topic, LATCHED)
            self._publisher.publish(String(data=json.dumps(settings["cap"])))

    def close(self) -> None:
        self._worker.shutdown()

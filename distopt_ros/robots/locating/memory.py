"""What an agent keeps on disk for the next one of its robot."""

from __future__ import annotations

import json
import os
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ...common.home import memory_path
from ...files.text import write_text
from .report import Report

_VERSION = 2
_PERIOD = 0.5  # seconds between two writes of the pose
RECENT = 10.0  # seconds within which nobody has carried a robot away and started it again


class Stored(NamedTuple):
    report: Report
    recent: bool
    notes: dict[str, Any]  # of the fleet's order, and of who was there


class StoredHold(NamedTuple):
    """Where the fleet's switch stood while the robot, or the whole fleet, was held."""

    turns: float
    is_of_fleet: bool
    sent: float


class Memory:
    """A thread does the writing, so that a slow disk delays no command."""

    def __init__(
        self, name: str, where: object, mounting: object, notes: Callable[[], Any]
    ) -> None:
        """A hold is of the robot `where` it is in ROS. A pose also depends on the `mounting` of
        its odometry, and has a file of its own, which users may delete."""
        self.path, self._hold_path = (
            memory_path(name, (where, mounting)),
            memory_path(f"{name}-hold", where),
        )
        self._report: Report | None = None  # the next to be written
        self.hold = self._hold_on_disk = self._load_hold()
        self._notes, self.problem = notes, ""
        self._waking, self._is_closing = threading.Event(), False
        self._writer = threading.Thread(target=self._keep_writing, daemon=True)
        self._writer.start()

    def load(self) -> Stored | None:
        """None if there is no sound memory."""
        try:
            stored = json.loads(self.path.read_text("utf-8"))
            recent = 0 <= time.time() - stored["time"] < RECENT
            found = Stored(Report.of(stored["report"]), recent, dict(stored["notes"]))
            return found if stored["version"] == _VERSION else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def _load_hold(self) -> StoredHold | None:
        """The file exists only during a hold, so one that is damaged holds the robot too."""
        try:
            turns, is_of_fleet, sent = json.loads(self._hold_path.read_text("utf-8"))
            return StoredHold(int(turns), bool(is_of_fleet), float(sent))
        except (OSError, ValueError, TypeError, OverflowError):
            return StoredHold(0, False, 0.0) if os.path.exists(self._hold_path) else None

    def keep(self, report: Report | None, hold: StoredHold | None) -> None:
        self._report = report
        if hold != self.hold:
            self.hold = hold
            self._waking.set()

    def _keep_writing(self) -> None:
        is_last = False
        while not is_last:
            self._waking.wait(_PERIOD)
            self._waking.clear()
            is_last = self._is_closing
            try:
                self._write()
                self.problem = ""
            except OSError as error:
                self.problem = (
                    f"cannot store its pose or hold in {error.filename}: {error.strerror}"
                )
            except Exception as error:  # or no later hold would be stored either
                self.problem = f"cannot store its pose or hold: {error!r}"

    def _write(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if (hold := self.hold) != self._hold_on_disk:
            if hold:
                write_text(self._hold_path, json.dumps(hold))
            else:
                self._hold_path.unlink(missing_ok=True)
            self._hold_on_disk = hold
        if (report := self._report) and report.transform:
            stored = {"version": _VERSION, "time": time.time(), "report": report.numbers()}
            write_text(self.path, json.dumps({**stored, "notes": self._notes()}))

    def close(self) -> None:
        self._is_closing = True
        self._waking.set()
        self._writer.join(0.3)

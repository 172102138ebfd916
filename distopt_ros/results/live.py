"""What a user sees while a run goes on: one line of progress, and a window."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable
from typing import Any

from tqdm import tqdm

from ..judging.recorder import Recorder
from .result import Result


class Progress:
    """One line that is rewritten on a terminal; in a log, a line every five seconds."""

    def __init__(self, duration: float, title: str) -> None:
        """`duration` is the whole of the work, or 0 if it has no end."""
        layout = "{desc} {percentage:3.0f}%|{bar:20}|{postfix}" if duration else "{desc}{postfix}"
        self._bar = tqdm(
            total=duration or None, desc=title, bar_format=layout, leave=False, disable=None
        )
        self._shown = time.monotonic()

    def waiting(self, what: str) -> None:
        self.say(0.0, f"waiting for {what}")

    def show(self, recorder: Recorder) -> None:
        if latest := recorder.latest:
            groups = len(set(recorder.world.groups[latest.running].tolist()))
            text = (
                f"t = {latest.time:.1f} s, error {latest.error:.1e}, {latest.running.sum()} agents"
            )
            self.say(latest.time, text + (f", split in {groups}" if groups > 1 else ""))

    def say(self, now: float, text: str) -> None:
        if time.monotonic() - self._shown < (5 if self._bar.disable else 0.1):
            return
        self._shown = time.monotonic()
        if self._bar.disable:
            print(text, file=sys.stderr, flush=True)
        else:
            self._bar.n = min(now, self._bar.total or now)
            self._bar.set_postfix_str(text)

    def close(self) -> None:
        self._bar.close()


class Window:
    """Redraws no more than a third of the time. Closing it leaves the run going."""

    def __init__(self, wanted: bool) -> None:
        self._open = wanted and bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
        self._figure: Any = None
        self._next = 0.0

    def show(self, result: Callable[[], Result]) -> None:
        if not self._open:
            return
        from matplotlib import pyplot

        if self._figure is None:
            from ..plots.convergence import size_for

            self._figure = pyplot.figure("distopt monitor", figsize=size_for(result()))
            if self._figure.canvas.required_interactive_framework is None:
                print(
                    "no live plot: Matplotlib found no usable display and toolkit", file=sys.stderr
                )
                self._open = False
                return
            self._figure.show()
        self._open = pyplot.fignum_exists(self._figure.number)
        if self._open and (began := time.monotonic()) > self._next:
            result().plot(self._figure).canvas.draw()
            self._next = time.monotonic() + max(0.5, 2 * (time.monotonic() - began))
        if self._open:
            self._figure.canvas.flush_events()

"""Runs a command and ends all its descendants with it: `python -m THIS_MODULE COMMAND...`."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

from ..runtime.process import Stop, launcher_is_gone

_SECONDS_TO_END = 4.0  # `ros2 launch` gives this process five


def main(command: list[str]) -> int:
    stop = Stop()
    # In a session of its own, Linux would give it as much CPU as all of a launch file's nodes.
    leader = subprocess.Popen(command, stdin=subprocess.DEVNULL, preexec_fn=os.setpgrp)
    while leader.poll() is None and not (stop.requested or launcher_is_gone()):
        time.sleep(0.1)
    status = leader.returncode or 0
    with suppress(ProcessLookupError):  # nobody is left
        os.killpg(leader.pid, signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            leader.wait(_SECONDS_TO_END)
        os.killpg(leader.pid, signal.SIGKILL)
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Signals, output and threads of a process. This imports neither ROS nor NumPy."""

import io
import os
import signal
import sys

PARENT = "DISTOPT_PARENT"  # a process with this set ends when that process is no longer its parent


def single_threaded_blas() -> None:
    """Takes effect only before NumPy is imported."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


def forgiving_output() -> None:
    """A name that the terminal's encoding lacks is escaped, as on standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


class Stop:
    """Turns Ctrl-C, SIGTERM and a closed terminal into a flag."""

    def __init__(self) -> None:
        self.requested = False
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, self._request)

    def _request(self, *_: object) -> None:
        self.requested = True

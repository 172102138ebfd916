"""Signals, output and threads of a process. This imports neither ROS nor NumPy."""

import io
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

from ...common.home import WORLD_MEMORY

_LAUNCHER = "DISTOPT_LAUNCHER"  # a process id, and the PID namespace in which it holds
DEATH_NOTES = "DISTOPT_DEATH_NOTES"  # a folder, in which a launcher wants `die_as_scripted` noted
AFTER = "--after"  # an executable's argument: the simulated seconds that it waits at first


def _pid_namespace() -> str:
    try:
        return os.readlink("/proc/self/ns/pid")
    except OSError:
        return ""


def launcher_variable() -> dict[str, str]:
    """A process with this in its environment ends when the present one does."""
    return {_LAUNCHER: f"{os.getpid()} {_pid_namespace()}"}


def detached_environment() -> dict[str, str]:
    """For a process that must not end with the launcher, unless the robots' world does too."""
    if WORLD_MEMORY in os.environ:
        return dict(os.environ)
    return {name: value for name, value in os.environ.items() if name != _LAUNCHER}


def entry_command(executable: str, *arguments: str) -> list[str]:
    return [sys.executable, "-m", "distopt_ros.ros.entry", executable, *arguments]


def launcher_is_gone() -> bool:
    """The launcher need not be the parent: a `launch-prefix` such as gdb may stand between."""
    pid, _, space = os.environ.get(_LAUNCHER, "").partition(" ")
    if not pid or int(pid) == os.getppid() or not space or space != _pid_namespace():
        return False
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


def die_as_scripted() -> None:
    """Kills this process. A file named by its id tells the launcher that nobody else did."""
    if folder := os.environ.get(DEATH_NOTES):
        with suppress(OSError):  # the launcher has gone, and its folder with it
            Path(folder, str(os.getpid())).touch()
    os.kill(os.getpid(), signal.SIGKILL)


def single_threaded_blas() -> None:
    """Takes effect only before NumPy is imported."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


def forgiving_output() -> None:
    """A name that the terminal's encoding lacks is escaped, as on standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


class Stop:
    """Turns Ctrl-C, SIGTERM and a closed terminal into a flag. `nohup` exempts the last."""

    def __init__(self) -> None:
        self.requested = False
        signal.signal(signal.SIGINT, self._request)
        signal.signal(signal.SIGTERM, self._request)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(signal.SIGHUP, self._request)

    def _request(self, *_: object) -> None:
        self.requested = True

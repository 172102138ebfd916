"""Ends the process after a while, with a given status, even if it is stuck holding the GIL."""

from __future__ import annotations

import ctypes
import time

_SIGEV_THREAD = 2


class _SignalEvent(ctypes.Structure):
    _fields_ = [
        ("value", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("rest", ctypes.c_char * 64),
    ]


def exit_after(seconds: int, status: int) -> None:
    """Sets a POSIX timer that calls `_exit(status)`. Does nothing where there are none."""
    libc, timer = ctypes.CDLL(None), ctypes.c_void_p()
    event = _SignalEvent(status, 0, _SIGEV_THREAD, ctypes.cast(libc._exit, ctypes.c_void_p))
    create = getattr(libc, "timer_create", None)
    if create and create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) == 0:
        libc.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None)

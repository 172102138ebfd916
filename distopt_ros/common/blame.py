"""Says where in a user's own code something went wrong."""

from __future__ import annotations

import inspect
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .errors import printable

_PACKAGE = Path(__file__).parents[1]


def blame(error: BaseException) -> str:
    """The error, after its last line in the first file outside this package that it passed."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not (Path(frame.filename).is_relative_to(_PACKAGE) or "importlib" in frame.filename)
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f"{own[-1].filename}:{own[-1].lineno}: " if own else ""
    return printable(f"{place}{type(error).__name__}: {error}")


def place_of(function: Callable[..., Any]) -> str:
    """The file and line at which it is defined."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    return printable(f"{code.co_filename}:{code.co_firstlineno}" if code else repr(function))

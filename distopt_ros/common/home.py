"""Where an agent keeps what has to outlast its restart."""

from __future__ import annotations

import os
import zlib
from pathlib import Path


def memory_path(name: str, circumstances: object) -> Path:
    """A file that is found again only under the same `circumstances`."""
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    return home / "distopt_ros" / f"{name}-{zlib.crc32(repr(circumstances).encode()):08x}.json"

"""Where an agent keeps what has to outlast its restart."""

from __future__ import annotations

import os
import zlib
from pathlib import Path

# In a simulated world that a launcher has started: a folder that lasts as long as that world.
WORLD_MEMORY = "DISTOPT_WORLD_MEMORY"


def memory_path(name: str, circumstances: object) -> Path:
    """A file that is found again only under the same `circumstances`."""
    home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    folder = Path(os.environ.get(WORLD_MEMORY) or home / "distopt_ros")
    return folder / f"{name}-{zlib.crc32(repr(circumstances).encode()):08x}.json"

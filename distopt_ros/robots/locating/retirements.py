"""Which robots an operator has taken off the floor.

Each robot has a count, which is odd while it is retired, and the higher count wins. Any robot may
retire another, but only that robot itself says that it is back.
"""

from __future__ import annotations

from typing import Any

from ...common.gossip import Shared


class Retirements(Shared):
    def __init__(self, size: int) -> None:
        self._counts = (0,) * size
        self.robots: frozenset[int] = frozenset()  # those that are retired

    @property
    def version(self) -> tuple[int, ...]:
        return self._counts

    def set(self, robot: int, is_retired: bool) -> None:
        if (robot in self.robots) != is_retired:
            self._take([count + (k == robot) for k, count in enumerate(self._counts)])

    def to_plain(self) -> Any:
        return self._counts

    def merge(self, sender: int, plain: Any) -> None:
        theirs = (int(float(count)) for count in plain)
        self._take([max(pair) for pair in zip(self._counts, theirs, strict=True)])

    def _take(self, counts: list[int]) -> None:
        self._counts = tuple(counts)
        self.robots = frozenset(k for k, count in enumerate(counts) if count % 2)

"""Which robots an operator has taken off the floor.

Each robot has a count, which is odd while it is retired. Every beacon carries the counts, and the
higher one wins. Any robot may retire another, but only that robot itself says that it is back.
"""

from __future__ import annotations

Counts = tuple[tuple[int, int], ...]  # robots, and their counts; none is 0


class Retirements:
    def __init__(self) -> None:
        self.counts: Counts = ()
        self.robots: frozenset[int] = frozenset()  # those that are retired

    def count(self, robot: int) -> int:
        return dict(self.counts).get(robot, 0)

    def set(self, robot: int, is_retired: bool) -> None:
        if (robot in self.robots) != is_retired:
            self.merge(((robot, self.count(robot) + 1),))

    def merge(self, theirs: Counts) -> None:
        highest = dict(sorted([*self.counts, *theirs]))
        self.counts = tuple(highest.items())
        self.robots = frozenset(robot for robot, count in self.counts if count % 2)

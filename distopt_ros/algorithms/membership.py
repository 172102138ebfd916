"""One agent's membership list: all that may hold a share of a cap.

Every regular agent is on it from the first. An *entry* says that an agent has come, or has left,
and when; the latest counts. It is a single number, so a wave can pass on one at a time, and a
checksum shows whether two lists are alike.
"""

from __future__ import annotations

from collections.abc import Sequence

_AGENTS, _PER_SECOND = 2**15, 1000
HAS_COME, HAS_LEFT, LEFT_IN_DOUBT = range(_KINDS := 3)  # the last from a group that was not whole
_MOMENT = _KINDS * _AGENTS  # between the entries of one millisecond and the next
_PRIME = 2**50 - 27


def agent_of(entry: float) -> int:
    return int(entry) // _KINDS % _AGENTS


class MembershipList:
    def __init__(self, regular: Sequence[bool]) -> None:
        self._regular = regular
        self._entries: dict[int, int] = {}
        self.checksum, self.holders = 0, sum(regular)
        self.doubts = 0  # regular agents that left in doubt

    def entry_of(self, agent: int) -> int:
        """0 if there is none."""
        return self._entries.get(agent, 0)

    def write(self, agent: int, time: float, kind: int) -> int:
        """An entry that is later than any other of that agent."""
        moment = max(int(time * _PER_SECOND), self.entry_of(agent) // _MOMENT + 1)
        self.take(entry := moment * _MOMENT + _KINDS * agent + kind)
        return entry

    def take(self, entry: float) -> bool:
        """Returns whether it is new."""
        agent, entry = agent_of(entry), int(entry)
        before = self.entry_of(agent)
        if entry <= before or agent >= len(self._regular):
            return False
        now, was = entry % _KINDS, self._kind_of(agent)
        self.holders += (now == HAS_COME) - (was == HAS_COME)
        self.doubts += self._regular[agent] * ((now == LEFT_IN_DOUBT) - (was == LEFT_IN_DOUBT))
        self.checksum = (self.checksum + entry**3 - before**3) % _PRIME
        self._entries[agent] = entry
        return True

    def _kind_of(self, agent: int) -> int:
        if entry := self.entry_of(agent):
            return entry % _KINDS
        return HAS_COME if self._regular[agent] else HAS_LEFT

    def is_newer(self, entry: float) -> bool:
        """Whether all that are not on it have left since that entry, and none in doubt."""
        absent = (k for k in range(len(self._regular)) if self._kind_of(k) != HAS_COME)
        return not self.doubts and all(self.entry_of(k) > entry for k in absent)

    def before(self, entry: float) -> int:
        """The latest entry before that one, or of all for 0."""
        earlier = (each for each in self._entries.values() if each < entry or not entry)
        return max(earlier, default=0)

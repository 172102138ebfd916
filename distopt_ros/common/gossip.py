"""State that a fleet shares without a leader: each agent has a copy, and the copies converge.

Every message shows a checksum of each kind of state. It also carries the state itself, as JSON,
unless its hearer has shown the same checksum. The hearer merges that into its own copy. So one
agent that knows is enough, a lost message does no harm, and a restart gets everything back.
"""

from __future__ import annotations

import json
import zlib
from abc import ABC, abstractmethod
from array import array
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any

UNSOUND = ValueError, KeyError, TypeError, IndexError, OverflowError, RecursionError
_REMEMBERED = 64  # checksums of each kind

Checksums = tuple[float, ...]


class Shared(ABC):
    """One kind of shared state."""

    @property
    @abstractmethod
    def version(self) -> tuple[float, ...]:
        """Two copies are the same exactly if their versions are. It is read for every message."""

    @abstractmethod
    def to_plain(self) -> Any:
        """The state, for JSON."""

    @abstractmethod
    def merge(self, sender: int, plain: Any) -> None:
        """Take in another agent's copy, or raise one of UNSOUND. Once two agents have merged each
        other's copies, they must have the same version."""

    def confirm(self, sender: int) -> None:  # noqa: B027 (most kinds have no use for this)
        """Another agent has shown that its copy is the same."""


class _Kind:
    def __init__(self, name: str, shared: Shared) -> None:
        self.name, self.shared = name, shared
        self.version: tuple[float, ...] | None = None
        self.checksum = 0.0
        self.known: deque[float] = deque(maxlen=_REMEMBERED)  # of copies that its own includes
        self._json = ""

    def refresh(self) -> float:
        if (version := self.shared.version) != self.version:
            self.version, self._json = version, ""
            self.checksum = float(zlib.crc32(array("d", version)))
            self.known.append(self.checksum)
        return self.checksum

    def as_json(self) -> str:
        """A member of a JSON object."""
        self._json = self._json or json.dumps({self.name: self.shared.to_plain()})[1:-1]
        return self._json


class Gossip:
    """One agent's part. All agents add the same kinds in the same order, and those are merged in
    that order. One that only listens may leave out the last."""

    def __init__(self) -> None:
        self._kinds: list[_Kind] = []
        self._theirs: dict[int, Checksums] = {}  # as each other agent last showed them

    def add(self, name: str, shared: Shared) -> None:
        self._kinds.append(_Kind(name, shared))

    @property
    def checksums(self) -> Checksums:
        return tuple([kind.refresh() for kind in self._kinds])

    def text_for(self, hearer: int, checksums: Checksums) -> str:
        """For a message that shows these `checksums`: what its hearer may lack, if anything."""
        theirs = self._theirs.get(hearer, ())
        if theirs == checksums:
            return ""
        pairs = zip_longest(self._kinds, theirs[: len(self._kinds)])
        return _object(kind for kind, checksum in pairs if checksum != kind.checksum)

    def text_of(self, name: str) -> str:
        """Of one kind, for listeners that show no checksums."""
        return _object(kind for kind in self._kinds if kind.name == name)

    def hear(self, sender: int, checksums: Checksums, text: str) -> bool:
        """Returns whether the message had anything new."""
        if not text and checksums == self._theirs.get(sender):
            return False
        self._theirs[sender], copies = checksums, None
        for kind, checksum in zip(self._kinds, checksums, strict=False):
            if checksum == kind.refresh():
                kind.shared.confirm(sender)
            elif text:
                copies = _parsed(text) if copies is None else copies
                if kind.name in copies:
                    with suppress(*UNSOUND):
                        kind.shared.merge(sender, copies[kind.name])
                    if checksum not in kind.known:
                        kind.known.append(checksum)
        return True

    def is_behind(self, senders: Sequence[int]) -> bool:
        """Whether any of these has shown a copy that has yet to arrive. That happens after a
        restart, until the sender has heard of it."""
        own = self.checksums
        differing = [theirs for k in senders if (theirs := self._theirs.get(k, own)) != own]
        return any(
            checksum not in kind.known
            for theirs in differing
            for kind, checksum in zip(self._kinds, theirs, strict=False)
        )


def _object(kinds: Iterable[_Kind]) -> str:
    return "{" + ",".join(kind.as_json() for kind in kinds) + "}"


def _parsed(text: str) -> dict[str, Any]:
    with suppress(*UNSOUND):
        return dict(json.loads(text))
    return {}

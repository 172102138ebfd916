"""Lets only sound `state` messages through, and remembers who sends others."""

from __future__ import annotations

from collections.abc import Iterable

from ..agents.liveness import Liveness
from ..agents.wire import DROP_REASONS, BadMessageError, Message, Packet, Wire
from ..fleet.settings import Fleet

Arrival = tuple[int, Packet]  # with the agent on whose topic it came
_REMEMBERED = 5  # times `link_timeout`, for which a refusal stands


class Checker:
    """All times are on one steady clock."""

    def __init__(self, fleet: Fleet) -> None:
        self._timeout, self.peers = fleet.link_timeout, Liveness(fleet.size)
        self.dropped = dict.fromkeys(DROP_REASONS, 0)
        self._refused: dict[int, tuple[str, float]] = {}

    def read(self, now: float, wire: Wire, arrivals: Iterable[Arrival]) -> list[Message]:
        messages = []
        for sender, packet in arrivals:
            try:
                message = wire.decode(packet, sender)
            except BadMessageError as reason:
                self.dropped[str(reason)] += 1
                self._refused[sender] = str(reason), now
            else:
                self.peers.hear_one(sender, message.payload[0], now)
                messages.append(message)
        return messages

    def refusals(self, now: float) -> dict[int, str]:
        """Why an agent's messages were dropped just now; empty once that is over."""
        recently = now - _REMEMBERED * self._timeout
        return {agent: why if at > recently else "" for agent, (why, at) in self._refused.items()}

    def twins(self, now: float) -> list[int]:
        """Names under which two agents have spoken just now."""
        return self.peers.twins(since=now - self._timeout)

"""What an agent and its watchdog tell each other. It goes over a socket, and so over no radio."""

from __future__ import annotations

import json
import socket
from contextlib import suppress
from typing import Any, NamedTuple

_LONGEST = 1 << 16  # bytes in a message


class Lease(NamedTuple):
    """An agent's word that it is in control. Each says all, so a new watchdog needs no other."""

    target: str  # the topic or service that stops the robot, after all remappings
    kind: str  # the name of its type
    until: float  # on the steady clock, which all processes of a machine share
    armed: bool  # whether the agent may have set the robot in motion


class Line:
    """One end of a pair of sockets. It never waits, and drops what the other has no room for."""

    def __init__(self, end: socket.socket) -> None:
        self._end, self.is_closed = end, False
        end.setblocking(False)

    def send(self, message: Any) -> None:
        with suppress(BlockingIOError, ConnectionError):
            self._end.send(json.dumps(message).encode())

    def receive(self) -> list[Any]:
        messages = []
        while not self.is_closed:
            try:
                data = self._end.recv(_LONGEST)
            except BlockingIOError:
                break
            except ConnectionResetError:  # raised once, ahead of the other's last messages
                continue
            if data:
                messages.append(json.loads(data))
            else:
                self.is_closed = True
        return messages

    def close(self) -> None:
        self._end.close()

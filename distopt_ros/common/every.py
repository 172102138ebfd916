"""Work that is due at a fixed interval."""


class Every:
    """True once in each `interval` seconds."""

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._next = 0.0

    def due(self, now: float) -> bool:
        if now < self._next - 1e-9:
            return False
        self._next = max(self._next + self._interval, now + self._interval / 2)
        return True

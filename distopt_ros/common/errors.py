"""The one error that bad input raises, and the one for a fleet that does not do as it is told."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

KeyPath = tuple[str | int, ...]


class ScenarioError(ValueError):
    """Input that cannot be used. The text names the place and the cause."""

    def __init__(self, cause: str, key: KeyPath = (), place: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.key = key
        self.place = place

    def __str__(self) -> str:
        key = "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in self.key).lstrip(".")
        return ": ".join(part for part in (self.place, key, self.cause) if part)


class UnsuitedError(ScenarioError):
    """The problem is sound, but another algorithm has to solve it."""


class MissingDataError(ScenarioError):
    """A data file is not on this machine."""


class FleetError(RuntimeError):
    """`missing` has the robots that have not confirmed, each with the cause. It is empty if nobody
    was heard, or if someone else has told the fleet otherwise."""

    def __init__(self, text: str, missing: dict[str, str] | None = None, advice: str = "") -> None:
        self.missing = missing or {}
        causes = ("\n  " + printable(f"{name}: {cause}") for name, cause in self.missing.items())
        super().__init__(text + "".join(causes) + (advice and f"\n{advice}"))


@contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Put `key` in front of the key of any ScenarioError raised inside."""
    try:
        yield
    except ScenarioError as error:
        error.key = key + error.key
        raise


def printable(text: str) -> str:
    """One line that cannot steer a terminal: control characters are written as escapes."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def brief(value: object) -> str:
    """A value as it can be quoted in a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is unknown, with the nearest valid name or else the valid ones."""
    names = list(known)
    folded = {k.lower(): k for k in names}
    near = difflib.get_close_matches(str(name).lower()[:100], folded, n=1)
    if near:
        return f"unknown {kind} {brief(name)}; did you mean '{folded[near[0]]}'?"
    listed = ", ".join(names[:24]) + (", ..." if len(names) > 24 else "")
    return f"unknown {kind} {brief(name)}; expected one of: {listed}"

"""What can go wrong in a run, from the worst to the least."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import IntEnum, auto
from typing import NamedTuple


class Kind(IntEnum):
    """Harm comes first, and a cause comes before what follows from it."""

    CONTACT = auto()
    TRESPASS = auto()
    OVER_THE_CAP = auto()  # at the end
    NOT_HEARD = auto()
    INTERRUPTED = auto()
    INFEASIBLE = auto()  # at the end
    NOT_CONVERGED = auto()
    TOTAL_MISSED = auto()
    NOT_ARRIVED = auto()
    LATE = auto()
    # The rest fail a run only under `--strict`.
    ONCE_OVER_THE_CAP = auto()
    SPLIT = auto()
    LOST = auto()
    ONCE_INFEASIBLE = auto()


class Flaw(NamedTuple):
    kind: Kind
    text: str  # a short clause

    def fails(self, strict: bool = False) -> bool:
        return strict or self.kind <= Kind.LATE


def in_words(flaws: Iterable[Flaw]) -> str:
    return "; ".join(flaw.text for flaw in flaws)


def subject(names: Sequence[str], singular: str, plural: str) -> str:
    """Such as "a was", "a and b were", or "a and 4 others were"."""
    first, *others = names
    if not others:
        return f"{first} {singular}"
    return f"{first} and {others[0] if len(others) == 1 else f'{len(others)} others'} {plural}"

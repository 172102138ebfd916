"""What an operator tells the fleet: where to go, and in what shape."""

from __future__ import annotations

import json
import zlib
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from ..costs.formula import law_at, parse_law

Law = float | str  # a number, or a formula in t
BUILT_IN_SHAPES = ("line", "circle", "grid")


def _moves(*laws: Law) -> bool:
    return any(parse_law(law).laws for law in laws if isinstance(law, str))


@dataclass(frozen=True)
class Order:
    """All the orders so far in one: each key has the last value that it was given."""

    goto: list[Law] | None = None
    shape: str | list[list[float]] | None = None
    spacing: float | None = None
    heading: Law | None = None
    speed: float | None = None
    number: int = 0  # counts the orders; 0 before the first
    stamp: float = -1.0  # the fleet's time at which it was given

    @property
    def terms(self) -> dict[str, Any]:
        """Its keys as a user would write them."""
        return {key: value for key, value in asdict(self).items() if key not in ("number", "stamp")}

    @cached_property
    def key(self) -> int:
        """The same for two agents that have made the same order of what they heard."""
        return zlib.crc32(json.dumps([self.number, self.terms]).encode())

    @cached_property
    def rank(self) -> tuple[float, int, int]:
        """Of two orders, that of the higher rank holds."""
        return self.stamp, self.number, self.key

    def then(self, changes: dict[str, Any], stamp: float) -> Order:
        """An order that changes nothing keeps its number, so that repeating it does no harm."""
        new = replace(self, **changes, stamp=stamp)
        return new if new.terms == self.terms else replace(new, number=self.number + 1)

    @cached_property
    def travels(self) -> bool:
        return _moves(*self.goto or ())

    @cached_property
    def turns(self) -> bool:
        return _moves(self.heading or 0.0)

    def point_at(self, time: float) -> complex | None:
        return complex(*(law_at(law, time) for law in self.goto)) if self.goto else None

    def heading_at(self, time: float) -> float:
        return law_at(self.heading or 0.0, time)

    def describe(self) -> str:
        given = {key: value for key, value in self.terms.items() if value is not None}
        return json.dumps(given).replace('"', "")

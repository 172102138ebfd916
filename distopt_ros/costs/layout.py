"""What a learned model's weights mean. Every agent of a fleet has to mean the same."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

from ..common.errors import ScenarioError

_SIGNED = {"-1", "0", "1"}  # labels that need no mapping: 1 is the positive class


def label_of(cell: str, number: float) -> str:
    """`2.0` and `2` are one label, and so are the two ways to encode an accent."""
    return unicodedata.normalize("NFC", cell) if math.isnan(number) else f"{number + 0.0:.15g}"


def _are_signed(labels: list[str]) -> bool:
    return set(labels) <= _SIGNED and labels != ["-1", "0"]


def _folded(names: Iterable[str]) -> list[str]:
    return sorted(name.casefold() for name in names)


@dataclass(frozen=True)
class Layout:
    inputs: list[str] | None  # the headings, in the order of the weights
    outputs: list[str] | None
    labels: list[str]  # the classes seen so far; the last is the positive one
    width: int  # the number of inputs
    intercept: bool = False
    sparse: bool = False  # whether the inputs are all the indices of LIBSVM data

    @staticmethod
    def in_order(labels: Iterable[str]) -> list[str]:
        distinct = list({label.casefold(): label for label in reversed(list(labels))}.values())
        try:
            return sorted(distinct, key=float)
        except ValueError:
            return sorted(distinct, key=str.casefold)

    @property
    def is_signed(self) -> bool:
        return _are_signed(self.labels)

    @property
    def positive(self) -> str:
        return "1" if self.is_signed else self.labels[-1]

    @property
    def indices(self) -> list[int]:
        return [int(name) for name in self.inputs or ()] if self.sparse else []

    def covering(self, indices: list[int]) -> Layout:
        """LIBSVM data have zeros at the indices that only other agents' files mention."""
        if not self.sparse:
            return self
        inputs = [str(index) for index in sorted({*self.indices, *indices})]
        return replace(self, inputs=inputs, width=len(inputs))

    def merged(self, other: Layout, mine: str, theirs: str) -> Layout:
        """With this one's order of the columns. The last two arguments name the two for errors."""
        if self.intercept != other.intercept:
            having, lacking = (mine, theirs) if self.intercept else (theirs, mine)
            raise ScenarioError(
                f"{having} fits an intercept, but {lacking} does not; give all the same `intercept`"
            )
        if self.sparse and other.sparse and self.inputs != other.inputs:
            own, foreign = self.indices, other.indices
            raise ScenarioError(
                f"{theirs} has the LIBSVM indices {foreign[0]} to {foreign[-1]}, but {mine} has "
                f"{own[0]} to {own[-1]}; give all the same `indices`, such as "
                f"[{min(own + foreign)}, {max(own + foreign)}]"
            )
        for kind, a, b in (
            ("input", self.inputs, other.inputs),
            ("target", self.outputs, other.outputs),
        ):
            if a and b and _folded(a) != _folded(b):
                raise ScenarioError(
                    f"{theirs} has the {kind} columns {b}, but {mine} has {a}; give all the same "
                    "columns, or choose them with `inputs` and `target`"
                )
        if self.width != other.width:
            raise ScenarioError(
                f"{theirs} has {other.width} input columns, but {mine} has {self.width}"
            )
        labels = self.in_order([*self.labels, *other.labels])
        if len(labels) > 2 and not _are_signed(labels):
            raise ScenarioError(
                f"{theirs} has the labels {other.labels}, but {mine} has {self.labels}; "
                "expected two classes in all"
            )
        inputs, outputs = self.inputs or other.inputs, self.outputs or other.outputs
        return replace(self, inputs=inputs, outputs=outputs, labels=labels)

    def to_plain(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def meaning(self) -> list[Any]:
        """Equal for two layouts under which weights may be mixed."""
        names = [
            each and [name.casefold() for name in each] for each in (self.inputs, self.outputs)
        ]
        return [*names, self.positive.casefold(), "intercept" if self.intercept else "no intercept"]

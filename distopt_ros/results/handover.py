"""Passes a Result from the monitor's process to the program that started it.

The file lies in a folder that only that program's user can open, and nothing else is ever read.
"""

from __future__ import annotations

import pickle
from dataclasses import fields
from pathlib import Path
from types import NoneType
from typing import Any

from ..files.text import replacing
from ..fleet.member import Member
from ..preparation.prepared import Prepared
from ..problems.constrained_optimum import GroupOptimum
from .result import Result


class _Writer(pickle.Pickler):
    """Leaves out the built costs, since formulas and users' classes may hold anything."""

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, Member):  # which builds its cost again when asked
            return Member, tuple(getattr(part, field.name) for field in fields(part))
        if isinstance(part, Prepared | GroupOptimum):  # the reader has the one, and needs no other
            return NoneType, ()
        return NotImplemented


def hand_over(result: Result, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        _Writer(file).dump(result)


def take_over(path: Path, prepared: Prepared) -> Result:
    with path.open("rb") as file:
        return Result(**{**vars(pickle.load(file)), "prepared": prepared})

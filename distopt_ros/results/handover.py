"""Passes a Result from the monitor's process to the program that started it.

The file lies in a folder that only that program's user can open, and nothing else is ever read.
"""

from __future__ import annotations

import pickle
from dataclasses import fields
from pathlib import Path
from types import NoneType
from typing import Any, BinaryIO

from ..files.text import replacing
from ..fleet.member import Member
from ..judging.ground_truth import GroundTruth
from ..preparation.prepared import Prepared
from ..problems.constrained_optimum import GroupOptimum
from ..problems.local import Problem, make_problem
from .result import Result


class _Writer(pickle.Pickler):
    """Leaves out the built costs, since formulas and users' classes may hold anything."""

    def __init__(self, file: BinaryIO, world: GroundTruth) -> None:
        super().__init__(file)
        self._world = world

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, Member):  # which builds its cost again when asked
            return Member, tuple(getattr(part, field.name) for field in fields(part))
        if isinstance(part, Problem):
            return make_problem, (self._world.fleet, list(self._world.members))
        if isinstance(part, Prepared | GroupOptimum):  # the reader has the one, and needs no other
            return NoneType, ()
        return NotImplemented


def hand_over(result: Result, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        _Writer(file, result.world).dump(result)


def take_over(path: Path, prepared: Prepared) -> Result:
    with path.open("rb") as file:
        return Result(**{**vars(pickle.load(file)), "prepared": prepared})

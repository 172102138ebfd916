"""The samples of a run as arrays, and as `trace.csv`."""

from __future__ import annotations

import csv
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..common.linalg import Array
from ..files.cells import inert
from ..files.text import replacing
from ..fleet.member import Member
from ..fleet.order import Order
from ..fleet.settings import Fleet
from .places import Moment

_BEFORE_COUNTS = "price", "demand", "share", "budget", "round", "robot_"
_COUNTS = "settled", "members"  # in whole numbers
_ROWS = 10_000  # that are written at once


class Sample(NamedTuple):
    time: float
    error: float
    estimate: Array
    optimum: Array
    running: Array
    extras: dict[str, Array]  # for each agent a number, a text, or a vector as long as x
    shortfall: float
    order: Order
    total: Array | None = None  # of an allocation, or its cap, for each resource
    reserved: Array | None = None  # of that cap, for agents that are silent
    retired: Array | None = None  # the robots that are off the floor
    members: tuple[Member, ...] = ()  # with the costs that they had then

    def moment(self) -> Moment:
        robots = self.extras["robot_x"] + 1j * self.extras["robot_y"]
        at_work = self.running if self.retired is None else self.running & ~self.retired
        return Moment(self.time, self.order, self.optimum @ [1, 1j], robots, at_work)


@dataclass(frozen=True)
class Trace:
    names: list[str]
    time: Array  # (samples,)
    error: Array  # (samples,): the largest of any running agent in any coordinate
    estimate: Array  # (samples, agents, dimension); NaN while an agent does not run
    optimum: Array  # likewise
    extras: dict[str, Array]  # (samples, agents) each; a vector v has become v1, v2, ...
    shortfall: Array  # (samples,): an allocation's total, less the running agents' amounts
    samples: list[Sample] = field(default_factory=list, repr=False)  # with their orders

    @classmethod
    def of(cls, fleet: Fleet, samples: list[Sample]) -> Trace:
        shape = len(samples), fleet.size, fleet.dimension
        idle = ~np.array([s.running for s in samples], bool).reshape(shape[:2])
        columns = samples[0].extras if samples else ()
        estimate = np.array([s.estimate for s in samples], float).reshape(shape)
        optimum = np.array([s.optimum for s in samples], float).reshape(shape)
        estimate[idle] = optimum[idle] = np.nan
        return cls(
            fleet.names,
            np.array([s.time for s in samples]),
            np.array([s.error for s in samples]),
            estimate,
            optimum,
            _numbered({name: np.array([s.extras[name] for s in samples]) for name in columns}),
            np.array([s.shortfall for s in samples]),
            samples,
        )

    def write_csv(self, path: Path) -> None:
        columns = _numbered({"x": self.estimate})
        columns["error"] = np.abs(self.estimate - self.optimum).max(axis=2)
        columns |= {name: self.extras[name] for name in sorted(self.extras, key=_position)}
        samples, agents = np.nonzero(np.isfinite(self.estimate).all(axis=2))
        times, names = self.time.round(9), np.array([inert(name) for name in self.names], object)
        with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["time", "agent", *columns])
            for first in range(0, len(samples), _ROWS):
                rows = samples[first : first + _ROWS], agents[first : first + _ROWS]
                cells = (_cells(name, values[rows]) for name, values in columns.items())
                writer.writerows(zip(times[rows[0]].tolist(), names[rows[1]], *cells, strict=True))


def _position(name: str) -> int:
    """New columns come last, so that no column moves from one release to the next."""
    return 1 if name in _COUNTS else (0 if name.startswith(_BEFORE_COUNTS) else 2)


def _cells(name: str, values: Array) -> list[Any]:
    if values.dtype == object:
        return [inert(text) for text in values]
    return values.astype(int if name in _COUNTS else float).tolist()


def _numbered(extras: dict[str, Array]) -> dict[str, Array]:
    found = {}
    for name, values in extras.items():
        if values.ndim == 2:
            found[name] = values
        else:
            found |= {f"{name}{k + 1}": values[:, :, k] for k in range(values.shape[2])}
    return found

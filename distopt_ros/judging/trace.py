"""The samples of a run as arrays, and as `trace.csv`."""

from __future__ import annotations

import csv
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.linalg import Array
from ..files.cells import inert
from ..files.text import replacing
from ..fleet.member import Member
from ..fleet.order import Order
from ..fleet.settings import Fleet
from .places import Moment

_TEXTS = ("stands",)
_COUNTS = "settled", "members"  # the last columns, in whole numbers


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
        errors = np.abs(self.estimate - self.optimum).max(axis=2)
        texts = {name: self.extras[name] for name in _TEXTS if name in self.extras}
        extras = {name: each for name, each in self.extras.items() if name not in _TEXTS + _COUNTS}
        counts = {name: self.extras[name] for name in _COUNTS if name in self.extras}
        values = np.dstack([self.estimate, errors, *extras.values(), *counts.values()])
        whole = values.shape[2] - len(counts)
        heard: Array = np.asarray(np.isfinite(self.estimate).all(axis=2))
        names = [inert(name) for name in self.names]
        coordinates = [f"x{k + 1}" for k in range(self.estimate.shape[2])]
        with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["time", "agent", *coordinates, "error", *extras, *texts, *counts])
            for k, time in enumerate(self.time.round(9).tolist()):
                words = (map(inert, column[k]) for column in texts.values())
                agents = zip(names, values[k].tolist(), heard[k], *words, strict=True)
                writer.writerows(
                    [time, name, *row[:whole], *said, *map(int, row[whole:])]
                    for name, row, there, *said in agents
                    if there
                )


def _numbered(extras: dict[str, Array]) -> dict[str, Array]:
    found = {}
    for name, values in extras.items():
        if values.ndim == 2:
            found[name] = values
        else:
            found |= {f"{name}{k + 1}": values[:, :, k] for k in range(values.shape[2])}
    return found

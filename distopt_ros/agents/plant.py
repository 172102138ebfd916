"""What lies between a flow's control input and the x that it measures.

    ẋ = u + disturbance(t),    measured = x + noise

Both are the scenario's own faults, and act alike in the simulator and in a node.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..common.linalg import Array
from ..costs.formula import law_at
from ..fleet.member import Member
from ..fleet.settings import Fleet

_NOISE_STREAM = 7  # keeps these draws apart from the others that follow from the seed
_BATCH = 128  # ticks whose noise is drawn at once


class _Noise:
    """One agent's. It depends on the fleet's time alone, and so is the same in every process."""

    def __init__(self, fleet: Fleet, agent: int, member: Member) -> None:
        self._seed, self._shape = [fleet.seed, _NOISE_STREAM, agent], (_BATCH, fleet.dimension)
        self._rate, self._deviation = member.rate, member.noise
        self._batch = lru_cache(maxsize=1)(self._draw)

    def _draw(self, number: int) -> Array:
        return np.random.default_rng([*self._seed, number]).normal(0, self._deviation, self._shape)

    def at(self, time: float) -> Array:
        number, tick = divmod(round(time * self._rate), _BATCH)
        return self._batch(number)[tick]


class Plant:
    """Arrays have a row for each agent of a block, and are changed in place."""

    def __init__(self, fleet: Fleet, members: Sequence[Member], ids: Array, control: Array) -> None:
        """`control` is a view of the agents' messages."""
        self.control = control  # u
        self.x, self.noise, self.disturbance = np.zeros((3, *control.shape))
        self.perturbed = np.array([fleet.perturbed and member.perturbed for member in members])
        self.is_perturbed = bool(self.perturbed.any())
        rows = [(k, member) for k, member in enumerate(members) if self.perturbed[k]]
        self._noises = {k: _Noise(fleet, ids.item(k), m) for k, m in rows if m.noise}
        self._disturbances = {k: m.disturbance for k, m in rows if m.disturbance}
        self.troubles: dict[int, str] = {}  # by row

    @property
    def measured(self) -> Array:
        return self.x + self.noise

    @property
    def velocity(self) -> Array:
        return self.control + self.disturbance

    def restart(self, row: int, x: Array) -> None:
        self.x[row] = x
        self.troubles.pop(row, None)
        self.control[row] = self.noise[row] = self.disturbance[row] = 0.0

    def perturb(self, time: float, dt: Array) -> None:
        """Draw the disturbance for steps of `dt` that end at that time, and the noise after it."""
        for row, laws in self._disturbances.items():
            if step := dt.item(row):
                self.disturbance[row] = self._push(row, laws, time - step / 2)
        for row, noise in self._noises.items():
            if dt.item(row):
                self.noise[row] = noise.at(time)

    def _push(self, row: int, laws: list[float | str], time: float) -> list[float]:
        """None acts where a formula is undefined, since x would be lost for good."""
        values = [law_at(law, time) for law in laws]
        if all(map(math.isfinite, values)):
            return values
        self.troubles.setdefault(row, f"its `disturbance` is undefined at t = {time:.4g}")
        return [0.0]

    def move(self, control: Array, time: float, dt: Array) -> None:
        """A step that ends at that time. An agent whose `dt` is 0 takes none."""
        steps = dt[:, None] > 0
        np.copyto(self.control, control, where=steps)
        self.perturb(time, dt)
        np.add(self.x, dt[:, None] * self.velocity, out=self.x, where=steps)

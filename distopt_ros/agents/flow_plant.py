"""The plant of a `Flow`, which takes its own steps and does not say what its ẋ is.

The x in a flow's state is the measured one, so its law and its neighbours both see the noise. What
the step adds to that x is the control input, and moves the true x, which is the estimate.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..algorithms.base import Flow
from ..algorithms.zgs import ZgsFlow
from ..common.linalg import TINY, Array
from ..fleet.member import Member
from ..fleet.settings import Fleet
from .ledger import Ledger
from .plant import Plant

_REMEMBERED = 2  # tolerances of a swing; a larger one need not be remembered for longer


class FlowPlant(Plant):
    def __init__(
        self,
        fleet: Fleet,
        members: Sequence[Member],
        ids: Array,
        control: Array,
        flow: Flow,
        ledger: Ledger,
    ) -> None:
        super().__init__(fleet, members, ids, control)
        self._fleet, self._problem, self._ledger = fleet, flow.problem, ledger
        self._solves_for_x = isinstance(flow, ZgsFlow)  # from its balance, whatever x was before
        self._swing = np.zeros((2, *control.shape))  # the lowest and the highest recent estimate

    def begin_step(self, measured: Array) -> None:
        np.subtract(measured, self.noise, out=self.x)

    def push(self, stepped: Array, time: float, dt: Array) -> Array:
        """The state that the flow has `stepped` to, with the true and disturbed x."""
        if not self.is_perturbed:
            return stepped
        state = stepped.copy()
        x = state[:, : self.x.shape[1]]
        undisturbed = x.copy() if self._solves_for_x else x - self.noise
        self.perturb(time, dt)
        x[:] = undisturbed + dt[:, None] * self.disturbance
        if self._solves_for_x:  # or else its next step would undo the push
            step = self._problem.gradient(x) - self._problem.gradient(undisturbed)
            self._ledger.borrow(slice(None), step)
        return state

    def measure(self, state: Array) -> Array:
        if not self.is_perturbed:
            return state
        measured = state.copy()
        measured[:, : self.x.shape[1]] += self.noise
        return measured

    def end_step(self, measured: Array, dt: Array) -> None:
        """Work out the control input."""
        moved, seconds = measured - self.x, dt[:, None]
        if self.is_perturbed:
            moved -= self.noise + seconds * self.disturbance
        np.divide(moved, seconds, out=self.control, where=seconds > TINY)

    def unrest(self, estimate: Array, dt: Array) -> Array:
        """How far each estimate has lately swung. It may do so again before news of it gets round,
        so an estimate is only taken to be within the tolerance if it has that much to spare."""
        most = _REMEMBERED * self._fleet.tolerance
        fading = np.exp(-dt / self._fleet.link_timeout)[:, None]
        low, high = self._swing - estimate
        below, above = low.clip(-most, 0.0) * fading, high.clip(0.0, most) * fading
        self._swing[:] = estimate + below, estimate + above
        return (above - below).max(axis=1)

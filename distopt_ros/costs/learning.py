"""Costs made from an agent's own samples: ridge and logistic regression."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..common.json_schema import key, table
from ..common.linalg import Array, apply, dense
from .base import Stack, StackableCost, register_cost
from .basis import BASIS, expand
from .quadratic import QuadraticForm, check_dimension
from .samples import DATA_KEYS, Samples

_LEAST_SAVING = 0.1  # of the cost, for an intercept to matter
_LEAST_EVIDENCE = 16  # the square of its t statistic, for that not to be chance
_CELL = 1e-9  # the most by which a sample's margin differs within one cell of the grid
_CELLS_KEPT = 8
_SAMPLES_AT_ONCE = 2048  # so that the processor's cache holds them


class Learner:
    """A cost that is made from samples. `model` is what a saved model needs besides its weights."""

    def _read(
        self, kind: str, regularization: float, basis: dict[str, Any] | None, data: dict[str, Any]
    ) -> None:
        samples = Samples(classify=kind == "logistic", **{"intercept": basis is None, **data})
        self.layout, self.notes = samples.layout, samples.notes
        self.regularization, self.targets = regularization, samples.targets
        self._inputs, self._basis = samples.inputs, basis
        self.model = {
            "type": kind,
            "basis": basis,
            "inputs": samples.inputs.shape[1],
            "outputs": samples.targets.shape[1],
            "input_names": self.layout.inputs,
            "output_names": self.layout.outputs,
            "labels": None if self.layout.is_signed else self.layout.labels,
            "intercept": self.layout.intercept,
            "sparse": self.layout.sparse,
        }

    def features(self) -> Array:
        return expand(self._inputs, self._basis, self.layout.intercept)

    def penalties(self, features: int) -> Array:
        """δ for the weight of each feature, but 0 for the intercept."""
        deltas = np.full(features, float(self.regularization))
        if self.layout.intercept:
            deltas[-1] = 0.0
        return deltas


@register_cost("ridge")
class Ridge(QuadraticForm, Learner):
    """½‖Y − S(X)W‖² + δ‖W‖²/2. The state is W, one output after another.

    An intercept is the last weight of each output, and is not in ‖W‖."""

    KEYS = table(
        {
            **DATA_KEYS,
            "basis": key(
                BASIS, "The features that are made from the inputs (the inputs as they are)."
            ),
        },
        "data",
    )

    def __init__(
        self, regularization: float = 1.0, basis: dict[str, Any] | None = None, **data: Any
    ) -> None:
        self._read("ridge", regularization, basis, data)
        # Random features have no constant among them, as monomials have.
        self.intercept_is_open = "intercept" not in data and (basis or {}).get("type") == "random"
        features, targets = self.features(), self.targets
        check_dimension(features.shape[1] * targets.shape[1])
        gram = features.T @ features + np.diag(self.penalties(features.shape[1]))
        slope = -(targets.T @ features).ravel()
        curvature = np.kron(np.eye(targets.shape[1]), gram)
        super().__init__(curvature, np.zeros(len(slope)), slope, float((targets**2).sum() / 2))


def intercept_saving(costs: Sequence[Ridge], optimum: Array) -> float:
    """The share of the least total cost that an intercept would save; 0 unless it plainly would."""
    weights = optimum.reshape(costs[0].targets.shape[1], -1).T
    size = len(weights)
    total, slope, hessian = 0.0, np.zeros(weights.shape[1]), np.zeros((size + 1, size + 1))
    for cost in costs:
        features = cost.features()
        residuals = features @ weights - cost.targets
        total += ((residuals**2).sum() + cost.regularization * (weights**2).sum()) / 2
        slope += residuals.sum(axis=0)
        extended = np.column_stack([features, np.ones(len(features))])
        hessian += extended.T @ extended
        hessian[:size, :size] += cost.regularization * np.eye(size)
    scale = np.sqrt(hessian.diagonal())
    exact = total <= 1e-16 * sum((cost.targets**2).sum() for cost in costs)
    if exact or not scale.all():
        return 0.0
    inverse = np.linalg.pinv(hessian / np.outer(scale, scale), 1e-12, hermitian=True)
    saving = min(float(slope @ slope * inverse[-1, -1] / hessian[-1, -1] / 2 / total), 1.0)
    spare_rows = sum(len(cost.targets) for cost in costs) - size - 1
    plain = saving > _LEAST_SAVING and saving * spare_rows > _LEAST_EVIDENCE * (1 - saving)
    return saving if plain else 0.0


@register_cost("logistic")
class Logistic(StackableCost, Learner):
    """Σ log(1 + exp(−y uᵀx)) + δ‖x‖²/2, where y is 1 for the positive class and else −1.

    An intercept is the last weight, and is not in ‖x‖."""

    KEYS = table(DATA_KEYS, "data")

    def __init__(self, regularization: float = 1.0, **data: Any) -> None:
        self._read("logistic", regularization, None, data)
        self.signed_inputs = (self.targets * self.features()).T.copy()  # a column for each sample
        self.dimension = len(self.signed_inputs)
        check_dimension(self.dimension)

    def kind(self) -> Hashable:
        return Logistic, self.signed_inputs.shape

    def stack(self, costs: Sequence[Any]) -> Stack:
        return _LogisticStack(costs)


class _LogisticStack(Stack):
    """An agent at rest asks for its derivatives at every tick, at points that differ by rounding.
    So they are worked out at the nearest point of a fine grid, and remembered. The gradient goes on
    from there along the Hessian, which leaves an error of `_CELL`², far below rounding."""

    convex = True

    def __init__(self, costs: Sequence[Logistic]) -> None:
        self._inputs = np.array([cost.signed_inputs for cost in costs])
        self._delta = np.array([cost.penalties(cost.dimension) for cost in costs])
        extents = np.abs(self._inputs).max(axis=2) * self._delta.shape[1]
        self._spacing = np.ldexp(1.0, -np.frexp(extents / _CELL)[1])
        self._on_grid = lru_cache(_CELLS_KEPT)(partial(_derivatives, self._inputs, self._delta))

    def value(self, x: Array) -> Array:
        margins = _margins(self._inputs, x)
        losses = np.log1p(np.exp(-np.abs(margins))) - np.minimum(margins, 0.0)
        return losses.sum(axis=1) + (self._delta * x * x).sum(axis=1) / 2

    def gradient(self, x: Array) -> Array:
        return self._delta * x - _weighted_sum(self._inputs, _misses(self._inputs, x))

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        nearest = np.rint(x / self._spacing) * self._spacing
        gradient, hessian = self._on_grid(nearest.tobytes())
        return gradient + apply(hessian, x - nearest), hessian.copy()


def _margins(inputs: Array, x: Array) -> Array:
    return (np.ascontiguousarray(x)[:, None, :] @ inputs)[:, 0]


def _misses(inputs: Array, x: Array) -> Array:
    """The probability that the model gives to the wrong label, for each sample."""
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(_margins(inputs, x)))


def _weighted_sum(inputs: Array, weights: Array) -> Array:
    return (inputs @ weights[:, :, None])[:, :, 0]


def _derivatives(inputs: Array, delta: Array, point: bytes) -> tuple[Array, Array]:
    x = np.frombuffer(point).reshape(delta.shape)
    gradient, hessian = delta * x, dense(delta)
    for first in range(0, inputs.shape[2], _SAMPLES_AT_ONCE):
        some = inputs[:, :, first : first + _SAMPLES_AT_ONCE]
        misses = _misses(some, x)
        gradient -= _weighted_sum(some, misses)
        hessian += (some * (misses * (1 - misses))[:, None, :]) @ some.transpose(0, 2, 1)
    return gradient, hessian

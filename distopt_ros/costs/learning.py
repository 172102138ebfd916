"""Costs made from an agent's own samples: ridge and logistic regression."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..common.json_schema import key, table
from ..common.linalg import Array, add, apply
from .base import Stack, StackableCost, register_cost
from .basis import BASIS, expand
from .quadratic import QuadraticForm, check_dimension
from .samples import DATA_KEYS, Samples

_LEAST_SAVING = 0.1  # of the cost, for an intercept to matter
_LEAST_EVIDENCE = 16  # the square of its t statistic, for that not to be chance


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
        self.signed_inputs = self.targets * self.features()
        self.dimension = self.signed_inputs.shape[1]
        check_dimension(self.dimension)

    def kind(self) -> Hashable:
        return Logistic, len(self.signed_inputs)

    def stack(self, costs: Sequence[Any]) -> Stack:
        return _LogisticStack(costs)


class _LogisticStack(Stack):
    convex = True

    def __init__(self, costs: Sequence[Logistic]) -> None:
        self._inputs = np.array([cost.signed_inputs for cost in costs])
        self._transposed = self._inputs.transpose(0, 2, 1).copy()
        self._delta = np.array([cost.penalties(cost.dimension) for cost in costs])

    def _miss(self, x: Array) -> Array:
        """The probability that the model gives to the wrong label, for each sample."""
        return np.exp(-np.logaddexp(0, apply(self._inputs, x)))

    def value(self, x: Array) -> Array:
        losses = np.logaddexp(0, -apply(self._inputs, x))
        return losses.sum(axis=1) + (self._delta * x * x).sum(axis=1) / 2

    def gradient(self, x: Array) -> Array:
        return self._delta * x - apply(self._transposed, self._miss(x))

    def derivatives(self, x: Array) -> tuple[Array, Array]:
        miss = self._miss(x)
        hessian = (self._transposed * (miss * (1 - miss))[:, None, :]) @ self._inputs
        return self.gradient(x), add(hessian, self._delta)

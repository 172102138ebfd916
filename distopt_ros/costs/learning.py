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


class Learner:
    """A cost that is made from samples. `model` is what a saved model needs besides its weights."""

    def _read(self, kind: str, basis: dict[str, Any] | None, data: dict[str, Any]) -> Samples:
        samples = Samples(classify=kind == "logistic", **data)
        self.layout, self.notes = samples.layout, samples.notes
        self.model = {
            "type": kind,
            "basis": basis,
            "inputs": samples.inputs.shape[1],
            "outputs": samples.targets.shape[1],
            "input_names": self.layout.inputs,
            "output_names": self.layout.outputs,
            "labels": None if self.layout.is_signed else self.layout.labels,
        }
        return samples


@register_cost("ridge")
class Ridge(QuadraticForm, Learner):
    """½‖Y − S(X)W‖² + δ‖W‖²/2. The state is W, one output after another."""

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
        samples = self._read("ridge", basis, data)
        features, targets = expand(samples.inputs, basis), samples.targets
        check_dimension(features.shape[1] * targets.shape[1])
        gram = features.T @ features + regularization * np.eye(features.shape[1])
        slope = -(targets.T @ features).ravel()
        curvature = np.kron(np.eye(targets.shape[1]), gram)
        super().__init__(curvature, np.zeros(len(slope)), slope, float((targets**2).sum() / 2))


@register_cost("logistic")
class Logistic(StackableCost, Learner):
    """Σ log(1 + exp(−y uᵀx)) + δ‖x‖²/2, where y is 1 for the positive class and else −1."""

    KEYS = table(DATA_KEYS, "data")

    def __init__(self, regularization: float = 1.0, **data: Any) -> None:
        samples = self._read("logistic", None, data)
        self.dimension = samples.inputs.shape[1]
        check_dimension(self.dimension)
        self.signed_inputs = samples.targets * samples.inputs
        self.regularization = regularization

    def kind(self) -> Hashable:
        return Logistic, len(self.signed_inputs)

    def stack(self, costs: Sequence[Any]) -> Stack:
        return _LogisticStack(costs)


class _LogisticStack(Stack):
    convex = True

    def __init__(self, costs: Sequence[Logistic]) -> None:
        self._inputs = np.array([cost.signed_inputs for cost in costs])
        self._transposed = self._inputs.transpose(0, 2, 1).copy()
        self._delta = np.array([[cost.regularization] * cost.dimension for cost in costs], float)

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

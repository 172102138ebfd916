"""Costs made from an agent's own samples: ridge and logistic regression."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import ScenarioError, under
from ..common.json_schema import COUNT, NAME, NON_NEGATIVE, TEXT, key, row, table
from ..common.linalg import Array, add, apply
from ..files.table import read_table
from .base import Stack, StackableCost, register_cost
from .basis import BASIS, expand
from .quadratic import QuadraticForm, check_dimension

_DATA_KEYS = {
    "data": key(TEXT, "A CSV file, relative to the scenario."),
    "target": key(
        {"type": ["string", "number", "array"], "items": NAME, "minItems": 1},
        "A column's heading or number (the last); `ridge` takes a list for several outputs.",
    ),
    "regularization": key(NON_NEGATIVE, "δ, for this agent (1)."),
    "part": key(row(COUNT, 2), "`[k, n]`: only every n-th row, from row k."),
    "decimal": key({"enum": [".", ","]}, "The decimal mark, if the file leaves it open."),
}


class Samples:
    """One agent's inputs and targets, and a `model` that says what its weights mean."""

    def __init__(
        self,
        data: str,
        target: Any = None,
        part: Sequence[int] = (1, 1),
        decimal: str | None = None,
    ) -> None:
        with under("data"):
            table = read_table(Path(data), decimal)
        width = table.values.shape[1]
        with under("target"):
            named = target if isinstance(target, list) else [width if target is None else target]
            targets = [width - 1] if target is None else [table.column(name) for name in named]
        inputs = [k for k in range(width) if k not in targets]
        if not inputs:
            raise ScenarioError(f"{data} has no input column beside the target", ("data",))
        if part[0] > min(part[1], len(table.values)):
            raise ScenarioError(
                "expected [k, n] with k at most n and the number of rows", ("part",)
            )
        rows = slice(part[0] - 1, None, part[1])
        self.inputs, self.targets = table.values[rows, inputs], table.values[rows, targets]
        self.lines = table.lines[rows]
        self.model = {
            "inputs": len(inputs),
            "outputs": len(targets),
            "input_names": table.header and [table.header[k] for k in inputs],
            "output_names": table.header and [table.header[k] for k in targets],
        }


@register_cost("ridge")
class Ridge(QuadraticForm):
    """½‖Y − S(X)W‖² + δ‖W‖²/2. The state is W, one output after another."""

    KEYS = table({**_DATA_KEYS, "basis": key(BASIS, "S (the inputs as they are).")}, "data")

    def __init__(
        self, regularization: float = 1.0, basis: dict[str, Any] | None = None, **data: Any
    ) -> None:
        samples = Samples(**data)
        self.model = {"type": "ridge", "basis": basis, **samples.model}
        features, targets = expand(samples.inputs, basis), samples.targets
        check_dimension(features.shape[1] * targets.shape[1])
        gram = features.T @ features + regularization * np.eye(features.shape[1])
        slope = -(targets.T @ features).ravel()
        curvature = np.kron(np.eye(targets.shape[1]), gram)
        super().__init__(curvature, np.zeros(len(slope)), slope, float((targets**2).sum() / 2))


@register_cost("logistic")
class Logistic(StackableCost):
    """Σ log(1 + exp(−y uᵀx)) + δ‖x‖²/2, with labels 0 and 1, or −1 and 1."""

    KEYS = table(_DATA_KEYS, "data")

    def __init__(self, regularization: float = 1.0, **data: Any) -> None:
        samples = Samples(**data)
        self.model = {"type": "logistic", "basis": None, **samples.model}
        if samples.targets.shape[1] != 1:
            raise ScenarioError("expected one column of labels", ("target",))
        for line, label in zip(samples.lines, samples.targets[:, 0], strict=True):
            if label not in (-1, 0, 1):
                cause = (
                    f"{data['data']}, row {line}: label {label:g}; expected 0 and 1, or -1 and 1"
                )
                raise ScenarioError(cause, ("data",))
        if {-1, 0} <= set(samples.targets[:, 0]):
            raise ScenarioError(f"{data['data']} has both -1 and 0 as labels", ("data",))
        self.dimension = samples.inputs.shape[1]
        check_dimension(self.dimension)
        self.signed_inputs = np.where(samples.targets > 0, samples.inputs, -samples.inputs)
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

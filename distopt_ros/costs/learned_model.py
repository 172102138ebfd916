"""A learned model, saved as JSON."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..common import limits
from ..common.errors import ScenarioError
from ..common.linalg import Array
from ..files.table import Table, read_table
from ..files.text import read_text, write_text
from .basis import expand

VERSION = 1


@dataclass(frozen=True)
class Model:
    type: str
    basis: dict[str, Any] | None
    inputs: int
    outputs: int
    input_names: list[str] | None
    output_names: list[str] | None
    weights: Array  # one output after another
    converged: bool
    labels: list[str] | None = None  # of `logistic`, unless they are 0 and 1 or −1 and 1
    intercept: bool = False  # whether the last weight of each output is a constant term
    sparse: bool = False  # whether the inputs are all the indices of LIBSVM data
    absent: list[str] = field(default_factory=list)  # the agents whose data it lacks

    def predict(self, inputs: Any) -> Array:
        """A row per row of `inputs`: the outputs; for `logistic`, the probability of label 1,
        or of the last of `labels`."""
        rows = np.array(inputs, float)
        rows = rows.reshape(-1, 1) if rows.ndim < 2 and self.inputs == 1 else np.atleast_2d(rows)
        if rows.shape[1:] != (self.inputs,):
            raise ScenarioError(f"the model takes {self.inputs} inputs; got shape {rows.shape}")
        features = expand(rows, self.basis, self.intercept)
        values = features @ self.weights.reshape(self.outputs, -1).T
        return np.exp(-np.logaddexp(0, -values)) if self.type == "logistic" else values

    def predict_file(
        self, path: Path, decimal: str | None = None, header: bool | None = None
    ) -> Array:
        """Columns are matched by heading if both sides have headings."""
        table = read_table(path, decimal, header)
        if table.indices is not None:
            return self.predict(self._sparse_inputs(table, table.indices))
        if table.header and self.input_names:
            if lacking := [name for name in self.input_names if table.find(name) is None]:
                raise ScenarioError(f"{path} lacks the model's input columns {lacking}")
            return self.predict(table.numbers([table.column(name) for name in self.input_names]))
        return self.predict(table.values)

    def _sparse_inputs(self, table: Table, indices: range) -> Array:
        """LIBSVM indices are the inputs' names, or else their places."""
        names = self.input_names or []
        if self.sparse and indices[0] == 0 and "0" not in names:
            raise ScenarioError(f"{table.path} has the LIBSVM index 0; the model's count from 1")
        if not names or not all(name.isdecimal() for name in names):
            if len(indices) > self.inputs:
                raise ScenarioError(
                    f"{table.path} has LIBSVM indices up to {indices[-1]}, but the model takes "
                    f"{self.inputs} inputs"
                )
            names = [str(indices[0] + k) for k in range(self.inputs)]
        table = table.covering(names)
        return table.numbers([table.column(name) for name in names])

    def save(self, path: str | Path) -> None:
        plain = {"version": VERSION, **asdict(self), "weights": self.weights.tolist()}
        write_text(Path(path), json.dumps(plain, indent=1) + "\n")


def load_model(path: str | Path) -> Model:
    """Load a `model.json`, or the one in a result folder."""
    path = Path(path) / "model.json" if Path(path).is_dir() else Path(path)
    text = read_text(path, limits.SCENARIO_BYTES)
    try:
        plain = json.loads(text)
        if (version := plain.pop("version")) != VERSION:
            raise ValueError(f"it has format version {version}, and this release reads {VERSION}")
        model = Model(**{**plain, "weights": np.array(plain["weights"], float)})
        if not (isinstance(model.absent, list) and all(isinstance(n, str) for n in model.absent)):
            raise ValueError("`absent` is not a list of names")
        model.predict(np.zeros((1, model.inputs)))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ScenarioError(f"{path} is not a model that can be read: {error}") from None
    return model

"""A learned model, saved as JSON."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..common import limits
from ..common.errors import ScenarioError
from ..common.linalg import Array
from ..files.table import read_table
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

    def predict(self, inputs: Any) -> Array:
        """A row per row of `inputs`: the outputs; for `logistic`, the probability of label 1,
        or of the last of `labels`."""
        rows = np.array(inputs, float)
        rows = rows.reshape(-1, 1) if rows.ndim < 2 and self.inputs == 1 else np.atleast_2d(rows)
        if rows.shape[1:] != (self.inputs,):
            raise ScenarioError(f"the model takes {self.inputs} inputs; got shape {rows.shape}")
        values = expand(rows, self.basis) @ self.weights.reshape(self.outputs, -1).T
        return np.exp(-np.logaddexp(0, -values)) if self.type == "logistic" else values

    def predict_file(self, path: Path, decimal: str | None = None) -> Array:
        """Columns are matched by heading if both sides have headings."""
        table = read_table(path, decimal)
        if table.header and self.input_names:
            headings = [heading.casefold() for heading in table.header]
            if lacking := [name for name in self.input_names if name.casefold() not in headings]:
                raise ScenarioError(f"{path} lacks the model's input columns {lacking}")
            return self.predict(table.numbers([table.column(name) for name in self.input_names]))
        return self.predict(table.values)

    def save(self, path: str | Path) -> None:
        plain = {"version": VERSION, **asdict(self), "weights": self.weights.tolist()}
        if self.labels is None:
            del plain["labels"]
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
        model.predict(np.zeros((1, model.inputs)))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ScenarioError(f"{path} is not a model that can be read: {error}") from None
    return model

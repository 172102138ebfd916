"""The runs of a sweep: every setting with every seed, and the row that each gives."""

from __future__ import annotations

import copy
import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import ScenarioError, brief, printable
from ..files.document import Document
from ..judging.flaws import in_words
from ..judging.spread import Row
from ..scenario.loading import Scenario, from_document, read_source
from .simulating import Source, simulate
from .user_code import outside_inputs, package_checksum

_MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Run:
    """It has the scenario's data with it, so a file that is edited meanwhile changes nothing."""

    document: Document
    folder: Path
    title: str
    overrides: dict[str, Any]
    strict: bool
    setting: dict[str, Any]  # the varied keys, and the seed
    inputs: str = ""  # a checksum of all that decides its result

    def load(self) -> Scenario:
        """A key is set before those inside it, which it would otherwise replace."""
        keys = sorted((self.overrides | self.setting).items(), key=lambda pair: pair[0].count("."))
        return from_document(copy.copy(self.document), self.folder, self.title, dict(keys))

    def verdict(self) -> Row:
        try:
            result = simulate(self.load())
        except (Exception, SystemExit) as error:
            return failure(error)
        summary, success = result.summary, result.passed(self.strict)
        row = {name: value for name, value in summary.items() if not isinstance(value, list | dict)}
        cause = "; ".join([in_words(result.flaws), *summary["notes"][:2]])
        row |= {"algorithm": summary["algorithm"]["type"], "success": success}
        return row | {"cause": printable(result.headline() if success else cause) or None}

    def row(self, verdict: Row) -> Row:
        return verdict | self.setting | {"inputs": self.inputs}


def failure(error: BaseException) -> Row:
    is_plain = isinstance(error, ScenarioError | ChildProcessError)
    cause = str(error) if is_plain else f"{type(error).__name__}: {error}"
    return {"success": False, "cause": printable(cause)}


def plan_runs(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]],
    seeds: int | Iterable[int],
    overrides: Mapping[str, Any],
    strict: bool,
) -> list[Run]:
    """In the order of the table. Input that suits no setting at all is an error."""
    if isinstance(scenario, Scenario):
        source = scenario.document, scenario.folder, scenario.title
    else:
        source = read_source(scenario)
    values = {key: _values(key, given) for key, given in vary.items()}
    chosen = _seeds(seeds)
    if (count := len(chosen) * math.prod(map(len, values.values()))) > _MOST_RUNS:
        raise ScenarioError(f"that makes {count:,} runs; the limit is {_MOST_RUNS:,}")
    settings = [
        Run(*source, dict(overrides), strict, dict(zip(values, each, strict=True)))
        for each in product(*values.values())
    ]
    first = _first_that_loads(settings)
    if isinstance(seeds, Integral):
        chosen = range(first.fleet.seed, first.fleet.seed + len(chosen))
    shared = [source[0].data, overrides, strict]
    common = _checksum(shared, outside_inputs(shared, first.folder), package_checksum())
    runs = []
    for run in settings:
        own = _checksum(common, run.setting, outside_inputs(run.setting, first.folder))
        runs += [
            replace(run, setting=run.setting | {"seed": seed}, inputs=_checksum(own, seed))
            for seed in chosen
        ]
    return runs


def _values(key: str, given: Iterable[Any]) -> list[Any]:
    """As plain data, and each of them once."""
    if key == "seed":
        raise ScenarioError("`seed` is not varied like other keys; give the number of seeds")
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    if not (texts := dict.fromkeys(map(_json, given)) if is_list else {}):
        raise ScenarioError(f"expected a list of values to try; got {brief(given)}", (key,))
    return [json.loads(text) for text in texts]


def _seeds(seeds: Any) -> range | list[int]:
    if isinstance(seeds, Integral) and int(seeds) > 0:
        return range(min(int(seeds), 2**62))
    given = list(seeds) if isinstance(seeds, Iterable) else []
    if not (given and all(isinstance(seed, Integral) for seed in given)):
        raise ScenarioError(f"expected 1 or more seeds, or a list of them; got {brief(seeds)}")
    return list(dict.fromkeys(map(int, given)))


def _first_that_loads(settings: list[Run]) -> Scenario:
    errors = []
    for run in settings:
        try:
            return run.load()
        except ScenarioError as error:
            errors.append(error)
    raise errors[0]


def _json(data: Any) -> str:
    def plain(part: Any) -> Any:
        if isinstance(part, np.ndarray | np.generic):
            return part.tolist()
        return dict(part) if isinstance(part, Mapping) else str(part)

    return json.dumps(data, default=plain)


def _checksum(*facts: Any) -> str:
    return hashlib.sha256(_json(facts).encode()).hexdigest()[:16]

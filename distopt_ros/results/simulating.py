"""A scenario's whole way in one call: read, check, prepare, run and judge."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..preparation.prepared import prepare
from ..scenario.loading import Scenario, load_scenario
from ..sim.simulation import Simulation
from .result import Result

Source = Scenario | str | Path | Mapping[str, Any]


def loaded(scenario: Source, overrides: Mapping[str, Any] | None) -> Scenario:
    if not isinstance(scenario, Scenario):
        return load_scenario(scenario, overrides)
    if overrides:
        raise TypeError("give `overrides` to load_scenario, or pass the file here")
    return scenario


def simulate(scenario: Source, overrides: Mapping[str, Any] | None = None) -> Result:
    """Run a scenario in virtual time. The same seed gives the same result."""
    return Result.of(Simulation(prepare(loaded(scenario, overrides))).run())

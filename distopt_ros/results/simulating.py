"""A scenario's whole way in one call: read, check, prepare, run and judge."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..preparation.prepared import prepare
from ..scenario.loading import Scenario, load_scenario
from ..sim.simulation import Simulation
from .result import Result


def simulate(
    scenario: Scenario | str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Result:
    """Run a scenario in virtual time. The same seed gives the same result."""
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario, overrides)
    elif overrides:
        raise TypeError("give `overrides` to load_scenario, or pass the file here")
    return Result.of(Simulation(prepare(scenario)).run())

"""Real-time distributed optimization for robot fleets on ROS 2.

The names below load on first use, so that an agent's process imports only what it needs.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .algorithms.base import Flow, register_algorithm
    from .algorithms.control_law import ControlLaw
    from .algorithms.rounds import RoundMethod
    from .algorithms.zgs import ZgsFlow
    from .common.errors import FleetError, ScenarioError
    from .costs.base import Cost, register_cost
    from .costs.learned_model import load_model
    from .results.result import Result
    from .results.simulating import simulate
    from .results.study import Study
    from .results.sweeping import sweep
    from .ros.operating.client import FleetClient
    from .ros.running import run
    from .scenario.loading import load_scenario

__version__ = "0.1.0"
__all__ = [
    "ControlLaw",
    "Cost",
    "FleetClient",
    "FleetError",
    "Flow",
    "Result",
    "RoundMethod",
    "ScenarioError",
    "Study",
    "ZgsFlow",
    "load_model",
    "load_scenario",
    "register_algorithm",
    "register_cost",
    "run",
    "simulate",
    "sweep",
]

_HOMES = {
    "algorithms.base": ("Flow", "register_algorithm"),
    "algorithms.control_law": ("ControlLaw",),
    "algorithms.rounds": ("RoundMethod",),
    "algorithms.zgs": ("ZgsFlow",),
    "costs.base": ("Cost", "register_cost"),
    "common.errors": ("FleetError", "ScenarioError"),
    "ros.operating.client": ("FleetClient",),
    "costs.learned_model": ("load_model",),
    "results.result": ("Result",),
    "scenario.loading": ("load_scenario",),
    "results.simulating": ("simulate",),
    "results.study": ("Study",),
    "results.sweeping": ("sweep",),
    "ros.running": ("run",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

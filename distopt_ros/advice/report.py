"""What `distopt check` finds out, as `--json` prints it."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..algorithms import ALGORITHMS
from ..common.linalg import Array
from ..preparation.placement import robot_remarks, robot_warnings
from ..preparation.prepared import Prepared
from ..preparation.reach import reach_report, reach_warnings
from .deadline import judge_deadline
from .forecast import forecast, will_rehearse
from .formations import formation_warnings, outlooks
from .supply import supply_outlook
from .switching import signal_report
from .traffic import traffic_report


def check_report(
    prepared: Prepared, seconds: float | None = None, strict: bool = False
) -> dict[str, Any]:
    """`seconds` of CPU time may go into the forecast's rehearsal. It foretells whether the run
    succeeds, and if `strict`, whether it does so under `--strict`."""
    fleet, survey, bound = prepared.fleet, prepared.survey, prepared.bound
    assert survey
    is_rehearsed = will_rehearse(fleet, seconds)
    verdict, reference = judge_deadline(prepared, shorten=is_rehearsed), survey.first_reference
    first = fleet.regular.index(True)
    allocation, union = fleet.problem == "allocation", fleet.opening.union
    ahead = outlooks(prepared)
    if fleet.constrained:  # further digits mean nothing
        reference = replace(
            reference, x=reference.x.round(8) + 0.0, estimate=reference.estimate.round(8) + 0.0
        )
    amounts = np.where(np.array(fleet.regular)[:, None], reference.estimate, 0.0)
    warnings = formation_warnings(prepared, ahead) + reach_warnings(fleet)
    supply = supply_outlook(prepared)
    obstacles = [verdict.describe(prepared)] if verdict and not verdict.feasible else []
    doubts = robot_warnings(fleet) + warnings
    fails = supply.ends_missed or (strict and not supply.feasible)
    (obstacles if fails else doubts).extend(supply.warnings)
    foreseen = asdict(forecast(prepared, obstacles, doubts, seconds, strict))
    law = {key: foreseen.pop(key) for key in ("law_share", "law")}
    return {
        "version": 1,
        "forecast": foreseen,
        "names": fleet.names,
        "agents": fleet.size,
        "standby": fleet.regular.count(False),
        "dimension": fleet.dimension,
        "links": len(union.weight) // (1 if union.directed else 2),
        "directed": union.directed,
        "connected": "always" if survey.always_connected else "together",
        "lambda2": survey.lambda2(),
        "signal": signal_report(fleet, prepared.scenario.events),
        "optimum": _plain(amounts) if allocation else reference.x[first].tolist(),
        "price": _plain(reference.x[None, first])[0] if allocation else None,
        "algorithm": fleet.algorithm,
        "gains": {k: v for k, v in fleet.gains.items() if k not in ("pull", "push")},
        "chosen": [gain for gain in fleet.gains if gain not in prepared.scenario.fleet.gains],
        "settling_bound": bound and bound.seconds,
        "bound": bound and asdict(bound),
        "notes": list(prepared.notes),
        "moves": any(member.moves for member in prepared.members),
        "range": reach_report(fleet) if fleet.network.range else None,
        "packets_per_second": traffic_report(prepared),
        "pace": ALGORITHMS[fleet.algorithm].pace(fleet.gains, survey),
        **law,
        "robots": robot_remarks(fleet) if fleet.robots else None,
        "formations": [outlook.to_plain() for outlook in ahead] if fleet.robots else None,
        "warnings": warnings,
        "supply": supply._asdict() if allocation or fleet.constrained else None,
        "deadline": verdict and {**asdict(verdict), "message": verdict.describe(prepared)},
    }


def _plain(rows: Array) -> list[Any]:
    """With one resource, each row is a number."""
    return (rows[:, 0] if rows.shape[1] == 1 else rows).tolist()

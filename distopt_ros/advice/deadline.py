"""Whether a deadline can be met, found by rehearsing the sampled run."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace
from typing import Any

from ..preparation.prepared import Prepared, prepare
from ..scenario.loading import from_document
from ..sim.simulation import Simulation

_PATIENCE = 20_000  # ticks spent on finding advice
_SEEDS = 8  # runs that are rehearsed where the network is random
_SCATTER = 1.5  # of the range of their settling times must be left over after the slowest


@dataclass(frozen=True)
class DeadlineVerdict:
    deadline: float
    feasible: bool
    suggested_deadline: float | None = None
    suggested_rate: float | None = None
    suggested_tolerance: float | None = None
    leave_gains_out: bool = False

    def describe(self, prepared: Prepared) -> str:
        fleet = prepared.fleet
        goal = f"the deadline of {self.deadline:g} s"
        terms = f"to {fleet.tolerance:g} at {fleet.rate:g} Hz"
        if self.feasible:
            return f"{goal} can be met {terms}"
        advice = []
        if later := self.suggested_deadline:
            room = f" --set duration={later:g}" if 0 < fleet.duration < later else ""
            advice.append(f"--set algorithm.deadline={later:g}{room}")
        for key, value in (("rate", self.suggested_rate), ("tolerance", self.suggested_tolerance)):
            if value:
                advice.append(f"--set {key}={value:g}")
        if self.leave_gains_out:
            advice.append("the other gains left out")
        if prepared.fleet.algorithm == "tree_newton" and prepared.bound:
            terms += ", going by the bound"
        remedy = f"; it can with {' or '.join(advice)}" if advice else ""
        return f"{goal} cannot be met {terms}{remedy}"


def judge_deadline(prepared: Prepared, advise: bool = True) -> DeadlineVerdict | None:
    deadline = prepared.fleet.gains.get("deadline")
    if deadline is None or prepared.survey is None:
        return None
    if _meets(prepared):
        return DeadlineVerdict(deadline, True)
    if not advise:
        return DeadlineVerdict(deadline, False)
    rate = prepared.fleet.rate
    if prepared.fleet.algorithm == "tree_newton" and prepared.bound:
        rates = [rate * 1.25**k * prepared.bound.seconds / deadline for k in range(12)]
        faster = _first(prepared, "rate", [each for each in rates if each <= 5000])
        return DeadlineVerdict(deadline, False, _round_up(prepared.bound.seconds + 1e-9), faster)
    # Both remedies buy ticks. The search doubles them, and keeps a factor in hand for real clocks.
    factors = [2**k for k in range(1, 16) if k == 1 or 2**k * deadline * rate <= _PATIENCE]
    longer = _first(prepared, "algorithm.deadline", [deadline * factor for factor in factors])
    faster = _first(
        prepared, "rate", [rate * factor for factor in factors if rate * factor <= 5000]
    )
    if longer or faster:
        return DeadlineVerdict(deadline, False, longer, faster)
    looser = _first(prepared, "tolerance", [prepared.fleet.tolerance * 10**k for k in (1, 2, 3)])
    chosen = {"algorithm": {"type": prepared.fleet.algorithm, "deadline": deadline}}
    return DeadlineVerdict(deadline, False, None, None, looser, _meets(_variant(prepared, chosen)))


def deadline_warnings(prepared: Prepared) -> list[str]:
    verdict = judge_deadline(prepared)
    return [verdict.describe(prepared)] if verdict and not verdict.feasible else []


def _first(prepared: Prepared, key: str, values: list[float]) -> float | None:
    for value in map(_round_up, values):
        roomy = _round_up(1.25 * value)
        if all(_meets(_variant(prepared, {key: each})) for each in (value, roomy)):
            return roomy
    return None


def _round_up(value: float) -> float:
    unit = 10 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.3g}")


def _variant(prepared: Prepared, overrides: dict[str, Any]) -> Prepared:
    scenario = prepared.scenario
    return prepare(from_document(copy.copy(scenario.document), scenario.folder, "", overrides))


def _meets(prepared: Prepared) -> bool:
    """Whether the fleet, left undisturbed, is within tolerance by the deadline and stays there."""
    network, deadline = prepared.fleet.network, prepared.fleet.gains["deadline"] + 1e-9
    if prepared.fleet.algorithm == "tree_newton" and prepared.bound:
        return prepared.bound.seconds <= deadline
    times: list[float] = []
    for seed in range(_SEEDS if network.loss or network.jitter else 1):
        times.append(_settling_time(prepared, seed, deadline))
        latest = max(times)
        if latest > deadline or latest + _SCATTER * (latest - min(times)) > deadline:
            return False
        if len(times) > 1 and latest < deadline / 2:
            break
    return True


def _settling_time(prepared: Prepared, seed: int, deadline: float) -> float:
    fleet = prepared.fleet
    calm = replace(fleet, seed=fleet.seed + seed, stages=fleet.stages[:1])
    calm = calm if fleet.network.range and all(fleet.poses) else replace(calm, robots=None)
    run = Simulation(replace(prepared, fleet=calm, scenario=replace(prepared.scenario, events=[])))
    # An error that swings may come back, but not after a quarter of the time that it took.
    rest = max(10 * fleet.trip, 2 * fleet.stages[0].cycle)
    while not run.settled_for(max(rest, run.time / 5)):
        run.step()
        if run.time > deadline and run.recorder.settled_at is None:
            return math.inf
    return run.recorder.settled_at or 0.0

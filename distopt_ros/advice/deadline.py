"""Whether a deadline can be met, found by rehearsing the sampled run with its events."""

from __future__ import annotations

import copy
import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from typing import Any

from ..preparation.prepared import Prepared, prepare
from ..scenario.loading import from_document
from ..sim.simulation import Simulation
from .arrival import ArrivalVerdict, judge_arrival
from .horizon import end_of_run, event_times, perturbed_until, reservation

_PATIENCE = 20_000  # ticks of a deadline, up to which advice is sought
_SEEDS = 8  # runs that are rehearsed where the network is random
_SCATTER = 1.5  # of the range of their settling times must be left over after the slowest
_CLEAR = 6.0  # the same, with which three runs are enough
_FINE = 1.1  # the factor to within which the shortest deadline is found, and which is added to it
_IDLE = 1000  # ticks at rest before an event, beyond which a rehearsal skips them


@dataclass(frozen=True)
class DeadlineVerdict:
    deadline: float
    feasible: bool
    suggested_deadline: float | None = None
    suggested_rate: float | None = None
    suggested_tolerance: float | None = None
    leave_gains_out: bool = False
    shortest_deadline: float | None = None  # about the shortest that would hold, if it was sought

    def describe(self, prepared: Prepared) -> str:
        fleet, changes = prepared.fleet, event_times(prepared)
        goal = f"the deadline of {self.deadline:g} s"
        terms = f"to {fleet.tolerance:g} at {fleet.rate:g} Hz"
        if fleet.algorithm == "tree_newton" and prepared.bound:
            terms += ", going by the bound"
        if changes:
            terms += ", from the start and after each change"
        if self.feasible:
            terms += reservation(prepared)
        if shortest := self.shortest_deadline:
            terms += f"; the shortest that holds is about {shortest:g} s"
        if self.feasible:
            return f"{goal} can be met {terms}"
        advice = []
        if later := self.suggested_deadline:
            end = _round_up(changes[-1] + _noticing(prepared) + later) if changes else later
            room = f" --set duration={end:g}" if 0 < fleet.duration < end else ""
            advice.append(f"--set algorithm.deadline={later:g}{room}")
        for key, value in (("rate", self.suggested_rate), ("tolerance", self.suggested_tolerance)):
            if value:
                advice.append(f"--set {key}={value:g}")
        if self.leave_gains_out:
            advice.append("the other gains left out")
        remedy = f"; it can with {' or '.join(advice)}" if advice else ""
        return f"{goal} cannot be met {terms}{remedy}"


def judge_deadline(
    prepared: Prepared, advise: bool = True, shorten: bool = False
) -> DeadlineVerdict | ArrivalVerdict | None:
    """With `shorten`, the shortest deadline is sought even if this one holds."""
    deadline = prepared.fleet.gains.get("deadline")
    if deadline is None or prepared.survey is None:
        return None
    if prepared.fleet.feedback:
        return judge_arrival(prepared, advise)
    if _meets(prepared):
        shortest = min(_shortest(prepared, deadline) or math.inf, deadline) if shorten else None
        return DeadlineVerdict(deadline, True, shortest_deadline=shortest)
    if not advise:
        return DeadlineVerdict(deadline, False)
    rate, longer = prepared.fleet.rate, _shortest(prepared, deadline, above=deadline)
    seconds = max(deadline, perturbed_until(prepared))
    factors: list[float] = [
        2**k for k in range(1, 16) if k == 1 or 2**k * seconds * rate <= _PATIENCE
    ]
    if prepared.fleet.algorithm == "tree_newton" and prepared.bound:
        factors = [1.25**k * prepared.bound.seconds / deadline for k in range(12)]
    faster = _first(prepared, "rate", [rate * each for each in factors if rate * each <= 5000])
    chosen = {"algorithm": {"type": prepared.fleet.algorithm, "deadline": deadline}}
    has_gains = prepared.scenario.fleet.gains.keys() != {"deadline"}
    leave_out = has_gains and _meets(_variant(prepared, chosen))
    looser = None
    if not (longer or faster):
        tolerances = [prepared.fleet.tolerance * 10**k for k in (1, 2, 3)]
        looser = _first(prepared, "tolerance", tolerances)
    return DeadlineVerdict(deadline, False, longer, faster, looser, leave_out, longer)


def deadline_warnings(prepared: Prepared) -> list[str]:
    verdict = judge_deadline(prepared)
    return [verdict.describe(prepared)] if verdict and not verdict.feasible else []


def _shortest(prepared: Prepared, guess: float, above: float = 0.0) -> float | None:
    """By a bisection with one rehearsal for each deadline. The answer has passed all of them."""
    fleet = prepared.fleet
    if fleet.algorithm == "tree_newton" and prepared.bound:
        return _round_up(prepared.bound.seconds + 1e-9)

    def holds(deadline: float, seeds: int) -> bool:
        return _meets(_variant(prepared, {"algorithm.deadline": deadline}), seeds)

    low, high = (above, math.inf) if above else (fleet.trip / 2, guess)
    while high == math.inf:
        if holds(2 * low, seeds=1):
            high = 2 * low
        elif (low := 2 * low) * fleet.rate > _PATIENCE / 2:
            return None
    while high > _FINE * low:
        middle = max(math.sqrt(low * high), high / 4)
        low, high = (low, middle) if holds(middle, seeds=1) else (middle, high)
    ladder = (_round_up(high * _FINE**rung) for rung in (1, 2, 4, 7, 11))
    return next((each for each in ladder if holds(each, _SEEDS)), None)


def _first(prepared: Prepared, key: str, values: list[float]) -> float | None:
    """It keeps a factor in hand for real clocks."""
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


def _meets(prepared: Prepared, seeds: int = _SEEDS) -> bool:
    """Whether the fleet is within tolerance by each deadline, and stays there."""
    network, deadline = prepared.fleet.network, prepared.fleet.gains["deadline"] + 1e-9
    if prepared.fleet.algorithm == "tree_newton" and prepared.bound:
        return prepared.bound.seconds <= deadline
    times: list[float] = []
    for seed in range(seeds if network.loss or network.jitter else 1):
        times.append(_Rehearsal(prepared, seed).longest_recovery())
        latest, scatter = max(times), max(times) - min(times)
        if latest > deadline or latest + _SCATTER * scatter > deadline:
            return False
        if (seed and latest < deadline / 2) or (seed > 1 and latest + _CLEAR * scatter < deadline):
            break
    return True


def _noticing(prepared: Prepared) -> float:
    """The most seconds in which a loss is found."""
    fleet = prepared.fleet
    return fleet.link_timeout + fleet.trip + max(stage.cycle for stage in fleet.stages)


class _Rehearsal(Simulation):
    """It has robots only where they set the links or bring the orders."""

    def __init__(self, prepared: Prepared, seed: int) -> None:
        fleet = replace(prepared.fleet, seed=prepared.fleet.seed + seed)
        if not ((fleet.network.range or fleet.orders) and all(fleet.poses)):
            fleet = replace(fleet, robots=None, orders=[])
        super().__init__(replace(prepared, fleet=fleet))
        self._events, self._noticing = event_times(prepared), _noticing(prepared)
        self._run_ends, self._perturbed_until = end_of_run(prepared), perturbed_until(prepared)

    def longest_recovery(self) -> float:
        """In seconds; infinite if one is late."""
        fleet, recoveries = self.fleet, self.recorder.recoveries
        deadline = fleet.gains["deadline"]
        while self.time < self._run_ends + self._noticing + deadline:
            self.step()
            if not (current := recoveries.current):
                continue
            if self.time > current.at + deadline and current.is_late(deadline):
                return math.inf
            if self.time >= self._perturbed_until and self._has_come_to_rest(
                self.time - current.at
            ):
                coming = self._events[bisect_right(self._events, self.time + 1e-9) :]
                if not coming:
                    break
                self._skip_towards(coming[0])
        ended = (
            each for each in recoveries.all if min(each.until, each.at + deadline) <= self.time
        )
        if any(each.is_late(deadline) for each in ended):
            return math.inf
        return max(each.seconds or 0.0 for each in recoveries.all)

    def _has_come_to_rest(self, taken: float) -> bool:
        """An error that swings may come back, but not after a quarter of the time that it took."""
        passed = bisect_right(self._events, self.time + 1e-9)
        if passed and self.time < self._events[passed - 1] + self._noticing:
            return False
        cycle = self.world.schedule.cycle
        return self.settled_for(max(10 * self.fleet.trip, 2 * cycle, taken / 5))

    def _skip_towards(self, time: float) -> None:
        ticks = int((time - self.time) * self._rate) - _IDLE
        if ticks > 0 and not (self.floor or self.world.has_moved or self.world.schedule.has_more):
            self._ticks += ticks
            self.agents.advance(ticks / self._rate)

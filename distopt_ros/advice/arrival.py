"""Whether robots in the loop can meet a deadline: by their speed, and then by rehearsals."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace

from ..preparation.feedback import least_times
from ..preparation.prepared import Prepared, prepare
from ..scenario.loading import from_document, starting_poses
from ..sim.bodies import Body
from ..sim.simulation import Simulation
from .horizon import perturbed_until, reservation

# Who passes whom turns on centimetres. So each rehearsal has bases that answer after another share
# of their `latency`, and another seed, and must leave time to spare.
_DELAYS = 1.0, 0.5
_TO_SPARE, _IN_A_JAM = 1.25, 1.75  # factors on its time; the second while robots make way
_PARKING = 2.0  # seconds more, in which a robot with noisy poses corrects its last centimetres
_REST = 2.0  # seconds in place, after which the robots are taken to stay
_LONGER, _TRIES = 1.4, 6  # the factor from one deadline that is tried to the next, and how many


@dataclass(frozen=True)
class ArrivalVerdict:
    deadline: float
    feasible: bool
    suggested_deadline: float | None = None
    cause: str = ""

    def describe(self, prepared: Prepared) -> str:
        fleet = prepared.fleet
        goal = f"the deadline of {self.deadline:g} s"
        if self.feasible:
            return (
                f"{goal} can be met by the robots, to {fleet.tolerance:g} m{reservation(prepared)}"
            )
        remedy = ""
        if later := self.suggested_deadline:
            room = f" --set duration={later:g}" if 0 < fleet.duration < later else ""
            remedy = f"; it can with --set algorithm.deadline={later:g}{room}"
        return f"{goal} cannot be met: {self.cause}{remedy}"


def judge_arrival(prepared: Prepared, advise: bool) -> ArrivalVerdict | None:
    """None if it is not known where the robots start."""
    fleet, survey = prepared.fleet, prepared.survey
    if survey is None or None in fleet.poses:
        return None
    deadline, least = fleet.gains["deadline"], least_times(fleet, survey)
    if least.max() > deadline:
        name = fleet.names[int(least.argmax())]
        cause = f"at its `max_speed`, {name} needs {least.max():.3g} s for the straight way"
    elif _arrives(prepared):
        return ArrivalVerdict(deadline, True)
    else:
        cause = "in a rehearsal, the robots did not arrive with enough time to spare"
    later = _later(prepared, max(deadline, 2 * float(least.max()))) if advise else None
    return ArrivalVerdict(deadline, False, later, cause)


def _later(prepared: Prepared, seconds: float) -> float | None:
    scenario = prepared.scenario
    for _ in range(_TRIES):
        seconds = float(math.ceil(_LONGER * seconds))
        document, later = copy.copy(scenario.document), {"algorithm.deadline": seconds}
        if _arrives(prepare(from_document(document, scenario.folder, "", later))):
            return seconds
    return None


def _arrives(prepared: Prepared) -> bool:
    return all(_arrives_once(prepared, seed, delay) for seed, delay in enumerate(_DELAYS))


def _arrives_once(prepared: Prepared, seed: int, delay: float) -> bool:
    """After the start, and after each of the scenario's changes."""
    fleet = replace(prepared.fleet, seed=prepared.fleet.seed + seed)
    starts = zip(fleet.robots or (), starting_poses(prepared.scenario), strict=True)
    bases = [Body(robot, pose, delay * robot.latency) for robot, pose in starts]
    run = Simulation(replace(prepared, fleet=fleet), bases)
    assert run.floor
    recoveries, needed = run.recorder.recoveries, dict[float, float]()  # by the time of a change
    deadline, until = fleet.gains["deadline"], perturbed_until(prepared)
    while run.time < until or not (run.world.quiet_for(_REST) and run.settled_for(_REST)):
        before = run.time
        run.step()
        if (current := recoveries.current) is None:
            continue
        is_jammed = any(pilot and pilot.navigator.lane for pilot in run.floor.pilots)
        seconds = (run.time - before) * (_IN_A_JAM if is_jammed else _TO_SPARE)
        needed[current.at] = needed.get(current.at, _PARKING) + seconds
        if current.seconds is None and needed[current.at] > deadline:
            return False
    return not any(each.is_late(deadline) for each in recoveries.all)

"""Runs a scenario, and shows every step of it to every promise."""

import tempfile
import traceback
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from distopt_ros import ScenarioError
from distopt_ros.advice.deadline import judge_deadline
from distopt_ros.files.document import Document
from distopt_ros.preparation.prepared import prepare
from distopt_ros.scenario.loading import from_document
from distopt_ros.sim.simulation import Simulation
from sim_bases import bases_for_simulation

from . import bounds, claims, estimates, limits, orders, penalised, radio, robots, summaries
from .answers import UnverifiedError
from .closed_loop import Arrival, ClosedLoopScene, Measured, OnTime
from .deadlines import Deadlines
from .draw_feedback import has_feedback, is_rightly_refused
from .draw_orders import draw_acts
from .formation import Formation, keys_of_robots
from .limited_scene import LimitedScene, is_limited
from .mishaps import misdefine
from .perturbed import Perturbed, is_a_pulse, is_perturbed
from .scenarios import IN_ROUNDS
from .scene import BrokenPromiseError, Scene
from .truth import Truth
from .whereabouts import Whereabouts


class Verdict(NamedTuple):
    promise: str  # the one that was broken; empty if none was
    detail: str = ""
    time: float = 0.0
    algorithm: str = ""
    figures: dict = {}


def write(folder, scenario, files, remark=""):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    text = yaml.safe_dump(scenario, sort_keys=False, default_flow_style=None, width=200)
    (folder / "scenario.yaml").write_text(remark + text)
    return folder / "scenario.yaml"


def prepared(scenario, files):
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            (Path(folder) / name).write_text(text)
        ready = prepare(from_document(Document(dict(scenario), "scenario"), Path(folder), "trial"))
        for event in ready.scenario.events:  # while the files are there
            event.changes.update(ready.members[event.agent].ready(event.changes))
        return ready


def is_encoded(scenario):
    """Whether its messages go through a node's encoding and checks."""
    return scenario["seed"] % 7 == 0


def judge(scenario, files, test_bases=False, acts=None, befall=None):
    """With `test_bases`, robots get bases that share no code with the product, and noisy poses.
    An operator's `acts` are drawn from the scenario's seed, unless they are given.
    `befall(scenario, bases)` gives the mishap of a test base, or None."""
    run = None
    try:
        with np.errstate(all="ignore"):
            ready = prepared(scenario, files)
            bases = bases_for_simulation(scenario, scenario["seed"]) if test_bases else None
            mishap = bases and befall and befall(scenario, [each.base for each in bases])
            if mishap:
                misdefine(bases[mishap.robot].base, mishap)
            run = Simulation(ready, bases, encoded=is_encoded(scenario))
            if acts is None and run.floor:
                radii = keys_of_robots(scenario)["radius"].tolist()
                acts = draw_acts(scenario, radii, run.fleet.algorithm not in IN_ROUNDS)
            if is_limited(scenario):
                figures = _watch(LimitedScene(scenario, files, run), ready)
            else:
                kind = ClosedLoopScene if has_feedback(scenario) else Scene
                figures = _watch(kind(scenario, files, run, acts or (), mishap=mishap), ready)
        return Verdict("", "", run.time, run.fleet.algorithm, figures)
    except BrokenPromiseError as broken:
        promise, detail = broken.promise, str(broken)
    except ScenarioError as error:
        if is_limited(scenario):
            if limits.is_rightly_refused(scenario, files, str(error)):
                return Verdict("", figures={"refused, as limits or constraints contradict": 1})
        elif "cannot be met" in str(error) and _is_beyond_limits(scenario, files):
            return Verdict("", figures={"refused, as the total is beyond the limits": 1})
        if "fits nowhere" in str(error) and not _always_fits(scenario, files):
            return Verdict("", figures={"refused, as a formation fits nowhere": 1})
        if is_rightly_refused(scenario, str(error)):
            return Verdict("", figures={"refused, as robots in the loop have no room": 1})
        promise, detail = "refused", f"refused: {error}"
    except UnverifiedError as error:
        promise, detail = "optimum", f"optimum: {error}"
    except Exception:
        promise, detail = "crash", traceback.format_exc(limit=-3)
    return Verdict(promise, detail, run.time if run else 0.0, run.fleet.algorithm if run else "")


def _is_beyond_limits(scenario, files):
    """At the start, or with those on standby."""
    truth = Truth(scenario, files)
    parts = np.flatnonzero(truth.regular), np.arange(truth.size)
    ends = [(truth.demands()[rows].sum(), *truth.bounds[rows].sum(axis=0)) for rows in parts]
    return not all(low <= total <= high for total, low, high in ends)


def _always_fits(scenario, files):
    truth, formation = Truth(scenario, files), Formation(scenario)
    for time in [1e-8, *(event["at"] for event in truth.events)]:
        truth.advance(time)
        if not formation.surely_fits(truth.order, truth.regular.sum()):
            return False
    return True


def _of_robots(scene):
    kinds = [orders.Following, orders.Holding, orders.Sharing, orders.Pace, orders.Reports]
    if scene.crew.room:
        kinds.append(bounds.Walls)
    if scene.fleet.network.range:
        kinds.append(bounds.Connected)
    return [kind(scene) for kind in [*kinds, Whereabouts, robots.Robots]]


def _on_a_limited_channel(scene):
    """It may be too small, so nothing has to come: only safety and the truth are asked for."""
    kinds = [estimates.Bounded, radio.Honesty, summaries.Summary]
    if scene.truth.allocates:
        kinds.append(summaries.Supply)
    if scene.run.floor:
        kinds += [bounds.Walls, radio.Safety] if scene.crew.room else [radio.Safety]
    return [kind(scene) for kind in kinds]


def _under_perturbations(scene):
    """Only after a pulse does the answer have to come."""
    kinds = [Perturbed, summaries.Summary]
    if is_a_pulse(scene.scenario):
        kinds += [estimates.Answers, claims.Claims]
    if scene.run.floor:
        kinds += [bounds.Walls, radio.Safety] if scene.crew.room else [radio.Safety]
    return [kind(scene) for kind in kinds]


def _in_the_loop(scene, ready):
    promises = [Measured(scene), summaries.Summary(scene)]
    is_calm = not ("events" in scene.scenario or scene.operator.acts or scene.fate.mishap)
    if is_calm and (verdict := judge_deadline(ready, advise=False)) and verdict.feasible:
        promises.append(OnTime(scene, verdict.deadline))
    return [*promises, *_of_robots(scene)[:-1], Arrival(scene)]


def _under_limits(scene):
    outcome, truth = limits.Outcome(scene), scene.truth
    _, refused = limits.contradictions_at_the_start(scene.scenario, truth.files)
    scene.require(refused is None, "accepted", lambda: f"agents {refused} allow no point")
    promises = [limits.Cap(scene)] if truth.capped else []
    promises += [limits.Within(scene), limits.TrueClaims(scene), outcome]
    if scene.run.floor:
        promises += [bounds.Walls(scene)] if scene.crew.room else []
        if scene.fleet.network.capacity:
            return [*promises, radio.Safety(scene)]
        promises += [orders.Sharing(scene), orders.Pace(scene), limits.Rendezvous(scene, outcome)]
    return promises


def _promises(scene, ready):
    if isinstance(scene, LimitedScene):
        return _under_limits(scene)
    if isinstance(scene, ClosedLoopScene):
        return _in_the_loop(scene, ready)
    if scene.fleet.network.capacity:
        return _on_a_limited_channel(scene)
    if is_perturbed(scene.scenario):
        return _under_perturbations(scene)
    bound = ready.bound.seconds if ready.bound and not scene.operator.acts else None
    is_foreseen = not (scene.operator.acts or scene.fate.mishap)
    verdict = judge_deadline(ready, advise=False) if is_foreseen else None
    promises = [
        penalised.Limit(scene) if penalised.applies(scene) else estimates.Answers(scene),
        estimates.Bounded(scene),
        estimates.AtRest(scene),
        estimates.Lag(scene),
        estimates.Timely(scene, bound),
        Deadlines(scene, is_accepted=bool(verdict and verdict.feasible)),
        estimates.Waves(scene),
        estimates.Progress(scene),
        claims.Claims(scene),
        summaries.Summary(scene),
    ]
    if scene.truth.allocates:
        promises.append(summaries.Supply(scene))
    if scene.fleet.quiet:
        promises.append(radio.Silence(scene))
    if scene.run.floor:
        promises += _of_robots(scene)
    return promises


def _watch(scene, ready):
    scene.look()
    promises = _promises(scene, ready)
    arrival = promises[-1]  # if there are robots
    promises.append(summaries.Success(scene))
    if is_encoded(scene.scenario):
        promises.append(radio.Encoding(scene))
    while not (scene.is_over or all(promise.is_kept() for promise in promises)):
        if scene.is_restless() and arrival.is_kept():
            scene.figures["fleets at the edge of their range"] = 1
            break
        scene.operator.act()
        scene.fate.act()
        scene.run.step()
        scene.look()
        for promise in promises:
            promise.step()
    result = scene.run.result()
    for promise in promises:
        promise.end(result)
    return scene.figures

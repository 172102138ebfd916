"""Makes a scenario ready to run: checks that it can be solved, and chooses the missing gains."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..agents import make_block
from ..algorithms import ALGORITHMS, Flow, RoundMethod
from ..algorithms.base import Bound
from ..algorithms.sampling import sampling_allowance
from ..common import limits
from ..common.errors import KeyPath, MissingDataError, ScenarioError, UnsuitedError, under
from ..common.json_schema import table
from ..costs.build import compiled, with_layout
from ..costs.distance import Distance
from ..costs.layout import Layout
from ..fleet.laws import with_rows
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..problems.survey import Survey
from ..scenario.loading import Scenario, digest, from_document, located
from ..scenario.members import cap, changes, demand, needs_constraints
from ..scenario.names import Names
from ..scenario.schema import AMOUNT, CHANGES
from ..scenario.validation import validated
from . import soundness
from .alignment import aligned, aligned_event, common_layout
from .control import check_control
from .cost_notes import cost_notes, intercept_notes, tie_notes
from .deadline_gains import deadline_gains
from .feedback import check_places, close_the_loop, gains_for_robots
from .orders import check_orders
from .rehearsal import rehearse, stalls


@dataclass(frozen=True)
class Prepared:
    scenario: Scenario
    fleet: Fleet  # complete, with every gain
    members: list[Member]
    survey: Survey | None  # None on a machine that has only its own agents' data
    notes: tuple[str, ...] = ()  # what was decided for the user

    @cached_property
    def bound(self) -> Bound | None:
        """The bound on the settling time, where a theorem applies to this run."""
        fleet, survey = self.fleet, self.survey
        eventful = self.scenario.events or fleet.orders or len(fleet.stages) > 1 or fleet.networks
        if not survey or eventful or not all(fleet.regular) or fleet.network.range:
            return None
        if fleet.perturbed or fleet.feedback or any(member.moves for member in self.members):
            return None
        is_flow = issubclass(ALGORITHMS[fleet.algorithm], Flow)
        if is_flow and any(member.start for member in self.members):  # its theorem sets the start
            return None
        if fleet.algorithm != "tree_newton" and (fleet.allocates or not survey.always_connected):
            return None
        with np.errstate(all="ignore"):
            bound = ALGORITHMS[fleet.algorithm].bound(fleet.gains, survey)
        return bound if bound and np.isfinite(bound.seconds) else None


def prepare(scenario: Scenario, only: Sequence[int] | None = None) -> Prepared:
    """With `only`, the data files of the other agents need not be here, if no gain is left out."""
    with located(scenario.document), np.errstate(all="ignore"):
        try:
            return _with_a_suitable_algorithm(scenario)
        except MissingDataError:
            if only is None:
                raise
            return _prepare(scenario, only)


def _with_a_suitable_algorithm(scenario: Scenario) -> Prepared:
    everyone, default = range(scenario.fleet.size), scenario.fleet.algorithm
    if "algorithm" in scenario.document.data or scenario.fleet.feedback:
        return _prepare(scenario, everyone)
    if default in ("tree_newton", "push_pull"):
        prepared, needs = _prepare(scenario, everyone), soundness.what_it_takes(scenario.fleet)
        note = f"tree_newton was chosen, because no other algorithm takes {needs}"
        if default == "push_pull":
            note = "push_pull was chosen, because the graph is directed"
        return replace(prepared, notes=(note, *prepared.notes))
    try:
        prepared = _prepare(scenario, everyone)
        assert prepared.survey
        if prepared.fleet.perturbed:  # which only a flow can be
            return prepared
        if prepared.fleet.quiet:
            why = f"{default} would keep a quiet radio busy for far longer after each change"
        elif prepared.survey.has_nearly_linear_unit:
            why = f"{default} is slow to find the price of a nearly linear cost"
        elif stalls(prepared.fleet, prepared.members, prepared.survey):
            why = f"in a rehearsal, {default} was too slow to reach the tolerance"
        else:
            return prepared
    except UnsuitedError as error:
        why = error.cause.partition(";")[0].replace("this one", soundness.whose_cost(error.key))
    document, named = copy.copy(scenario.document), {"algorithm": "tree_newton"}
    prepared = _prepare(from_document(document, scenario.folder, scenario.title, named), everyone)
    return replace(prepared, notes=(f"tree_newton was chosen, because {why}", *prepared.notes))


def _prepare(scenario: Scenario, ids: Sequence[int]) -> Prepared:
    fleet, members, notes = scenario.fleet, scenario.members, list[str]()
    if fleet.feedback:
        fleet, members, notes = close_the_loop(scenario)
    if fleet.robots:  # a robot with no pose will say where it is
        members = [m if m.pose else m.changed({"pose": [0.0, 0.0, 0.0]}) for m in members]
    written: list[tuple[Member, KeyPath]] = [(members[k], ("agents", fleet.names[k])) for k in ids]
    written += _changed_members(scenario, members, set(ids))
    layout = common_layout(written, whole=len(ids) == fleet.size)
    notes += cost_notes([member for member, _ in written])
    if layout:
        fleet = replace(fleet, layout=layout.to_plain())
        members = [aligned(member, layout) for member in members]
        written = [(members[k], key) for k, (_, key) in zip(ids, written, strict=False)] + [
            (aligned(member, layout), key) for member, key in written[len(ids) :]
        ]
        scenario = replace(scenario, events=[aligned_event(e, layout) for e in scenario.events])
    fleet = replace(fleet, dimension=written[0][0].cost.dimension)
    for member, key in written:
        with under(*key):
            soundness.check_dimensions(fleet, member, written[0][0])
    soundness.check_fleet(fleet, scenario.members)
    check_control(fleet, scenario.members)
    check_orders(scenario)
    soundness.check_stages(fleet, "switching" if "switching" in scenario.document.data else "graph")
    soundness.check_costs(fleet, [member for member, _ in written], [key for _, key in written])
    soundness.check_motion(fleet, [each for each in written[: len(ids)] if each[0].moves])
    if risk := soundness.flattening(fleet, written):
        if "algorithm" not in scenario.document.data:
            raise UnsuitedError(risk, ("algorithm",))
        notes.append(f"{risk}, so it may diverge; zisp_pi, aip_pi and tree_newton do not need that")

    kind, survey = ALGORITHMS[fleet.algorithm], None
    if len(ids) == fleet.size:
        survey = Survey(fleet, members, rehearse, sampling_allowance)
        soundness.check_optimum(fleet, survey)
        notes += tie_notes(survey.first_reference)
        if layout and not (fleet.allocates or fleet.constrained):
            regulars = np.flatnonzero(fleet.regular)
            optimum = survey.first_reference.x[regulars[0]]
            notes += intercept_notes([members[k] for k in regulars], optimum)
        if fleet.robots and issubclass(kind, Flow):
            members = [_with_stiffness(member, survey, k) for k, member in enumerate(members)]
        if fleet.tolerance < survey.reference.uncertainty:
            finest = float(f"{2 * survey.reference.uncertainty:.1g}")
            notes.append(
                f"a `tolerance` of {fleet.tolerance:g} is finer than rounding allows for numbers "
                f"of this size; {finest:g} is used"
            )
            fleet = survey.fleet = replace(fleet, tolerance=finest)
    if survey and fleet.feedback:
        check_places(fleet, survey)
    with under("algorithm"):
        if survey and fleet.feedback:
            fleet = replace(fleet, gains=gains_for_robots(survey, members, scenario.events))
        elif survey:
            gains = deadline_gains(survey, members, scenario.events)
            fleet = replace(fleet, gains=kind.choose_gains(gains, survey))
        elif missing := [g for g in kind.GAINS if g not in fleet.gains and g not in kind.OPTIONAL]:
            raise ScenarioError(
                f"choosing {', '.join(missing)} needs every agent's data, and this machine has "
                "only some; copy in the `algorithm` line that `distopt check` prints where all are"
            )
        # Building one agent shows whether the gains fit the problem.
        make_block(fleet, [members[ids[0]]], np.array([ids[0]]), np.random.default_rng(0))
    if survey and kind.why_short:
        costs_change = len(written) > fleet.size or any(member.moves for member in members)
        notes += _gap_notes(fleet, survey, costs_change)
    if issubclass(kind, RoundMethod):
        fleet = replace(fleet, fingerprint=_fingerprint_of_rounds(fleet))
    if any(member.perturbed for member in members):  # only now, so that no gain depends on it
        fleet = replace(fleet, perturbed=True)
    return Prepared(scenario, fleet, members, survey, tuple(notes))


def _gap_notes(fleet: Fleet, survey: Survey, costs_change: bool) -> list[str]:
    kind, optimum = ALGORITHMS[fleet.algorithm], survey.reference.x
    gap = np.abs(kind.limit(fleet, fleet.gains, survey.problem, optimum) - optimum).max()
    if gap <= fleet.tolerance:
        return []
    when = "with the first costs, " if costs_change else ""
    return [
        f"{when}{fleet.algorithm} stops {gap:.3g} short of the optimum, so it cannot meet the "
        f"`tolerance`: {kind.why_short}"
    ]


def _with_stiffness(member: Member, survey: Survey, row: int) -> Member:
    """A flow's gains suit the curvature of the agents' own costs, so a `goto` gets the same."""
    cost, optimum = member.at(0.0).cost, survey.first_reference.x[row]
    stiffness = float(np.trace(cost.hessian(optimum))) / len(optimum)
    if isinstance(cost, Distance):  # whose tip may be at the optimum
        stiffness = cost.weight / survey.spread
    return member.changed({"stiffness": stiffness}) if 1e-9 < stiffness < 1e12 else member


def _fingerprint_of_rounds(fleet: Fleet) -> int:
    """Agents with unlike steps or weights in a round would agree on a wrong point."""
    schedule = [[stage.at, stage.signal.to_plain()] for stage in fleet.stages]
    return digest([str(fleet.fingerprint), fleet.gains, fleet.rate, schedule], digits=10)


def _changed_members(
    scenario: Scenario, members: list[Member], ids: set[int]
) -> list[tuple[Member, KeyPath]]:
    """Members as events will leave them, with the key of each event."""
    names, problem = Names(scenario.fleet.names), scenario.fleet.kind
    entries = sorted(enumerate(scenario.document.data.get("events", [])), key=lambda e: e[1]["at"])
    current = list(members)
    found: list[tuple[Member, KeyPath]] = []
    for k, entry in entries:
        if "agent" in entry and (row := names.index(entry["agent"])) in ids:
            current[row] = current[row].changed(changes(entry, problem, scenario.folder))
            found.append((current[row], ("events", k)))
        for name in entry.keys() & {"total", "cap"}:
            new = current[min(ids)].changed(demand(entry[name], scenario.folder))
            if (size := np.size(new.demand)) != new.cost.dimension:
                cause = f"has {size} value(s), but the costs have dimension {new.cost.dimension}"
                raise ScenarioError(cause, ("events", k, name))
    return found


def checked_changes(fleet: Fleet, member: Member, entry: dict[str, Any]) -> dict[str, Any]:
    """What new keys of its entry, or a new `cap`, change of a running agent, if sound."""
    entry = validated(entry, table(CHANGES | {"cap": AMOUNT} if fleet.capped else CHANGES))
    new = changes(entry, fleet.kind, Path.cwd())
    center = np.array(new.get("spec", {}).get("center", []), object).ravel()
    if fleet.robots and any(not isinstance(v, str) and abs(v) > limits.FURTHEST for v in center):
        raise ScenarioError(f"is beyond the limit of {limits.FURTHEST:g} m", ("cost", "center"))
    if "cap" in entry:
        new |= cap(entry["cap"], Path.cwd())
    if "demand_law" in new:
        new["demand_law"] = with_rows(new["demand_law"])
    if needs_constraints(new, fleet.allocates) and not fleet.constrained:
        lacking = soundness.what_it_takes(replace(fleet, capped=False))
        raise ScenarioError(
            f"this fleet has started without {lacking}; "
            "to set them while it runs, give an agent `constraints: []` in the scenario"
        )
    if "spec" in new:
        new["spec"] = with_layout(
            compiled(new["spec"]), Layout(**fleet.layout) if fleet.layout else None
        )
    with np.errstate(all="ignore"):
        changed = member.changed(new)
        soundness.check_dimensions(fleet, changed, member)
        soundness.check_costs(fleet, [changed], [()])
    return new

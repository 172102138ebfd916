"""Refuses what the chosen algorithm cannot solve, before anything starts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..algorithms import ALGORITHMS, Flow
from ..algorithms.base import Algorithm
from ..algorithms.control_law import may_have_leaders
from ..common import limits, linalg
from ..common.errors import KeyPath, ScenarioError, UnsuitedError, under
from ..costs import convexity
from ..costs.distance import Distance
from ..costs.expression import Expression
from ..costs.newton import minimise
from ..costs.piecewise import Piecewise
from ..costs.quadratic import Quadratic
from ..fleet.laws import amount_at
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..graphs import connectivity
from ..graphs.graph import Graph
from ..graphs.stage import Stage
from ..problems.local import Allocation, Problem, defined, make_problem
from ..problems.survey import Survey
from .constraints import check_program
from .placement import check_room


def check_stages(fleet: Fleet, key: str) -> None:
    """`key` is where the first is written. Graphs need only be connected together."""
    first, *later = fleet.stages
    with under(key):
        check_stage(fleet, first, first=True)
        if "pull" in fleet.gains:
            _check_spanning_trees(fleet)
        _check_connected(fleet, [fleet.opening])
    with under("events"):
        for stage in later:
            check_stage(fleet, stage, first=False)
        last = [
            stage for stage in fleet.stages if stage.at >= fleet.stages[-1].at - fleet.link_timeout
        ]
        if not ALGORITHMS[fleet.algorithm].real_time:  # groups cannot go on by themselves
            _check_connected(fleet, last)


def check_stage(fleet: Fleet, stage: Stage, first: bool) -> None:
    kind, name = ALGORITHMS[fleet.algorithm], fleet.algorithm
    switches = stage.switches or not (first or kind.real_time)
    if stage.directed and not kind.takes_digraphs:
        others = ALGORITHMS.those_that(lambda other: _suits(other, fleet, stage))
        advice = f"these can take a digraph: {others}"
        advice = advice if others else "no other algorithm can take this problem on a digraph"
        raise ScenarioError(f"{name} needs an undirected graph; {advice}")
    if switches and not kind.takes_switching:
        others = ALGORITHMS.those_that(lambda other: _suits(other, fleet, stage))
        raise ScenarioError(f"{name} cannot follow a switching graph: these can: {others}")
    if stage.directed and kind.real_time and fleet.quiet:
        raise ScenarioError("a directed graph needs `radio: full`, since no answer can come back")


def _suits(kind: type[Algorithm], fleet: Fleet, stage: Stage) -> bool:
    """Whether it is worth advising for these graphs and this kind of problem."""
    needs = [
        (fleet.directed or stage.directed, kind.takes_digraphs),
        (stage.switches or len(fleet.stages) > 1, kind.takes_switching),
        (fleet.allocates, kind.real_time),
        (fleet.constrained or fleet.capped, kind.takes_constraints),
    ]
    return all(is_able for is_needed, is_able in needs if is_needed)


def _check_connected(fleet: Fleet, stages: list[Stage]) -> None:
    union = Graph.union([stage.union for stage in stages])
    is_led = may_have_leaders(fleet) and connectivity.roots(union).any()
    if (groups := connectivity.groups(union)).any() and not is_led:
        apart = fleet.names[int(np.argmax(groups != groups[0]))]
        are_several = len(stages) > 1 or stages[0].switches
        what = "the graphs are, even together," if are_several else "the graph is"
        how = "not strongly connected" if fleet.directed else "disconnected"
        is_push_pull = fleet.algorithm == "push_pull"
        hint = "; for a spanning tree give `pull` and `push`" if is_push_pull else ""
        raise ScenarioError(
            f"{what} {how}: {fleet.names[0]} and {apart} cannot both reach each other{hint}"
        )


def _check_spanning_trees(fleet: Fleet) -> None:
    pull, push = (Graph.from_arcs(fleet.size, fleet.gains[key]) for key in ("pull", "push"))
    common = connectivity.roots(pull) & connectivity.roots(
        Graph.from_arcs(fleet.size, push.arcs[:, [1, 0, 2]])
    )
    if not common.any():
        raise ScenarioError(
            "push_pull needs spanning trees with a common root: an agent that reaches all others "
            "in `pull` and is reached by all in `push`"
        )
    step = fleet.gains.get("step", 1.0)
    steps = [step.get(name, 1.0) for name in fleet.names] if isinstance(step, dict) else step
    if not np.any(np.resize(steps, fleet.size)[common] > 0):
        root = fleet.names[int(common.argmax())]
        raise ScenarioError(f"push_pull needs a positive step at a common root, such as {root}")


def check_dimensions(fleet: Fleet, member: Member, like: Member) -> None:
    """Errors have keys below the agent's entry."""
    size = member.cost.dimension
    if size != fleet.dimension:
        cause = f"has dimension {size}, but the cost of {like.name} has dimension {fleet.dimension}"
        raise ScenarioError(cause, ("cost",))
    if fleet.robots is not None and size != 2:
        raise ScenarioError(f"has dimension {size}; robots need dimension 2", ("cost",))
    may_lack_demand = fleet.constrained and not fleet.capped
    has_demand = member.demand or member.demand_law or not may_lack_demand
    if fleet.allocates and has_demand and (resources := np.size(member.demand)) != size:
        cause = f"has dimension {size}; an allocation needs dimension {resources}"
        cause += f", or a list of {size} as its `total`, `cap` or `demand`"
        raise ScenarioError(cause, ("cost",))
    for key, vector in (("start", member.start), ("integral", member.integral)):
        if vector is not None and len(vector) != size:
            raise ScenarioError(f"has dimension {len(vector)}, but the cost has {size}", (key,))
    mine, theirs = (getattr(each.cost, "model", {}) for each in (member, like))
    if mine and theirs and mine["basis"] != theirs["basis"]:
        cause = f"has basis {mine['basis']}, but {like.name} has {theirs['basis']}"
        raise ScenarioError(cause, ("cost",))


def check_costs(fleet: Fleet, members: Sequence[Member], keys: Sequence[KeyPath]) -> None:
    """Each member's cost and limits on their own. `keys` says where each member is written."""
    if fleet.constrained:
        _check_programs(members, keys, 0.0)
    else:
        _check_problem(fleet, make_problem(fleet, members), keys)


def _check_problem(fleet: Fleet, problem: Problem, keys: Sequence[KeyPath]) -> None:
    kind, members, time = ALGORITHMS[fleet.algorithm], problem.given, problem.time
    costs, x = problem.costs, problem.inside
    low, high = np.array([member.bounds for member in members]).T[:, :, None]

    def refuse(
        findings: convexity.Findings,
        frame: str = "the cost {}",
        error: type[ScenarioError] = ScenarioError,
    ) -> None:
        for row, finding in findings:
            when = f"at t = {time:.4g}, " if time else ""
            raise error(when + frame.format(finding), (*keys[row], "cost"))

    for row, member in enumerate(members):
        if isinstance(member.cost, Piecewise) and not fleet.allocates:
            refuse(iter([(row, "is `piecewise`, which belongs to `problem: allocation`")]))
        if low[row] > high[row]:
            raise ScenarioError("lie outside the `points` of the cost", (*keys[row], "limits"))
    if not kind.takes_limits and (limited := np.isfinite([low, high]).any(axis=0)).any():
        others = ALGORITHMS.those_that(lambda other: other.takes_limits)
        cause = f"{fleet.algorithm} cannot handle limits; use {others}"
        raise UnsuitedError(cause, (*keys[int(np.argmax(limited))], "limits"))
    undefined = "is not finite at any point tried; give the agent a `start` at which it is"
    refuse((row, undefined) for row in np.flatnonzero(~defined(costs, x)))
    refuse(convexity.not_convex(costs, x, low, high))
    if isinstance(problem, Allocation):
        linear = (costs.derivatives(x)[1] <= 0) & (costs.derivatives(x + 1e-3)[1] <= 0)
        rows = np.flatnonzero(linear & (low < high) & issubclass(kind, Flow))
        frame = f"{fleet.algorithm} needs strictly convex costs, and this one {{}}; use tree_newton"
        refuse(((row, "has no curvature") for row in rows), frame, UnsuitedError)
    elif not kind.takes_corners and any(isinstance(m.cost, Distance) for m in members):
        rows = np.flatnonzero([isinstance(member.cost, Distance) for member in members])
        frame = f"{fleet.algorithm} needs smooth costs, and this one {{}}; use tree_newton"
        refuse(((row, "has a corner at its centre") for row in rows), frame, UnsuitedError)
    elif kind.strongly_convex:
        x, found = minimise(costs.derivatives, x, problem.resolution, 300)
        frame = f"{fleet.algorithm} needs strongly convex costs, and this one {{}}"
        frame += "; use zisp_pi, aip_pi or tree_newton"
        refuse(
            convexity.not_strongly_convex(costs, x, found | problem.quadratic), frame, UnsuitedError
        )


def flattening(fleet: Fleet, written: Sequence[tuple[Member, KeyPath]]) -> str:
    """Whatever the units, an algorithm that needs strong convexity needs it on the scale on which
    the minimisers differ. It may do without, so this is a warning and not a refusal."""
    members = [member for member, _ in written]
    has_formulas = any(isinstance(member.cost, Expression) for member in members)
    if fleet.allocates or not (has_formulas and ALGORITHMS[fleet.algorithm].strongly_convex):
        return ""
    problem = make_problem(fleet, members)
    x, found = minimise(problem.costs.derivatives, problem.inside, problem.resolution, 300)
    unit = float(np.ptp(x, axis=0).max()) or 1.0
    for row, finding in convexity.not_strongly_convex(problem.costs, x, found, unit):
        whose = whose_cost(written[row][1])
        return f"{fleet.algorithm} needs strongly convex costs, and {whose} {finding}"
    return ""


def whose_cost(key: KeyPath) -> str:
    return f"that of {key[1]}" if key[0] == "agents" else "a later one"


def _check_programs(members: Sequence[Member], keys: Sequence[KeyPath], time: float) -> None:
    for member, key in zip(members, keys, strict=True):
        try:
            with under(*key):
                check_program(member.at(time))
        except ScenarioError as error:
            error.cause = f"at t = {time:.4g}, {error.cause}" if time else error.cause
            raise


def check_motion(fleet: Fleet, moving: Sequence[tuple[Member, KeyPath]]) -> None:
    """Costs and demands with t must stay sound. That is probed at some times of the run."""
    if not moving:
        return
    members, keys = zip(*moving, strict=True)
    problem = make_problem(fleet, members)
    for time in np.geomspace(0.013, 1, 9) * (fleet.duration or 100.0):
        for member, key in moving:
            if member.demand_law and np.isnan(amount_at(member.demand_law, time)).any():
                raise ScenarioError(f"is undefined at t = {time:.4g}", (*key, "demand"))
            cost = member.cost
            if isinstance(cost, Quadratic | Distance) and np.isnan(cost.path.at(time)).any():
                raise ScenarioError(f"is undefined at t = {time:.4g}", (*key, "cost", "center"))
        if fleet.constrained:
            _check_programs(members, keys, time)
        else:
            problem.update(members, time)
            _check_problem(fleet, problem, keys)


def _check_standby(fleet: Fleet) -> None:
    graph, regular = fleet.opening.union, np.array(fleet.regular)
    groups = connectivity.groups(graph.keep(regular[graph.sender] & regular[graph.hearer]))
    first = int(regular.argmax())
    if (apart := regular & (groups != groups[first])).any():
        raise ScenarioError(
            f"without the agents on standby, {fleet.names[first]} and "
            f"{fleet.names[int(apart.argmax())]} cannot reach each other",
            ("graph",),
        )


def what_it_takes(fleet: Fleet) -> str:
    """Of a fleet that is `capped` or `constrained`."""
    if fleet.capped:
        return "a `cap`"
    own = "several resources" if fleet.allocates else "`limits`"
    return f"{own}, `constraints`, or `abs` and `max` of x"


def check_fleet(fleet: Fleet, members: Sequence[Member]) -> None:
    """What needs no cost to be evaluated."""
    kind = ALGORITHMS[fleet.algorithm]
    others = ALGORITHMS.those_that(lambda other: other.real_time)
    if (fleet.constrained or fleet.capped) and not kind.takes_constraints:
        able = ALGORITHMS.those_that(lambda other: other.takes_constraints)
        cause = f"{fleet.algorithm} cannot handle {what_it_takes(fleet)}; use {able}"
        raise UnsuitedError(cause, ("algorithm",))
    if not kind.real_time and any(robot.on_loss == "hold" for robot in fleet.robots or ()):
        cause = f"{fleet.algorithm} does not count its members; these do: {others}"
        raise ScenarioError(cause, ("robots", "on_loss"))
    if not kind.real_time and (fleet.network.range or not all(fleet.regular)):
        what = "`network.range`" if fleet.network.range else "agents on standby"
        cause = f"{fleet.algorithm} needs every agent and link; these take {what}: {others}"
        raise ScenarioError(cause, ("algorithm",))
    if fleet.robots and fleet.allocates:
        raise ScenarioError("need a point to go to, which an allocation does not give", ("robots",))
    if not all(fleet.regular):
        _check_standby(fleet)
    if fleet.allocates and not kind.real_time:
        raise ScenarioError(
            f"{fleet.algorithm} cannot allocate; these can: {others}", ("algorithm",)
        )
    arcs = len(Graph.union([stage.union for stage in fleet.stages]).weight)
    if (fleet.size + arcs) * fleet.dimension**2 > limits.STATE_NUMBERS:
        raise ScenarioError(
            f"(agents + 2 links) x dimension^2 is beyond the limit of {limits.STATE_NUMBERS:,}"
        )
    if issubclass(kind, Flow) and kind.uses_integral and kind.uses_totals:
        zero = [0.0] * fleet.dimension
        integrals = np.array([np.resize(m.integral or zero, len(zero)) for m in members])
        if np.abs(integrals.sum(axis=0)).max() > 1e-12 * np.abs(integrals).sum():
            raise ScenarioError(
                f"{fleet.algorithm} needs `integral` values that sum to zero, but they sum to "
                f"{integrals.sum(axis=0).round(12).tolist()}; aip_pi takes any",
                ("agents",),
            )
    if fleet.robots:
        check_room(fleet)


def _constant_inputs(fleet: Fleet) -> str:
    if not (fleet.layout and fleet.layout.get("intercept")):
        return ""
    return "; inputs that include a constant, such as a column of ones, need `intercept: false`"


def check_optimum(fleet: Fleet, survey: Survey) -> None:
    reference = survey.first_reference if fleet.capped else survey.reference
    for cause in survey.first_reference.infeasible:
        raise ScenarioError(cause)
    for cause in reference.infeasible:
        raise ScenarioError(f"once the agents on standby have joined, {cause}")
    judged = np.array(fleet.regular) | (not fleet.capped)
    if not np.isfinite(reference.estimate[judged]).all():
        why = "it falls for ever, or towards the edge of a cost's domain"
        if fleet.constrained and not fleet.allocates:
            why += ", or its minimum is not sharp, or constraints only touch, or it is not the "
            why += "only one (only costs of `type: distance`, without constraints, may tie)"
        if fleet.allocates:
            why += ", or the domains cannot hold the total"
        if fleet.layout:
            why += ", as a fit to separable classes does without `regularization`"
            why += _constant_inputs(fleet)
        cause = f"the sum of the costs has no minimum that could be verified; perhaps {why}"
        raise ScenarioError(cause, ("agents",))
    if fleet.allocates or fleet.constrained or reference.ties:
        return
    costs, unbounded = survey.problem.costs, np.array(np.inf)
    for row, finding in convexity.not_convex(costs, reference.x, -unbounded, unbounded):
        raise ScenarioError(f"the cost {finding}", ("agents", fleet.names[row], "cost"))
    lowest = np.linalg.eigvalsh(survey.mean_hessian)[0]
    nearby = linalg.dense(survey.problem.curvature(reference.x + 0.01)).mean(axis=0)
    fades = not survey.quadratic and lowest < 1e-8 * np.nan_to_num(linalg.extremes(nearby[None])[0])
    if fades or not np.diag(survey.mean_hessian).min() > 0 or not survey.condition < 1e14:
        cause = "the sum of the costs has next to no curvature at its minimum, which is not sharp"
        remedy = "add a small quadratic term or `regularization`, or make the weights unequal"
        remedy += _constant_inputs(fleet)
        raise ScenarioError(f"{cause}, or not the only one; {remedy}", ("agents",))

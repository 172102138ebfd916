"""From a scenario's agents and events to Member and Event."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import ScenarioError, under
from ..common.registry import canonical
from ..costs.build import Spec
from ..costs.formula import parse_constraint, parse_formula
from ..files.text import named_file
from ..fleet.laws import LOWER, amount_at, moving_share
from ..fleet.member import Event, Member
from .names import Names
from .schema import CHANGES, cost_schema
from .validation import validated

_ACTIONS = (
    "kill",
    "leave",
    "start",
    "pause",
    "resume",
    "cut",
    "restore",
    "graph",
    "network",
    "total",
    "cap",
    "order",
    "agent",
)


def cost_spec(written: dict[str, Any], folder: Path) -> Spec:
    with under("type"):
        schema = cost_schema(written["type"])
    spec = {**validated(written, schema), "type": canonical(written["type"])}
    if spec["type"] in ("ridge", "logistic"):
        spec["data"] = str(named_file(folder, spec["data"]))
    return spec


def demand(law: Any, folder: Path, shares: int = 1) -> dict[str, Any]:
    """The fields of Member for one of so many equal `shares` of a total."""
    if isinstance(law, dict):
        law = {**law, "file": str(named_file(folder, law["file"]))}
    moving = moving_share(law, shares)
    first = amount_at(moving, 0.0) if moving else np.divide(amount_at(law, 0.0), shares).tolist()
    return {"demand": first, "demand_law": moving}


def cap(law: Any, folder: Path) -> dict[str, Any]:
    """The fields of Member for a cap. A file may mean steps or lines, and is kept either way."""
    return demand({"between": LOWER, **law} if isinstance(law, dict) else law, folder)


def share_of(key: str, law: Any, folder: Path, regulars: int) -> dict[str, Any]:
    """The fields of Member that the `key`, which is `total` or `cap`, sets for each agent."""
    return demand(law, folder, regulars) if key == "total" else cap(law, folder)


def _limits(written: list[Any]) -> Any:
    pairs = written if isinstance(written[0], list) else [written]
    if not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs) or list in map(
        type, pairs[0]
    ):
        raise ScenarioError("expected [low, high], or one such pair for each coordinate")
    found = []
    for low, high in pairs:
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        if low > high:
            raise ScenarioError(f"expected [low, high]; got [{low}, {high}]")
        found.append((float(low), float(high)))
    return tuple(found) if len(found) > 1 else found[0]


def changes(entry: dict[str, Any], problem: str, folder: Path) -> dict[str, Any]:
    """The fields of Member that an entry's `cost`, `demand`, `limits` and `constraints` set.
    `problem` is as `Fleet.kind`."""
    found: dict[str, Any] = {}
    if "cost" in entry:
        with under("cost"):
            found["spec"] = cost_spec(entry["cost"], folder)
    if "demand" in entry:
        with under("demand"):
            _check_key("demand", problem)
            found |= demand(entry["demand"], folder)
    if "limits" in entry:
        with under("limits"):
            found["limits"] = _limits(entry["limits"])
    if "constraints" in entry:
        texts = entry["constraints"]
        found["constraints"] = [texts] if isinstance(texts, str) else texts
        for k, text in enumerate(found["constraints"]):
            with under("constraints", k):
                parse_constraint(text)
    return found


def _check_key(key: str, problem: str) -> None:
    if problem == "consensus":
        raise ScenarioError("belongs to `problem: allocation`")
    if (key == "cap") != (problem == "cap"):
        raise ScenarioError("expected either a `cap` from the start, or totals and demands")


def problem_of(data: dict[str, Any]) -> str:
    """As `Fleet.kind`."""
    problem = data.get("problem", "consensus")
    problem = "cap" if problem == "allocation" and "cap" in data else problem
    for key in data.keys() & {"total", "cap"}:
        with under(key):
            _check_key(key, problem)
    return problem


def needs_constraints(fields: dict[str, Any], allocation: bool) -> bool:
    """Whether these fields of Member make a fleet `constrained`."""
    spec = fields.get("spec", {})
    if spec.get("type") == "expression":
        with suppress(ScenarioError):  # which its cost will raise again
            if parse_formula(str(spec["f"])).has_corners:
                return True
    if "constraints" in fields or isinstance(fields.get("demand"), list):
        return True
    return "limits" in fields and (not allocation or np.ndim(fields["limits"]) == 2)


def _perturbations(entry: dict[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {"noise": float(entry["noise"])} if "noise" in entry else {}
    if "disturbance" in entry:
        laws = entry["disturbance"]
        found["disturbance"] = laws if isinstance(laws, list) else [laws]
        with under("disturbance"):
            amount_at(found["disturbance"], 0.0)  # which says what is wrong with a formula
    return found


def build_member(
    name: str, entry: dict[str, Any], data: dict[str, Any], share: dict[str, Any], folder: Path
) -> tuple[Member, dict[str, Any]]:
    """Also returns the fields that it was given. `share` is its part of a `total`, or the `cap`."""
    fields = changes(entry, problem_of(data), folder)
    if "total" in data and "demand" in entry:
        raise ScenarioError("expected either `total` or demands, not both", ("demand",))
    if "cap" in data or not entry.get("standby"):
        fields |= share
    for key in ("start", "integral", "offset", "pose"):
        if key in entry:
            values = entry[key] if isinstance(entry[key], list) else [entry[key]]
            fields[key] = [float(value) for value in values]
    fields |= _perturbations(entry)
    if "pose" in fields:
        fields["pose"] = [*fields["pose"], 0.0][:3]
    for key in ("offset", "robot"):
        if key in entry and "robots" not in data:
            raise ScenarioError("needs `robots`", (key,))
    return Member(name=name, rate=float(entry.get("rate", data["rate"])), **fields), fields


def build_events(
    entry: dict[str, Any], names: Names, regulars: list[int], problem: str, folder: Path
) -> list[Event]:
    """The events, one agent each, that an entry stands for. Some are the whole fleet's."""
    actions = [action for action in _ACTIONS if action in entry]
    if len(actions) != 1:
        raise ScenarioError(f"expected `at` and exactly one of: {', '.join(_ACTIONS)}")
    at, action = float(entry["at"]), actions[0]
    if any(key in entry for key in CHANGES) != (action == "agent"):
        raise ScenarioError(f"expected `agent` together with one of: {', '.join(CHANGES)}")
    if "one_way" in entry and action not in ("cut", "restore"):
        raise ScenarioError("belongs to `cut` or `restore`", ("one_way",))
    new = changes(entry, problem, folder)
    with under(action):
        if action in ("graph", "network", "order"):
            return []
        if action in ("total", "cap"):
            _check_key(action, problem)
            share = share_of(action, entry[action], folder, len(regulars))
            told = regulars if action == "total" else range(len(names))
            return [Event(at, "change", k, changes=share) for k in told]
        if action in ("cut", "restore"):
            a, b = map(names.index, entry[action])
            both = [Event(at, action, b, a), Event(at, action, a, b)]
            return both[:1] if entry.get("one_way") else both
        kind = "change" if action == "agent" else action
        return [Event(at, kind, names.index(entry[action]), changes=new)]

"""Builds a Scenario from a file or a mapping."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..algorithms import ALGORITHMS
from ..common import limits
from ..common.errors import ScenarioError, under
from ..common.registry import canonical, load_plugins
from ..files.document import Document
from ..fleet.laws import forget_courses
from ..fleet.member import Event, Member
from ..fleet.settings import Fleet, Network
from ..graphs import connectivity
from ..graphs.stage import Stage
from ..robots.geometry import Pose
from .members import build_events, build_member, needs_constraints, problem_of, share_of
from .names import Names, ros_names
from .orders import build_orders, read_points
from .robots import build_robots
from .room import build_room
from .schema import SCENARIO, algorithm_schema
from .sources import apply_overrides, find_scenario, read_document
from .stages import StageReader, later_networks, opening_of
from .validation import validated

_DEFAULTS = {"problem": "consensus", "rate": 100, "duration": 10, "tolerance": 1e-6, "seed": 0}


@dataclass(frozen=True)
class Scenario:
    """A well-formed scenario. Whether it can be solved is for `prepare` to say."""

    title: str
    fleet: Fleet  # with the gains as given, and no dimension yet
    members: list[Member]
    events: list[Event]  # in order of time
    document: Document
    folder: Path


@contextmanager
def located(document: Document) -> Iterator[None]:
    """Give any ScenarioError raised inside the file and line of its key."""
    try:
        yield
    except ScenarioError as error:
        error.place = error.place or document.place(error.key)
        raise


def starting_poses(scenario: Scenario) -> list[Pose]:
    """For a simulator, which cannot do without any."""
    poses = []
    for member in scenario.members:
        if member.pose is None:
            key = ("agents", member.name)
            raise ScenarioError(
                "a simulated robot needs a `pose`; for real robots set `robots.simulator: false`",
                key,
                scenario.document.place(key),
            )
        poses.append(Pose.of(member.pose))
    return poses


def load_scenario(
    source: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Load a file, a shipped scenario or a mapping. `overrides` maps `key.sub` to values."""
    return from_document(*read_source(source), overrides)


def read_source(source: str | Path | Mapping[str, Any]) -> tuple[Document, Path, str]:
    """Its data as they are written, the folder from which its paths count, and its title."""
    if isinstance(source, Mapping):
        return Document(dict(source), "scenario"), Path.cwd(), "scenario"
    path = find_scenario(source)
    return read_document(path), path.absolute().parent, path.stem


def from_document(
    document: Document, folder: Path, title: str, overrides: Mapping[str, Any] | None = None
) -> Scenario:
    with located(document):
        if not isinstance(document.data, dict):
            raise ScenarioError("expected a mapping with at least the key `agents`")
        apply_overrides(document, overrides or {})
        agents = document.data.get("agents")
        if isinstance(agents, dict) and len(agents) > limits.AGENTS:
            raise ScenarioError(f"more than the limit of {limits.AGENTS:,} agents", ("agents",))
        document.data = validated(document.data, SCENARIO)
        return _build(document, folder, title)


def _build(document: Document, folder: Path, title: str) -> Scenario:
    data = {**_DEFAULTS, **document.data}
    allocation, problem = data["problem"] == "allocation", problem_of(data)
    plugins = [str(folder / p) if p.endswith(".py") else p for p in data.get("plugins", [])]
    load_plugins(plugins)

    names, members, events = Names(list(data["agents"])), [], []
    with under("agents"):
        in_ros = ros_names(names.names)
    regulars = [k for k, entry in enumerate(data["agents"].values()) if not entry.get("standby")]
    if not regulars:
        raise ScenarioError("every agent is on standby; expected one that is not", ("agents",))
    forget_courses()  # a file may have changed since
    share, given = {}, []
    for key in data.keys() & {"total", "cap"}:
        with under(key):
            share = share_of(key, data[key], folder, len(regulars))
    for name, entry in data["agents"].items():
        with under("agents", name):
            member, fields = build_member(name, entry, data, share, folder)
        members.append(member)
        given.append(fields)
    for k, entry in enumerate(data.get("events", [])):
        with under("events", k):
            events += build_events(entry, names, regulars, problem, folder)
    given += [event.changes for event in events]
    constrained = any(needs_constraints(fields, allocation) for fields in given)

    reader = StageReader(data, names, folder)
    default = "zisp_pi" if allocation else "fixed_time_zgs"
    default = "push_pull" if reader.is_directed and not allocation else default
    default = "tree_newton" if constrained or problem == "cap" else default
    written = data.get("algorithm", {"type": default})
    with under("algorithm", "type"):
        schema = algorithm_schema(written["type"])
    with under("algorithm"):
        keys = schema["properties"]
        gains = {name: key["default"] for name, key in keys.items() if "default" in key}
        gains |= {k: v for k, v in validated(written, schema).items() if k != "type"}

    network = Network(**data.get("network", {}))
    slowest = min(member.rate for member in members)
    if network.range and "robots" not in data:
        raise ScenarioError("needs `robots`, whose distances it goes by", ("network", "range"))
    timeout = float(data.get("link_timeout", _link_timeout(network, slowest)))
    stages = reader.stages(gains)
    opening = opening_of(stages, timeout)
    algorithm = canonical(written["type"])
    fleet = Fleet(
        names=names.names,
        ros_names=in_ros,
        dimension=0,
        problem=data["problem"],
        algorithm=algorithm,
        gains=gains,
        rate=float(data["rate"]),
        lowest_rate=slowest,
        duration=float(data["duration"]),
        tolerance=float(data["tolerance"]),
        seed=data["seed"],
        link_timeout=timeout,
        start_timeout=float(data.get("start_timeout", 15 + 0.3 * len(names))),
        stages=stages,
        opening=opening,
        diameter=connectivity.diameter(opening.union),
        network=network,
        networks=[(at, Network(**keys)) for at, keys in later_networks(data)],
        robots=build_robots(data, members, in_ros) if "robots" in data else None,
        poses=[member.pose for member in members],
        offsets=[member.offset for member in members],
        regular=[not entry.get("standby") for entry in data["agents"].values()],
        failover=_failover(data),
        plugins=plugins,
        fingerprint=_fingerprint(problem, algorithm, members, stages[0]) ^ _failover(data),
        shapes={name: read_points(each) for name, each in data.get("shapes", {}).items()},
        orders=build_orders(data),
        room=build_room(data.get("robots", {})),
        radio=_radio(data, algorithm),
        capped=problem == "cap",
        constrained=constrained,
    )
    events.sort(key=lambda event: event.at)
    return Scenario(title, fleet, members, events, document, folder)


def _failover(data: dict[str, Any]) -> bool:
    if data.get("failover", "none") == "none":
        return False
    if "total" not in data:
        raise ScenarioError("needs `problem: allocation` and a `total`", ("failover",))
    for k, event in enumerate(data.get("events", [])):
        if "demand" in event:
            raise ScenarioError("with `failover`, change the `total`", ("events", k, "demand"))
    return True


def _radio(data: dict[str, Any], algorithm: str) -> str:
    radio = data.get("radio", "full")
    if radio == "quiet" and not ALGORITHMS[algorithm].real_time:
        cause = f"{algorithm} goes in rounds, and needs a message for each"
        raise ScenarioError(f"{cause}; set `radio: full`, or use a flow or tree_newton", ("radio",))
    return radio


def _link_timeout(network: Network, rate: float) -> float:
    """Long enough that the stated loss alone practically never ends a link."""
    lost_in_a_row = 25 / -math.log(network.loss) if network.loss else 0.0
    return max(1.0, max(10, 2 * lost_in_a_row) / rate + 2 * (network.delay + network.jitter))


def _fingerprint(problem: str, algorithm: str, members: list[Member], stage: Stage) -> int:
    """48 bits that differ between scenarios which must not mix. Paths, rates, faults and a flow's
    gains may differ from one machine to the next."""
    costs = []
    for m in members:
        wanted = m.demand if isinstance(m.demand_law, dict) else m.demand_law or m.demand
        costs.append([m.name, {**m.spec, "data": None}, wanted, m.limits, *m.constraints])
    return digest([problem, algorithm, costs, stage.union.arcs.tolist()])


def digest(facts: Any, digits: int = 17) -> int:
    def rounded(number: str) -> float:
        return float(f"{float(number):.{digits}g}")

    plain = json.loads(json.dumps(facts, default=repr), parse_int=rounded, parse_float=rounded)
    text = json.dumps(plain, sort_keys=True)
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:6], "big")

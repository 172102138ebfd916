"""Turns a scenario into processes, nodes and parameters, for `distopt run` and the launch files."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ...advice.deadline import deadline_warnings
from ...agents.script import downtimes
from ...common import limits
from ...common.errors import ScenarioError, unknown
from ...costs.build import compiled
from ...fleet.settings import Fleet
from ...preparation.placement import robot_warnings
from ...preparation.prepared import Prepared, prepare
from ...results.folder import choose_folder
from ...scenario.loading import Scenario, starting_poses

_MOST_PROCESSES = 24  # with discovery kept to one machine, Fast DDS looks for about 32


@dataclass(frozen=True)
class NodePlan:
    namespace: str
    parameters: dict[str, Any]


@dataclass(frozen=True)
class ProcessPlan:
    executable: str
    label: str
    nodes: list[NodePlan]
    downtimes: list[tuple[float, float]] = field(default_factory=list)  # (dies, starts again)

    def restarted(self) -> tuple[float, ProcessPlan]:
        """For a process that has died as scheduled: how long to wait, and what to start then."""
        (died, born), (node,) = self.downtimes[0], self.nodes
        again = NodePlan(node.namespace, {**node.parameters, "born": born})
        return born - died, replace(self, nodes=[again], downtimes=self.downtimes[1:])

    def group_arguments(self, folder: Path) -> list[str]:
        """The arguments of a process with several nodes, whose parameters go by file."""
        path = folder / f"{self.nodes[0].namespace.replace('/', '_')}.json"
        path.write_text(json.dumps([asdict(node) for node in self.nodes]))
        return ["--group", str(path)]


@dataclass(frozen=True)
class Options:
    only: Sequence[str] | None = None
    out: str | None = None
    namespace: str = ""
    window: bool = True
    animate: bool = False
    use_sim_time: bool = False
    watchdog: bool = False
    strict: bool = False


@dataclass(frozen=True)
class Plan:
    prepared: Prepared
    processes: list[ProcessPlan]
    warnings: list[str]


def plan_fleet(scenario: Scenario, options: Options) -> Plan:
    """Every error in the input is raised here, before any process exists."""
    fleet = scenario.fleet
    if fleet.size > limits.ROS_AGENTS:
        raise ScenarioError(
            f"over ROS 2 the limit is {limits.ROS_AGENTS} agents; use `distopt sim`"
        )
    known = [*fleet.names, "monitor", *["simulator"] * fleet.simulated]
    chosen = list(known if options.only is None else options.only)
    known += ["watchdog"] * bool(fleet.robots)
    if options.strict and "monitor" not in chosen:
        raise ScenarioError(
            "`--strict` needs the monitor, which judges the run; add it to `--only`"
        )
    for name in chosen:
        if name not in known and name not in fleet.ros_names:
            raise ScenarioError(unknown("node", name, known))
    ids = [k for k in range(fleet.size) if fleet.names[k] in chosen or fleet.ros_names[k] in chosen]
    prepared = prepare(scenario, None if "monitor" in chosen or not ids else ids)
    warnings = deadline_warnings(prepared) + robot_warnings(fleet)

    prefix = "/" + options.namespace.strip("/")
    common = {"use_sim_time": options.use_sim_time}
    shared = prepared.fleet.to_plain()

    def helper(executable: str, config: dict[str, Any], **parameters: Any) -> ProcessPlan:
        node = NodePlan(prefix, {**common, "config": json.dumps(config), **parameters})
        return ProcessPlan(executable, executable, [node])

    processes = []
    if "simulator" in chosen:
        starting_poses(scenario)
        processes.append(helper("simulator", {"fleet": shared}))
    alone = "watchdog" in chosen and "watchdog" not in fleet.names + fleet.ros_names
    if watched := _watched(fleet, ids, options.watchdog or alone):
        processes.append(helper("watchdog", {"fleet": shared, "robots": watched}))
    if "monitor" in chosen:
        config = {"scenario": scenario.document.data, "gains": prepared.fleet.gains}
        config |= {"title": scenario.title, "folder": str(scenario.folder)}
        out = str(choose_folder(options.out, scenario.title))
        flags = {"window": options.window, "animate": options.animate, "strict": options.strict}
        processes.insert(0, helper("monitor", config, out=out, **flags))
    common["wait_for_monitor"] = "monitor" in chosen
    agents = [_agent(prepared, k, shared, prefix, common) for k in ids]
    mortal = {fleet.names[e.agent] for e in scenario.events if e.kind in ("kill", "start")}
    return Plan(prepared, processes + _packed(agents, mortal), warnings)


def _watched(fleet: Fleet, ids: Sequence[int], wanted: bool) -> list[int]:
    """The robots whose agents start here, or all if none does, as far as they want a watchdog."""
    if wanted and not fleet.robots:
        raise ScenarioError("a watchdog needs `robots` in the scenario")
    robots = fleet.robots or []
    candidates = (ids or range(fleet.size) if wanted else ids) if robots else ()
    return [k for k in candidates if (wanted or robots[k].watchdog) and robots[k].drive != "goal"]


def _agent(
    prepared: Prepared, index: int, fleet: dict[str, Any], prefix: str, common: dict[str, Any]
) -> ProcessPlan:
    """An agent is told its own cost and its own events, and no other's."""

    def ready(fields: dict[str, Any]) -> dict[str, Any]:
        return {**fields, "spec": compiled(fields["spec"])} if "spec" in fields else fields

    member = prepared.members[index]
    events = [event for event in prepared.scenario.events if event.agent == index]
    config = {
        "fleet": fleet,
        "index": index,
        "member": ready(asdict(member)),
        "events": [asdict(replace(event, changes=ready(event.changes))) for event in events],
    }
    namespace = f"{prefix.rstrip('/')}/{prepared.fleet.ros_names[index]}"
    node = NodePlan(namespace, {**common, "config": json.dumps(config)})
    return ProcessPlan("agent", member.name, [node], downtimes(events))


def _packed(agents: list[ProcessPlan], mortal: set[str]) -> list[ProcessPlan]:
    """Too many agents for a process each share processes, but for those that are to be killed."""
    if len(agents) <= _MOST_PROCESSES:
        return agents
    alone = [agent for agent in agents if agent.label in mortal]
    nodes = [agent.nodes[0] for agent in agents if agent.label not in mortal]
    count = min(max(4, os.cpu_count() or 1), 16, len(nodes))
    return alone + [ProcessPlan("agent", f"group {k + 1}", nodes[k::count]) for k in range(count)]

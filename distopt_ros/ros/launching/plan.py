"""Turns a scenario into processes, nodes and parameters, for `distopt run` and the launch files."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from ...advice.deadline import deadline_warnings
from ...advice.formations import formation_warnings
from ...advice.supply import supply_outlook
from ...advice.traffic import traffic_warnings
from ...common import limits
from ...common.errors import ScenarioError, unknown
from ...core.script import downtimes, without_joining
from ...costs.build import compiled
from ...files.text import write_text
from ...fleet.member import DEATHS
from ...fleet.settings import Fleet
from ...graphs.connectivity import neighbourly_order
from ...preparation.placement import robot_warnings
from ...preparation.prepared import Prepared, prepare
from ...preparation.reach import reach_warnings
from ...results.folder import choose_folder
from ...scenario.loading import Scenario, starting_poses
from ..runtime.process import AFTER
from ..runtime.realtime import checked_priority, cpu_list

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
    mortal: bool = False  # whether the scenario kills it
    remappings: list[tuple[str, str]] = field(default_factory=list)
    delay: float = 0.0  # simulated seconds that it waits before it makes its nodes

    def restarted(self) -> tuple[float, ProcessPlan]:
        """For a process that has died as scheduled: how long to wait, and what to start then.

        A launcher knows only real time, so in simulated time the new process does the waiting."""
        (died, born), (node,) = self.downtimes[0], self.nodes
        again = NodePlan(node.namespace, {**node.parameters, "born": born})
        delay = born - died if node.parameters.get("use_sim_time") else 0.0
        plan = replace(self, nodes=[again], downtimes=self.downtimes[1:], delay=delay)
        return born - died - delay, plan

    def arguments(self, file: str) -> list[str]:
        """Those that are not for ROS. `file` is what `write` has returned."""
        group = ["--group", file] if len(self.nodes) > 1 else []
        return [*group, AFTER, str(self.delay)] if self.delay else group

    def write(self, folder: Path) -> str:
        """The path of its parameter file or, if it has several nodes, of the file for `--group`."""
        path = folder / f"{self.executable}{self.nodes[0].namespace.replace('/', '_')}.yaml"
        alone = {"/**": {"ros__parameters": self.nodes[0].parameters}}
        content = alone if len(self.nodes) == 1 else [asdict(node) for node in self.nodes]
        write_text(path, json.dumps(content, ensure_ascii=False))
        return str(path)


@dataclass(frozen=True)
class Program:
    """One that runs beside the fleet, such as Gazebo. The run ends when it does."""

    label: str
    command: list[str]
    environment: dict[str, str]  # to lay over the run's


@dataclass(frozen=True)
class Options:
    only: Sequence[str] | None = None
    out: str | None = None
    namespace: str = ""
    window: bool = True
    animate: bool = False
    panels: Sequence[str] = ()  # of the figure for a paper
    handover: str = ""  # a file for the monitor's result, in place of the result folder
    use_sim_time: bool = False
    watchdog: bool = False
    strict: bool = False
    priority: int = 0  # for the agents and the watchdog
    cpus: str = ""
    makes_folder: bool = True
    networked: bool = False  # whether discovery reaches other machines
    with_server: bool = False  # whether it goes through a discovery server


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
    known = [*fleet.names, "monitor"]
    if fleet.simulated:
        known.append("simulator")
    joining = {event.agent for event in scenario.events if event.kind == "start"}
    idle = {name for k, name in enumerate(fleet.names) if not (fleet.regular[k] or k in joining)}
    chosen = [n for n in known if n not in idle] if options.only is None else list(options.only)
    if fleet.robots:
        known.append("watchdog")
    if "simulator" in chosen and not fleet.simulated:
        raise ScenarioError("the simulator needs `robots` in the scenario, with `simulator: true`")
    if options.strict and "monitor" not in chosen:
        raise ScenarioError(
            "`--strict` needs the monitor, which judges the run; add it to `--only`"
        )
    for name in chosen:
        if name not in known and name not in fleet.ros_names:
            raise ScenarioError(unknown("node", name, known))
    ids = [k for k in range(fleet.size) if fleet.names[k] in chosen or fleet.ros_names[k] in chosen]
    prepared = prepare(scenario, None if "monitor" in chosen or not ids else ids)
    warnings = [*prepared.notes, *deadline_warnings(prepared), *formation_warnings(prepared)]
    warnings += robot_warnings(fleet) + reach_warnings(fleet) + supply_outlook(prepared).warnings
    if options.networked or options.with_server or options.only is not None:
        warnings += traffic_warnings(prepared, options.with_server)
    if fleet.robots and not fleet.simulated and "duration" not in scenario.document.data:
        warnings.append(
            f"the robots will stop after the default `duration` of {fleet.duration:g} s; "
            "set `duration: 0` to run until stopped"
        )
    prefix = "/" + options.namespace.strip("/")
    if len(ids) == 1:  # a robot's own bring-up has put it in its namespace already
        prefix = prefix.removesuffix(f"/{fleet.ros_names[ids[0]]}") or "/"
    common = _given(use_sim_time=options.use_sim_time)
    cpu_list(options.cpus)
    urgent = _given(thread_priority=checked_priority(options.priority), cpu_affinity=options.cpus)
    is_named = "watchdog" in chosen and "watchdog" not in fleet.names + fleet.ros_names
    wants_watchdog = options.watchdog or is_named
    running = prepared.fleet
    if wants_watchdog:
        running = _with_watchdogs(running, [True] * fleet.size)
    elif fleet.simulated and "simulator" not in chosen:  # so its robots may be real after all
        running = _with_watchdogs(running, _allowing_watchdogs(scenario))
    shared = running.to_plain()

    def helper(executable: str, config: dict[str, Any], **parameters: Any) -> ProcessPlan:
        node = NodePlan(prefix, {**common, "config": json.dumps(config), **parameters})
        return ProcessPlan(executable, executable, [node])

    processes = []
    if "simulator" in chosen:
        starting_poses(scenario)
        processes.append(helper("simulator", {"fleet": shared}))
    if wants_watchdog and not ids:  # an agent that starts here starts its own
        processes.append(helper("watchdog", {"fleet": shared}, **urgent))
    if "monitor" in chosen:
        config = {"scenario": prepared.scenario.document.data, "gains": prepared.fleet.gains}
        config |= {"title": scenario.title, "folder": str(scenario.folder)}
        config |= {"panels": list(options.panels), "handover": options.handover}
        out = str(choose_folder(options.out, scenario.title)) if options.makes_folder else ""
        flags = {"window": options.window, "animate": options.animate, "strict": options.strict}
        processes.insert(0, helper("monitor", config, out=out, **flags))
    common["wait_for_monitor"] = "monitor" in chosen
    agents = {k: _agent(prepared, k, shared, prefix, common | urgent) for k in ids}
    return Plan(prepared, processes + _packed(agents, running), warnings)


def _given(**parameters: Any) -> dict[str, Any]:
    """Without those that are off, which would override a bring-up's `SetParameter`."""
    return {name: value for name, value in parameters.items() if value}


def _allowing_watchdogs(scenario: Scenario) -> list[bool]:
    data = scenario.document.data
    own = (agent.get("robot", {}) for agent in data["agents"].values())
    return [(data["robots"] | keys).get("watchdog", True) for keys in own]


def _with_watchdogs(fleet: Fleet, wanted: list[bool]) -> Fleet:
    if not fleet.robots:
        raise ScenarioError("a watchdog needs `robots` in the scenario")
    pairs = zip(fleet.robots, wanted, strict=True)
    return replace(fleet, robots=[replace(robot, watchdog=has_one) for robot, has_one in pairs])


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
        "launched": time.time(),  # the same when this launcher starts it again
        "member": ready(asdict(member)),
        "events": [asdict(replace(event, changes=ready(event.changes))) for event in events],
    }
    namespace = f"{prefix.rstrip('/')}/{prepared.fleet.ros_names[index]}"
    node = NodePlan(namespace, {**common, "config": json.dumps(config)})
    deaths = without_joining(events, prepared.fleet.regular[index])
    mortal = any(event.kind in DEATHS for event in deaths)
    return ProcessPlan("agent", member.name, [node], downtimes(deaths), mortal)


def _packed(agents: dict[int, ProcessPlan], fleet: Fleet) -> list[ProcessPlan]:
    """Too many agents for a process each share processes, but for those that are to be killed.

    Neighbours go together, since a message within a process costs much less."""
    is_watched = fleet.robots and any(fleet.robots[k].watchdog for k in agents)
    most = _MOST_PROCESSES // 2 if is_watched else _MOST_PROCESSES  # each then starts a second
    if len(agents) <= most:
        return list(agents.values())
    graph = fleet.stages[0].union
    ordered = [agents[k] for k in neighbourly_order(graph).tolist() if k in agents]
    nodes = [agent.nodes[0] for agent in ordered if not agent.mortal]
    count = min(max(2, os.cpu_count() or 1), 16, most, len(nodes))
    shares = (nodes[k * len(nodes) // count : (k + 1) * len(nodes) // count] for k in range(count))
    groups = [ProcessPlan("agent", f"group {k + 1}", share) for k, share in enumerate(shares)]
    return [agent for agent in ordered if agent.mortal] + groups

"""The monitor node: judges the fleet and writes the results. No agent depends on it."""

from __future__ import annotations

import json
import os
import sys
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Float64MultiArray, String

from ...agents.wire import Wire
from ...common.every import Every
from ...common.home import WORLD_MEMORY
from ...core.checker import Checker
from ...core.timebase import TimeBase
from ...costs.build import as_written, uses_pose
from ...files.document import Document
from ...judging.flaws import Kind
from ...judging.observer import Observer
from ...judging.verdict import Hold, judge, listing
from ...preparation.prepared import checked_changes, prepare
from ...results.folder import choose_folder
from ...results.handover import hand_over
from ...results.live import Progress, Window
from ...results.result import Result
from ...robots.locating.listener import Listener
from ...robots.locating.peers import Peers
from ...scenario.loading import from_document
from ..messaging.diagnostics import TWINS, hardware_id, read_reports
from ..messaging.float_arrays import unpack
from ..messaging.markers import Markers
from ..messaging.state_reader import StateReader
from ..messaging.steering import SteeringReader
from ..messaging.targets import moved
from ..messaging.topology import Topology
from ..robot_io.peer_link import PeerLink
from ..runtime.loop_node import LATCHED, LoopNode, best_effort, take
from .standalone import read_config

_LAG = 0.25  # seconds that a message is given to arrive before its moment is recorded


class MonitorNode(LoopNode):
    period = 0.04

    def __init__(self) -> None:
        super().__init__("monitor")
        config = read_config(self, "monitor")
        document = Document(config["scenario"], config["title"])
        scenario = from_document(document, Path(config["folder"]), config["title"])
        document.data.setdefault("algorithm", {"type": scenario.fleet.algorithm})
        chosen = replace(scenario, fleet=replace(scenario.fleet, gains=config["gains"]))
        prepared = prepare(chosen)
        self._fleet = fleet = prepared.fleet
        out = self.fixed_parameter("out", "", "The result folder; empty for a new one in results/.")
        self._out = choose_folder(out, scenario.title)
        self._animate = self.fixed_parameter("animate", False, "Also write animation.gif.")
        self._panels, self._handover = config.get("panels", ()), config.get("handover")
        if not self._handover:
            import_module("distopt_ros.plots.convergence")  # now, so that Ctrl-C need not wait
        self._strict = self.fixed_parameter("strict", False, "As `--strict` of `distopt run`.")
        self._window = Window(
            self.fixed_parameter("window", True, "Plot live if there is a display.")
        )

        self._observer = Observer(prepared)
        layout = self._observer.layout
        self._timebase = TimeBase()
        self._reader = StateReader(self, fleet, depth=int(3 * fleet.rate) + 10)
        self._reader.listen_to(range(fleet.size))
        self._wire, self._checker = Wire(layout), Checker(fleet)
        self._peers = peers = Peers(fleet, None) if fleet.robots else None
        self._robots = PeerLink(self, fleet, peers, None) if peers else None
        if peers:
            self._listener = Listener(peers)
        self._steering = SteeringReader(self, fleet, self._observer.steering)
        self._topology = Topology(self, fleet, repeats=False)
        self._markers = Markers(self, fleet)
        self._declared = list(prepared.members)  # as each agent has last said
        self._problems: dict[int, tuple[Any, Any]] = {}  # subscriptions to `problem` and `moves`
        self._agent_of = {hardware_id(fleet.fingerprint, self, k): k for k in range(fleet.size)}
        self._reports: dict[int, dict[str, str]] = {}
        qos = best_effort(2 * fleet.size + 100)
        self._health = self.polled_subscription(DiagnosticArray, "/diagnostics", qos)
        self._progress = Progress(fleet.duration, scenario.title)
        self._chores, self._is_held = Every(0.1), False
        self._was_reset = False

    def rewound(self) -> None:
        """A run that has started Gazebo begins again, so this one is judged as it stood."""
        self._was_reset = WORLD_MEMORY in os.environ

    def tick(self, elapsed: float) -> None:
        if self._was_reset:
            return
        fleet, observer, timebase = self._fleet, self._observer, self._timebase
        timebase.advance(elapsed)
        messages = self._checker.read(self.uptime, self._wire, self._reader.read())
        late = self.into_tick()
        for message in messages:
            timebase.hear(message.sender, message.time, 0, late)
            observer.hear(message, timebase.time)
        # Subscribing to `problem` tells an agent that the monitor hears it.
        for agent in observer.newest.keys() - self._problems.keys():
            topic = partial(self.topic_of, fleet.ros_names[agent])
            self._problems[agent] = (
                self.polled_subscription(String, topic("problem"), LATCHED),
                self.polled_subscription(Float64MultiArray, topic("moves"), best_effort(100)),
            )
        if self._robots:
            self._listener.hear(self.uptime, self._robots.take(self._listener.silent))
            self._steering.read()
        if self._chores.due(self.uptime):
            self._do_chores()
        if timebase.time is not None:
            until = timebase.time - _LAG
            self.finished = 0 < fleet.duration <= until
            if self._robots:
                observer.recorder.retired = self._robots.retired()
                observer.see(timebase.time, self._robots.poses())
            observer.record_until(fleet.duration if self.finished else until)

    def _do_chores(self) -> None:
        fleet, observer, time = self._fleet, self._observer, self._timebase.time
        for status, report in read_reports(self._health):
            if status.hardware_id in self._agent_of:
                self._reports[self._agent_of[status.hardware_id]] = report
        if time is None:
            missing = [
                name
                for k, name in enumerate(fleet.names)
                if k not in observer.newest and fleet.regular[k]
            ]
            self._progress.waiting(listing(missing) or "the links to come up")
            return
        self._mark_holds(time)
        self._read_problems()
        for agent, (_, moves) in self._problems.items():
            while raw := take(moves, raw=True):
                with suppress(ValueError):
                    at, kind, *values = unpack(raw)
                    changes = moved(fleet, self._declared[agent], kind, values)
                    observer.change(min(at, time + 1), agent, changes, is_step=True)
        if stage := self._topology.take(time, observer.world.schedule.stage_at(time)):
            observer.world.add_stage(stage)
        self._markers.publish(observer)
        self._progress.show(observer.recorder)
        self._window.show(self._result)

    def _mark_holds(self, time: float) -> None:
        world = self._observer.world
        holds = (
            r.get("fleet_hold") == "true" for k, r in self._reports.items() if world.running[k]
        )
        if (is_held := any(holds)) != self._is_held:
            self._is_held = is_held
            world.marks.append((time, "hold" if is_held else "release"))

    def _read_problems(self) -> None:
        for agent, (problems, _) in self._problems.items():
            if message := take(problems):
                self._on_problem(agent, message.data)

    def _on_problem(self, agent: int, text: str) -> None:
        member = self._observer.world.members[agent]
        try:
            report = json.loads(text)
            time, pose = float(report.pop("time")), report.pop("pose")
            is_step = bool(report.pop("step", False))
            if "order" in report:
                self._observer.hear_order(report.pop("order"))
            changes: dict[str, Any] = {"spec": member.spec}
            if {**report["cost"], "data": None} == {**as_written(member.spec), "data": None}:
                del report["cost"]  # the same cost; its data file may lie elsewhere on the robot
            changes |= checked_changes(self._fleet, member, report) if report else {}
            changes["spec"] = {k: v for k, v in changes["spec"].items() if k != "program"}
            if pose and uses_pose(changes["spec"]):
                changes["pose"] = np.array(pose, float).reshape(3).tolist()
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            self.log(f"cannot follow the new problem of {member.name}: {error}", error=True)
            return
        self._declared[agent] = member.changed(changes)
        self._observer.change(time, agent, changes, is_step)

    def _result(self, interrupted: bool = False) -> Result:
        running, reports = self._observer.world.running, self._reports
        troubles = {k: r["trouble"] for k, r in reports.items() if r.get("trouble") and running[k]}
        troubles |= dict.fromkeys(self._checker.twins(self.uptime), TWINS)
        remarks = sorted({report["remark"] for report in reports.values() if report.get("remark")})
        if dropped := {reason: count for reason, count in self._checker.dropped.items() if count}:
            remarks.append(f"the monitor dropped bad messages: {dropped}")
        if self._was_reset:
            remarks.append("the world was reset, which ended this run")
        holds = {
            k: Hold(cause, report.get("pose_sure") == "true", not report.get("hold_reason"))
            for k, report in reports.items()
            if (cause := report.get("hold_reason") or report.get("blocked")) and running[k]
        }
        # A robot that has not spoken is drawn at its stated `pose`, which proves no arrival.
        spoken = self._peers.mates(self.uptime) if self._peers else []
        robots = {mate.number: mate.report for mate in spoken}
        recorder, rates = self._observer.recorder, self._observer.rates()
        outcome = judge(recorder, rates, troubles, remarks, holds, robots, interrupted)
        if self._was_reset:
            flaws = [
                flaw._replace(text=f"{flaw.text} by a reset of the world")
                if flaw.kind == Kind.INTERRUPTED
                else flaw
                for flaw in outcome.flaws
            ]
            outcome = replace(outcome, flaws=tuple(flaws))
        return Result.of(outcome, self._strict)

    def close(self) -> int:
        self._progress.close()
        self._read_problems()
        self._observer.take_orders()
        result = self._result(interrupted=self._fleet.duration > 0 and not self.finished)
        with suppress(BrokenPipeError):  # the files are written all the same
            print(result.describe(), flush=True)
        if self._handover:
            hand_over(result, Path(self._handover))
            return 0 if result.success else 1
        try:
            result.save(self._out, self._animate, self._panels)
        except OSError as error:
            print(f"cannot write {error.filename}: {error.strerror}", file=sys.stderr)
            return 2
        print(f"plot: {self._out / 'convergence.png'}")
        return 0 if result.success else 1


def create(_arguments: list[str]) -> list[LoopNode]:
    return [MonitorNode()]

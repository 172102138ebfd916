"""The agent node: it carries the messages of one `core` agent over ROS, at a fixed rate."""

from __future__ import annotations

import json
import os
import secrets
from pathlib import Path
from time import sleep
from typing import TYPE_CHECKING, Any

import numpy as np
from rclpy.parameter import Parameter
from std_msgs.msg import Float64MultiArray

from ...agents import RealTimeBlock
from ...agents.linked_block import DISCOVERY
from ...agents.wire import FAREWELLS
from ...common.errors import ScenarioError
from ...common.every import Every
from ...common.registry import load_plugins
from ...core.starting import start_alone
from ...core.states import LISTENING, SPEAKING
from ..messaging.columns import Columns
from ..messaging.diagnostics import Health
from ..messaging.float_arrays import pack
from ..messaging.link_log import log_links
from ..messaging.orders import Orders
from ..messaging.own_problem import OwnProblem
from ..messaging.state_reader import StateReader
from ..messaging.status import Status
from ..messaging.targets import Targets, step_size
from ..messaging.topology import Topology
from ..runtime.loop_node import LoopNode, best_effort
from ..runtime.pause import PAUSE
from ..runtime.process import die_as_scripted
from .standalone import placed, read_config

if TYPE_CHECKING:
    from ..robot_io.robot_link import RobotLink


class AgentNode(LoopNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("agent", **options)
        self.fleet_namespace = self.fleet_namespace.rpartition("/")[0]
        config = read_config(self, "agent")
        load_plugins(config["fleet"]["plugins"])
        rate = self.fixed_parameter("rate", config["member"]["rate"], "Ticks per second.")
        if not isinstance(rate, int | float) or not 0 < rate < 1e6:
            raise ScenarioError(f"expected a positive rate; got {rate!r}")
        self.period, self._dt = 1 / rate, np.zeros(1)
        born = self.fixed_parameter("born", -1.0, "The time of the `start` event it stems from.")
        self._wants_monitor = born < 0 and self.fixed_parameter(
            "wait_for_monitor", False, "Whether the start waits until a monitor listens."
        )
        seed = secrets.randbits(64)
        self._agents = agents = start_alone(config, rate, born if born >= 0 else None, seed)
        self._agent, fleet = agents.each[0], agents.fleet
        number, member = self._agent.number, self._agent.member

        self._own = OwnProblem(self, agents)
        self._targets = Targets(self, fleet)
        # Who may repeat a graph may also make one up, and under SROS 2 only the operator may.
        self._topology = Topology(self, fleet, repeats=os.getenv("ROS_SECURITY_ENABLE") != "true")
        self._health = Health(self)
        self._robot = None
        if fleet.robots:
            from ..robot_io.robot_link import RobotLink

            self._robot = RobotLink(self, agents)
        self._orders = Orders(self, fleet, number)
        self._reader = StateReader(self, fleet, depth=8)
        self._is_delayed = not fleet.has_perfect_network  # so that earlier messages may fall due
        self._state = self.create_publisher(Float64MultiArray, "state", best_effort(1))
        self._status = Status(self, member.name)
        self._columns = Columns(self, fleet, number, member) if fleet.layout else None
        self._estimate = self.create_publisher(Float64MultiArray, "estimate", 1)
        self._estimate_wanted = False
        self._chores, self._reports = Every(0.1 if rate > 25 else DISCOVERY / 2), Every(1.0)
        self._link_logs, self._waiting = Every(0.5), "waiting for its robot's pose"
        self.clock_minders.append(self._mind_pause)

    def tick(self, elapsed: float) -> None:
        agents, agent, robot = self._agents, self._agent, self._robot
        agents.advance(elapsed)
        if agent.state in LISTENING:
            self._listen()
        if agent.state in SPEAKING:
            self._step_and_speak(elapsed)
        if robot:
            robot.sense()
        if agent.state != "paused":
            if robot:
                self._operate(robot)
            if self._chores.due(self.uptime):
                self._do_chores()
        while agents.log:
            self.log(agents.log.popleft())
        agents.mind_duration(0)
        self.finished = agent.state in ("done", "failed")

    def _listen(self) -> None:
        agents = self._agents
        if (arrivals := self._reader.read()) or self._is_delayed:
            agents.hear(0, arrivals, self.into_tick())
        if (time := agents.clock.time) is None:
            return
        self._own.hand_over(time)
        self._follow_events()
        if self._targets.in_use:
            self._follow_targets(time)
        if self._own.has_changed:
            self._own.announce(time)
        if self._topology.inbox:
            self._follow_topology(time)

    def _follow_events(self) -> None:
        was_paused = self._agent.state == "paused"
        if ending := self._agents.follow_events():
            if ending.kind == "leave":
                self.log("it leaves, as the scenario says, and then ends its process")
                self.close()
            die_as_scripted()
        if self._agent.state == "paused" and not was_paused:  # its last word until it resumes
            self._report("paused by the scenario")

    def _follow_topology(self, time: float) -> None:
        block = self._agents.block
        assert isinstance(block, RealTimeBlock)
        if stage := self._topology.take(time, block.schedule.stage_at(time)):
            self._agents.add_stage(stage)

    def _follow_targets(self, time: float) -> None:
        member = self._agent.member
        if step := self._targets.take(member, time):
            self._agents.move(0, step, step_size(member, step))

    def _step_and_speak(self, elapsed: float) -> None:
        agents, block = self._agents, self._agents.block
        self._dt[0] = min(max(elapsed, 1e-3 * self.period), 3 * self.period)
        agents.step(self._dt)
        self._health.ticks += 1
        # First, since its neighbours may take up what it gives.
        if self._estimate_wanted and self._knows_its_limits():
            self._estimate.publish(pack(block.estimate.tolist()[0]))
        if block.speaking.item():
            self._speak()
        if agents.clock.time is None:
            is_seen = not self._wants_monitor or self._own.publisher.get_subscription_count() > 0
            agents.try_to_start(is_seen)
        if self._status.follow(block.claims):
            self._publish_status()

    def _speak(self) -> None:
        numbers, text = self._agents.encode(0)
        self._state.handle.publish_raw(pack(numbers, text))
        self._health.bytes_sent += 8 * len(numbers) + len(text)

    def _knows_its_limits(self) -> bool:
        """Only the fleet's clock tells a restarted agent which events and settings are in force.
        Under a cap it takes nothing until then, whatever they are."""
        fleet = self._agents.fleet
        has_limits = (fleet.allocates or fleet.constrained) and not fleet.capped
        return self._agents.time is not None or not has_limits

    def _operate(self, robot: RobotLink) -> None:
        orders, before = self._orders, self._orders.current
        while orders.inbox and robot.is_informed():
            self._agents.give_order(0, *orders.inbox.popleft())
        robot.drive()
        orders.current, orders.time = self._agent.order, self._agents.time or 0.0
        if robot.has_news() or orders.current is not before:
            self._publish_status()

    def _publish_status(self) -> None:
        claims, values = self._agents.block.claims, {"refused": self._orders.refused}
        self._orders.has_refused = False
        self._status.follow(claims)
        if self._robot:
            values |= self._robot.state()
        self._status.publish(claims, values)

    def _do_chores(self) -> None:
        agents, time = self._agents, self._agents.time
        self._reader.listen_to(agents.peers())
        self._estimate_wanted = self._estimate.get_subscription_count() > 0
        if self._columns:
            self._take_columns(self._columns)
        if self._link_logs.due(self.uptime) and self._agent.state != "locating":
            self._waiting = log_links(self, agents)
        if time is not None:
            self._follow_targets(time)
        trouble = agents.block.troubles().get(0, "")
        if self._reports.due(self.uptime) or trouble != self._health.trouble:
            if self._own.has_moved and time is not None:
                self._own.announce(time)
            self._report(self._waiting)
        elif self._orders.has_refused:
            self._publish_status()

    def _mind_pause(self, stood_for: float) -> None:
        if self._robot and stood_for > PAUSE:
            self._orders.discard_named()
            if self._robot.stand_by():
                self._publish_status()

    def stalled(self, why: str) -> None:
        self._report(why)

    def _report(self, waiting: str) -> None:
        self._publish_status()
        warnings, values = self._robot.health() if self._robot else ([], {})
        values |= Status.values(self._agents.block.claims)
        values |= {"ignored": str(self._targets.ignored), "life": self._agent.state}
        values["refused"] = self._orders.refused
        self._health.report(self._agents, [*warnings, self._targets.warning(), waiting], values)

    def _take_columns(self, columns: Columns) -> None:
        if isinstance(found := columns.take(), ScenarioError):
            self.log(f"stopping: {found}", error=True)
            self._agents.cue(0, "misfit")
        elif found:
            self._agents.use_layout(0, *found)

    def close(self) -> int:
        fleet, state = self._agents.fleet, self._agent.state
        self._status.close()
        if self._robot:
            self._robot.close()
        if state == "done":
            self.log(f"the `duration` of {fleet.duration:g} s is over")
        elif self._health.ticks:  # it has spoken, so the others would wait for it
            if fleet.capped:
                self._estimate.publish(pack([0.0] * fleet.dimension))
            self._say_farewell()
        self._own.lasting.close()
        return 2 if state in ("leaving", "failed") else 0

    def _say_farewell(self) -> None:
        for _ in range(FAREWELLS):
            if self._agents.leave(0):
                self._speak()
                sleep(0.005)


def create(arguments: list[str]) -> list[LoopNode]:
    """One node from ROS parameters, or with `--group FILE` the nodes that the file lists."""
    if "--group" not in arguments:
        return [placed(AgentNode)]
    group = json.loads(Path(arguments[arguments.index("--group") + 1]).read_bytes())
    return [
        AgentNode(
            namespace=node["namespace"],
            cli_args=["--ros-args", "-r", f"__ns:={node['namespace']}"],
            parameter_overrides=[Parameter(k, value=v) for k, v in node["parameters"].items()],
        )
        for node in group
    ]

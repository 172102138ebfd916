"""The agent node: one agent, at a fixed rate, with its own cost and its neighbours' messages."""

from __future__ import annotations

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from rclpy.parameter import Parameter
from std_msgs.msg import Float64MultiArray

from ...agents import LinkedBlock, make_block
from ...agents.linked_block import DISCOVERY
from ...agents.script import Script
from ...agents.timebase import TimeBase
from ...common.errors import ScenarioError
from ...common.registry import load_plugins
from ...costs.build import uses_pose
from ...costs.layout import Layout
from ...fleet.member import Event, Member
from ...fleet.settings import Fleet
from ..messaging.columns import Columns
from ..messaging.diagnostics import Health
from ..messaging.exchange import Exchange
from ..messaging.float_arrays import pack
from ..messaging.link_log import log_links
from ..messaging.orders import Orders
from ..messaging.own_problem import OwnProblem
from ..messaging.status import Status
from ..messaging.targets import Targets, step_size
from ..messaging.topology import Topology
from ..runtime.loop_node import Every, LoopNode
from ..runtime.process import die_as_scripted
from .life import LISTENING, SPEAKING, TRANSITIONS, Cue, Life
from .standalone import placed, read_config

if TYPE_CHECKING:
    from ..robot_io.robot_link import RobotLink

_GRACE = 1.5  # seconds past the duration, so that no neighbour sees it leave before the end


class AgentNode(LoopNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("agent", **options)
        self.fleet_namespace = self.fleet_namespace.rpartition("/")[0]
        config = read_config(self, "agent")
        self._fleet = fleet = Fleet.from_plain(config["fleet"])
        self._index: int = config["index"]
        load_plugins(fleet.plugins)
        member = Member(**config["member"])
        rate = self.fixed_parameter("rate", member.rate, "Ticks per second.")
        if not isinstance(rate, int | float) or not 0 < rate < 1e6:
            raise ScenarioError(f"expected a positive rate; got {rate!r}")
        self.period, self._dt = 1 / rate, np.zeros(1)
        born = self.fixed_parameter("born", -1.0, "The time of the `start` event it stems from.")
        restarted = born >= 0
        self._wants_monitor = not restarted and self.fixed_parameter(
            "wait_for_monitor", False, "Whether the start waits until a monitor listens."
        )

        patience = 3 * fleet.link_timeout if restarted else fleet.start_timeout
        regular = fleet.regular[self._index]
        self._timebase = TimeBase(fleet.diameter, patience, max(born, 0.0), config["launched"])
        events = [Event(**event) for event in config["events"]]
        self._script = Script(events, born if restarted else None, regular)
        self._script.build_costs(member, None)
        if fleet.constrained:
            self._script.compile_programs(member)
        self._own = OwnProblem(self, fleet, member, self._timebase)
        self._targets = Targets(self, fleet)
        # Who may repeat a graph may also make one up, and under SROS 2 only the operator may.
        self._topology = Topology(self, fleet, repeats=os.getenv("ROS_SECURITY_ENABLE") != "true")
        self._health = Health(self)
        self._robot = None
        if fleet.robots:
            from ..robot_io.robot_link import RobotLink

            self._robot = RobotLink(self, fleet, self._index)
        self._orders = Orders(self, fleet, self._index)
        self._new_block()
        self._exchange = Exchange(self, self._block, self._timebase, born)
        self._status = Status(self, member.name)
        self._columns = Columns(self, fleet, self._index, member) if fleet.layout else None
        self._estimate = self.create_publisher(Float64MultiArray, "estimate", 1)
        self._estimate_wanted = False
        self._chores, self._reports = Every(0.1 if rate > 25 else DISCOVERY / 2), Every(1.0)
        self._life: Life = "locating"
        self._life_since = 0.0
        self._seeks_pose = bool(self._robot) and uses_pose(member.spec)
        if not self._seeks_pose:
            self._begin()

    def _follow(self, cue: Cue) -> None:
        if following := TRANSITIONS[self._life].get(cue):
            self._life, self._life_since = following, self.uptime
            self.finished = following in ("done", "failed")
            if following == "paused":  # its last word until it resumes
                self._report("paused by the scenario")

    def _begin(self) -> None:
        self._follow("ready" if self._fleet.regular[self._index] else "stand by")

    def _is_time_up(self) -> bool:
        if self._life == "leaving":
            return self.uptime > self._life_since + _GRACE
        return 0 < self._fleet.duration < (self._timebase.time or 0.0) - _GRACE

    def _new_block(self) -> None:
        ids, random = np.array([self._index]), np.random.default_rng()
        self._block = make_block(self._fleet, [self._own.member], ids, random)

    def _start_over(self) -> None:
        self._new_block()
        self._exchange.attach(self._block)
        self._own.lasting.attach(self._block)
        if self._topology.latest:
            self._block.add_stage(self._topology.latest)

    def tick(self, elapsed: float) -> None:
        robot = self._robot
        if robot:
            robot.sense()
            if self._seeks_pose:
                self._take_pose(*robot.pose())
        if self._life in LISTENING:
            self._listen(elapsed)
        if self._life in SPEAKING:
            self._step_and_speak(elapsed)
        if self._life != "paused":
            if robot:
                self._operate(robot)
            if self._chores.due(self.uptime):
                self._do_chores()
        if self._is_time_up():
            self._follow("time up")

    def _operate(self, robot: RobotLink) -> None:
        orders, book, time = self._orders, robot.book, self._timebase.time
        while orders.inbox and robot.is_informed():
            book.give(*orders.inbox.popleft(), time or 0.0)
        robot.drive(self._block, self._life == "running", time)
        before, orders.current, orders.time = orders.current, book.order, time or 0.0
        if book.order.key != before.key:
            self.log(f"order {book.order.number}: {book.order.describe()}")
            self._own.has_changed = True
        if book.order.goto != before.goto:
            self._block.change([self._own.change({"goto": book.order.goto})])
        if robot.has_news() or book.order is not before:
            self._publish_status()

    def _take_pose(self, pose: list[float] | None, sure: bool) -> None:
        """For `center: pose`. A robot in doubt computes with its likeliest pose, until it knows."""
        if pose and self._life == "locating":
            self._own.change({"pose": pose})
            self._start_over()
            self._begin()
        elif sure:
            self._block.change([self._own.change({"pose": pose})])
        self._seeks_pose = not sure

    def _listen(self, elapsed: float) -> None:
        timebase, block = self._timebase, self._block
        timebase.advance(elapsed)
        places = self._robot.places() if self._robot and self._fleet.network.range else None
        if places is not None:
            assert isinstance(block, LinkedBlock)
            block.set_places(places)
        self._exchange.hear(self._script.deaf_to)
        if self._life == "waiting" and timebase.time is None:
            unseen = self._wants_monitor and self._own.publisher.get_subscription_count() == 0
            timebase.try_to_start(not (unseen or block.unheard().any()))
        if timebase.time is not None:
            self._follow_script(timebase.time)

    def _follow_script(self, time: float) -> None:
        script, block = self._script, self._block
        changes = script.advance(time) | self._own.take(time, script, block)
        if script.leaves:
            self.log("it leaves, as the scenario says, and then ends its process")
            self.close()
        if script.dead:
            die_as_scripted()
        if self._life != "running" and time >= script.joins_at:
            self._follow("join")
        if script.paused != (self._life == "paused"):
            self._follow("pause" if script.paused else "resume")
        if changes:
            block.change([self._own.change(changes)])
            self.log("its cost, demand or limits have changed")
        if self._targets.in_use:
            self._follow_targets(time)
        if self._own.has_changed:
            self._own.announce(time, self._orders.current)
        if self._topology.inbox:
            self._follow_topology(time)

    def _follow_topology(self, time: float) -> None:
        block = self._block
        assert isinstance(block, LinkedBlock)
        if stage := self._topology.take(time, block.latest_stage(time)):
            block.add_stage(stage)
            self.log("it has taken a new graph")

    def _follow_targets(self, time: float) -> None:
        before, claims = self._own.member, self._block.claims
        if step := self._targets.take(before, time):
            self._block.move([self._own.move(step)])
            if claims.settled.item() and not step_size(before, step) <= self._fleet.tolerance:
                claims.doubt(np.array([0]))

    def _step_and_speak(self, elapsed: float) -> None:
        block = self._block
        self._dt[0] = min(max(elapsed, 1e-3 * self.period), 3 * self.period)
        block.tick(self._timebase.time, self._dt)
        self._health.ticks += 1
        # First, since its neighbours may take up what it gives.
        if self._estimate_wanted and self._knows_its_limits():
            self._estimate.publish(pack(block.estimate.tolist()[0]))
        self._health.bytes_sent += self._exchange.speak()
        if self._status.follow(block.claims):
            self._publish_status()

    def _knows_its_limits(self) -> bool:
        """Only the fleet's clock tells a restarted agent which events and settings are in force.
        Under a cap it takes nothing until then, whatever they are."""
        fleet = self._fleet
        has_limits = (fleet.allocates or fleet.constrained) and not fleet.capped
        return self._timebase.time is not None or not has_limits

    def _publish_status(self) -> None:
        claims, values = self._block.claims, {"refused": self._orders.refused}
        self._orders.has_refused = False
        self._status.follow(claims)
        if self._robot:
            self._robot.follow(self._block, self._life == "running", self._timebase.time)
            values |= self._robot.state()
        self._status.publish(claims, values)

    def _do_chores(self) -> None:
        time = self._timebase.time
        self._exchange.subscribe()
        self._estimate_wanted = self._estimate.get_subscription_count() > 0
        if self._columns and (news := self._columns.take()):
            self._take_columns(news)
        waiting = "waiting for its robot's pose"
        if self._life != "locating":
            waiting = log_links(self, self._block, self._exchange.reader, time is not None)
        if time is not None:
            self._follow_targets(time)
        trouble = self._block.troubles().get(0, "")
        if self._reports.due(self.uptime) or trouble != self._health.trouble:
            if self._own.has_moved and time is not None:
                self._own.announce(time, self._orders.current)
            self._report(waiting)
        elif self._orders.has_refused:
            self._publish_status()

    def stalled(self, why: str) -> None:
        self._report(why)

    def _report(self, waiting: str) -> None:
        block, running = self._block, self._timebase.time is not None
        self._publish_status()
        warnings, values = self._robot.health() if self._robot else ([], {})
        values |= Status.values(block.claims)
        values |= {"ignored": str(self._targets.ignored), "life": self._life}
        values["refused"] = self._orders.refused
        warnings = [*warnings, self._targets.warning(), waiting]
        self._health.report(block, self._exchange.reader, warnings, values, running)

    def _take_columns(self, news: tuple[Layout, Member] | ScenarioError) -> None:
        if isinstance(news, ScenarioError):
            self.log(f"stopping: {news}", error=True)
            self._follow("misfit")
            return
        layout, member = news
        self._own.change({"spec": member.spec, "cost": member.cost})
        self._fleet = self._own.fleet = replace(self._fleet, layout=layout.to_plain())
        self._script.build_costs(self._own.member, layout)
        self._start_over()
        self.log(f"its data now follow the fleet's columns and labels: {layout.meaning}")

    def close(self) -> int:
        self._status.close()
        if self._robot:
            self._robot.close()
        if self._life == "done":
            self.log(f"the `duration` of {self._fleet.duration:g} s is over")
        elif self._health.ticks:  # it has spoken, so the others would wait for it
            if self._fleet.capped:
                self._estimate.publish(pack([0.0] * self._fleet.dimension))
            self._exchange.say_farewell()
        self._own.lasting.close()
        return 2 if self._life in ("leaving", "failed") else 0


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

"""An agent's tie to its robot: poses and orders in, commands and its beacon out."""

from __future__ import annotations

import json

from ...agents import Block, LinkedBlock
from ...common.linalg import Array
from ...fleet.settings import Fleet
from ...robots.driving.driver import CONTROL_RATE
from ...robots.locating.memory import Memory
from ...robots.orders.book import OrderBook
from ...robots.orders.follower import Group
from ...robots.pilot import Pilot
from ..messaging.orders import UNNAMED
from ..runtime.loop_node import Every, LoopNode
from .beacons import Beacons
from .goal_output import GoalOutput
from .odometry import PoseTopic
from .operator import Operator
from .outputs import VelocityOutput
from .peer_link import PeerLink

_QUIET_START = 4.0  # seconds for which missing odometry is not worth a line in the log


class RobotLink:
    def __init__(self, node: LoopNode, fleet: Fleet, index: int) -> None:
        self._node, self._fleet, self._index = node, fleet, index
        interval = max(1 / CONTROL_RATE, node.period)
        self._pilot = pilot = Pilot(fleet, index, interval)
        robot = pilot.robot
        self._output = (GoalOutput if robot.drive == "goal" else VelocityOutput)(node, pilot)
        self._odometry = PoseTopic(node, robot.odom_topic)
        self._peers = PeerLink(node, fleet, pilot.peers, index)
        self._operator = Operator(node, pilot, fleet.ros_names)
        self._beacons = Beacons(node, fleet, index, pilot)
        self._control, self._due, self._logged = Every(interval), False, ""
        self._agreed = 0j
        self._shown: tuple[object, ...] = ()

        self._memory = None
        if not fleet.simulated:  # the built-in simulator starts afresh with every run
            where = node.context.get_domain_id(), node.get_namespace()
            mounting = fleet.poses[index], robot.odometry, robot.odom_topic
            self._memory = Memory(fleet.ros_names[index], where, mounting, pilot.notes)
            if self._memory.hold:
                pilot.holds.restore(self._memory.hold)
            if stored := self._memory.load():
                pilot.remember(stored, forget=f"delete {self._memory.path}")

    def sense(self) -> None:
        now, pilot = self._node.uptime, self._pilot
        self._due = self._operator.carry_out(now) | self._control.due(now)
        if self._due:
            for reading in self._odometry.read():
                pilot.read(now, reading)
            self._peers.read()

    def pose(self) -> tuple[list[float] | None, bool]:
        """Where the robot most likely stood at the fleet's start, and whether that is sure."""
        report, origin = self._pilot.report, self._pilot.origin
        return ((origin or report.pose).numbers(), origin is not None) if report else (None, False)

    def places(self) -> Array | None:
        """Every robot's place as a complex number, NaN if unknown; None if there is no news."""
        if not (self._due and self._pilot.report):
            return None
        poses = self._peers.poses()
        poses[self._index] = self._pilot.report.pose.numbers()
        return poses[:, 0] + 1j * poses[:, 1]

    @property
    def book(self) -> OrderBook:
        return self._pilot.follower.book

    def is_informed(self) -> bool:
        """Whether it has had the chance to hear the order that holds."""
        return self._pilot.follower.is_informed or self._node.uptime > _QUIET_START

    def follow(self, block: Block, running: bool, time: float | None) -> None:
        """Tell the pilot how the optimization stands. Its place may be a few ticks old."""
        self._pilot.group = Group(time)
        if running:
            members, fleet, off = block.claims.standings()[0]
            moved = abs(complex(*block.goals()[0]) - self._agreed)
            self._pilot.group = Group(time, members, fleet, off + moved)

    def drive(self, block: Block, running: bool, time: float | None) -> None:
        if not self._due:
            return
        now, pilot = self._node.uptime, self._pilot
        self._agreed = complex(*block.goals()[0])
        self.follow(block, running, time)
        if pilot.tethers and isinstance(block, LinkedBlock):
            pilot.tethers.use(block.stage.union)
        self._output.send(now, pilot.step(now, self._agreed if running else None))
        self._announce()
        if pilot.reason != self._logged and (pilot.report or now > _QUIET_START):
            self._logged = pilot.reason
            text = f"the robot is held: {self._reason()}" if pilot.reason else "the robot may move"
            self._node.log(text, warn=bool(pilot.reason))

    def _announce(self) -> None:
        self._beacons.send(self._node.uptime)
        if self._memory:
            self._memory.keep(self._pilot.report, self._pilot.holds.to_store)

    def close(self) -> None:
        self._pilot.leave()
        if self._pilot.report:
            self._node.uptime += 0.01  # so that this beacon counts as newer than the last
            self._announce()
        self._output.halt()
        if self._memory:
            self._memory.close()

    def _reason(self) -> str:
        pilot = self._pilot
        cause = "" if pilot.locator.is_fresh(self._node.uptime) else self._odometry.problem
        return f"{pilot.reason} ({cause})" if pilot.reason and cause else pilot.reason

    def health(self) -> tuple[list[str], dict[str, str]]:
        """Warnings and values for the diagnostics."""
        pilot, names, reason = self._pilot, self._fleet.names, self._reason()
        unseen = ", ".join(names[k] for k in pilot.peers.missing(self._node.uptime))
        hindrances = {"pilot": pilot.hindrance, "output": self._output.warning()}
        if self._node.uptime > _QUIET_START:
            for subject, text in hindrances.items():
                self._node.log_change(subject, text, warn=True)
        warnings = [
            f"the robot is held: {reason}" if reason else "",
            f"no fresh pose from {unseen}" if unseen else "",
            *hindrances.values(),
            self._memory.problem if self._memory else "",
        ]
        return warnings, {
            **self.state(),
            "pose": str(pilot.report.pose) if pilot.report else "",
            "locator": pilot.locator.state.name.lower(),
            "navigator": pilot.navigator.state.name.lower(),
        }

    def has_news(self) -> bool:
        """Whether its status is out of date in what a program may wait for."""
        if not self._due:
            return False
        pilot, follower, before = self._pilot, self._pilot.follower, self._shown
        self._shown = pilot.reason, pilot.held, pilot.arrived, pilot.done, follower.switch.position
        self._shown += follower.roll(), follower.followers(), self._operator.own_turns
        self._shown += pilot.peers.retirements.version, follower.covered
        return self._shown != before

    def _roll(self) -> dict[str, str]:
        """Every robot's hold switch, as far as this one has just heard."""
        pilot, fleet = self._pilot, self._fleet
        held, met = pilot.follower.roll() | {self._index: pilot.held}, pilot.peers.met
        words = {k: "standby" for k in range(fleet.size) if not (fleet.regular[k] or k in met)}
        words |= {k: "held" if is_held else "free" for k, is_held in held.items()}
        words |= dict.fromkeys(pilot.peers.retired(self._node.uptime), "retired")
        if pilot.is_retired:
            words[self._index] = "retired"
        return {name: words.get(k, "silent") for k, name in enumerate(fleet.ros_names)}

    def state(self) -> dict[str, str]:
        pilot, follower = self._pilot, self._pilot.follower
        place = pilot.place
        ids = ["" if name.startswith(UNNAMED) else name for name in follower.book.ids]
        return {
            "order": str(follower.book.order.number),
            "terms": json.dumps(follower.book.order.terms),
            "order_ids": json.dumps(ids),
            "followers": json.dumps([self._fleet.ros_names[k] for k in follower.followers()]),
            "done": str(pilot.done).lower(),
            "hold": str(pilot.held).lower(),
            "fleet_hold": str(follower.switch.position.held).lower(),
            "switches": self._operator.switches,
            "hold_reason": self._reason(),
            "robots": json.dumps(self._roll()),
            "blocked": pilot.obstruction or follower.covered,
            "adjusted": "; ".join(follower.aim.remarks()),
            "pose_sure": str(bool(pilot.report and pilot.report.sure)).lower(),
            "held": str(bool(pilot.reason)).lower(),
            "arrived": str(pilot.arrived).lower(),
            "place": "" if place is None else f"[{place.real:.3f}, {place.imag:.3f}]",
            "distance": "" if pilot.distance is None else f"{pilot.distance:.3f}",
        }

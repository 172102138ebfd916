"""The topics and files by which an agent's node reaches its robot, and the robot's status."""

from __future__ import annotations

import json

from ...common.linalg import Array
from ...core.agents import Agents
from ...core.operating import Relocation
from ...core.robot import Output
from ...robots.locating.memory import Memory
from ..messaging.orders import UNNAMED
from ..messaging.steering import SteeringWriter
from ..runtime.loop_node import LoopNode
from ..runtime.pause import CLOCK_STANDS
from .beacons import Beacons
from .goal_output import GoalOutput
from .odometry import PoseTopic
from .operator import Operator
from .outputs import VelocityOutput
from .peer_link import PeerLink

_QUIET_START = 4.0  # seconds for which what is missing at the start is not worth a line in the log


class RobotLink:
    def __init__(self, node: LoopNode, agents: Agents) -> None:
        fleet, (agent,) = agents.fleet, agents.each
        assert agent.robot
        self._node, self._agents, self._fleet = node, agents, fleet
        self._control = control = agent.robot
        self._index = index = agent.number
        self._operating = agent.operating
        self._pilot = pilot = control.pilot
        robot = pilot.robot
        self._output = (GoalOutput if robot.drive == "goal" else VelocityOutput)(node, control)
        self._odometry = PoseTopic(node, robot.odom_topic)
        self._peers = PeerLink(node, fleet, pilot.peers, index)
        self._operator = Operator(node, pilot, fleet.ros_names)
        self._steering = SteeringWriter(node, agents)
        self._beacons = Beacons(node, fleet, index)
        self._due, self._logged = False, ""
        self._is_standing_by = False
        self._free_at = 0.0  # when nothing last held the robot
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
        now, control = self._node.uptime, self._control
        if self._is_standing_by:
            self._is_standing_by, self._shown = False, ()
            self._node.log_change("requests", "")
        self._due = self._instruct(now) | control.is_due(now)
        if self._due:
            heard = self._peers.take(control.listener.silent)
            self._agents.sense(0, now, self._odometry.read(), heard)
            if self._fleet.network.range and (places := self._places()) is not None:
                self._agents.set_places(places)

    def _instruct(self, now: float, with_requests: bool = True) -> bool:
        """Returns whether the robot has just been told to hold."""
        was_held = self._pilot.held
        for each in self._operator.take(now, with_requests):
            if cause := self._agents.instruct(0, now, each):
                self._operator.refuse_pose(cause)
            elif isinstance(each, Relocation):
                self._node.log(f"initialpose: the robot is at {each.pose} in '{each.frame}'")
        return self._pilot.held and not was_held

    def stand_by(self) -> bool:
        """In place of a step, while simulated time stands still. A hold is taken at once. A
        release or a retirement cannot spread or be confirmed, so it must not wait for the next
        step: by then its sender may have reported a failure. Returns whether there is news."""
        before = self._operating.epoch, self._is_standing_by
        self._is_standing_by = True
        self._instruct(self._node.uptime, with_requests=False)
        if self._operator.discard_requests():
            self._node.log_change("requests", f"a request is ignored: {CLOCK_STANDS}", warn=True)
        self._store()
        return before != (self._operating.epoch, True)

    def _places(self) -> Array | None:
        """Every robot's place as a complex number, NaN if unknown; None if its own is."""
        if not self._pilot.report:
            return None
        poses = self._peers.poses()
        poses[self._index] = self._pilot.report.pose.numbers()
        return poses[:, 0] + 1j * poses[:, 1]

    def is_informed(self) -> bool:
        """Whether it has had the chance to hear the order that holds."""
        return self._pilot.follower.is_informed or self._node.uptime > _QUIET_START

    def drive(self) -> None:
        if not self._due:
            return
        now, output = self._node.uptime, self._agents.drive()[0]
        self._output.send(now, output.command)
        self._announce(output)
        self._steering.publish()
        self._log_hold(now)

    def _log_hold(self, now: float) -> None:
        """While a fleet starts, its processes find each other one way at a time, which looks like
        a loss for a moment. So until a robot has set off, only a hold that lasts is told of."""
        pilot = self._pilot
        if not pilot.reason:
            self._free_at = now
        is_news = pilot.peers.under_way or not pilot.reason or now > self._free_at + _QUIET_START
        if pilot.reason != self._logged and is_news:
            self._logged = pilot.reason
            text = f"the robot is held: {self._reason()}" if pilot.reason else "the robot may move"
            self._node.log(text, warn=bool(pilot.reason))

    def _announce(self, output: Output) -> None:
        self._beacons.send(self._node.uptime, output, self._pilot.report)
        self._store()

    def _store(self) -> None:
        if self._memory:
            self._memory.keep(self._pilot.report, self._pilot.holds.to_store)

    def close(self) -> None:
        if output := self._control.leave(self._node.uptime):
            self._announce(output)
        self._output.halt()
        if self._memory:
            self._memory.close()

    def _reason(self) -> str:
        if self._is_standing_by:
            return CLOCK_STANDS
        pilot = self._pilot
        is_fresh = pilot.locator.is_fresh(self._node.uptime)
        cause = "" if is_fresh else self._odometry.problem or self._slow_odometry()
        return f"{pilot.reason} ({cause})" if pilot.reason and cause else pilot.reason

    def _slow_odometry(self) -> str:
        interval, timeout = self._odometry.interval, self._pilot.robot.odom_timeout
        if interval <= timeout:
            return ""
        return (
            f"its odometry comes at only about {1 / interval:.1g} Hz, and the robot stops when a "
            f"pose is older than `odom_timeout`, {timeout:g} s; publish it faster, or raise that"
        )

    def health(self) -> tuple[list[str], dict[str, str]]:
        """Warnings and values for the diagnostics."""
        pilot, names, reason = self._pilot, self._fleet.names, self._reason()
        unseen = ", ".join(names[k] for k in pilot.peers.missing(self._node.uptime))
        hindrances = {"pilot": pilot.hindrance, "output": self._output.warning()}
        hindrances["odometry"] = "" if reason else self._slow_odometry()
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
        self._shown += follower.hold_states(), follower.followers(), self._operating.own_turns
        self._shown += pilot.peers.retirements.version, follower.covered
        return self._shown != before

    def _roll(self) -> dict[str, str]:
        """Every robot's hold switch, as far as this one has just heard."""
        pilot, fleet = self._pilot, self._fleet
        held, met = pilot.follower.hold_states() | {self._index: pilot.held}, pilot.peers.met
        words = {k: "standby" for k in range(fleet.size) if not (fleet.regular[k] or k in met)}
        words |= {k: "held" if is_held else "free" for k, is_held in held.items()}
        words |= dict.fromkeys(pilot.peers.retired(self._node.uptime), "retired")
        if pilot.is_retired:
            words[self._index] = "retired"
        return {name: words.get(k, "silent") for k, name in enumerate(fleet.ros_names)}

    def state(self) -> dict[str, str]:
        pilot, follower = self._pilot, self._pilot.follower
        pilot.group, place = self._agents.group(0), pilot.place
        ids = ["" if name.startswith(UNNAMED) else name for name in follower.book.ids]
        return {
            "order": str(follower.book.order.number),
            "terms": json.dumps(follower.book.order.terms),
            "order_ids": json.dumps(ids),
            "followers": json.dumps([self._fleet.ros_names[k] for k in follower.followers()]),
            "done": str(pilot.done).lower(),
            "hold": str(pilot.held).lower(),
            "fleet_hold": str(follower.switch.position.held).lower(),
            "switches": self._operating.epoch,
            "hold_reason": self._reason(),
            "robots": json.dumps(self._roll()),
            "blocked": pilot.obstruction or follower.covered,
            "adjusted": "; ".join(follower.aim.remarks()),
            "pose_sure": str(bool(pilot.report and pilot.report.sure)).lower(),
            "held": str(bool(self._reason())).lower(),
            "arrived": str(pilot.arrived).lower(),
            "place": "" if place is None else f"[{place.real:.3f}, {place.imag:.3f}]",
            "distance": "" if pilot.distance is None else f"{pilot.distance:.3f}",
        }

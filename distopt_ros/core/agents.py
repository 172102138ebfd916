"""Agents that are stepped as one block. They share one clock and one graph.

A tick is `advance`, `hear`, `follow_events`, `step` and `encode`; for robots then `sense` and
`drive`. The simulator may carry the block's arrays in place of `encode` and `hear`.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np

from ..agents import ClosedLoop, RealTimeBlock, make_block
from ..agents.linked_block import DISCOVERY
from ..agents.wire import LEAVING, Packet
from ..common.linalg import Array
from ..costs.build import uses_pose
from ..costs.layout import Layout
from ..fleet.member import Event, Member
from ..fleet.settings import Fleet, Network
from ..graphs.graph import Graph
from ..graphs.stage import Stage
from ..robots.locating.listener import Heard
from ..robots.locating.pose_filter import Reading
from ..robots.orders.follower import Group
from .agent import Agent
from .checker import Arrival
from .operating import Instruction
from .port import Port
from .robot import Output
from .script import Script, ends_incarnation
from .states import SPEAKING, TRANSITIONS, Cue
from .steering import Steering
from .timebase import TimeBase

_GRACE = 1.5  # seconds past the duration, so that no neighbour sees it leave before the end
_FAULTLESS = Network()
_LATE = 0.5  # seconds into a run, from which an agent that starts has missed its earlier deaths


class Agents:
    """An agent is named by its row in `each`, which is also its row in the `block`."""

    def __init__(
        self,
        fleet: Fleet,
        members: dict[int, Member],
        script: Script,
        clock: TimeBase,
        seed: int,
        born: float | None,
        impairs: bool,
    ) -> None:
        """`members` go by their numbers in the fleet. Deaths up to the time `born` are those of
        earlier incarnations; None leaves that to the clock. It `impairs` what they hear with the
        faults of the scenario's `network`, unless the caller does that."""
        self.fleet, self.script, self.clock = fleet, script, clock
        self._members, self._born, self._impairs = members, born, impairs
        self._row_of = {number: row for row, number in enumerate(members)}
        self.random, self._incarnations = np.random.default_rng(seed), Random(seed)
        self.uptime = 0.0
        self.log: deque[str] = deque(maxlen=100)  # lines that have yet to be taken
        self.awake = np.zeros(len(members), bool)  # who takes steps
        self._asleep = len(members)  # how many do not
        self.each = [self._new_agent(number) for number in members]
        self._stage: Stage | None = None  # the latest from outside
        self._new_block()
        self._recast: set[int] = set()  # rows whose state may not fit their role in the script
        self._changed: set[int] = set()  # rows whose settings or order may have changed
        self._order_times = deque(at for at, _ in fleet.orders)  # of the scenario, still to come
        self._sensed: list[int] = []
        self.steering = Steering(len(members))
        self._left: dict[int, int] = {}  # of each neighbour, the last incarnation that has left
        for row in range(len(members)):
            self._start(row)

    @property
    def time(self) -> float | None:
        """The fleet's, once its clock has started."""
        return self.clock.time

    # Incarnations and their states

    def _new_agent(self, number: int) -> Agent:
        return Agent(self.fleet, number, self._members[number], self._incarnations)

    def _new_block(self) -> None:
        members, ids = [agent.member for agent in self.each], np.array(list(self._members))
        self.block = make_block(self.fleet, members, ids, self.random)
        self._has_stepped = False
        if self._stage:
            self.block.add_stage(self._stage)
        for agent in self.each:
            if agent.port:
                agent.port.attach(self.block)

    def cue(self, row: int, cue: Cue) -> None:
        agent = self.each[row]
        if following := TRANSITIONS[agent.state].get(cue):
            agent.state, agent.since = following, self.uptime
            self._asleep += self.awake.item(row) - (following in SPEAKING)
            self.awake[row] = following in SPEAKING

    def _start(self, row: int) -> None:
        agent = self.each[row]
        agent.seeks_pose = agent.robot is not None and uses_pose(agent.member.spec)
        if not agent.seeks_pose:
            self._begin(row)

    def _begin(self, row: int) -> None:
        self.cue(row, "ready" if self.fleet.regular[self.each[row].number] else "stand by")
        self._recast.add(row)

    def _take_role(self, row: int) -> None:
        agent = self.each[row]
        role = self.script.roles[agent.number]
        if role == "standby":
            return
        if agent.state == "standby" and self._has_stepped:
            self.block.restart(row)
        self.cue(row, "join")
        self.cue(row, "pause" if role == "paused" else "resume")

    def restart(self, row: int) -> None:
        """Begin a new incarnation, which knows only the scenario, as a new process would."""
        self.cue(row, "die")
        agent = self.each[row] = self._new_agent(self.each[row].number)
        for event in self.script.past:
            if event.agent == agent.number:
                agent.settings.change(event.at, event.changes)
        self._changed.add(row)
        self._take_changes(is_new=True)
        self.block.restart(row)
        self._start(row)

    def mind_duration(self, row: int) -> None:
        """End an agent whose time is up."""
        agent = self.each[row]
        if agent.state == "leaving":
            is_up = self.uptime > agent.since + _GRACE
        else:
            is_up = 0 < self.fleet.duration < (self.clock.time or 0.0) - _GRACE
        if is_up:
            self.cue(row, "time up")

    # The steps of a tick

    def advance(self, elapsed: float) -> None:
        self.uptime += elapsed
        self.clock.advance(elapsed)

    def port(self, row: int) -> Port:
        agent = self.each[row]
        if agent.port is None:
            seed = f"{self.fleet.seed} {agent.number} {self._born}"
            agent.port = Port(self.block, row, agent.settings, seed)
        return agent.port

    def hear(self, row: int, arrivals: Iterable[Arrival], late: float) -> None:
        """They were read `late` seconds after the last `advance`."""
        agent, regular = self.each[row], self.fleet.regular
        period = 1 / agent.member.rate
        faults = self.fleet.network_at(self.clock.time) if self._impairs else _FAULTLESS
        for message in self.port(row).hear(self.uptime, period, arrivals, faults, self.script.deaf):
            sender = message.sender
            self.clock.hear(sender, message.time, message.readiness, late, regular[sender])
            if message.readiness == LEAVING:
                self._note_farewell(sender, self.port(row).checker.peers.incarnation.item(sender))
        if agent.settings.pending:
            self._changed.add(row)

    def _note_farewell(self, sender: int, incarnation: int) -> None:
        if self._left.get(sender) != incarnation:
            self._left[sender] = incarnation
            self.log.append(f"{self.fleet.names[sender]} has left")

    def follow_events(self) -> Event | None:
        """Up to the fleet's time, or to one that ends an incarnation. That is returned, for the
        caller to carry out before it calls again."""
        if (time := self.clock.time) is None:
            return None
        if self._born is None:
            self._born = time if time > _LATE else -1.0
        while passed := self.script.next(time):
            event, role = passed
            row = self._row_of[event.agent]
            self._recast.add(row)
            if event.changes:
                self.each[row].settings.change(event.at, event.changes)
                self._changed.add(row)
            elif ends_incarnation(event, role) and event.at <= self._born:
                self.script.start(event.agent)
            elif ends_incarnation(event, role):
                cannot_leave = event.kind == "leave" and role in ("paused", "off")
                return replace(event, kind="kill") if cannot_leave else event
        while self._order_times and self._order_times[0] <= time + 1e-9:
            self._order_times.popleft()
            self._changed.update(range(len(self.each)))
        if self._changed:
            self._take_changes()
        while self._recast:
            self._take_role(self._recast.pop())
        return None

    def step(self, dt: Array) -> None:
        """`dt` has each agent's seconds since its last step, or 0 if it has no tick just now.
        Then those that are `speaking` in the block have a message to send."""
        self._has_stepped = True
        self.block.tick(self.clock.time, dt * self.awake if self._asleep else dt)

    def encode(self, row: int) -> Packet:
        standing = LEAVING if self.each[row].has_left else self.clock.standing
        return self.port(row).encode(self.uptime, self.clock.time, standing)

    def leave(self, row: int) -> bool:
        """Make its next message a farewell. Returns whether its method has any."""
        if not isinstance(self.block, RealTimeBlock):
            return False
        self.block.leave(row)
        self.each[row].has_left = True
        return True

    def try_to_start(self, is_ready: bool = True) -> None:
        """The fleet's clock. `is_ready` is false while the caller waits for something else."""
        self.clock.try_to_start(is_ready and not self.block.unheard().any())

    def peers(self) -> list[int]:
        """Whom to listen to: the present neighbours and the coming ones, and no others."""
        block, clock = self.block, self.clock
        wanted = block.listening
        if isinstance(block, RealTimeBlock) and clock.time is not None:
            wanted = block.soon(clock.time, DISCOVERY)
        elif isinstance(block, RealTimeBlock) and clock.waited > self.fleet.link_timeout:
            # The fleet may be running already, in a later graph.
            links = Graph.union([stage.union for stage in self.fleet.stages])
            wanted = block.listening | (links.index_of(block.peer, block.ids[block.owner]) >= 0)
        return block.peer[wanted].tolist()

    # Changes of the problem and the graph

    def _take_changes(self, is_new: bool = False) -> None:
        """Of settings and orders. A member that `is_new` goes to the block even without any."""
        for row in self._changed:
            is_new |= self.each[row].take_changes(self.clock.time, self.log)
        self._changed.clear()
        if is_new:
            self.block.change([agent.member for agent in self.each])

    def give_order(self, row: int, changes: dict[str, Any], name: str) -> None:
        """An operator's, which spreads from this agent's robot to the others."""
        robot = self.each[row].robot
        assert robot
        robot.book.give(changes, name, self.clock.time or 0.0)
        self._changed.add(row)

    def set(self, row: int, changes: dict[str, Any], time: float) -> None:
        """Parameters that count as set at that time."""
        self.each[row].settings.set(changes, time)
        self._changed.add(row)

    def recall(self, row: int, settings: dict[str, Any]) -> None:
        """Those that an earlier incarnation has stored in this run."""
        for key, setting in settings.items():
            self.each[row].settings.take(key, setting)
        self._changed.add(row)

    def move(self, row: int, changes: dict[str, Any], distance: float) -> None:
        """One step of a centre or a demand that moves."""
        agent, claims = self.each[row], self.block.claims
        agent.member = agent.member.changed(changes)
        self.block.move([each.member for each in self.each])
        if claims.settled[row] and not distance <= self.fleet.tolerance:
            claims.doubt(np.array([row]))

    def use_layout(self, row: int, layout: Layout, member: Member) -> None:
        """Start over, with the `member`'s cost for other columns of the data."""
        self.each[row].change({"spec": member.spec, "cost": member.cost})
        self.fleet = replace(self.fleet, layout=layout.to_plain())
        self.script.build_costs(self.each[row].member, layout)
        self._new_block()
        self.log.append(f"its data now follow the fleet's columns and labels: {layout.meaning}")

    def add_stage(self, stage: Stage) -> None:
        self._stage = stage
        self.block.add_stage(stage)
        self.log.append("it has taken a new graph")

    def set_places(self, points: Array) -> None:
        """Every robot's place as a complex number, NaN if unknown. Links out of range end."""
        if isinstance(self.block, RealTimeBlock):
            self.block.set_places(points)

    # Robots

    def instruct(self, row: int, now: float, instruction: Instruction) -> str:
        """An operator's, `now` seconds after the agent's start. Returns why it is refused."""
        return self.each[row].operating.obey(now, instruction)

    def sense(self, row: int, now: float, readings: Sequence[Reading | None], heard: Heard) -> None:
        """Begin a control step, `now` seconds after the agent's start."""
        agent = self.each[row]
        assert agent.robot
        agent.robot.sense(now, readings, heard)
        if self.script.roles[agent.number] != "paused":
            self._sensed.append(row)

    def drive(self) -> dict[int, Output]:
        """End the control steps that have begun."""
        rows, self._sensed, outputs = self._sensed, [], {}
        if not rows:
            return {}
        block, time = self.block, self.clock.time
        points, standings = block.goals().tolist(), block.claims.standings()
        graph = block.schedule.links if isinstance(block, RealTimeBlock) else None
        velocities = block.velocities().tolist() if isinstance(block, ClosedLoop) else None
        for row in rows:
            agent = self.each[row]
            assert agent.robot
            runs = agent.state == "running"
            group = Group(time, *standings[row]) if runs else Group(time)
            agreed = complex(*points[row]) if runs else None
            if runs and velocities:
                group = group._replace(velocity=complex(*velocities[row]))
            fault = block.fault(row) or (
                agent.port.other_version(self.uptime) if agent.port else ""
            )
            outputs[row] = agent.robot.drive(group, agreed, graph, fault)
            self.steering.note(row, agent.robot.pilot, outputs[row].command)
            if agent.robot.book.order is not agent.order:
                self._changed.add(row)
            if agent.seeks_pose:
                self._take_pose(row, agent.robot.first_pose())
            if isinstance(self.block, ClosedLoop):
                self.block.measure(row, *agent.robot.measurement())
        if self._changed:
            self._take_changes()
        return outputs

    def _take_pose(self, row: int, found: tuple[list[float], bool] | None) -> None:
        """For `center: pose`. A robot in doubt computes with its likeliest pose, until it knows."""
        if found is None:
            return
        agent = self.each[row]
        pose, is_sure = found
        agent.seeks_pose = not is_sure
        is_first = agent.state == "locating"
        is_new = (is_first or is_sure) and pose != agent.member.pose
        if is_new:
            agent.change({"pose": pose})
            self._take_changes(is_new=True)
        if not is_first:
            return
        if self._has_stepped:
            self.block.restart(row)
        elif is_new:
            self._new_block()
        self.clock.waited = 0.0
        self._begin(row)

    def group(self, row: int) -> Group:
        """How the optimization stands for a robot whose place may be a few ticks old."""
        agent, block = self.each[row], self.block
        if agent.state != "running" or agent.robot is None:
            return Group(self.clock.time)
        members, fleet, off = block.claims.standings()[row]
        moved = abs(complex(*block.goals()[row]) - agent.robot.agreed)
        return Group(self.clock.time, members, fleet, off + moved)

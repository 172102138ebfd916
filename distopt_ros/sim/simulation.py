"""Steps the agents of a whole fleet in virtual time, and has the judge watch them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..agents import Block, ControlBlock, RoundBlock
from ..agents.wire import FAREWELLS
from ..common.linalg import Array
from ..core.starting import start_together
from ..fleet.member import Event
from ..judging.ground_truth import GroundTruth
from ..judging.outcome import Outcome
from ..judging.recorder import Recorder
from ..judging.verdict import judge
from ..preparation.prepared import Prepared
from .air import Air
from .announcements import announcements
from .bodies import Base
from .channel import SharedChannel
from .encoded import EncodedRadio
from .floor import Floor
from .radio import Radio

_FOLLOWED = 60.0  # seconds for which a run without a duration follows an optimum that moves
_GIVEN_UP = 120.0  # seconds without progress after which robots count as not arriving
_STUCK = 5  # times `link_timeout`, for which a trouble has to outlast the last event


class Simulation:
    def __init__(
        self, prepared: Prepared, bases: Sequence[Base] | None = None, encoded: bool = False
    ) -> None:
        """Robots get the built-in bases, unless `bases` has one for each. If it is `encoded`, each
        message goes by itself through a node's encoding and checks, which takes longer."""
        self.fleet = fleet = prepared.fleet
        self.world = GroundTruth(prepared)
        self.recorder = Recorder(prepared, self.world)
        self._rates = np.array([member.rate for member in prepared.members])
        self._rate, self._ticks = float(self._rates.max()), 0
        self._uniform = bool((self._rates == self._rate).all())
        self._dt, patience = 1 / self._rates, 5 * fleet.link_timeout + 10 / self._rate
        events = prepared.scenario.events
        self.agents = agents = start_together(fleet, prepared.members, events, patience)
        self.channel = SharedChannel(fleet.network.capacity, np.random.default_rng([fleet.seed, 2]))
        self.floor, self._seeks_poses = None, True
        if fleet.robots:
            air = Air(fleet, self.channel, encoded)
            self.floor = Floor(agents, prepared.scenario, self._rate, bases, air)
            self._follow_robots(self.floor)
        self._radio = (
            EncodedRadio(agents, self._rate, self.channel)
            if encoded
            else Radio(self.block, self._rate, agents.random, self.channel)
        )
        self._lockstep = not encoded and self._goes_in_step(prepared)
        self._greet()
        self._record()

    @property
    def block(self) -> Block:
        return self.agents.block

    @property
    def time(self) -> float:
        return self._ticks / self._rate

    def _goes_in_step(self, prepared: Prepared) -> bool:
        """Whether a method in rounds makes one in each tick, so that no mail needs sorting."""
        if not (isinstance(self.block, RoundBlock) and self._uniform and self.agents.awake.all()):
            return False
        events = prepared.scenario.events
        faultless = self.fleet.has_perfect_network and all(
            event.kind == "change" for event in events
        )
        later = (prepared.members[event.agent].changed(event.changes) for event in events)
        return faultless and not (self.world.has_moved or any(member.moves for member in later))

    def _greet(self) -> None:
        """Let the links come up before the clock starts, as nodes do."""
        agents = self.agents
        if self._lockstep:
            agents.clock.try_to_start(ready=True)
        while agents.time is None:
            agents.advance(1 / self._rate)
            self._exchange(np.full(self.fleet.size, 1 / self._rate))
            agents.try_to_start()

    def step(self) -> None:
        with np.errstate(all="ignore"):
            self._step()

    def _step(self) -> None:
        agents, before = self.agents, self.time
        self._ticks += 1
        agents.advance(self.time - before)
        has_events = self.world.advance(self.time)
        while ending := agents.follow_events():
            self._end(ending)
        if has_events:
            self._radio.set_deaf(agents.script.deaf)
        if self._lockstep and isinstance(block := self.block, RoundBlock):
            block.lockstep()
            self.channel.sent += len(block.peer)
        elif self._uniform:
            self._exchange(self._dt)
        else:
            shares = self._rates / self._rate
            self._exchange(self._dt * (self._ticks * shares // 1 > (self._ticks - 1) * shares // 1))
        if self.floor:
            self._observe_orders(self.floor)
            self.floor.step()
            self._follow_robots(self.floor)
        self._record()

    def _exchange(self, dt: Array) -> None:
        agents, block = self.agents, self.block
        self._radio.deliver()
        agents.step(dt)
        self._radio.send(block.speaking, agents.time, block.listening & agents.awake[block.owner])

    def _end(self, event: Event) -> None:
        """What a process and its launcher do when an incarnation ends."""
        agents, floor, row = self.agents, self.floor, event.agent
        if event.kind == "leave" and agents.awake[row]:
            self._say_farewell(row)
        if event.kind == "leave" and floor:
            floor.leave(row)
        agents.cue(row, "die")
        if floor:
            floor.end(row)
        if event.kind == "start":
            agents.restart(row)
            self._seeks_poses = True
            if floor:
                floor.begin(row)

    def _say_farewell(self, row: int) -> None:
        for _ in range(FAREWELLS):
            if self.agents.leave(row):
                self._radio.send(self.block.ids == row, self.time, self.block.listening)

    def _observe_orders(self, floor: Floor) -> None:
        """The judge goes by an order that has been given to any pilot, as by the scenario's."""
        for pilot in floor.pilots:
            if pilot and pilot.follower.book.ids:
                self.world.take_order(pilot.follower.book.order)

    def _follow_robots(self, floor: Floor) -> None:
        """An agent with `center: pose` is absent until its robot is located, and then has a pose
        of its own finding. The radio's `range` goes by the true places."""
        world, each = self.world, self.agents.each
        if self._seeks_poses:
            absent = [agent.state == "locating" for agent in each]
            for agent, member in zip(each, world.members, strict=True):
                if agent.member.pose != member.pose and not absent[agent.number]:
                    world.change(agent.number, {"pose": agent.member.pose})
            world.observe(np.array(absent), set())
            self._seeks_poses = any(agent.seeks_pose for agent in each)
        if self.fleet.network.range:
            points = floor.poses[:, 0] + 1j * floor.poses[:, 1]
            self.agents.set_places(points)
            world.set_places(points)

    def _record(self) -> None:
        poses, block = None, self.block
        extras = block.extras(block.payload)
        if self.floor:
            poses, self.recorder.retired = self.floor.poses, self.floor.retired
            extras |= self.agents.steering.extras()
        claims = {"settled": block.claims.settled, "members": block.claims.members}
        self.recorder.observe(self.time, block.estimate, extras | claims, poses)

    def settled_for(self, seconds: float) -> bool:
        since = self.recorder.settled_at
        return since is not None and self.time - since >= seconds

    def run(self, progress: Callable[[Recorder], bool] | None = None) -> Outcome:
        """To the end. `progress` is called now and then, and stops the run by returning False."""
        duration, last = self.fleet.duration, self._last_tick
        while self._ticks < last:
            with np.errstate(all="ignore"):
                for _ in range(int(min(last - self._ticks, 25))):
                    self._step()
            stopped = progress and not progress(self.recorder)
            if stopped or self._has_halted():
                break
            if not duration and self._is_over():
                break
        return self.result()

    @property
    def _last_tick(self) -> float:
        duration = self.fleet.duration
        return math.floor(duration * self._rate + 1e-6) if duration else math.inf

    def _has_halted(self) -> bool:
        """Whether a method in rounds has stopped for good."""
        return isinstance(self.block, RoundBlock) and self.block.halted and self.world.quiet_for(0)

    def _is_over(self) -> bool:
        world = self.world
        if isinstance(self.block, ControlBlock) and self.block.troubles():
            return world.quiet_for(1) and self._rests()
        if world.has_moved or any(member.perturbed for member in world.members):
            last_event = world.marks[-1][0] if world.marks else 0.0
            return world.quiet_for(0) and self.time >= last_event + _FOLLOWED
        has_ended = self.settled_for(1) or self.recorder.rests_short() or self._is_stuck()
        return world.quiet_for(1) and has_ended and self._rests()

    def _is_stuck(self) -> bool:
        """Whether agents with constraints or a cap rightly say that they cannot go on."""
        fleet, world = self.fleet, self.world
        has_none = np.isnan(world.reference.estimate[world.running]).any()
        if not (has_none if fleet.constrained else fleet.capped):
            return False
        is_told = any(world.running[k] for k in self.block.troubles())
        return is_told and world.quiet_for(_STUCK * fleet.link_timeout)

    def _rests(self) -> bool:
        """Whether any robots have parked, or have long stopped getting closer to their places."""
        floor = self.floor
        if floor is None or floor.at_rest:
            return True
        to_go = float(self.recorder.places().distances[self.world.running].sum())
        return floor.progress.stalled_for(self.time, to_go) > _GIVEN_UP

    def result(self) -> Outcome:
        troubles = {k: text for k, text in self.block.troubles().items() if self.world.running[k]}
        remarks = self.block.remarks() + (self.floor.remarks if self.floor else [])
        holds = self.floor.holds(self.world.running) if self.floor else None
        pilots = enumerate(self.floor.pilots if self.floor else ())
        reports = {k: pilot.report for k, pilot in pilots if pilot and pilot.report}
        if dropped := self.channel.dropped:
            share = dropped / self.channel.sent
            remarks.append(f"the channel's `capacity` was too small for {share:.1%} of the packets")
        interrupted = self._ticks < self._last_tick < math.inf and not self._has_halted()
        outcome = judge(self.recorder, self._rates, troubles, remarks, holds, reports, interrupted)
        packets = self.channel.sent / self.fleet.size / self.time if self._ticks else 0.0
        outcome.summary["packets_per_second"] = round(packets + announcements(self.fleet), 3)
        return outcome

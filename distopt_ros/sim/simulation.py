"""Steps a fleet through a scenario."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..agents import LinkedBlock, RoundBlock, make_block
from ..agents.wire import FAREWELLS
from ..common.linalg import Array
from ..costs.build import uses_pose
from ..fleet.member import Event
from ..judging.ground_truth import GroundTruth
from ..judging.outcome import Outcome
from ..judging.recorder import Recorder
from ..judging.verdict import judge
from ..preparation.prepared import Prepared
from .announcements import announcements
from .bodies import Base
from .channel import SharedChannel
from .floor import Floor
from .radio import Radio

_FOLLOWED = 60.0  # seconds for which a run without a duration follows an optimum that moves
_GIVEN_UP = 120.0  # seconds without progress after which robots count as not arriving
_STUCK = 5  # times `link_timeout`, for which a trouble has to outlast the last event


class Simulation:
    def __init__(self, prepared: Prepared, bases: Sequence[Base] | None = None) -> None:
        """Robots get the built-in bases, unless `bases` has one for each."""
        self.fleet = fleet = prepared.fleet
        self.world = GroundTruth(prepared)
        self.recorder = Recorder(prepared, self.world)
        random = np.random.default_rng(fleet.seed)
        self.block = make_block(fleet, prepared.members, np.arange(fleet.size), random)
        self._rates = np.array([member.rate for member in prepared.members])
        self._rate = float(self._rates.max())
        self._uniform = bool((self._rates == self._rate).all())
        self.channel = SharedChannel(fleet.network.capacity, np.random.default_rng([fleet.seed, 2]))
        self._radio = Radio(self.block, self._rate, random, self.channel)
        self._ticks = 0
        events = prepared.scenario.events
        faultless = fleet.network.perfect and all(event.kind == "change" for event in events)
        in_step = isinstance(self.block, RoundBlock) and self._uniform and faultless
        later = (prepared.members[event.agent].changed(event.changes) for event in events)
        self._lockstep = in_step and not (self.world.has_moved or any(m.moves for m in later))
        self.floor = None
        if fleet.robots:
            self.floor = Floor(self.block, prepared.scenario, self._rate, bases, self.channel)
        self._goto = self.world.order.goto  # that the block follows
        self._seek_pose: set[int] = set()  # restarted agents with `center: pose`
        self._follow_range()
        if not self._lockstep:
            self._greet()
        self._record()

    @property
    def time(self) -> float:
        return self._ticks / self._rate

    def _greet(self) -> None:
        """Let the links come up before the clock starts, as nodes do."""
        everyone = np.array(self.fleet.regular)
        for _ in range(int(5 * self.fleet.link_timeout * self._rate) + 10):
            self._radio.deliver()
            self.block.tick(None, everyone / self._rate)
            self._radio.send(self.block.speaking, None, self.block.listening)
            if not self.block.unheard().any():
                break

    def step(self) -> None:
        with np.errstate(all="ignore"):
            self._step()

    def _step(self) -> None:
        self._ticks += 1
        running = self.world.running
        if events := self.world.advance(self.time):
            self._apply(events, running)
        self._follow_order()
        if self._lockstep and isinstance(self.block, RoundBlock):
            self.block.lockstep()
            self.channel.sent += len(self.block.peer)
        else:
            awake = self.world.running
            if not self._uniform:
                shares = self._rates / self._rate
                awake = awake & (self._ticks * shares // 1 > (self._ticks - 1) * shares // 1)
            self._exchange(awake)
        if self.floor:
            self.floor.step(self.world.running, self.time)
            if self._seek_pose:
                self._take_poses(self.floor)
            self._follow_range()
        self._record()

    def _follow_order(self) -> None:
        """An order that has been given to a pilot holds for the fleet, like the scenario's."""
        for pilot in self.floor.pilots if self.floor else ():
            if pilot and pilot.follower.book.ids:
                self.world.take_order(pilot.follower.book.order)
        if self.world.order.goto != self._goto:
            self._goto = self.world.order.goto
            self.block.change(self.world.members)

    def _follow_range(self) -> None:
        if self.floor and self.fleet.network.range and isinstance(self.block, LinkedBlock):
            points = np.array([base.pose.point for base in self.floor.bases])
            self.block.set_places(points)
            self.world.set_places(points)
            for pilot in self.floor.pilots:
                if pilot and pilot.tethers:
                    pilot.tethers.use(self.block.stage.union)

    def _exchange(self, awake: Array) -> None:
        self._radio.deliver()
        self.block.tick(self.time, awake / self._rates)
        subscribed = self.block.listening & self.world.running[self.block.owner]
        self._radio.send(self.block.speaking, self.time, subscribed)

    def _apply(self, events: list[Event], were_running: Array) -> None:
        if any(event.kind in ("start", "change") for event in events):
            self.block.change(self.world.members)
        for event in events:
            if event.kind == "start":
                self.block.restart(event.agent)
            if event.kind == "leave" and (were_running & self.world.has_left)[event.agent]:
                self._say_farewell(event.agent)
            if self.floor:
                self.floor.apply(event, self.time)
        if self.floor:
            started = (event.agent for event in events if event.kind == "start")
            self._seek_pose.update(k for k in started if uses_pose(self.world.members[k].spec))
            self._take_poses(self.floor)
        self._radio.set_deaf(self.world.deaf)

    def _say_farewell(self, agent: int) -> None:
        if isinstance(self.block, LinkedBlock):
            for _ in range(FAREWELLS):
                self.block.leave(agent)
                self._radio.send(self.block.ids == agent, self.time, self.block.listening)

    def _take_poses(self, floor: Floor) -> None:
        """An agent with `center: pose` is absent until its robot has been located."""
        pilots = floor.pilots
        for agent in sorted(self._seek_pose):
            pilot = pilots[agent]
            if pilot is None:
                self._seek_pose.remove(agent)
            elif pilot.report:
                self._seek_pose.remove(agent)
                self.block.restart(agent)
        self.world.observe(np.isin(np.arange(self.fleet.size), list(self._seek_pose)), set())

    def _record(self) -> None:
        poses = None
        if self.floor:
            poses, self.recorder.retired = self.floor.poses, self.floor.retired
        block = self.block
        claims = {"settled": block.claims.settled, "members": block.claims.members}
        self.recorder.observe(self.time, block.estimate, block.extras(block.head) | claims, poses)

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
        if world.has_moved:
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

"""What flows and `tree_newton` share: links that come and go, and the waves over them.

A wave waits for a link that is likely to come up: a new one, or one whose other end has restarted.
A newcomer to a counted group waits so only while the waves miss a member.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ..algorithms.search import Search
from ..common.linalg import Array
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..graphs.graph import Graph
from ..graphs.schedule import Schedule
from ..graphs.stage import Stage
from .block import EPOCH, MEMBERS, SETTLED, STATUS, Block
from .echo import COUNT, VOUCHED, Echo
from .links import HEARS, ON, Links, OneWayLinks
from .throttle import Throttle
from .trigger import Trigger

DISCOVERY = 0.4  # seconds from a subscription to its first message, at most
_REPEATS = 12  # hops for each unit of loss, within which a neighbour is all but sure to be heard


class LinkedBlock(Block):
    _echo: Echo
    _search: Search
    throttle: Throttle | None = None  # with `radio: quiet`

    def __init__(
        self, fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
    ) -> None:
        super().__init__(fleet, members, ids, random)
        self.schedule = Schedule(fleet.stages, fleet.link_timeout, fleet.opening.gap)
        self._one_way = fleet.directed
        self._first = 1 + fleet.dimension + STATUS
        self._epoch_column = 1 + fleet.dimension + EPOCH
        self._broke = np.zeros(len(self.owner), bool)  # since the waves last looked
        self._no_links = np.zeros(len(self.owner), bool)
        self._regular = np.array(fleet.regular)[self.peer]
        self._out_of_range = np.zeros(len(self.owner), bool)
        self._grace = np.zeros(len(self.owner))  # the time until which a wave waits for it, or 0
        self._never_up = np.ones(len(self.owner), bool)  # awaited since its agent started
        self._result_at = np.zeros(len(ids))
        self._whole_at = np.zeros(len(ids))  # the last sign that hasty waves are worth trying
        self._idle_on: list[bytes] | None = None  # what the waves last saw, if they had no work

    def _open_links(self, own_width: int, link_payload_width: int) -> None:
        """The algorithm's own columns end the payload, from `_first` on."""
        self.payload = np.zeros((len(self.ids), self._first + own_width))
        fleet = self.fleet
        shape = self.owner, self.payload.shape[1], link_payload_width, fleet.link_timeout
        self._links = OneWayLinks(*shape, fleet.trip) if self._one_way else Links(*shape)
        self.status = self.status_in(self.payload)
        self.heard_status = self.status_in(self._links.heard_payload)
        self.trigger = Trigger(self.status[:, EPOCH])
        self.link_payload = self._links.link_payload
        self._stage_weight = np.zeros(len(self.owner))
        self._enter(self.schedule.links)
        self._links.schedule(self._stage_weight > 0, False)  # greet them all before the start
        self.listening, self.listed = self._links.listening, self._links.listed

    def _set_throttle(self) -> None:
        if self.fleet.quiet:
            self.throttle = Throttle(self, self._links, self.trigger)

    def status_in(self, payload: Array) -> Array:
        """A view of those columns, in any agents' rows of `payload`."""
        return payload[:, self._first - STATUS : self._first]

    def _publish_claims(self) -> None:
        self.status[:, SETTLED], self.status[:, MEMBERS] = self.claims.settled, self.claims.members

    def extras(self, payload: Array) -> dict[str, Array]:
        status = self.status_in(payload)
        return {"settled": status[:, SETTLED], "members": status[:, MEMBERS]}

    def _slots(self) -> tuple[Array, Array]:
        if len(self.ids) > 1:
            return super()._slots()
        peers = np.delete(np.arange(self.fleet.size), self.ids)  # any may be made its neighbour
        return np.zeros(len(peers), int), peers

    def restart(self, row: int) -> None:
        mine = self.owner == row
        self._links.restart(mine)
        self._broke[mine] = True
        self._result_at[row] = self._whole_at[row] = self._time
        self._echo.restart(row)
        self._search.restart(row)
        self.claims.restart(row)
        self.status[row] = 0.0
        self._await(mine & (self._stage_weight > 0))
        self._never_up |= mine
        self._refuse()
        if self.throttle:
            self.throttle.restart(row)
        self.wake(np.array([row]))

    def change(self, members: Sequence[Member]) -> None:
        self._note_change(self._new_rows(members))
        super().change(members)

    def move(self, members: Sequence[Member]) -> None:
        self._announce(self._new_rows(members))
        super().move(members)

    @property
    def _moving(self) -> Array:
        return self.problem.moving

    def _new_rows(self, members: Sequence[Member]) -> Array:
        pairs = enumerate(zip(self._members, members, strict=True))
        return np.array([k for k, (old, new) in pairs if old is not new], int)

    def _note_change(self, rows: Array) -> None:
        self.claims.doubt(rows)
        self.wake(rows)

    def wake(self, rows: Array) -> None:
        if len(rows):
            self._announce(rows)
            if self.throttle:
                self.throttle.wake(rows)

    def _announce(self, rows: Array) -> None:
        """Begin a new epoch."""
        self.trigger.note_change(rows, self._time)
        if self.throttle:
            self.throttle.ask(rows)

    def add_stage(self, stage: Stage) -> None:
        self.schedule.add(stage)

    def goals(self) -> Array:
        """Only once it has counted its group, or if that takes long, as in a cycle of graphs."""
        overdue = self._time - self._result_at > 2 * self.fleet.link_timeout
        return np.where(((self.claims.members > 0) | overdue)[:, None], self.estimate, np.nan)

    @property
    def _noticing(self) -> float:
        """The most seconds that a silent link can go unnoticed."""
        return self.fleet.link_timeout + self.schedule.cycle

    def soon(self, time: float, ahead: float) -> Array:
        """Per slot: whether it is listened to, or will be within `ahead` seconds."""
        return self.listening | (self._weights_in(self.schedule.soon(time, ahead)) > 0)

    def _weights_in(self, graphs: Sequence[Graph]) -> Array:
        return np.maximum.reduce([self._weights(graph) for graph in graphs])

    def _weights(self, graph: Graph) -> Array:
        return graph.weight_of(self.peer, self.ids[self.owner])

    def _await(self, slots: Array) -> None:
        """Agents on standby are awaited only if some have joined, or may hold part of a cap."""
        joined = (self.claims.members > self.claims.regulars)[self.owner] | self.fleet.capped
        self._grace[slots & (self._regular | joined)] = self._time + self._noticing
        self._idle_on = None

    def _enter(self, links: Graph) -> None:
        """These are the links that belong to the fleet from now on."""
        before, self._stage_weight, self._entered = self._stage_weight, self._weights(links), links
        self._links.end(self._stage_weight == 0)
        self._await((self._stage_weight > 0) & (before == 0))

    def _use(self, weight: Array) -> None:
        """The slots with a weight are on from now on."""
        self._links.schedule(weight > 0, self.schedule.cycle > 0)

    def _is_together(self) -> Array:
        """Per agent: whether the graph of the moment seems to connect its group. Cuts and deaths
        may keep it from that, if no wave has succeeded in the time that they take to be noticed
        and one cycle more."""
        has_time = self._time - self._whole_at < self._noticing + self.schedule.cycle
        return has_time & self.schedule.graph.connected

    def _is_hasty(self) -> Array:
        """Per agent: whether a wave that it begins does without the links that are off."""
        schedule = self.schedule
        if schedule.cycle and schedule.dwell(self._time) > self.fleet.calm_dwell(schedule.gap):
            return self._is_together()
        return np.full(len(self.ids), not schedule.cycle)

    def _follow_schedule(self, time: float) -> None:
        before = self._time
        if not before:  # a late starter's clock begins at the fleet's time
            self._grace[self._grace > 0] += time
            self._result_at += time
            self._whole_at += time
        self._set_time(time)
        if not before:
            self.wake(np.arange(len(self.ids)))
        cycle = self.schedule.cycle
        if not self.schedule.advance(time) and before:
            return
        if not cycle:
            self._whole_at[:] = time
        elif not self.schedule.cycle:  # no link was off after all, so none needs time to return
            waits = self._grace > 0
            self._grace[waits] = np.maximum(self._grace[waits] - cycle, time)
        if (links := self.schedule.links).key != self._entered.key:
            is_new = links.checksum != self._entered.checksum
            self._enter(links)
            if is_new:
                self._echo.number_links(links.checksum)
                self._note_change(np.arange(len(self.ids)))
        self._use(self._weights_in(self.schedule.on))

    def receive(self, slots: Array, rows: Array) -> None:
        self._links.receive(slots, rows)
        self.trigger.hear(self.owner, self.heard_status[:, EPOCH])
        if self.throttle and len(slots):
            self.throttle.rouse()

    def receive_one(self, slot: int, row: list[float]) -> None:
        if self._links.receive_one(slot, row):
            self.trigger.hear_one(self.owner.item(slot), row[self._epoch_column])
        if self.throttle:
            self.throttle.rouse()

    def set_places(self, points: Array) -> None:
        """Every robot's place as a complex number, NaN if unknown. Links out of range end."""
        mine = points[self.ids[self.owner]]
        self._out_of_range = self.fleet.network.beyond(points[self.peer], mine)
        self._refuse()

    def _refuse(self) -> None:
        links, refused = self._links, self._unwanted()
        if self.throttle:
            self.wake(self.owner[links.on & (refused != links.refused)])
        links.refuse(refused)

    def _unwanted(self) -> Array:
        return self._out_of_range

    def leave(self, row: int) -> None:
        """Make an agent's next message tell the neighbours that it will have no link."""
        self.payload[row, 0] += 1
        self.link_payload[self.owner == row, HEARS] = self.link_payload[self.owner == row, ON] = 0.0

    def tick(self, time: float | None, dt: Array) -> None:
        if time is not None:
            self._follow_schedule(time)
            self.claims.follow(self.estimate, time)
        if self.throttle:
            self._tick_quietly(self.throttle, time, dt)
        else:
            self.speaking = dt > 0
            self._step(time, dt)

    def _tick_quietly(self, throttle: Throttle, time: float | None, dt: Array) -> None:
        if time is not None and self._moves:
            self._announce(self._moving)
        if time is not None and self.schedule.cycle:  # a short turn must not be missed
            throttle.wake(dt > 0)
        if throttle.naps(dt):
            return
        self.speaking = throttle.choose(dt, waiting=(self._grace > 0) & (time is not None))
        if np.count_nonzero(self.speaking):
            self._step(time, dt * self.speaking)
            throttle.conclude(self._time, has_result=self._result_at == self._time)

    @abstractmethod
    def _step(self, time: float | None, dt: Array) -> None:
        """The work of a tick."""

    def _update_links(self, time: float | None, dt: Array) -> Array:
        """The first part of a step. Returns which agents are awake."""
        links = self._links
        sequence, awake, was_up, heard = self.payload[:, 0], self.speaking, links.up, links.hears
        sequence += np.sign(dt)
        links.update(sequence, dt, awake)
        self.listening, self.listed = links.listening, links.listed
        if time is not None and links.up is not was_up:
            self._follow_links(was_up, heard)
        return awake

    def _follow_links(self, was_up: Array, heard: Array) -> None:
        links = self._links
        self._grace[heard & ~links.hears & links.heard] = 0.0  # it has fallen silent
        if len(changed := self.owner[links.up != was_up]):
            self._note_change(changed)
            broke = was_up & ~links.up
            self._hurry_newcomers(self.owner[links.up & ~was_up])
            self._await(broke & links.may_return)
            self._broke |= broke

    def _hurry_newcomers(self, rows: Array) -> None:
        """One that has a first link would soon have an answer on its others too, if they worked."""
        silent = np.isin(self.owner, rows[self.claims.members[rows] == 0]) & ~self._links.hears
        hops = 1 + _REPEATS * self.fleet.network.loss
        soon = self._time + DISCOVERY + hops * self.fleet.trip / 2 + self.schedule.cycle
        self._grace[silent] = np.minimum(self._grace[silent], soon)

    def _follow_waves(self, awake: Array) -> None:
        """One step of the waves for the agents that are `awake`."""
        echo, links, overdue = self._echo, self._links, self._overdue()
        seen = (
            awake,
            overdue,
            links.up,
            links.on,
            self._stage_weight,
            self._broke,
            echo.heard,
            echo.payload,
        )
        may_idle = len(awake) == 1 and not self.throttle
        facts = [array.tobytes() for array in seen] if may_idle else None
        if facts and facts == self._idle_on:  # most of the time a wave is elsewhere
            return
        echo.hasty = self._is_hasty()
        joined = echo.step(awake, links.up, links.on, self._broke, self.estimate)
        self._broke &= ~awake[self.owner]
        self._take_results(joined)
        echo.recall(awake, links.up, self.claims.members)
        waits = np.count_nonzero(self._grace)
        if waits:
            self._end_grace()
        willing = self._willing(awake)
        awaited = self._grace > 0
        spare = self._spare() if waits else awaited
        finished, roots = echo.finish(
            willing,
            links.up,
            echo.needed(links.on) & ~overdue,
            awaited,
            spare,
            lambda: self.claims.distances,
        )
        self.claims.contributed(finished)
        self._take_results(roots)
        self._idle_on = None if len(joined) or len(finished) or waits else facts

    def _overdue(self) -> Array:
        """The links that are up, but for which a wave does not wait."""
        return self._no_links

    def _spare(self) -> Array:
        """The links that a counted group may do without. One on standby may hold part of a cap."""
        return self._never_up & self._regular & (self._echo.payload[self.owner, COUNT] > 0)

    def _willing(self, awake: Array) -> Array:
        """Who may finish a wave in this step."""
        return awake

    def _end_grace(self) -> None:
        links = self._links
        over = links.up | links.refused | (self._stage_weight == 0)
        # A newcomer can wait for one that refuses it, unless a counted group's wave waits for it.
        over |= links.refuses_me & (self._echo.payload[self.owner, COUNT] > 0)
        self._grace[over | (self._grace <= self._time)] = 0.0
        self._never_up &= self._grace > 0

    def _take_results(self, rows: Array) -> None:
        """These agents are in a new wave, which may bring the result of one they took part in."""
        if not len(rows):
            return
        echo = self._echo
        if not (vouched := echo.payload[rows, VOUCHED] > 0).all():
            self.claims.miss(echo, rows, self.schedule.cycle)
            rows = rows[vouched]
        # At a switch a hasty wave may succeed by luck, but then its result does not get round.
        lucky = echo.hasty[rows] & (self.claims.missed[rows] > 0)
        self._whole_at[rows[~lucky]] = self._time
        answers = self._search.answers(echo.plans, rows)
        self.claims.take(echo, rows, answers)
        self._answered(rows, answers)
        self._result_at[rows] = self._time

    def _answered(self, rows: Array, answers: Array) -> None:
        """These agents have just heard the result of a wave in which they took part."""

    def unheard(self) -> Array:
        return self._links.on & ~self._links.up & self._regular & ~self._out_of_range

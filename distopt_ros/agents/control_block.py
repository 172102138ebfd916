"""A block of agents that run a user's control law, by Euler steps on the fleet's clock.

Nothing but the law moves its states: there are no link totals, caps, waves or fence. So an agent
needs no answer from those that hear it, and claims nothing about its group.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..algorithms.base import ALGORITHMS
from ..algorithms.control_law import ControlLaw, View, is_event_triggered
from ..common.linalg import Array
from ..fleet.member import Member
from ..fleet.settings import Fleet
from ..graphs.graph import Graph
from ..graphs.schedule import Schedule
from ..graphs.stage import Stage
from .block import TICKS, Block
from .claims import LawClaims
from .inbox import Inbox
from .law_caller import LawCaller, LawError, state_names
from .links import HEARS, LINK_HEADER, ON
from .liveness import first_sequence_numbers
from .plant import Plant

# A payload is: sequence number, estimate, these columns, u, the named states, the states as sent.
_STAMP, _GONE, _STATUS = TICKS + 1, TICKS + 2, TICKS + 3
_LONGEST_STEP = 3  # ticks; an agent that is further behind catches up over several steps
_STILL = 1e-5  # of the tolerance, by which a state may change and be no news for a quiet radio


class ControlBlock(Block):
    claims: LawClaims

    def __init__(
        self, fleet: Fleet, members: Sequence[Member], ids: Array, random: np.random.Generator
    ) -> None:
        super().__init__(fleet, members, ids, random)
        self.claims = LawClaims(fleet, len(ids))
        kind = ALGORITHMS[fleet.algorithm]
        assert issubclass(kind, ControlLaw)
        self._kind, self._names = kind, state_names(kind)
        self._is_triggered = is_event_triggered(fleet)
        count, d, slots = len(ids), fleet.dimension, len(self.owner)
        self._shape = len(self._names), d  # of one agent's states
        self._first = 1 + d + _STATUS
        self._first_sent = self._first + len(self._names) * d
        self.payload = np.zeros((count, self._first_sent + len(self._names) * d))
        self._status = self.payload[:, 1 + d : self._first]
        self._named = self.payload[:, self._first + d : self._first_sent]
        self._sent = self.payload[:, self._first_sent :]
        self.plant = Plant(fleet, members, ids, self.payload[:, self._first : self._first + d])

        self.link_payload = np.zeros((slots, LINK_HEADER))
        self._inbox = Inbox(slots, self._sent.shape[1], fleet.link_timeout, _stated_delay(fleet))
        self._peer_names = [fleet.names[k] for k in self.peer.tolist()]
        self._regular = np.array(fleet.regular)[self.peer]
        self._out_of_range = np.zeros(slots, bool)
        self.schedule = Schedule(fleet.stages, fleet.link_timeout)
        self._graph: Graph | None = None
        self._is_heard_by = np.zeros(slots, bool)
        self._idle = np.full(count, np.inf)  # seconds since each last spoke
        self._follow_schedule(0.0)
        # A leader hears nobody, but must not start without its followers.
        self.listening = np.add(*self._weights(self.schedule.links)) > 0

        self._longest_step = _LONGEST_STEP / np.array([member.rate for member in members])
        self._at = np.zeros(count)  # the time of each agent's states
        self._laws: dict[int, LawCaller] = {}  # of the agents that have not failed
        self._faults: dict[int, str] = {}
        for row, start in enumerate(self._starts()):
            self._begin(row, start)

    def _slots(self) -> tuple[Array, Array]:
        if len(self.ids) == 1:  # any may be made its neighbour
            peers = np.delete(np.arange(self.fleet.size), self.ids)
            return np.zeros(len(peers), int), peers
        arcs = Graph.union([stage.union for stage in self.fleet.stages]).arcs
        both_ways = Graph.from_arcs(self.fleet.size, np.vstack([arcs, arcs[:, [1, 0, 2]]]))
        return both_ways.hearer, both_ways.sender

    # Incarnations

    def _starts(self) -> Array:
        """In an allocation, x is the amount."""
        return self.problem.inside if self.fleet.allocates else self.problem.nearby_start()

    def _begin(self, row: int, start: Array) -> None:
        self.payload[row] = 0.0
        self.payload[row, 0] = first_sequence_numbers(self._random, 1)[0]
        states = np.zeros(self._shape)
        states[0] = start
        try:
            law = self._laws[row] = LawCaller(self._kind, self.fleet.gains, self._names)
            first = states.copy()
            law.initial(self._me(row, _frozen(states), _frozen(states)), first)
            states = first
        except LawError as error:
            self._fail(row, str(error))
        self.plant.restart(row, states[0])
        self.estimate[row], self._named[row] = states[0], states[1:].ravel()
        self._sent[row], self._idle[row] = states.ravel(), np.inf

    def restart(self, row: int) -> None:
        self._faults.pop(row, None)
        self.claims.restart(row)
        self._inbox.restart(self.owner == row)
        self._at[row] = -self.fleet.link_timeout  # so far behind that it skips to the present
        self._begin(row, self._starts()[row])

    def _fail(self, row: int, cause: str) -> None:
        """Its states stay as they are, and its neighbours go on without it."""
        self._laws.pop(row, None)
        self._faults[row] = f"its control law has failed: {cause}"
        self._status[row, _GONE], self._idle[row] = 1.0, np.inf
        self.plant.control[row] = self.plant.disturbance[row] = 0.0

    def leave(self, row: int) -> None:
        """Make an agent's next message tell the neighbours that it takes no more part."""
        self.payload[row, 0] += 1
        self._status[row, _GONE] = 1.0

    def wake(self, rows: Array) -> None:
        self._idle[rows] = np.inf

    # The graph

    def add_stage(self, stage: Stage) -> None:
        self.schedule.add(stage)

    def soon(self, time: float, ahead: float) -> Array:
        """Per slot: whether it is listened to, or may be within `ahead` seconds."""
        graphs = self.schedule.links, *self.schedule.between(time, time + ahead)
        return self.listening | (sum(self._weights(graph)[0] for graph in graphs) > 0)

    def set_places(self, points: Array) -> None:
        mine = points[self.ids[self.owner]]
        self._out_of_range = self.fleet.network.beyond(points[self.peer], mine)

    def _weights(self, graph: Graph) -> tuple[Array, Array]:
        """Per slot: of the arc from the peer, and of that to the peer."""
        mine = self.ids[self.owner]
        return graph.weight_of(self.peer, mine), graph.weight_of(mine, self.peer)

    def _follow_schedule(self, time: float) -> None:
        """An agent speaks as soon as it has a new hearer."""
        self.schedule.advance(time)
        if (graph := self.schedule.graph) is not self._graph:
            self._graph, (self._weight, outgoing) = graph, self._weights(graph)
            self.wake(self.owner[(outgoing > 0) & ~self._is_heard_by])
            self._is_heard_by, self.listed = outgoing > 0, self._weight > 0
            self.link_payload[:, ON] = self.listed
        self.listening = self.listed

    def unheard(self) -> Array:
        return self.listening & self._inbox.silent & self._regular & ~self._out_of_range

    # A tick

    def receive(self, slots: Array, rows: Array) -> None:
        if not (newer := self._inbox.newer(slots, rows[:, 0])).all():
            slots, rows = slots[newer], rows[newer]
        status, now = rows[:, self._first - _STATUS :], self._at[self.owner[slots]]
        states = rows[:, self._first_sent : self.payload.shape[1]]
        self._inbox.receive(slots, rows[:, 0], status[:, _STAMP], status[:, _GONE], states, now)

    def tick(self, time: float | None, dt: Array) -> None:
        awake = dt > 0
        self.payload[:, 0] += awake
        self._status[:, TICKS] += awake
        self._idle += dt
        if time is not None and (skips := awake & self._is_far_behind(time - dt)).any():
            self._at[skips] = np.maximum(time - dt[skips], 0.0)
            self._inbox.forgive(skips[self.owner])
        on = (self.listening if time is None else self.listed) & ~self._out_of_range
        self._inbox.update(on, self._at[self.owner], dt[self.owner])
        self.link_payload[:, HEARS] = ~self._inbox.silent
        if time is None:
            self.speaking = awake
            return
        until = np.where(awake, np.clip(time, self._at, self._at + self._longest_step), self._at)
        has_news = self._step(until, time)
        self._follow_schedule(float(until.max()))
        self.speaking = has_news | (awake & (self._idle >= self.fleet.heartbeat - 1e-9))
        self._idle[self.speaking] = 0.0

    def _is_far_behind(self, time: float | Array) -> Array:
        """So far that the neighbours would give up before it had caught up."""
        return time - self._at > self.fleet.link_timeout / 2

    def _step(self, until: Array, time: float) -> Array:
        """Take each agent's states to its time in `until`. Returns which have news."""
        dt, starts, plant = until - self._at, self._at.tolist(), self.plant
        self._set_time(max(*starts, 0.0))
        neighbours = self._neighbours(self._inbox.take(dt[self.owner]))
        states, sent = self._states(), _frozen(self._sent).reshape(-1, *self._shape)
        rates = np.zeros(states.shape)
        for row in self._stepping(dt):
            try:
                me = self._me(row, states[row], sent[row])
                self._laws[row].derivative(starts[row], me, neighbours[row], rates[row])
            except LawError as error:
                self._fail(row, str(error))
                dt[row] = rates[row] = 0.0
        dt[list(self._faults)] = 0.0
        self._at = self._status[:, _STAMP] = until
        plant.move(rates[:, 0], time, dt)
        self.claims.note_step(plant.velocity, dt)
        self.estimate[:] = plant.x
        self._named += dt[:, None] * rates[:, 1:].reshape(self._named.shape)
        return self._offer_states(dt, neighbours, sent)

    def _offer_states(self, dt: Array, neighbours: list[list[View]], sent: Array) -> Array:
        """Those whose law `sends` put their new states into their messages."""
        states, sends = self._states(), dt > 0
        for row in self._stepping(dt) if self._is_triggered else ():
            try:
                me = self._me(row, states[row], sent[row])
                sends[row] = self._laws[row].sends(self._at.item(row), me, neighbours[row])
            except LawError as error:
                self._fail(row, str(error))
        if self.fleet.quiet:
            sends &= np.abs(states - sent).max(axis=(1, 2)) > _STILL * min(self.fleet.tolerance, 1)
        np.copyto(self._sent, states.reshape(self._sent.shape), where=sends[:, None])
        return sends

    def _stepping(self, dt: Array) -> list[int]:
        return [row for row in self._laws if dt.item(row)]

    # What the law sees

    def _states(self) -> Array:
        """As measured. A law may keep what it is shown, but cannot change it."""
        return _frozen(np.hstack([self.plant.measured, self._named])).reshape(-1, *self._shape)

    def _me(self, row: int, states: Array, sent: Array) -> View:
        member, named = self.problem.members[row], dict(zip(self._names, states, strict=True))
        as_sent = View(**dict(zip(self._names, sent, strict=True)))
        return View(name=member.name, cost=member.cost, demand=member.demand, sent=as_sent, **named)

    def _neighbours(self, heard: Array) -> list[list[View]]:
        found: list[list[View]] = [[] for _ in self.ids]
        heard = _frozen(heard).reshape(-1, *self._shape)
        for slot in np.flatnonzero(self._inbox.acting).tolist():
            named = dict(zip(self._names, heard[slot], strict=True))
            view = View(name=self._peer_names[slot], weight=self._weight.item(slot), **named)
            found[self.owner.item(slot)].append(view)
        return found

    # What others see

    def fault(self, row: int) -> str:
        return self._faults.get(row, "")

    def troubles(self) -> dict[int, str]:
        return self.plant.troubles | self._faults

    def extras(self, payload: Array) -> dict[str, Array]:
        values = payload[:, self._first : self._first_sent].reshape(-1, *self._shape)
        return {name: values[:, k] for k, name in enumerate(("u", *self._names[1:]))}


def _frozen(values: Array) -> Array:
    values = values.copy()
    values.flags.writeable = False
    return values


def _stated_delay(fleet: Fleet) -> float:
    """The most that the scenario's `network` adds to a message's way."""
    longest = max(network.delay + network.jitter for network in fleet.all_networks)
    return np.inf if fleet.network.capacity else longest

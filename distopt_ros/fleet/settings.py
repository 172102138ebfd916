"""What every agent may know about the fleet."""

from __future__ import annotations

import json
import math
import zlib
from bisect import bisect_right
from dataclasses import asdict, astuple, dataclass, field, fields
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from ..costs.layout import Layout
from ..graphs.stage import Stage

Gains = dict[str, Any]
Polygon = tuple[tuple[float, float], ...]

_AGGREGATION_PERIOD = 0.2  # seconds between two steps of a flow's waves, while nothing changes
_HEARTBEAT = 0.2  # seconds between two messages of a quiet agent, at most
_BEATS, _ALL_LOST = 5, 1e-6  # in a `link_timeout`, at least; the chance that all are lost, at most


@dataclass(frozen=True)
class Network:
    """Faults to inject."""

    loss: float = 0.0
    delay: float = 0.0
    jitter: float = 0.0
    duplicate: float = 0.0
    range: float = 0.0  # metres; 0 for none
    capacity: float = 0.0  # packets a second, for the whole of a simulated fleet; 0 for no limit

    def beyond(self, a: Any, b: Any) -> Any:
        """Whether two points, as complex numbers, are out of each other's reach."""
        return (abs(a - b) > self.range) & (self.range > 0)

    @property
    def perfect(self) -> bool:
        return not (self.loss or self.delay or self.jitter or self.capacity)

    def round_trip(self, rate: Any) -> Any:
        """The ticks that a message and its answer typically take."""
        return 2 * (1 / (1 - self.loss) + (self.delay + self.jitter / 2) * rate)


@dataclass(frozen=True)
class Robot:
    """One robot: the keys of `robots`, with its agent's own `robot` on top."""

    model: str = "unicycle"
    max_speed: float = 0.5
    max_turn_rate: float = 2.0
    max_acceleration: float = 0.5
    max_turn_acceleration: float = 3.0
    latency: float = 0.4
    command_timeout: float = 0.5
    radius: float = 0.15
    margin: float = 0.05
    goal_tolerance: float = 0.03
    odometry: str = "auto"
    odom_timeout: float = 0.5
    odom_topic: str = "odom"
    cmd_vel_topic: str = "cmd_vel"
    cmd_vel_stamped: bool = False
    drive: str = "cmd_vel"
    goal_frame: str = "map"
    start_held: bool = False
    on_loss: str = "regroup"
    watchdog: bool = False  # a scenario's default is `not simulator`
    simulator: bool = True
    feedback: bool = False


@dataclass(frozen=True)
class Room:
    """Where no robot's body may be: outside the arena, if there is one, or on an obstacle."""

    arena: Polygon = ()
    polygons: tuple[Polygon, ...] = ()
    discs: tuple[tuple[float, float, float], ...] = ()  # x, y and radius


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


@dataclass(frozen=True)
class Fleet:
    """The settings that all agents share. There is no cost in here."""

    names: list[str]
    ros_names: list[str]
    dimension: int
    problem: str
    algorithm: str
    gains: Gains
    rate: float
    lowest_rate: float  # of any agent
    duration: float
    tolerance: float
    seed: int
    link_timeout: float
    start_timeout: float
    stages: list[Stage]
    opening: Stage  # the signal that gains are chosen for: the first stage, or the first few as one
    diameter: int  # no agent is more hops from another than this
    network: Network
    robots: list[Robot] | None  # one for each agent
    poses: list[list[float] | None]
    offsets: list[list[float] | None]
    regular: list[bool]  # false for an agent on standby
    failover: bool  # whether a majority meets the whole total
    plugins: list[str]
    fingerprint: int
    layout: dict[str, Any] | None = None  # of its learning costs
    shapes: dict[str, list[list[float]]] = field(default_factory=dict)
    orders: list[tuple[float, dict[str, Any]]] = field(default_factory=list)  # times and changes
    room: Room | None = None
    perturbed: bool = False  # whether any agent has a `disturbance` or `noise`
    radio: str = "full"  # or `quiet`
    capped: bool = False  # whether its allocation has a `cap`
    # Whether it has constraints, corners in a formula, limits in a consensus, or several resources.
    constrained: bool = False
    networks: list[tuple[float, Network]] = field(default_factory=list)  # later ones, with times

    @property
    def wire_fingerprint(self) -> int:
        """Agents whose weights or messages mean different things must not mix them."""
        meaning = json.dumps(Layout(**self.layout).meaning) if self.layout else ""
        if self.quiet:
            meaning += self.radio
        return self.fingerprint ^ zlib.crc32(meaning.encode())

    @property
    def directed(self) -> bool:
        """Whether any of its graphs has a link that goes one way."""
        return any(stage.directed for stage in self.stages)

    @property
    def quiet(self) -> bool:
        return self.radio == "quiet"

    @property
    def heartbeat(self) -> float:
        """The seconds after which a quiet agent speaks without a change, at its next tick."""
        loss = self.network.loss
        beats = max(_BEATS, math.log(_ALL_LOST, loss)) if loss else _BEATS
        return min(_HEARTBEAT, self.link_timeout / beats)

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def allocates(self) -> bool:
        return self.problem == "allocation"

    @property
    def kind(self) -> str:
        """`problem`, or `cap` for an allocation that has one."""
        return "cap" if self.capped else self.problem

    @property
    def aggregation_intervals(self) -> tuple[int, int]:
        """Ticks between two steps of a flow's waves, eager and at rest. They carry Hessians."""
        if self.quiet:  # they ride on every message
            return 1, 1
        calm = max(4, self.dimension // 2, int(self.lowest_rate * _AGGREGATION_PERIOD + 1e-9))
        return 1 + self.dimension // 20, calm

    def calm_dwell(self, gap: float) -> float:
        """The seconds for which a graph of this spectral gap has to stay, for a few waves."""
        ticks = 0 if self.algorithm == "tree_newton" else self.aggregation_intervals[0] - 1
        return 8 * (self.trip / 2 + ticks / self.lowest_rate) / gap**0.5

    def is_calm(self, stage: Stage) -> bool:
        """Whether all its graphs are connected, and stay so long."""
        return not stage.cycle or (stage.connected and stage.dwell > self.calm_dwell(stage.gap))

    def network_at(self, time: float | None) -> Network:
        """With the faults that events have set by then."""
        passed = bisect_right(self.networks, (time or 0.0) + 1e-9, key=itemgetter(0))
        return self.networks[passed - 1][1] if passed else self.network

    @property
    def blackouts(self) -> list[tuple[float, float]]:
        """From when until when nothing gets through, for so long that every link ends."""
        spells = []
        for is_out, entries in groupby(self.networks, key=lambda entry: entry[1].loss == 1):
            at = next(entries)[0]
            if is_out:
                spells.append((at, math.inf))
            elif spells:
                spells[-1] = spells[-1][0], at
        return [(start, end) for start, end in spells if end - start >= self.link_timeout - 1e-9]

    @property
    def all_networks(self) -> list[Network]:
        return [self.network, *(network for _, network in self.networks)]

    @property
    def has_perfect_network(self) -> bool:
        return all(network.perfect for network in self.all_networks)

    def share_of_demand(self, regulars: Any) -> Any:
        """The factor on the demands of a group with so many regular members; 0 if it is idle."""
        count, expected = np.asarray(regulars), sum(self.regular)
        if not self.failover:
            return np.ones(count.shape)
        return np.where(2 * count > expected, expected / np.maximum(count, 1), 0.0)

    @property
    def trip(self) -> float:
        """The seconds that a message and its answer typically take between the slowest agents."""
        return self.network.round_trip(self.lowest_rate) / self.lowest_rate

    @property
    def simulated(self) -> bool:
        """Whether its robots are those of the built-in simulator."""
        return bool(self.robots and self.robots[0].simulator)

    @property
    def feedback(self) -> bool:
        """Whether a flow's x is its robot's measured position, less the offset."""
        return bool(self.robots and self.robots[0].feedback)

    def to_plain(self) -> dict[str, Any]:
        return {
            **{item.name: getattr(self, item.name) for item in fields(self)},
            "stages": [stage.to_plain() for stage in self.stages],
            "opening": None if self.opening is self.stages[0] else self.opening.to_plain(),
            "network": asdict(self.network),
            "networks": [(at, asdict(network)) for at, network in self.networks],
            "robots": self.robots and [asdict(robot) for robot in self.robots],
            "room": self.room and astuple(self.room),
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Fleet:
        stages = [Stage.from_plain(stage) for stage in plain["stages"]]
        built = {
            "stages": stages,
            "opening": Stage.from_plain(plain["opening"]) if plain["opening"] else stages[0],
            "network": Network(**plain["network"]),
            "networks": [(at, Network(**network)) for at, network in plain["networks"]],
            "robots": plain["robots"] and [Robot(**robot) for robot in plain["robots"]],
            "room": plain.get("room") and Room(*_frozen(plain["room"])),
        }
        return cls(**{**plain, **built})

"""A node that ticks at a fixed rate and takes its messages inside the tick."""

from __future__ import annotations

import posixpath
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.exceptions import InvalidHandle
from rclpy.node import Node
from rclpy.qos import (
    DurabilityPolicy,
    QoSCompatibility,
    QoSProfile,
    ReliabilityPolicy,
    qos_check_compatible,
)
from rclpy.subscription import SubscriptionEventCallbacks

from ...common.errors import printable
from ...common.every import Every
from .log_writer import LogWriter
from .realtime import checked_priority, cpu_list

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_CLOCK_PATIENCE = 3.0  # seconds
_NOT_YET_NAMED = "_NODE_NAME_UNKNOWN_"  # discovery tells of a publisher before it tells whose it is


def best_effort(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class _Polled(ReentrantCallbackGroup):
    """Keeps subscriptions out of the executor, whose callbacks cost four times a direct take."""

    def can_execute(self, entity: Any) -> bool:
        return False


POLLED = _Polled()


def subscribe_polled(node: Node, kind: Any, topic: str, qos: QoSProfile | int) -> Any:
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(
        kind, topic, lambda _: None, qos, callback_group=POLLED, event_callbacks=events
    )


def take(subscription: Any, raw: bool = False) -> Any:
    """The next message of a polled subscription, or None. No other thread may destroy it."""
    taken = subscription.handle.take_message(subscription.msg_type, raw)
    return taken and taken[0]


def take_stamped(subscription: Any) -> tuple[Any, float] | None:
    """Also when it was sent, on its sender's clock, which is the same for all who hear it."""
    taken = subscription.handle.take_message(subscription.msg_type, False)
    return taken and (taken[0], taken[1]["source_timestamp"] / 1e9)


class LoopNode(Node):
    """`uptime` follows the steady clock, or `/clock` with `use_sim_time`, and never goes back."""

    period = 0.02
    log_writer: LogWriter | None = None  # from when the loop runs

    def __init__(self, name: str, **options: Any) -> None:
        self._clock_feed: Any = None
        self._choosy: dict[Any, str] = {}  # the topics of polled subscriptions that may not match
        self._qos_checks = Every(2.0)
        super().__init__(name, **options)
        self.finished = False
        self.uptime = 0.0
        self.overruns = 0
        self._logged: dict[str, str] = {}
        self.lateness: deque[float] = deque(maxlen=1000)
        self._simulated, self._stall_reports = False, Every(1.0)
        self._last: float | None = None
        self._due = 0.0
        self._clock_seen: tuple[float | None, float] = None, time.monotonic()
        # In simulated time, each is told at every poll for how many seconds /clock has stood still.
        self.clock_minders: list[Callable[[float], None]] = []
        self.fleet_namespace = self.get_namespace().rstrip("/")
        self.disposal = ThreadPoolExecutor(1)  # destroys what a tick has done with

    def create_subscription(self, msg_type: Any, *arguments: Any, **options: Any) -> Any:
        """rclpy's time source subscribes to /clock through this. The loop polls that too, since
        the executor would run a callback for each of up to a thousand messages a second."""
        if msg_type.__name__ != "Clock":
            return super().create_subscription(msg_type, *arguments, **options)
        options["callback_group"] = POLLED
        self._clock_feed = super().create_subscription(msg_type, *arguments, **options)
        return self._clock_feed

    def tick(self, elapsed: float) -> None:
        raise NotImplementedError

    def stalled(self, why: str) -> None:
        """Called once a second in place of `tick`, while simulated time does not run."""

    def rewound(self) -> None:
        """Called before the next tick, when simulated time has gone back."""

    def close(self) -> int:
        """Called once before the process ends. Returns its exit status."""
        return 0

    def log_change(self, subject: str, text: str, warn: bool = False) -> None:
        """One line in the log, unless it is the last that was said on this subject."""
        if self._logged.get(subject, "") != text:
            self._logged[subject] = text
            if text:
                self.log(text, warn)

    def log(self, text: str, warn: bool = False, error: bool = False) -> None:
        if self.log_writer:
            self.log_writer.put(partial(self._write, text, warn, error))
        else:
            self._write(text, warn, error)

    def _write(self, text: str, warn: bool, error: bool) -> None:
        """rclpy allows one severity for each line of code."""
        text = printable(text)
        if error:
            self.get_logger().error(text)
        elif warn:
            self.get_logger().warning(text)
        else:
            self.get_logger().info(text)

    @cached_property
    def scheduling(self) -> tuple[int, list[int]]:
        """The priority and the CPUs that its parameters ask for."""
        priority = self.fixed_parameter("thread_priority", 0, "SCHED_FIFO, 1 to 99; 0 for none.")
        cpus = self.fixed_parameter("cpu_affinity", "", "The CPUs to run on; empty for any.")
        return checked_priority(priority), cpu_list(cpus)

    def fixed_parameter(self, name: str, default: Any, description: str) -> Any:
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        return self.declare_parameter(name, default, descriptor).value

    def given_parameters(self) -> dict[str, Any]:
        """All that the command line and the parameter files have set, declared or not."""
        return dict(self._parameter_overrides)

    def topic_of(self, ros_name: str, topic: str) -> str:
        return posixpath.join(f"{self.fleet_namespace}/{ros_name}", topic)

    def polled_subscription(
        self, kind: Any, topic: str, qos: QoSProfile | int, quiet: bool = False
    ) -> Any:
        """A `quiet` one does not warn of publishers whose QoS it cannot match."""
        subscription = subscribe_polled(self, kind, topic, qos)
        if not quiet and subscription.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT:
            self._choosy[subscription] = topic
        return subscription

    def destroy_subscription(self, subscription: Any) -> bool:
        self._choosy.pop(subscription, None)
        return super().destroy_subscription(subscription)

    def _check_qos(self) -> None:
        """rclpy's own warning comes from the executor, which never sees a polled subscription."""
        for subscription, topic in list(self._choosy.items()):
            for offer in self.get_publishers_info_by_topic(topic):
                verdict, why = qos_check_compatible(offer.qos_profile, subscription.qos_profile)
                if verdict == QoSCompatibility.ERROR and offer.node_name != _NOT_YET_NAMED:
                    who = posixpath.join(offer.node_namespace, offer.node_name)
                    text = f"{who} publishes {subscription.topic_name} with an incompatible QoS"
                    self.log_change(text, f"{text}, and is not heard: {why}", warn=True)

    def poll(self) -> float:
        """Tick if one is due. Returns the steady time at which to call again."""
        now = self._now()
        if self._simulated:
            self._mind_clock(now)
            if self._last is not None and (now or 0.0) < self._last:
                self._last = None
                self.rewound()
        if now is not None:
            if self._last is None:  # the start, or simulated time was reset
                self._last, self._due = now, now + self.period
            if now >= self._due - 1e-9:
                late, elapsed = now - self._due, now - self._last
                self.lateness.append(late)
                self.overruns += late > self.period
                # A short delay is made up for; after a long one the missed ticks are dropped.
                self._due = (now if late > 5 * self.period else self._due) + self.period
                self._last = now
                self.uptime += elapsed
                self.tick(elapsed)
                if self._choosy and self._qos_checks.due(self.uptime):
                    self._check_qos()
        return time.monotonic() + self.period / 4 if self._simulated else self._due

    def _mind_clock(self, now: float | None) -> None:
        has_moved = now != self._clock_seen[0]
        stood_for = 0.0 if has_moved else time.monotonic() - self._clock_seen[1]
        for minder in self.clock_minders:
            minder(stood_for)
        if has_moved:
            self._clock_seen = now, time.monotonic()
            if "clock" in self._logged:
                self.log_change("clock", "/clock is running")
        elif stood_for > _CLOCK_PATIENCE:
            how = "nothing is heard on /clock" if now is None else "/clock stands still"
            self.log_change("clock", text := f"waiting: `use_sim_time` is on, and {how}", warn=True)
            if self._stall_reports.due(time.monotonic()):
                self.stalled(text)

    def into_tick(self) -> float:
        """Seconds since this tick began, at most. Others may have seen a later `/clock`."""
        now = (self._now() or 0.0) + self.period if self._simulated else time.monotonic()
        return max(now - (self._last or 0.0), 0.0)

    def _now(self) -> float | None:
        if self._clock_feed is None:  # `use_sim_time` has never been on
            return time.monotonic()
        clock = self.get_clock()
        if clock.ros_time_is_active != self._simulated:
            self._simulated, self._last = not self._simulated, None
        if not self._simulated:
            return time.monotonic()
        with suppress(InvalidHandle):  # `use_sim_time` has just been turned off
            if feed := self._clock_feed:
                with feed.handle:
                    message = take(feed)
                if message:
                    feed.callback(message)
        return clock.now().nanoseconds / 1e9 or None

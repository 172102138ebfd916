"""Stops robots whose agent has frozen or died: a base that keeps its last command, as TurtleBot3
does, and a navigation stack, which keeps its last goal. After a few seconds it leaves them to
others, such as a teleop."""

from __future__ import annotations

import math
import socket
import sys
import time
from typing import Any

from rclpy.parameter import Parameter
from std_msgs.msg import Float64MultiArray

from ...common.errors import ScenarioError, unknown
from ...fleet.settings import Fleet, Robot
from ..robot_io.canceller import SERVICE, Canceller
from ..robot_io.commander import Commander
from ..robot_io.commands import command_type, read_command
from ..robot_io.guard import Brake, patience
from ..robot_io.lease import Lease, Line
from ..robot_io.watchdog_process import LEASED
from ..runtime.loop_node import LoopNode, best_effort, take
from .standalone import read_config

_LAST_TRY = 5.0  # seconds after its agent's end, for a robot that it cannot reach


class _Watchdog(LoopNode):
    period = 0.04

    def __init__(self) -> None:
        steady = Parameter("use_sim_time", value=False)  # a robot drives on while /clock stalls
        super().__init__("watchdog", parameter_overrides=[steady])
        self._deadlines: dict[Brake, float] = {}

    def _listen(self, now: float) -> None:
        raise NotImplementedError

    def tick(self, elapsed: float) -> None:
        now = time.monotonic()
        self._listen(now)
        for brake, deadline in self._deadlines.items():
            if now > deadline:
                brake.repeat(now)

    def close(self) -> int:
        """It may be told to end because an agent has just died."""
        for _ in range(3):
            for brake in self._deadlines:
                if brake.owed:
                    brake.ask()
            time.sleep(0.02)
        return 0


class OwnWatchdog(_Watchdog):
    """The one that an agent starts. It answers leases with whom it reaches.

    It logs nothing, since it shares the agent's output, and that may be what the agent hangs on."""

    def __init__(self) -> None:
        super().__init__()
        self._line = Line(socket.socket(fileno=sys.stdin.fileno()))
        self._brakes: dict[str, Brake] = {}
        self._ends_at = math.inf

    def _listen(self, now: float) -> None:
        leases = [Lease(*fields) for fields in self._line.receive()]
        for lease in leases:
            self._take(lease)
        if leases:
            self._line.send({target: each.listeners() for target, each in self._brakes.items()})
        if self._line.is_closed:
            self._deadlines = dict.fromkeys(self._deadlines, 0.0)
            self._ends_at = min(self._ends_at, now + _LAST_TRY)
            self.finished = now > self._ends_at or not any(each.owed for each in self._deadlines)

    def _take(self, lease: Lease) -> None:
        if lease.target not in self._brakes:
            self._brakes[lease.target] = (
                Canceller(self, lease.target)
                if lease.kind == Canceller.kind
                else Commander(self, lease.target, stamped=lease.kind == "TwistStamped")
            )
        brake = self._brakes[lease.target]
        self._deadlines[brake], brake.owed = lease.until, 0
        if lease.armed:
            brake.arm()


class RemoteWatchdog(_Watchdog):
    """The executable, for a robot whose agent is on another computer. It listens to topics."""

    def __init__(self) -> None:
        super().__init__()
        fleet = Fleet.from_plain(read_config(self, "watchdog")["fleet"])
        assert fleet.robots
        only = str(self.fixed_parameter("name", "", "The robot to watch; by default, all."))
        everyone = zip(fleet.names, fleet.ros_names, fleet.robots, strict=True)
        robots = [
            (ros_name, robot) for name, ros_name, robot in everyone if only in ("", name, ros_name)
        ]
        if not robots:
            raise ScenarioError(f"the parameter `name`: {unknown('robot', only, fleet.names)}")
        self._watches = [(*self._watch(name, robot), patience(robot)) for name, robot in robots]

    def _watch(self, name: str, robot: Robot) -> tuple[Brake, Any]:
        """The robot's brake, and the subscription on which its agent is heard."""
        brake: Brake
        if robot.drive == "goal":
            kind, topic = Float64MultiArray, self.topic_of(name, "beacon")
            brake = Canceller(self, self.topic_of(name, SERVICE))
            brake.owed = 0  # the agent may be there, and not yet discovered
        else:
            stamped = robot.cmd_vel_stamped
            kind, topic = command_type(stamped), self.topic_of(name, robot.cmd_vel_topic)
            brake = Commander(self, topic, stamped, own_listeners=1)
            brake.arm()
        self._deadlines[brake] = time.monotonic() + patience(robot)
        return brake, self.polled_subscription(kind, topic, best_effort(1))

    def _listen(self, now: float) -> None:
        """A zero command does not count, since it may be this node's own."""
        for brake, subscription, seconds in self._watches:
            message = take(subscription)
            if message and (isinstance(brake, Canceller) or any(read_command(message))):
                self._deadlines[brake] = now + seconds
                brake.arm()


def create(arguments: list[str]) -> list[LoopNode]:
    return [OwnWatchdog() if LEASED in arguments else RemoteWatchdog()]

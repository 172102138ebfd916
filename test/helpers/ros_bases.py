"""The test bases as ROS 2 robots, with the topics and habits of real drivers.

They also publish /clock, and wait for every agent's tick, so a busy machine changes nothing.
"""

import math
import time
from collections import deque
from dataclasses import dataclass

import rclpy
from action_msgs.srv import CancelGoal
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray

from bases import clamp, least_gap, seen_from
from ros_support import PATIENCE, taken, until

TICK = 0.04
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclass
class Driver:
    """How a base appears on ROS 2."""

    odom_topic: str = "odom"
    odom_type: type = Odometry
    odom_qos: object = 10
    cmd_topic: str = "cmd_vel"
    cmd_type: type = Twist
    clock_offset: float = 0.0  # seconds by which its machine's clock is ahead
    cancels: bool = False  # whether it has Nav2's service to cancel goals
    goal_delay: float = 0.0  # seconds until a goal takes effect, and can be cancelled


TURTLEBOT3 = Driver(cmd_type=TwistStamped)
DIFF_DRIVE = Driver(
    "diff_drive_controller/odom",
    cmd_topic="diff_drive_controller/cmd_vel",
    cmd_type=TwistStamped,
    clock_offset=3600.0,
)
MOCAP = Driver("pose", PoseStamped)
AMCL = Driver("amcl_pose", PoseWithCovarianceStamped, LATCHED)
NAV2 = Driver(
    "amcl_pose", PoseWithCovarianceStamped, LATCHED, "goal_pose", PoseStamped, cancels=True
)


def stamp_of(message):
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def set_stamp(stamp, seconds):
    stamp.sec, stamp.nanosec = divmod(round(seconds * 1e9), 10**9)


def set_pose(message, position, quaternion):
    pose = getattr(message.pose, "pose", message.pose)
    at, q = pose.position, pose.orientation
    at.x, at.y, at.z = map(float, position)
    q.x, q.y, q.z, q.w = quaternion


class _Stack:
    """The goal that a navigation stack drives to, and those that are still on their way to it."""

    def __init__(self):
        self.goal, self.coming = None, deque()

    def cancel(self, request, response):
        info = request.goal_info
        if not (any(info.goal_id.uuid) or info.stamp.sec or info.stamp.nanosec):
            self.goal = None
        return response

    def goal_at(self, time):
        while self.coming and self.coming[0][0] <= time:
            self.goal = self.coming.popleft()[1]
        return self.goal


class Floor:
    def __init__(self, ros, names, bases, drivers=None, namespace=""):
        self.names, self.bases, self.time, self.gap = list(names), bases, 0.0, math.inf
        self.drivers = drivers or [Driver()] * len(bases)
        self.goals = [[] for _ in bases]  # all that came, in the world
        self._stacks = [_Stack() for _ in bases]
        self._ros = ros
        self.node = node = rclpy.create_node("bases", context=ros.node.context)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._namespace, self._outputs, self._inputs, self._beacons = namespace, {}, [], []
        qos = rclpy.qos.qos_profile_sensor_data
        for name, driver, stack in zip(names, self.drivers, self._stacks, strict=True):
            at = f"{namespace}/{name}/"
            if driver.cancels:
                service = at + "navigate_to_pose/_action/cancel_goal"
                ros.node.create_service(CancelGoal, service, stack.cancel)
            self._inputs.append(
                node.create_subscription(driver.cmd_type, at + driver.cmd_topic, id, 10)
            )
            self._beacons.append(
                node.create_subscription(Float64MultiArray, at + "beacon", id, qos)
            )
        self._statuses = [
            node.create_subscription(DiagnosticArray, f"{namespace}/{name}/status", id, qos)
            for name in names
        ]
        self._unwatched_until = [0.0] * len(bases)
        self._ticked_at = [-math.inf] * len(bases)
        self._follow_drivers()

    def _follow_drivers(self):
        """A base has a publisher while it is on, and a new one after each boot."""
        sources = {(k, base.source) for k, base in enumerate(self.bases) if base.source is not None}
        for gone in self._outputs.keys() - sources:
            self.node.destroy_publisher(self._outputs.pop(gone))
        for k, source in sources - self._outputs.keys():
            driver = self.drivers[k]
            topic = f"{self._namespace}/{self.names[k]}/{driver.odom_topic}"
            topic = driver.odom_topic if driver.odom_topic.startswith("/") else topic
            publisher = self.node.create_publisher(driver.odom_type, topic, driver.odom_qos)
            self._outputs[k, source] = publisher

    def _await_watchdogs(self):
        """They start in real time, which on a busy machine is minutes on this clock."""
        for k, subscription in enumerate(self._statuses):
            for message in taken(subscription):
                waits = any("watchdog is not up" in pair.value for pair in message.status[0].values)
                self._unwatched_until[k] = self.time + 1.5 if waits else 0.0
        if self.time < max(self._unwatched_until):
            time.sleep(0.2)

    def step(self):
        self._await_watchdogs()
        self.time += TICK
        self._follow_drivers()
        for k, base in enumerate(self.bases):
            for reading in base.advance(self.time):
                self._publish(k, *reading)
        self.gap = min(self.gap, least_gap(self.bases))
        clock = Clock()
        set_stamp(clock.clock, 1 + self.time)
        self._clock.publish(clock)
        self._await_ticks()
        for k, base in enumerate(self.bases):
            for message in taken(self._inputs[k]):
                self._obey(k, message)
            if self.goals[k]:
                base.command(*self._navigate(base, self._stacks[k].goal_at(self.time)))

    def _await_ticks(self):
        awaited = {k for k, at in enumerate(self._ticked_at) if self.time - at < 2.5 * TICK}
        end = time.monotonic() + (1.0 if awaited else TICK)
        while time.monotonic() < end:
            time.sleep(0.003)
            for k, subscription in enumerate(self._beacons):
                if self._ticked_at[k] < self.time and taken(subscription):
                    self._ticked_at[k] = self.time
            if awaited and all(self._ticked_at[k] == self.time for k in awaited):
                return

    def _publish(self, k, stamp, x, y, yaw):
        driver, base = self.drivers[k], self.bases[k]
        message = driver.odom_type()
        message.header.frame_id = base.frame_id
        set_stamp(message.header.stamp, stamp + driver.clock_offset)
        set_pose(message, *base.in_space(x, y, yaw))
        self._outputs[k, base.source].publish(message)

    def _obey(self, k, message):
        if isinstance(message, PoseStamped):
            base, at = self.bases[k], message.pose.position
            assert message.header.frame_id == base.frame_id
            world = seen_from(base.frame, [0, 0, 0])  # as its map has it
            self.goals[k].append(seen_from(world, [at.x, at.y, 0])[:2])
            due = self.time + self.drivers[k].goal_delay
            self._stacks[k].coming.append((due, self.goals[k][-1]))
            return
        if isinstance(message, TwistStamped):
            stamp = stamp_of(message)
            if stamp and self.time + self.drivers[k].clock_offset - stamp > 0.5:
                return  # too old by the base's own clock
            message = message.twist
        self.bases[k].command(message.linear.x, message.linear.y, message.angular.z)

    @staticmethod
    def _navigate(base, goal):
        if goal is None:
            return 0.0, 0.0, 0.0
        dx, dy = goal[0] - base.pose[0], goal[1] - base.pose[1]
        error = math.remainder(math.atan2(dy, dx) - base.pose[2], math.tau)
        if math.hypot(dx, dy) < 0.1:
            return 0.0, 0.0, 0.0
        return 0.2 * (abs(error) < 0.4), 0.0, clamp(1.5 * error, 1.0)

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.step()
        return self

    def until(self, condition, what="the condition", limit=200):
        end = self.time + limit
        while not condition():
            assert self.time < end, f"gave up waiting for {what}"
            self.step()
        return self

    def creep_until(self, condition, what="the condition"):
        """For what takes real time, as when processes start and find each other."""
        end = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < end, f"gave up waiting for {what}"
            self.step()
            time.sleep(0.2)
        return self

    def await_agents(self, *which):
        rows = which or range(len(self.bases))
        for k in rows:
            self._ticked_at[k] = -math.inf

        def all_tick():
            return all(self._ticked_at[k] >= self.time - 2.5 * TICK for k in rows)

        return self.creep_until(all_tick, "the agents").run(0.2)

    def until_moving(self, *which):
        rows = which or range(len(self.bases))
        return self.until(lambda: all(abs(self.bases[k].speeds[0]) > 0.05 for k in rows), "motion")

    def until_still(self, quiet=3):
        self.run(quiet)
        return self.until(lambda: min(base.still_for() for base in self.bases) >= quiet, "rest")

    def tell(self, k):
        """Publishes the true pose on `initialpose`."""
        topic, (x, y, yaw) = f"{self._namespace}/{self.names[k]}/initialpose", self.bases[k].pose
        publisher = self.node.create_publisher(PoseWithCovarianceStamped, topic, 1)
        until(publisher.get_subscription_count)
        message = PoseWithCovarianceStamped()
        message.header.frame_id = "map"
        set_pose(message, (x, y, 0), (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)))
        publisher.publish(message)
        return self

    def health(self, k):
        """From a report that is made at least a second from now."""
        self._ros.hear_health()
        due = 1 + self.time + 1  # on /clock

        def has_come():
            report = self._ros.report_of(self.names[k])
            return report and stamp_of(report) >= due

        self.run(2.1).until(has_come, f"a report of {self.names[k]}")
        return self._ros.health(self.names[k])

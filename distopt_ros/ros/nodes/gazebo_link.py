"""Goes with a fleet in Gazebo: it lays marks on the robots' places, and notices a reset, and
robots that Gazebo has not loaded."""

from __future__ import annotations

import json
import subprocess

from nav_msgs.msg import Odometry
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

from ...common.every import Every
from ..launching.gazebo.world import MARK, OUT_OF_SIGHT
from ..launching.roster import WORLD_IS_UNFIT, WORLD_WAS_RESET
from ..runtime.loop_node import LoopNode, best_effort, take
from ..runtime.tap import Tap

_REFRESH = 5.0  # seconds after which marks that stand still are laid again
_TO_APPEAR = 20.0  # seconds for which the world may run without a first pose of each robot


class GazeboLinkNode(LoopNode):
    period = 0.04

    def __init__(self) -> None:
        steady = Parameter("use_sim_time", value=False)  # a reset may leave the world paused
        super().__init__("gazebo_link", parameter_overrides=[steady])
        self._world = self.fixed_parameter("world", "", "The name of Gazebo's world.")
        poses = json.loads(self.fixed_parameter("poses", "{}", "Each robot's topic, in JSON."))
        self._downloads = self.fixed_parameter("downloads", False, "Whether it has remote models.")
        self._marks, self._status, self._has_run_for = len(poses), 0, 0.0
        self._unseen = {
            name: Tap(self, topic, Odometry, best_effort(1)) for name, topic in poses.items()
        }
        self._times = self.polled_subscription(Clock, "/clock", best_effort(1))
        self._markers = self.polled_subscription(MarkerArray, "markers", best_effort(1))
        self._time, self._looks = (0, 0), Every(0.5)
        self._asked = ""
        self._call: subprocess.Popen[bytes] | None = None

    def tick(self, elapsed: float) -> None:
        if message := take(self._times):
            before, self._time = self._time, (message.clock.sec, message.clock.nanosec)
            if self._time < before:
                self.log("the world was reset, so the run begins again")
                self.finished, self._status = True, WORLD_WAS_RESET
            elif self._time > before and self._unseen:
                self._look_for_robots(min(elapsed, 2 * self.period))
        if self._looks.due(self.uptime) and self._is_idle() and (shown := take(self._markers)):
            places = [each.pose.position for each in shown.markers if each.ns == "places"]
            # A window that is still loading misses a move, and Gazebo tells it only of changes.
            height = 1e-4 * (self.uptime // _REFRESH % 2)
            self._lay_marks([f"x: {at.x:.2f} y: {at.y:.2f} z: {height}" for at in places])

    def _look_for_robots(self, elapsed: float) -> None:
        """Gazebo runs an empty world after an error in the file, and while it downloads models."""
        for name in [name for name, poses in self._unseen.items() if poses.take(raw=True)]:
            self._unseen.pop(name).close()
        self._has_run_for += elapsed
        if not self._unseen or self._has_run_for < _TO_APPEAR:
            return
        text = f"Gazebo has not loaded the model of {', '.join(self._unseen)}; see its errors"
        if self._downloads:
            self.log_change("models", f"{text}, or wait for its downloads", warn=True)
        else:
            self.log(text, error=True)
            self.finished, self._status = True, WORLD_IS_UNFIT

    def _is_idle(self) -> bool:
        return self._call is None or self._call.poll() is not None

    def _lay_marks(self, positions: list[str]) -> None:
        """By Gazebo's command, since a bridge carries no such service, and ROS has no bindings."""
        positions += [f"z: {OUT_OF_SIGHT}"] * self._marks
        request = " ".join(
            f'pose {{name: "{MARK.format(k)}" position {{{positions[k]}}}}}'
            for k in range(self._marks)
        )
        if request != self._asked:
            self._asked = request
            command = ["gz", "service", "-s", f"/world/{self._world}/set_pose_vector"]
            command += ["--reqtype", "gz.msgs.Pose_V", "--reptype", "gz.msgs.Boolean"]
            command += ["--timeout", "3000", "--req", request]
            self._call = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )

    def close(self) -> int:
        if self._call:
            self._call.kill()
        return self._status


def create(_arguments: list[str]) -> list[LoopNode]:
    return [GazeboLinkNode()]

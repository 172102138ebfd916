"""Kinematic robots. A command is (forward, sideways, turn rate) in the robot's own frame."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..errors import ScenarioError
from ..fleet import Robots

if TYPE_CHECKING:
    from ..scenario.loading import Scenario

NEAREST = 12  # robots that each one takes into account


def starting_poses(scenario: Scenario) -> Array:
    for member in scenario.members:
        if member.pose is None:
            key = ("agents", member.name)
            raise ScenarioError(
                "a simulated robot needs a `pose`; for real robots set `robots.simulator: false`",
                key,
                scenario.document.place(key),
            )
    return np.array([member.pose for member in scenario.members], float)


def compose(frame: Array, pose: Array) -> Array:
    """Poses [x, y, yaw] given in `frame`, in the frame that `frame` is given in."""
    turned = (pose[..., 0] + 1j * pose[..., 1]) * np.exp(1j * frame[..., 2])
    return frame + np.stack([turned.real, turned.imag, pose[..., 2]], axis=-1)


def separations(poses: Array) -> Array:
    """Distances between all centres, infinite from each to itself."""
    points = poses[:, 0] + 1j * poses[:, 1]
    distances = np.abs(points[:, None] - points)
    np.fill_diagonal(distances, np.inf)
    return distances


class Bodies:
    def __init__(self, robots: Robots, poses: Array) -> None:
        self._sideways = robots.model == "holonomic"
        self.poses = poses
        self.commands = np.zeros(poses.shape)

    @classmethod
    def of(cls, scenario: Scenario) -> Bodies:
        assert scenario.fleet.robots
        return cls(scenario.fleet.robots, starting_poses(scenario))

    def move(self, dt: float) -> None:
        forward, sideways, turn = self.commands.T * dt
        chord = (forward + 1j * sideways * self._sideways) * np.exp(0.5j * turn)
        chord *= np.sinc(turn / (2 * np.pi))
        self.poses = compose(self.poses, np.column_stack([chord.real, chord.imag, turn]))

    def nearest(self) -> Array:
        """For each robot, the positions of the others closest to it."""
        order = np.argsort(separations(self.poses), axis=1)[:, : min(NEAREST, len(self.poses) - 1)]
        return self.poses[order, :2]

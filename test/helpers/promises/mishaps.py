"""Lets a mishap befall a test base, sees to it as an operator would, and says who must stand."""

import math

import numpy as np

from distopt_ros.core.operating import Hold, Relocation, Retirement
from distopt_ros.robots.geometry import Pose

NOTICED = 1.0  # seconds in which a fault of the readings shows, and its news spreads
_FAR = 0.5  # metres that a robot is carried at least
_CARRYING = 1.0  # m/s


def misdefine(base, mishap):
    """Before the run."""
    base.yaw_error = mishap.error
    base.pose[2] -= mishap.error * mishap.pose_is_copied


class Fate:
    def __init__(self, scene, mishap):
        self._scene, self.mishap = scene, mishap
        self.is_pending = bool(mishap) and mishap.kind != "heading"
        self.ended_at = self.carried_at = -np.inf
        self.stands_from = np.full(scene.truth.size, np.inf)
        self._was_found = False  # a wrong heading
        self.retired = np.zeros(scene.truth.size, bool)
        self._steps = self._unfold() if self.is_pending else iter(())
        if mishap:
            self._k, self._base = mishap.robot, scene.run.floor.bases[mishap.robot].base
            self._random = np.random.default_rng([scene.scenario["seed"], 12])
            poses = "wheel odometry" if self._base.first_reading else "world poses"
            scene.figures[f"mishaps with {poses}: {mishap.kind}"] = 1

    def act(self):
        """Between two steps."""
        next(self._steps, None)

    @property
    def stands(self):
        """The robots that must."""
        stands = self.stands_from < self._scene.time
        if self.mishap and self.mishap.kind == "heading" and (pilot := self._pilot):
            self._was_found |= "heading" in pilot.reason
            stands[self._k] = self._was_found and bool(pilot.locator.doubt)
        return stands

    @property
    def _pilot(self):
        return self._scene.crew.pilots[self._k]

    def _wait(self, seconds):
        end = self._scene.time + seconds
        while self._scene.time < end:
            yield

    def _unfold(self):
        yield from self._wait(self.mishap.at)
        if self.mishap.kind in ("silence", "repeats"):
            yield from self._freeze()
        elif not self._base.first_reading:
            yield from self._carry_with_world_poses()
        elif self._has_begun():
            yield from self._reboot()
        self.is_pending, self.ended_at = False, self._scene.time

    def _has_begun(self):
        """With `odometry: first`, a robot has to be at its `pose` until it first takes part."""
        crew, k = self._scene.crew, self._k
        return crew.of["odometry"][k] != "first" or crew.has_joined[k]

    def _freeze(self):
        scene, base, seconds = self._scene, self._base, self.mishap.seconds
        base.silent, base.repeats = self.mishap.kind == "silence", self.mishap.kind == "repeats"
        if base.silent:
            self.stands_from[self._k] = scene.time + scene.crew.of["odom_timeout"][self._k]
        if math.isfinite(seconds):
            yield from self._wait(seconds)
            base.silent = base.repeats = False
            self.stands_from[:] = np.inf
        else:
            yield from self._wait(2 * NOTICED)

    def _reboot(self):
        """It is told where it is. If its agent stays away, it is taken off the floor."""
        scene, base, k = self._scene, self._base, self._k
        base.switch_off()
        yield from self._wait(self.mishap.seconds)
        while not base.is_still():
            yield
        if self.mishap.kind == "carried":
            self._put_down(self._spot())
        base.boot()
        self.stands_from[:] = scene.time + NOTICED
        yield from self._wait(self.mishap.help_after)
        yield from self._await_its_agent()
        if scene.crew.steady[k]:
            self._instruct(k, Relocation(Pose.of(base.pose), "world"))
        else:
            self._retire()
        self.stands_from[:] = np.inf

    def _instruct(self, robot, instruction):
        run = self._scene.run
        run.agents.instruct(robot, run.floor.clock(robot), instruction)

    def _await_its_agent(self):
        scene = self._scene
        while not scene.crew.steady[self._k] and (
            scene.truth.events or scene.time < scene.event_at + 20
        ):
            yield

    def _retire(self):
        scene = self._scene
        self._base.switch_off()
        self._put_down(self._scene.crew.points.real.max() + 50)
        for j in np.flatnonzero(scene.crew.steady)[:1]:
            self._instruct(j, Retirement(self._k))
        self.retired[self._k] = True
        scene.figures["lost robots that are retired"] = 1

    def _carry_with_world_poses(self):
        """In view, if nobody can come in its way."""
        scene, base, k = self._scene, self._base, self._k
        if (spot := self._spot(in_view=True)) is not None:
            self._put_down(spot, _CARRYING)
            scene.figures["robots that are carried in view"] = 1
        else:
            base.switch_off()
            yield from self._wait(self.mishap.seconds)
            self._put_down(spot := self._spot())
            base.boot()
        while base.is_carried:
            self.carried_at = scene.time
            yield
        if spot is None:
            return
        self.stands_from[k], released_at = scene.time, scene.operator.turned_at
        end = scene.time + self.mishap.help_after
        while scene.time < end and released_at == scene.operator.turned_at:
            yield
        self.stands_from[k] = np.inf
        while scene.operator.acts or scene.operator.held:
            yield
        yield from self._await_its_agent()
        if scene.crew.steady[k]:
            self._instruct(k, Hold(False, of_fleet=False))

    def _put_down(self, spot, speed=math.inf):
        if spot is not None:
            self._base.carry([spot.real, spot.imag, self._random.uniform(-3.1, 3.1)], speed)
            self.carried_at = self._scene.time

    def _spot(self, in_view=False):
        """Where a person would put it: clear of the walls, and of where the others can brake."""
        crew, k = self._scene.crew, self._k
        of, here = crew.of, crew.points[k]
        has_rested = crew.moved_at < self._scene.time - NOTICED
        speeds = np.where(has_rested, 0.25, 1) * of["max_speed"]
        braking = speeds * (NOTICED + of["latency"]) + speeds**2 / (2 * of["max_acceleration"])
        for _ in range(0 if crew.forbidden[k] else 50):
            spot = self._random.choice(crew.points) + complex(*self._random.uniform(-2, 2, 2))
            way = np.linspace(here, spot, 40) if in_view else np.array([spot])
            meanwhile = of["max_speed"] * abs(spot - here) / _CARRYING if in_view else 0.0
            wanted = of["radius"] + of["radius"][k] + np.maximum(braking, meanwhile)
            is_clear = np.delete(np.abs(way[:, None] - crew.points) > wanted, k, axis=1).all()
            walls = crew.room.clearance(way).min() if crew.room else np.inf
            if is_clear and walls > of["radius"][k] + 0.1 and abs(spot - here) > _FAR:
                return spot
        return None

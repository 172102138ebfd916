"""Drives robots to their places without collision. Points in the plane are complex numbers.

Safety comes from a barrier function alone: with h = distance − spacing, each robot keeps its own
speed towards another below BARRIER·h. Standing still always satisfies that, and it holds whether
the other robot does the same or is dead. Progress comes from a rule of the road: of the free
directions, take the first one to the right of the goal. That breaks every symmetric stand-off.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..fleet import Member, Robots

CONTROL_RATE = 25.0  # commands per second, or the agent's rate if that is lower
BARRIER = 1.5  # per second
_APPROACH = 1.5  # per second
_STEERING = 4.0  # per second
_PARK, _UNPARK = 0.005, 0.02  # metres from the goal
_PATIENCE = 8.0  # seconds spent circling a place that another robot occupies
_TO_THE_RIGHT = np.exp(-2j * np.pi * np.arange(72) / 72)


def gathering_radius(robots: Robots, count: int) -> float:
    """How far from the point a closely packed crowd of `count` robots reaches."""
    return robots.spacing * (0.6 * math.sqrt(count) + 0.3)


def _points(xy: Array) -> Array:
    return xy[..., 0] + 1j * xy[..., 1]


class Driver:
    """For a block of robots. Arrays have one row per robot."""

    def __init__(self, robots: Robots, members: Sequence[Member], fleet_size: int) -> None:
        self._robots = robots
        self._offset = _points(np.array([member.offset or [0.0, 0.0] for member in members]))
        self._gathers = np.array([member.offset is None for member in members])
        self._crowd = gathering_radius(robots, fleet_size)
        self._parked = np.zeros(len(members), bool)
        self._hindered = np.zeros(len(members))  # seconds near a goal that others occupy

    def command(self, poses: Array, agreed: Array, others: Array, dt: float) -> Array:
        """(forward, sideways, turn rate), given the positions of the `others` near each robot."""
        robots = self._robots
        here = _points(poses)
        goal, others = _points(agreed) + self._offset - here, _points(others) - here[:, None]
        distance = np.abs(goal)
        way = np.exp(1j * np.angle(goal))
        settling = self._settling(distance, goal, others, dt)
        way = np.where(settling, way, self._free_way(way, goal, others))

        # No gain may be so high that a slow control rate would overshoot with it.
        approach, steering, barrier = (min(g, 0.4 / dt) for g in (_APPROACH, _STEERING, BARRIER))
        speed = np.minimum(robots.max_speed, approach * distance)
        blocked = settling & (self._safe_speed(way, others, barrier) < 0.01)
        self._parked = distance < np.where(self._parked, _UNPARK, _PARK)
        moving = ~(self._parked | blocked)

        heading = np.exp(1j * poses[:, 2])
        error = np.angle(way / heading)
        if robots.model == "holonomic":
            velocity = np.minimum(speed, self._safe_speed(way, others, barrier)) * way / heading
            turn = np.zeros(len(here))
        else:
            speed = speed * np.maximum(np.cos(error), 0.0) ** 3
            velocity = np.minimum(speed, self._safe_speed(heading, others, barrier)) + 0j
            turn = np.clip(steering * error, -robots.max_turn_rate, robots.max_turn_rate)
        velocity = velocity * (1 - 1e-12)  # rounding must not carry it past the limit
        return np.column_stack([velocity.real, velocity.imag, turn]) * moving[:, None] + 0.0

    def _settling(self, distance: Array, goal: Array, others: Array, dt: float) -> Array:
        """Whether to go straight on and stop at whoever is in the way, rather than round them."""
        spacing = self._robots.spacing
        occupied = (np.abs(others - goal[:, None]) < spacing).any(axis=1) & (distance < 2 * spacing)
        hindered = np.where(self._gathers, distance < 3 * self._crowd, occupied)
        self._hindered = (self._hindered + dt) * hindered
        crowd = self._crowd + 0.03 * np.maximum(self._hindered - _PATIENCE, 0.0)
        return np.where(self._gathers, distance < crowd, self._hindered > _PATIENCE)

    def _free_way(self, way: Array, goal: Array, others: Array) -> Array:
        robots = self._robots
        ways = way[:, None] * _TO_THE_RIGHT
        ahead = np.minimum(np.abs(goal), robots.spacing + 1.5 * robots.max_speed)[:, None, None]
        # Pass a little wider than the barrier asks, unless the goal itself is closer than that.
        berth = np.clip(
            0.99 * np.abs(others - goal[:, None]), 0.99 * robots.spacing, 1.1 * robots.spacing
        )
        seen = others[:, None, :] / ways[:, :, None]
        miss = np.abs(seen - np.minimum(seen.real, ahead))
        free = ~((seen.real > 0) & (miss < berth[:, None, :])).any(axis=2)
        # A way that only grazes another robot is no use either, if the barrier leaves no speed.
        crawl = np.minimum(0.1 * robots.max_speed, 0.5 * np.abs(goal))[:, None]
        free &= self._safe_speed(ways, others[:, None, :], BARRIER) >= crawl
        return ways[np.arange(len(ways)), free.argmax(axis=1)]

    def _safe_speed(self, way: Array, others: Array, barrier: float) -> Array:
        distance = np.abs(others)
        closing = (others / way[..., None]).real / np.maximum(distance, 1e-9)
        allowed = barrier * np.maximum(distance - self._robots.spacing, 0.0)
        limit = np.where(closing > 1e-9, allowed / np.maximum(closing, 1e-9), np.inf)
        return limit.min(axis=-1, initial=np.inf)

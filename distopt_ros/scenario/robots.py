"""From a scenario's `robots`, and each agent's `robot`, to one Robot for each agent."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ..common.errors import KeyPath, ScenarioError, brief
from ..fleet.member import Member
from ..fleet.settings import Robot
from .room import ROOM_KEYS

_TOPIC = re.compile(r"/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*")
_OWN_TOPICS = ("state", "estimate", "problem", "beacon", "initialpose", "goal_pose")
_COMMANDS_PER_TIMEOUT = 2.5  # so that one late command does not stop a base


def build_robots(
    data: dict[str, Any], members: Sequence[Member], ros_names: Sequence[str]
) -> list[Robot]:
    robots: list[Robot] = []
    users: dict[str, str] = {}
    for member, namespace in zip(members, ros_names, strict=True):
        own = data["agents"][member.name].get("robot", {})
        keys = {k: v for k, v in data["robots"].items() if k not in ROOM_KEYS} | own

        def where(key: str, own: dict[str, Any] = own, name: str = member.name) -> KeyPath:
            return ("agents", name, "robot", key) if key in own else ("robots", key)

        least = _COMMANDS_PER_TIMEOUT / member.rate
        if keys.setdefault("command_timeout", max(Robot.command_timeout, least)) < max(least, 0.1):
            raise ScenarioError(
                f"the base would stop between the commands of {member.name}, at "
                f"{member.rate:g} Hz; expected at least {max(least, 0.1):.3g} s",
                where("command_timeout"),
            )
        keys.setdefault("watchdog", not keys.get("simulator", Robot.simulator))
        robots.append(Robot(**keys))
        for key in ("odom_topic", "cmd_vel_topic"):
            topic = getattr(robots[-1], key)
            full = topic if topic.startswith("/") else f"/{namespace}/{topic}"
            if not _TOPIC.fullmatch(topic):
                cause = f"{brief(topic)} is no topic name; expected one like `base/{key[:-6]}`"
            elif full in (f"/{namespace}/{each}" for each in _OWN_TOPICS):
                cause = f"the agent itself uses {full}"
            elif full in users:
                cause = f"{full} is the {users[full]} already; each needs a topic of its own"
            else:
                users[full] = f"`{key}` of {member.name}"
                continue
            raise ScenarioError(cause, where(key))
    return robots

"""Records every call from a node to its agent, and makes the same calls again without ROS.

As a plugin, it writes a file for each process into the folder that DISTOPT_RECORDING names.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np

from distopt_ros.core.agents import Agents
from distopt_ros.core.operating import Hold
from distopt_ros.core.starting import start_alone
from distopt_ros.fleet.member import Event
from distopt_ros.graphs.stage import Stage
from distopt_ros.robots.geometry import Command, Pose
from distopt_ros.robots.locating.beacon import Beacon
from distopt_ros.robots.locating.listener import Heard
from distopt_ros.robots.locating.pose_filter import Reading

_TUPLES = {kind.__name__: kind for kind in (Command, Heard, Hold, Pose, Reading)}
_METHODS = [name for name, each in vars(Agents).items() if callable(each) and name[0] != "_"]


def plain(value):
    """For JSON, which keeps every bit of a float."""
    if isinstance(value, Beacon):
        return {"Beacon": [list(map(float, value.numbers(0))), value.sender, value.text]}
    if isinstance(value, Stage):
        return {"Stage": value.to_plain()}
    if isinstance(value, Event):
        return {"Event": [value.at, value.kind]}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if isinstance(value, complex):
        return {"complex": [value.real, value.imag]}
    if isinstance(value, dict):
        return {"dict": plain(list(value.items()))}
    if type(value).__name__ in _TUPLES:
        return {type(value).__name__: plain(list(value))}
    return list(map(plain, value)) if isinstance(value, list | tuple) else value


def rebuilt(value, size):
    if not isinstance(value, dict):
        return [rebuilt(each, size) for each in value] if isinstance(value, list) else value
    ((kind, content),) = value.items()
    if kind == "Beacon":
        numbers, sender, text = content
        return Beacon.of(numbers, 0, sender, size, text)
    if kind == "Stage":
        return Stage.from_plain(content)
    content = rebuilt(content, size)
    if kind in ("array", "dict"):
        return np.array(content) if kind == "array" else dict(content)
    return {**_TUPLES, "complex": complex}[kind](*content)


def replay(path):
    """Yields the agent, and each call's name with what it returned then and returns now."""
    first, *lines = path.read_text().split("\n")[:-1]  # a kill may have cut the last one short
    agents = start_alone(*json.loads(first))
    for name, arguments, then in map(json.loads, lines):
        with np.errstate(all="ignore"):
            now = getattr(agents, name)(*rebuilt(arguments, agents.fleet.size))
        yield agents, name, then, plain(now) if name != "port" else None


def _record(file):
    from distopt_ros.ros.nodes import agent as node

    calls = []  # under way

    def recorded(name, method):
        def call(agents, *arguments):
            if calls:
                return method(agents, *arguments)
            calls.append(plain(arguments))
            result = method(agents, *arguments)
            line = [name, calls.pop(), plain(result) if name != "port" else None]
            print(json.dumps(line), file=file, flush=True)
            return result

        return call

    def start(*arguments):
        print(json.dumps(arguments), file=file, flush=True)
        return start_alone(*arguments)

    for name in _METHODS:
        setattr(Agents, name, recorded(name, getattr(Agents, name)))
    node.start_alone = start


if "agent" in sys.argv and "DISTOPT_RECORDING" in os.environ:
    _record(Path(os.environ["DISTOPT_RECORDING"], f"{os.getpid()}.jsonl").open("w"))  # noqa: SIM115

"""All that Gazebo adds to a run. `distopt run --gazebo` and gazebo.launch.py both start this."""

from __future__ import annotations

import json
import os
import posixpath
import secrets
import shutil
import socket
import sys
import tempfile
import weakref
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import tostring

import yaml

from ....common.errors import ScenarioError
from ....common.home import WORLD_MEMORY
from ....files.text import write_text
from ....scenario.loading import Scenario, from_document
from .. import process_group
from ..discovery import claim
from ..plan import NodePlan, Options, Plan, ProcessPlan, Program, plan_fleet
from .bridge_file import bridged_topics
from .installation import Installation, find_installation, joined
from .own_world import OwnWorld
from .robots import pose_topic
from .window import window_config
from .world import build_world


def with_true_poses(scenario: Scenario) -> Scenario:
    """Gazebo moves the robots and says where they are, whatever the scenario says of real ones."""
    if not scenario.fleet.robots:
        raise ScenarioError("Gazebo needs `robots` in the scenario")
    overrides = {"robots.simulator": False, "robots.odometry": "world"}
    overrides["agents"] = {
        name: {**entry, "robot": {**entry["robot"], "odometry": "world"}}
        if "robot" in entry
        else entry
        for name, entry in scenario.document.data["agents"].items()
    }
    return from_document(scenario.document, scenario.folder, scenario.title, overrides)


class Gazebo:
    """Its files and its claims last as long as this object."""

    def __init__(
        self, variables: Mapping[str, str], confined: bool, world: str, headless: bool
    ) -> None:
        """`variables` is the run's environment, and `world` the user's own file, if there is one.
        A `confined` run stays on this machine."""
        self._own_world = Path(world).expanduser().absolute() if world else None
        self._headless = headless
        self._variables, self._claims = variables, list[socket.socket]()
        self._folder = Path(tempfile.mkdtemp(prefix="distopt-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self.programs: list[Program] = []
        self.partition = variables.get("GZ_PARTITION", "")
        if not (self.partition and self._claim("partition", self.partition)):
            self.partition = f"distopt_{os.getpid()}_{secrets.token_hex(2)}"
        # For every process of the run.
        self.environment = {"GZ_PARTITION": self.partition}
        self.environment[WORLD_MEMORY] = str(self._folder / "memory")
        if confined:
            self.environment |= {"GZ_IP": "127.0.0.1", "GZ_RELAY": ""}
        self._clock = "/clock"
        self._added: list[str] = []  # the agents that get a built-in robot in the user's world

    def plan(self, scenario: Scenario, options: Options) -> Plan:
        """The fleet's processes. It also writes the files, and lists the `programs`."""
        scenario, namespace = with_true_poses(scenario), "/" + options.namespace.strip("/")
        own = OwnWorld(self._own_world, self._variables) if self._own_world else None
        if own:
            own.check(scenario.fleet.ros_names)
            self._added = own.lacking(scenario.fleet.ros_names)
        root = build_world(scenario, own)
        installation = find_installation(self._variables)
        if not (self._headless or self._variables.get("DISPLAY")):
            raise ScenarioError(
                "there is no display for Gazebo's window; pass `--headless`, or `headless:=true`"
            )
        self._choose_clock(namespace)
        plan = plan_fleet(scenario, replace(options, use_sim_time=True))

        rows = bridged_topics(scenario.fleet, namespace, self._clock)
        bridge = [*installation.bridge, "-r", f"__ns:={namespace}"]
        bridge += ["-p", f"config_file:={self._write('bridge.yaml', yaml.safe_dump(rows))}"]
        server = ["-s", "-r", self._write("world.sdf", tostring(root, "unicode"))]
        self.programs = [
            self._gz_sim("gazebo", installation, server),
            _program("bridge", bridge, installation.bridge_environment),
        ]
        if not self._headless:
            window = ["-g"]
            if root.find("world/gui") is None:
                window += ["--gui-config", self._write("window.config", window_config(scenario))]
            self.programs.append(self._gz_sim("window", installation, window))

        name = next(root.iter("world")).get("name")
        ros_topics = {row["gz_topic_name"]: row["ros_topic_name"] for row in rows}
        poses = {each: ros_topics[pose_topic(each)] for each in scenario.fleet.ros_names}
        downloads = bool(own and own.downloads)
        link = NodePlan(
            namespace, {"world": name, "poses": json.dumps(poses), "downloads": downloads}
        )
        processes = [*plan.processes, ProcessPlan("gazebo_link", "gazebo_link", [link])]
        remappings = [] if self._clock == "/clock" else [("/clock", self._clock)]
        return replace(plan, processes=[replace(p, remappings=remappings) for p in processes])

    def describe(self) -> str:
        text = f"Gazebo runs with GZ_PARTITION={self.partition}"
        if self._clock != "/clock":
            text += f"; another run has /clock, so its time is on {self._clock}"
        if self._added:
            text += f"\nthe world has no model for {', '.join(self._added)}: "
            text += "each gets a built-in robot"
        return text

    def forget(self) -> None:
        """What the agents have stored. The world has been reset, and they have all ended."""
        shutil.rmtree(self.environment[WORLD_MEMORY], ignore_errors=True)

    def _claim(self, *name: str) -> bool:
        if found := claim(f"gazebo/{zlib.crc32(repr(name).encode())}"):
            self._claims.append(found)
        return found is not None

    def _choose_clock(self, namespace: str) -> None:
        """A domain has one /clock, whatever its namespaces."""
        domain = self._variables.get("ROS_DOMAIN_ID", "").strip() or "0"
        if not self._claim("fleet", domain, namespace):
            raise ScenarioError(
                f"another run in Gazebo has the namespace {namespace} on the domain {domain}; "
                "give this one another `namespace` or ROS_DOMAIN_ID"
            )
        if not self._claim("clock", domain):
            self._clock = posixpath.join(namespace, "gazebo_clock")

    def _write(self, name: str, text: str) -> str:
        write_text(self._folder / name, text)
        return str(self._folder / name)

    def _gz_sim(self, label: str, installation: Installation, arguments: list[str]) -> Program:
        environment = installation.environment(self._variables)
        if self._own_world:  # for `model://`
            others = self._variables.get("GZ_SIM_RESOURCE_PATH")
            environment["GZ_SIM_RESOURCE_PATH"] = joined(str(self._own_world.parent), others)
        # When the CPU is short, simulated time should slow down, and not leave the agents behind.
        command = [
            "nice",
            "-n",
            "5",
            str(installation.gz),
            "sim",
            *arguments,
            *installation.version,
        ]
        return _program(label, command, environment)


def _program(label: str, command: list[str], environment: dict[str, str]) -> Program:
    """From Jetty on, `gz sim -g` starts the window through a shell and passes no signal on. So
    each program gets a process group, which is ended as a whole, and also when the launcher is."""
    return Program(label, [sys.executable, "-m", process_group.__name__, *command], environment)

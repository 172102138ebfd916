"""The world and the bridge configuration for current Gazebo, generated from a scenario."""

from __future__ import annotations

import cmath
import posixpath
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from ...common.errors import ScenarioError
from ...files.text import write_text
from ...fleet.settings import Fleet, Robot, Room
from ...scenario.loading import Scenario, starting_poses
from .wall_boxes import wall_boxes

# Gazebo moves the robots, and its OdometryPublisher reports their true poses in the world.
OVERRIDES = {"robots.simulator": False, "robots.odometry": "world"}


def overrides(scenario: Scenario) -> dict[str, Any]:
    """OVERRIDES, also for the agents that say otherwise of their own robot."""
    agents = {
        name: {**entry, "robot": {**entry["robot"], "odometry": "world"}}
        if "robot" in entry
        else entry
        for name, entry in scenario.document.data["agents"].items()
    }
    return {**OVERRIDES, "agents": agents}


_WHEEL, _TRACK = 0.35, 1.25  # wheel radius and separation, in robot radii
_WALL_HEIGHT = 0.4  # metres
_SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
}


def _plugin(file: str, name: str, **tags: Any) -> str:
    inner = "".join(f"<{tag}>{value}</{tag}>" for tag, value in tags.items())
    return (
        f'<plugin filename="gz-sim-{file}-system" name="gz::sim::systems::{name}">{inner}</plugin>'
    )


def _part(name: str, pose: str, geometry: str, friction: float, colour: str) -> str:
    shape = f"<pose>{pose}</pose><geometry>{geometry}</geometry>"
    grip = f"<mu>{friction}</mu><mu2>{friction}</mu2>"
    surface = f"<surface><friction><ode>{grip}</ode></friction></surface>"
    material = f"<material><ambient>{colour} 1</ambient><diffuse>{colour} 1</diffuse></material>"
    return (
        f'\n<collision name="{name}">{shape}{surface}</collision>'
        f'\n<visual name="{name}_visual">{shape}{material}</visual>'
    )


def _link(name: str, pose: str, mass: float, size: float, parts: str) -> str:
    inertia = "".join(
        f"<{axis}>{mass * size**2 / 2:.6g}</{axis}>" for axis in ("ixx", "iyy", "izz")
    )
    inertial = f"<inertial><mass>{mass}</mass><inertia>{inertia}</inertia></inertial>"
    return f'\n<link name="{name}"><pose>{pose}</pose>{inertial}{parts}\n</link>'


def _body(radius: float) -> str:
    """A disc of the robot's radius, on two wheels and two frictionless casters beneath it."""

    def ball(size: float) -> str:
        return f"<sphere><radius>{size:.6g}</radius></sphere>"

    wheel = _WHEEL * radius
    disc = f"<cylinder><radius>{radius:.6g}</radius><length>{wheel:.6g}</length></cylinder>"
    parts = _part("disc", f"0 0 {wheel / 2:.6g} 0 0 0", disc, 0.5, "0 0.45 0.7")
    for name, side in (("front", 1), ("back", -1)):
        pose = f"{0.75 * side * radius:.6g} 0 {-wheel / 2:.6g} 0 0 0"
        parts += _part(name, pose, ball(0.495 * wheel), 0, "0.8 0.8 0.8")
    body = _link("base_link", f"0 0 {wheel:.6g} 0 0 0", 2.0, radius, parts)
    for name, side in (("left", 1), ("right", -1)):
        pose = f"0 {side * _TRACK * radius / 2:.6g} {wheel:.6g} 0 0 0"
        tyre = _part("tyre", "0 0 0 0 0 0", ball(wheel), 1.5, "0.1 0.1 0.1")
        body += _link(f"{name}_wheel", pose, 0.4, wheel, tyre)
        body += (
            f'\n<joint name="{name}_joint" type="revolute"><parent>base_link</parent>'
            f"<child>{name}_wheel</child><axis><xyz>0 1 0</xyz></axis></joint>"
        )
    return body


def _room(room: Room) -> str:
    length = f"<length>{_WALL_HEIGHT}</length>"
    solids = [
        (complex(x, y), 0.0, f"<cylinder><radius>{radius:.9g}</radius>{length}</cylinder>")
        for x, y, radius in room.discs
    ]
    for centre, along, thickness in wall_boxes(room):
        size = f"<size>{abs(along):.9g} {thickness:.9g} {_WALL_HEIGHT}</size>"
        solids.append((centre, cmath.phase(along), f"<box>{size}</box>"))
    parts = ""
    for k, (at, yaw, geometry) in enumerate(solids):
        pose = f"{at.real:.9g} {at.imag:.9g} {_WALL_HEIGHT / 2} 0 0 {yaw:.9g}"
        parts += _part(f"wall_{k}", pose, geometry, 0.5, "0.55 0.55 0.55")
    link = f'<link name="walls">{parts}\n</link>'
    return f'\n<model name="the room"><static>true</static>\n{link}\n</model>'


def _drive(name: str, robot: Robot) -> str:
    # Gazebo's topics ignore ROS namespaces, so each has the model's name in it.
    wheels = _plugin(
        "diff-drive",
        "DiffDrive",
        left_joint="left_joint",
        right_joint="right_joint",
        wheel_separation=f"{_TRACK * robot.radius:.6g}",
        wheel_radius=f"{_WHEEL * robot.radius:.6g}",
        topic=f"/model/{name}/cmd_vel",
        odom_topic=f"/model/{name}/wheel_odometry",
    )
    odometry = _plugin(
        "odometry-publisher",
        "OdometryPublisher",
        odom_frame="world",
        robot_base_frame=f"{name}/base_link",
        odom_topic=f"/model/{name}/odometry",
        odom_publish_frequency=50,
        dimensions=2,
    )
    return f"{wheels}\n{odometry}"


def world_sdf(
    scenario: Scenario, drive: Callable[[str, Robot], str] = _drive, systems: str | None = None
) -> str:
    """`drive` gives each robot's plugins, and `systems` the world's."""
    robots = scenario.fleet.robots
    if robots is None or any(robot.model != "unicycle" for robot in robots):
        raise ScenarioError("Gazebo's robots have two wheels; expected `robots: {model: unicycle}`")
    if systems is None:
        systems = "\n".join(_plugin(file, name) for file, name in _SYSTEMS.items())
    models = "".join(
        f'\n<model name="{name}"><pose>{at.real:.9g} {at.imag:.9g} 0 0 0 {yaw:.9g}</pose>'
        f"<allow_auto_disable>false</allow_auto_disable>{_body(robot.radius)}"
        f"\n{drive(name, robot)}\n</model>"
        for name, robot, (at, yaw) in zip(
            scenario.fleet.ros_names, robots, starting_poses(scenario), strict=True
        )
    )
    if scenario.fleet.room:
        models += _room(scenario.fleet.room)
    plane = "<plane><normal>0 0 1</normal><size>100 100</size></plane>"
    return f"""<?xml version="1.0"?>
<sdf version="1.7">
<world name="distopt">
<physics name="steps" type="ode"><max_step_size>0.002</max_step_size>
<real_time_factor>1</real_time_factor><real_time_update_rate>500</real_time_update_rate></physics>
{systems}
<light name="the sun" type="directional"><direction>-0.3 0.2 -1</direction></light>
<model name="the ground"><static>true</static>
<link name="ground">{_part("floor", "0 0 0 0 0 0", plane, 1.5, "0.9 0.9 0.9")}</link>
</model>{models}
</world>
</sdf>
"""


def bridge_config(fleet: Fleet, namespace: str = "") -> list[dict[str, str]]:
    assert fleet.robots
    rows = [_bridged("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock")]
    for name, robot in zip(fleet.ros_names, fleet.robots, strict=True):
        ros, model = f"{namespace.rstrip('/')}/{name}", f"/model/{name}"
        twist = "geometry_msgs/msg/" + ("TwistStamped" if robot.cmd_vel_stamped else "Twist")
        command = posixpath.join(ros, robot.cmd_vel_topic)
        odom = posixpath.join(ros, robot.odom_topic)
        rows += [
            _bridged(command, f"{model}/cmd_vel", twist, "gz.msgs.Twist", direction="ROS_TO_GZ"),
            _bridged(odom, f"{model}/odometry", "nav_msgs/msg/Odometry", "gz.msgs.Odometry"),
        ]
    return rows


def _bridged(
    ros: str, gz: str, ros_type: str, gz_type: str, direction: str = "GZ_TO_ROS"
) -> dict[str, str]:
    topics = {"ros_topic_name": ros, "gz_topic_name": gz}
    return {**topics, "ros_type_name": ros_type, "gz_type_name": gz_type, "direction": direction}


def write_files(scenario: Scenario, folder: Path, namespace: str) -> tuple[Path, Path]:
    world, bridge = folder / "world.sdf", folder / "bridge.yaml"
    write_text(world, world_sdf(scenario))
    write_text(bridge, yaml.safe_dump(bridge_config(scenario.fleet, namespace)))
    return world, bridge

"""A robot for Gazebo: a disc of the scenario's radius, with an arrow on top that points ahead."""

from __future__ import annotations

from ....fleet.settings import Robot
from . import sdf

_WHEEL = 0.35  # its radius, in robot radii; also the disc's thickness
_TRACK = 1.25  # between the two wheels of a unicycle, in robot radii
_SQUARE = 0.9  # between the four wheels of a holonomic robot, likewise
_GRIP = 1.5
_ARROW = (0.9, 0.0), (-0.1, 0.5), (0.1, 0.0), (-0.1, -0.5)  # in robot radii
_WHITE, _BLACK = (1.0, 1.0, 1.0), (0.1, 0.1, 0.1)


def model_name(ros_name: str) -> str:
    """SDF keeps the name `world` for itself. No name in ROS has a hyphen."""
    return "world-robot" if ros_name == "world" else ros_name


def command_topic(ros_name: str) -> str:
    """Where Gazebo's drives listen unless they are told otherwise."""
    return f"/model/{model_name(ros_name)}/cmd_vel"


def pose_topic(ros_name: str) -> str:
    return f"/model/{model_name(ros_name)}/true_odometry"


def pose_publisher(ros_name: str) -> str:
    """Reports the true pose in the world. A drive's own odometry counts the turns of its wheels."""
    return sdf.system(
        "odometry-publisher",
        "OdometryPublisher",
        odom_frame="world",
        robot_base_frame=f"{ros_name}/base_link",
        odom_topic=pose_topic(ros_name),
        odom_publish_frequency=50,
        dimensions=2,
    )


def robot_model(ros_name: str, robot: Robot, colour: sdf.Colour) -> str:
    body = _BODIES[robot.model](robot.radius, colour)
    awake = sdf.tags(allow_auto_disable="false")
    return f'<model name="{model_name(ros_name)}">{awake}{body}\n</model>'


def _unicycle(radius: float, colour: sdf.Colour) -> str:
    """On two wheels, and two casters without friction."""
    wheel, track = _WHEEL * radius, _TRACK * radius
    casters = "".join(
        sdf.collision(name, sdf.pose(x, -wheel / 2), sdf.sphere(0.495 * wheel), sdf.friction(0))
        for name, x in (("front", 0.75 * radius), ("back", -0.75 * radius))
    )
    wheels = {"left": 0.5j * track, "right": -0.5j * track}
    drive = sdf.system(
        "diff-drive",
        "DiffDrive",
        **{f"{name}_joint": f"{name}_joint" for name in wheels},
        wheel_separation=sdf.numbers(track),
        wheel_radius=sdf.numbers(wheel),
    )
    mounted = (_wheel(name, at, wheel, sdf.friction(_GRIP)) for name, at in wheels.items())
    return _chassis(radius, colour, casters) + "".join(mounted) + drive


def _holonomic(radius: float, colour: sdf.Colour) -> str:
    """On four Mecanum wheels, each of which grips only along one diagonal."""
    wheel, side = _WHEEL * radius, _SQUARE * radius
    corners = {"front_left": 1 + 1j, "front_right": 1 - 1j}
    corners |= {"back_left": -1 + 1j, "back_right": -1 - 1j}
    body = _chassis(radius, colour)
    for name, corner in corners.items():
        along = sdf.numbers(1, -corner.real * corner.imag, 0)
        grip = sdf.tags(mu=_GRIP, mu2=0) + f'<fdir1 gz:expressed_in="base_link">{along}</fdir1>'
        body += _wheel(name, corner * side / 2, wheel, grip)
    return body + sdf.system(
        "mecanum-drive",
        "MecanumDrive",
        **{f"{name}_joint": f"{name}_joint" for name in corners},
        wheel_separation=sdf.numbers(side),
        wheelbase=sdf.numbers(side),
        wheel_radius=sdf.numbers(wheel),
    )


_BODIES = {"unicycle": _unicycle, "holonomic": _holonomic}


def _chassis(radius: float, colour: sdf.Colour, casters: str = "") -> str:
    wheel = _WHEEL * radius
    disc = sdf.cylinder(radius, wheel)
    arrow = sdf.prism([(x * radius, y * radius) for x, y in _ARROW], wheel / 8)
    parts = sdf.solid("disc", sdf.pose(height=0.55 * wheel), disc, sdf.friction(0.5), colour)
    parts += sdf.visual("arrow", sdf.pose(height=1.05 * wheel), arrow, _WHITE)
    return _link("base_link", sdf.pose(height=wheel), 2.0, radius, parts + casters)


def _wheel(name: str, at: complex, radius: float, grip: str) -> str:
    """A ball, since a cylinder's broad contact would resist turning."""
    tyre = sdf.solid("tyre", "", sdf.sphere(radius), grip, _BLACK)
    axle = sdf.tags(parent="base_link", child=f"{name}_wheel", axis=sdf.tags(xyz="0 1 0"))
    joint = f'\n<joint name="{name}_joint" type="revolute">{axle}</joint>'
    return _link(f"{name}_wheel", sdf.pose(at, radius), 0.4, radius, tyre) + joint


def _link(name: str, where: str, mass: float, radius: float, parts: str) -> str:
    moment = sdf.numbers(mass * radius**2 / 2)
    inertial = sdf.tags(mass=mass, inertia=sdf.tags(ixx=moment, iyy=moment, izz=moment))
    return f'\n<link name="{name}">{where}{sdf.tags(inertial=inertial)}{parts}\n</link>'

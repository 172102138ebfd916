"""The configuration of Gazebo's window, with a camera that frames the scene."""

from __future__ import annotations

import math

from ....scenario.loading import Scenario, starting_poses
from . import sdf
from .world import WALL_HEIGHT

_WIDTH, _HEIGHT, _TOOLBAR = 1100, 800, 48  # pixels
_FIELD = 45  # degrees from the left edge to the right
_PITCH = math.radians(58)  # it looks down along y, so that x points right, as in the plots
_BORDER = 0.25  # metres
_UNSEEN = "GzSceneManager", "InteractiveViewControl", "CameraTracking", "EntityContextMenuPlugin"


def window_config(scenario: Scenario) -> str:
    view = sdf.tags(
        engine="ogre2",
        scene="scene",
        ambient_light="0.6 0.6 0.6",
        background_color="0.8 0.8 0.8",
        horizontal_fov=_FIELD,
        camera_pose=sdf.numbers(*camera_position(scenario), 0, _PITCH, math.pi / 2),
    )
    buttons = sdf.tags(play_pause="true", step="true", use_event="true")
    clocks = sdf.tags(sim_time="true", real_time_factor="true")
    parts = [
        sdf.tags(window=sdf.tags(width=_WIDTH, height=_HEIGHT, dialog_on_exit="false")),
        _plugin("MinimalScene", _property("string", "state", "docked"), view),
        *(_plugin(name, _floating(5, 5)) for name in _UNSEEN),
        _plugin("WorldControl", _floating(170, 72) + _in_corner("left"), buttons),
        _plugin("WorldStats", _floating(290, 110) + _in_corner("right"), clocks),
    ]
    return "\n".join(['<?xml version="1.0"?>', *parts, ""])


def _plugin(name: str, layout: str, settings: str = "") -> str:
    layout += sdf.tags(title=name) + _property("bool", "showTitleBar", "false")
    return f'<plugin filename="{name}" name="{name}"><gz-gui>{layout}</gz-gui>{settings}</plugin>'


def _property(kind: str, key: str, value: object) -> str:
    return f'<property type="{kind}" key="{key}">{value}</property>'


def _floating(width: int, height: int) -> str:
    sizes = {"width": width, "height": height, "z": 1}
    layout = _property("string", "state", "floating") + _property("bool", "resizable", "false")
    return layout + "".join(_property("double", key, value) for key, value in sizes.items())


def _in_corner(side: str) -> str:
    lines = "".join(f'<line own="{edge}" target="{edge}"/>' for edge in (side, "bottom"))
    return f'<anchors target="MinimalScene">{lines}</anchors>'


def camera_position(scenario: Scenario) -> tuple[float, float, float]:
    """The nearest from which it sees all of the scene."""
    points = _scene(scenario)
    xs, ys = [point.real for point in points], [point.imag for point in points]
    sideways = math.tan(math.radians(_FIELD / 2))
    half = math.atan(sideways * (_HEIGHT - _TOOLBAR) / _WIDTH)
    # The lower and the upper edge of the view meet the floor so far ahead, for each unit of height.
    near, far = 1 / math.tan(_PITCH + half), 1 / math.tan(_PITCH - half)
    front, back = min(ys) - _BORDER, max(ys) + _BORDER + far * WALL_HEIGHT
    depth = ((max(xs) - min(xs)) / 2 + _BORDER) / sideways  # at which the front edge fits across
    for_width = depth / (math.sin(_PITCH) + near * math.cos(_PITCH)) + WALL_HEIGHT
    height = max((back - front) / (far - near), for_width)
    return (min(xs) + max(xs)) / 2, (front + back - height * (near + far)) / 2, height


def _scene(scenario: Scenario) -> list[complex]:
    """The arena or, without one, the obstacles and where the robots start and are sent."""
    fleet, room = scenario.fleet, scenario.fleet.room
    assert fleet.robots
    if room and room.arena:
        return [complex(*corner) for corner in room.arena]
    starts = [pose.point for pose in starting_poses(scenario)]
    goals = (order.get("goto") or () for _, order in fleet.orders)
    fixed = [complex(*xy) for xy in goals if xy and not any(isinstance(v, str) for v in xy)]
    offsets = [complex(*offset) for offset in fleet.offsets if offset] or [0j]
    places = [at + offset for at in [sum(starts) / fleet.size, *fixed] for offset in offsets]
    radius = 2 * max(robot.radius for robot in fleet.robots)
    discs = [(at, radius) for at in starts + places]
    if room:
        discs += [(complex(x, y), size) for x, y, size in room.discs]
        discs += [(complex(*corner), 0.0) for corners in room.polygons for corner in corners]
    return [at + side * size * (1 + 1j) for at, size in discs for side in (-1, 1)]

"""A run's world: the scenario's room or the user's own file, with the robots and the marks."""

from __future__ import annotations

import cmath
from xml.etree.ElementTree import Element

from ....fleet.settings import Room
from ....scenario.loading import Scenario, starting_poses
from . import sdf
from .own_world import Model, OwnWorld
from .robots import model_name, pose_publisher, robot_model
from .wall_boxes import wall_boxes

MARK = "place-{}"  # the name of a mark's model, by its number
OUT_OF_SIGHT = -1.0  # the height of a mark that is not in use
WALL_HEIGHT = 0.3  # metres
_LONGEST_STEP = 0.005  # seconds; every step costs each node a message on /clock
_FLOOR, _WALL, _OBSTACLE = (0.96, 0.96, 0.94), (0.55, 0.58, 0.63), (0.7, 0.55, 0.4)
_MARK = (0.72, 0.72, 0.74)


def build_world(scenario: Scenario, own: OwnWorld | None) -> Element:
    """The root of the SDF file. A model that has an agent's name is that agent's robot."""
    from ....plots.style import colours

    fleet = scenario.fleet
    assert fleet.robots
    root = own.root if own else sdf.parse(_empty_room(scenario))
    world, models = next(root.iter("world")), own.models if own else {}
    starts, palette = starting_poses(scenario), colours(fleet.size)
    for name, robot, start, colour in zip(
        fleet.ros_names, fleet.robots, starts, palette, strict=True
    ):
        if (model := models.get(model_name(name))) is None:
            model = Model([sdf.parse(robot_model(name, robot, colour))])
            world.append(model.parts[0])
        _put(model, start.point, start.yaw)
        model.parts[0].append(sdf.parse(pose_publisher(name)))
    radius = max(robot.radius + robot.margin for robot in fleet.robots)
    disc = sdf.visual("mark", "", sdf.cylinder(radius, 0.004), _MARK)
    for k in range(fleet.size):
        mark = sdf.static_model(MARK.format(k), disc, sdf.pose(height=OUT_OF_SIGHT))
        world.append(sdf.parse(mark))
    return root


def _put(model: Model, at: complex, yaw: float) -> None:
    """At the height that the model has."""
    element, where = model.parts[0], Element("pose")
    where.text = f"{sdf.numbers(at.real, at.imag)} {model.height} {sdf.numbers(0, 0, yaw)}"
    for given in element.findall("pose"):
        element.remove(given)
    element.append(where)


def _empty_room(scenario: Scenario) -> str:
    step = min(_LONGEST_STEP, *(1 / member.rate for member in scenario.members))
    plane = sdf.tags(plane=sdf.tags(normal="0 0 1", size="400 400"))
    floor = sdf.solid("floor", "", plane, sdf.friction(1.5), _FLOOR)
    ground = sdf.static_model("the ground", floor, sdf.pose(starting_poses(scenario)[0].point))
    room = scenario.fleet.room
    return f"""<sdf version="1.9" xmlns:gz="http://gazebosim.org/schema">
<world name="distopt">
<physics name="steps" type="ode">{sdf.tags(max_step_size=step, real_time_factor=1)}</physics>
{sdf.system("physics", "Physics")}
{sdf.system("user-commands", "UserCommands")}
{sdf.system("scene-broadcaster", "SceneBroadcaster")}
<scene><ambient>0.6 0.6 0.6</ambient><grid>false</grid></scene>
<light name="the sun" type="directional"><direction>-0.4 0.5 -1</direction>
<diffuse>0.9 0.9 0.9 1</diffuse><visualize>false</visualize></light>
{ground}{sdf.static_model("the room", _walls(room)) if room else ""}
</world>
</sdf>"""


def _walls(room: Room) -> str:
    """Robots run into the boxes that line an obstacle, and the eye sees the whole of it."""
    parts, grip = "", sdf.friction(0.5)
    for k, (x, y, radius) in enumerate(room.discs):
        where, post = sdf.pose(complex(x, y), WALL_HEIGHT / 2), sdf.cylinder(radius, WALL_HEIGHT)
        parts += sdf.solid(f"post_{k}", where, post, grip, _OBSTACLE)
    for k, (centre, along, thickness) in enumerate(wall_boxes(room)):
        where = sdf.pose(centre, WALL_HEIGHT / 2, cmath.phase(along))
        parts += sdf.collision(
            f"wall_{k}", where, sdf.box(abs(along), thickness, WALL_HEIGHT), grip
        )
    for k, corners in enumerate(room.polygons):
        parts += sdf.visual(f"obstacle_{k}", "", sdf.prism(corners, WALL_HEIGHT), _OBSTACLE)
    if room.arena:
        parts += sdf.visual("arena", "", _frame(room), _WALL)
    return parts


def _frame(room: Room) -> str:
    """Gazebo takes a polyline inside another for a hole in it."""
    from shapely.geometry import JOIN_STYLE, Polygon

    outside = Polygon(room.arena).buffer(0.1, join_style=JOIN_STYLE.mitre).exterior.coords
    return sdf.prism(outside, WALL_HEIGHT) + sdf.prism(room.arena, WALL_HEIGHT)

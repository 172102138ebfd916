"""What a run in Gazebo writes and starts, as far as that needs no Gazebo."""

import json
import select
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from gazebo_stand_ins import ros_gz
from matplotlib.colors import to_hex
from shapely import affinity
from shapely.geometry import Polygon, box
from shapely.ops import unary_union

from distopt_ros import ScenarioError, load_scenario
from distopt_ros.ros.launching.gazebo import sdf
from distopt_ros.ros.launching.gazebo.own_world import OwnWorld
from distopt_ros.ros.launching.gazebo.session import Gazebo
from distopt_ros.ros.launching.gazebo.window import window_config
from distopt_ros.ros.launching.gazebo.world import build_world
from distopt_ros.ros.launching.plan import Options
from support import ROOT

ARENA = [[-6, -6], [6, -6], [6, 6], [1, 6], [0.5, 3], [0, 6], [-6, 6]]  # with a sharp notch
KEEP_OUT = [
    [[-5, -5], [-5, -3], [-4.5, -3], [-4.5, -4.5], [-3, -4.5], [-3, -5]],
    [[3, -5], [5, -5], [3, -4.7]],
    [[-5, 5], [-3, 5], [-3, 5.02], [-5, 5.02]],
]
ROOM = {"robots.arena": ARENA, "robots.keep_out": [*KEEP_OUT, {"center": [5, 5], "radius": 0.4}]}


def planned(variables, scenario="formation", namespace="", world="", headless=True, **keys):
    gazebo = Gazebo(variables, confined=True, world=world, headless=headless)
    options = Options(namespace=namespace, makes_folder=False)
    return gazebo, gazebo.plan(load_scenario(scenario, keys), options).processes


def bridged(gazebo):
    file = Path(gazebo.programs[1].command[-1].removeprefix("config_file:="))
    return {row["gz_topic_name"]: row for row in yaml.safe_load(file.read_text())}


def test_each_robot_stands_at_its_pose_and_its_topics_are_bridged(tmp_path):
    keys = {"robots.cmd_vel_stamped": True, "agents.r2.robot.odometry": "start"}
    gazebo, processes = planned(ros_gz(tmp_path), namespace="/fleet", **keys)
    rows, root = bridged(gazebo), sdf.parse(Path(gazebo.programs[0].command[-3]).read_bytes())
    assert rows["/clock"]["direction"] == "GZ_TO_ROS"
    assert root.find(".//uri") is None  # nothing to download
    for member in load_scenario("formation").members:
        model = root.find(f"world/model[@name='{member.name}']")
        x, y, *_, yaw = map(float, model.findtext("pose").split())
        assert [x, y, yaw] == member.pose
        drive, odometry = model.findall("plugin")
        joints = {joint.get("name") for joint in model.findall("joint")}
        assert {drive.findtext("left_joint"), drive.findtext("right_joint")} == joints
        command, odom = rows[f"/model/{member.name}/cmd_vel"], rows[odometry.findtext("odom_topic")]
        assert command["ros_topic_name"] == f"/fleet/{member.name}/cmd_vel"
        assert command["ros_type_name"] == "geometry_msgs/msg/TwistStamped"
        assert odom["ros_topic_name"] == f"/fleet/{member.name}/odom"
    robots = json.loads(processes[1].nodes[0].parameters["config"])["fleet"]["robots"]
    assert {(robot["odometry"], robot["watchdog"]) for robot in robots} == {("world", True)}


def test_robots_have_their_plot_colours():
    root = build_world(load_scenario("formation"), None)
    discs = root.findall(".//visual[@name='disc_visual']/material/diffuse")
    shown = [to_hex(np.array(each.text.split()[:3], float) ** (1 / 2.2)) for each in discs]
    assert shown == ["#0072b2", "#d55e00", "#009e73", "#cc79a7"]


def test_walls_line_the_room_and_leave_its_floor_free():
    root = build_world(load_scenario("formation", ROOM), None)
    boxes, posts = [], []
    for part in root.findall("world/model[@name='the room']/link/collision"):
        x, y, *_, yaw = map(float, part.findtext("pose").split())
        if size := part.findtext("geometry/box/size"):
            length, width, _ = map(float, size.split())
            wall = box(x - length / 2, y - width / 2, x + length / 2, y + width / 2)
            boxes.append(affinity.rotate(wall, yaw, use_radians=True))
        else:
            posts.append([x, y, float(part.findtext("geometry/cylinder/radius"))])
    walls = unary_union(boxes)
    floor = Polygon(ARENA) - unary_union(list(map(Polygon, KEEP_OUT)))
    assert posts == [[5, 5, 0.4]]
    assert walls.intersection(floor).area < 1e-6
    assert walls.buffer(0.04).contains(floor.boundary)
    assert len(boxes) < 60


@pytest.mark.parametrize("size", [(12, 3), (3, 12), (6, 5)])
def test_the_camera_frames_the_room(size):
    arena = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * size + [0.5, 0]
    config = window_config(load_scenario("formation", {"robots.arena": arena.tolist()}))
    root = sdf.parse(f"<all>{config.partition('?>')[2]}</all>")
    *at, _, pitch, _ = map(float, root.findtext(".//camera_pose").split())
    ahead, up = [0, np.cos(pitch), -np.sin(pitch)], [0, np.sin(pitch), np.cos(pitch)]
    rays = np.array([[*corner, z] for corner in arena for z in (0, 0.3)]) - at
    half = np.tan(np.radians(float(root.findtext(".//horizontal_fov")) / 2))
    tall = (int(root.findtext("window/height")) - 48) / int(root.findtext("window/width"))
    seen = np.column_stack([rays[:, 0], rays @ up / tall]) / (half * rays @ ahead)[:, None]
    assert np.abs(seen).max() < 1
    assert np.ptp(seen, axis=0).max() > 1.6  # of the 2 from edge to edge


def test_a_model_with_an_agents_name_is_its_robot():
    folder = ROOT / "examples/gazebo"
    own = OwnWorld(folder / "hall.sdf", {})
    world = build_world(load_scenario(folder / "hall.yaml"), own).find("world")
    first, second = world.findall("include")
    assert first.findtext("uri") == str(folder / "rover")
    assert second.findtext("pose") == "1 1.2 0 0 0 3"
    assert second.findtext("plugin/odom_topic") == "/model/r2/true_odometry"
    assert [each.get("name") for each in world.findall("model[plugin]")] == ["r3"]


def test_a_model_keeps_its_height_and_a_world_its_window(tmp_path):
    model = '<model name="r1"><pose degrees="true">9 9 0.25 0 0 90</pose></model>'
    Path("own.sdf").write_text(f'<sdf><world name="w"><gz:policies/><gui/>{model}</world></sdf>')
    gazebo, _ = planned({**ros_gz(tmp_path), "DISPLAY": ":1"}, world="own.sdf", headless=False)
    server, _, window = gazebo.programs
    (pose,) = sdf.parse(Path(server.command[-3]).read_bytes()).findall("*/model[@name='r1']/pose")
    assert (pose.text, pose.attrib) == ("2 2 0.25 0 0 0", {})
    assert window.command[-5:] == [str(tmp_path / "bin/gz"), "sim", "-g", "--force-version", "9"]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (None, "cannot read"),
        ("<sdf><world>", "not XML.*line 1"),
        ("<sdf><model/></sdf>", "no world"),
    ],
)
def test_a_bad_world_is_refused(tmp_path, text, error):
    if text:
        Path("own.sdf").write_text(text)
    with pytest.raises(ScenarioError, match=error):
        planned(ros_gz(tmp_path), world="own.sdf")


DRIVE = '<plugin filename="gz-sim-diff-drive-system" name="gz::sim::systems::DiffDrive">{}</plugin>'


def in_own_world(tmp_path, content, drive=""):
    """The model `cart` is on Gazebo's search path, and `tug` includes it."""
    cart = "<pose>0 0 0.06 0 0 0</pose>" + DRIVE.format(drive)
    for name, body in [("cart", cart), ("tug", include("cart", "base"))]:
        (folder := tmp_path / "models" / name).mkdir(parents=True)
        (folder / "model.config").write_text('<model><sdf version="1.9">m.sdf</sdf></model>')
        (folder / "m.sdf").write_text(f'<sdf><model name="{name}">{body}</model></sdf>')
    Path("own.sdf").write_text(f'<sdf><world name="w">{content}</world></sdf>')
    variables = {**ros_gz(tmp_path), "GZ_SIM_RESOURCE_PATH": str(tmp_path / "models")}
    return planned(variables, world="own.sdf")[0]


def include(model, name, more=""):
    return f"<include><uri>model://{model}</uri><name>{name}</name>{more}</include>"


@pytest.mark.parametrize(
    ("content", "drive", "error"),
    [
        (include("cart", "R2"), "", "'R2' has no agent.*no model for r2;"),
        (include("tug", "other") + include("cart", "r1"), "", "'other'.*for r2, r3, r4;"),
        ("<include><uri>model://cart</uri></include>", "", "'cart' has no agent"),
        ('<model name="r_3"/>', "", "'r_3' has no agent.*for r3;"),
        (include("kart", "r1"), "", "includes 'model://kart', which is neither"),
        (include("cart", "r1"), "<topic>cmd_vel</topic>", "drive of r1 listens on 'cmd_vel'"),
    ],
)
def test_models_that_do_not_fit_the_agents_are_refused(tmp_path, content, drive, error):
    with pytest.raises(ScenarioError, match=error):
        in_own_world(tmp_path, content, drive)


def test_built_in_robots_in_ones_own_world_are_named(tmp_path):
    scenery = '<model name="R2"><static>true</static></model><model name="ball"/>'
    scenery += "<include><uri>https://example.invalid/shelf</uri></include>"
    topic = "<topic>/model/r1/cmd_vel</topic>"
    gazebo = in_own_world(tmp_path, include("cart", "r1") + scenery, topic)
    assert "no model for r2, r3, r4: each gets a built-in robot" in gazebo.describe()
    assert OwnWorld(Path("own.sdf"), {"SDF_PATH": str(tmp_path / "models")}).downloads


def test_an_included_model_keeps_its_own_height_unless_the_world_gives_one(tmp_path):
    content = include("cart", "r1", "<pose>0 0 0.5 0 0 0</pose>")
    content += "".join(include("cart", name) for name in ("r2", "r3", "r4", "spare"))
    gazebo = in_own_world(tmp_path, content)
    poses = sdf.parse(Path(gazebo.programs[0].command[-3]).read_bytes()).findall("*/include/pose")
    assert [pose.text.split()[2] for pose in poses] == ["0.5", "0.06", "0.06", "0.06"]
    assert "built-in" not in gazebo.describe()


def test_what_is_missing_is_named(tmp_path):
    variables = ros_gz(tmp_path, version=6)
    with pytest.raises(ScenarioError, match="built for Gazebo 6.*ros-humble-ros-gzharmonic"):
        planned(variables)
    with pytest.raises(ScenarioError, match="no ros_gz_bridge.*no bindings.*gz-transport-python"):
        planned({"PATH": variables["PATH"]})
    with pytest.raises(ScenarioError, match="`gz` is not on PATH.*micromamba create"):
        planned({"PATH": str(tmp_path)})
    with pytest.raises(ScenarioError, match="no display.*--headless"):
        planned(ros_gz(tmp_path / "newer"), headless=False)
    with pytest.raises(ScenarioError, match="needs `robots`"):
        planned(variables, "dispatch")


def test_two_runs_share_neither_partition_nor_clock(tmp_path):
    variables = {**ros_gz(tmp_path), "GZ_PARTITION": str(tmp_path)}
    first, plain = planned(variables, namespace="a")
    second, remapped = planned(variables, namespace="b")
    assert first.partition == str(tmp_path) != second.environment["GZ_PARTITION"]
    assert bridged(first)["/clock"]["ros_topic_name"] == "/clock"
    own = bridged(second)["/clock"]["ros_topic_name"]
    assert own.startswith("/b/")
    assert all(not each.remappings for each in plain)
    assert all(each.remappings == [("/clock", own)] for each in remapped)
    with pytest.raises(ScenarioError, match="another run in Gazebo has the namespace /a"):
        planned(variables, namespace="a")


# As Jetty's `gz sim -g`, it waits for a child and passes no signal on.
FORKING_GZ = """#!/bin/sh
trap : INT
/bin/sh -c 'echo open; exec /bin/sleep 60'
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_gazebos_window_does_not_outlive_its_command(tmp_path, number):
    gazebo, _ = planned({**ros_gz(tmp_path), "DISPLAY": ":1"}, headless=False)
    (tmp_path / "bin/gz").write_text(FORKING_GZ)
    with subprocess.Popen(gazebo.programs[-1].command, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"open\n"
        process.send_signal(number)
        assert select.select([process.stdout], [], [], 30)[0], "the window still holds the pipe"
        assert process.wait() == 0


def test_make_says_how_to_get_micromamba(tmp_path):
    command = ["make", "-C", ROOT, "gazebo", f"GAZEBO={tmp_path}", "CONDA=", "AMENT_PREFIX_PATH="]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode and "Get micromamba" in done.stderr

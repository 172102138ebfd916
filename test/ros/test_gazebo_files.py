"""The world and the bridge configuration for current Gazebo."""

import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import yaml
from shapely import affinity
from shapely.geometry import Polygon, box
from shapely.ops import unary_union

from distopt_ros import ScenarioError, load_scenario
from distopt_ros.ros.launching.gazebo_world import write_files

ARENA = [[-6, -6], [6, -6], [6, 6], [1, 6], [0.5, 3], [0, 6], [-6, 6]]  # with a sharp notch
KEEP_OUT = [
    [[-5, -5], [-5, -3], [-4.5, -3], [-4.5, -4.5], [-3, -4.5], [-3, -5]],
    [[3, -5], [5, -5], [3, -4.7]],
    [[-5, 5], [-3, 5], [-3, 5.02], [-5, 5.02]],
]
ROOM = {"robots.arena": ARENA, "robots.keep_out": [*KEEP_OUT, {"center": [5, 5], "radius": 0.4}]}


def test_each_robot_stands_at_its_pose_and_its_topics_are_bridged(tmp_path):
    scenario = load_scenario("formation", {"robots.cmd_vel_stamped": True})
    world, bridge = write_files(scenario, tmp_path, "/fleet")
    rows = {row["gz_topic_name"]: row for row in yaml.safe_load(bridge.read_text())}
    root = ElementTree.parse(world).getroot()
    assert rows["/clock"]["direction"] == "GZ_TO_ROS"
    assert root.find(".//uri") is None  # nothing to download
    for member in scenario.members:
        model = root.find(f"world/model[@name='{member.name}']")
        x, y, *_, yaw = map(float, model.findtext("pose").split())
        assert [x, y, yaw] == member.pose
        drive, odometry = model.findall("plugin")
        joints = {joint.get("name") for joint in model.findall("joint")}
        assert {drive.findtext("left_joint"), drive.findtext("right_joint")} == joints
        command, odom = rows[drive.findtext("topic")], rows[odometry.findtext("odom_topic")]
        assert command["ros_topic_name"] == f"/fleet/{member.name}/cmd_vel"
        assert command["ros_type_name"] == "geometry_msgs/msg/TwistStamped"
        assert odom["ros_topic_name"] == f"/fleet/{member.name}/odom"


def test_walls_line_the_room_and_leave_its_floor_free(tmp_path):
    world, _ = write_files(load_scenario("formation", ROOM), tmp_path, "")
    boxes, posts = [], []
    for part in ElementTree.parse(world).findall("world/model[@name='the room']/link/collision"):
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


@pytest.mark.skipif(not shutil.which("ign"), reason="needs `ign`, from ignition-tools")
def test_the_world_is_valid_sdf(tmp_path):
    world, _ = write_files(load_scenario("formation", ROOM), tmp_path, "")

    def check():
        command = ["ign", "sdf", "--check", world]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
        return done.stdout + done.stderr

    assert check().startswith("Valid.")
    world.write_text(world.read_text().replace("<child>left_wheel", "<child>nothing"))
    assert "Error" in check()


def test_holonomic_robots_are_refused(tmp_path):
    with pytest.raises(ScenarioError, match="two wheels"):
        write_files(load_scenario("formation", {"robots.model": "holonomic"}), tmp_path, "")

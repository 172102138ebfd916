"""Where a robot that a navigation stack drives can stop."""

from distopt_ros.fleet.settings import Robot
from distopt_ros.robots.driving.driver import Fix
from distopt_ros.robots.geometry import Pose
from distopt_ros.robots.navigation.goals import Track


def test_a_robot_that_has_stood_for_long_is_not_taken_for_slow():
    track = Track(Robot(drive="goal"))
    track.follow(0.1, 0j)
    track.set_off(60.0)
    track.follow(61.25, 0.25 + 0j)
    lead = track.lead(62.25, Fix(Pose(0.25 + 0j), 62.25, sparse=True))
    assert 0.2 < lead.real < 0.35  # a second at 0.2 m/s, and its way to stop

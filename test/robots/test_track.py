"""Where a robot that a navigation stack drives can stop, and whether it gets on."""

import numpy as np
import pytest

from distopt_ros.fleet.settings import Robot
from distopt_ros.robots.driving.driver import Fix
from distopt_ros.robots.geometry import Pose
from distopt_ros.robots.nav2_adapter import Nav2Adapter
from distopt_ros.robots.navigation.goals import Track


def test_a_robot_that_has_stood_for_long_is_not_taken_for_slow():
    track = Track(Robot(drive="goal"))
    track.follow(0.1, 0j)
    track.set_off(60.0)
    track.follow(61.25, 0.25 + 0j)
    lead = track.lead(62.25, Fix(Pose(0.25 + 0j), 62.25, sparse=True))
    assert 0.2 < lead.real < 0.35  # a second at 0.2 m/s, and its way to stop


@pytest.mark.parametrize(("follows", "is_said"), [(True, False), (False, True)])
def test_a_stack_that_trails_a_travelling_place_in_hops_is_not_called_stuck(follows, is_said):
    passenger, said = Nav2Adapter(Robot(drive="goal"), 0), False
    for now in np.arange(0, 40, 0.1):
        here = 0.15 * (now // 3) if follows else 0.0
        passenger.report(now, Fix(Pose(complex(here)), now), 0.2 + 0.05 * now + 0j, False)
        said |= bool(passenger.obstruction)
    assert said == is_said

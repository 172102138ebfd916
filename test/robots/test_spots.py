"""The spots to which robots step aside."""

import cmath

import numpy as np

from distopt_ros.robots.driving.stopping import Obstacle, Zone, room_for
from distopt_ros.robots.navigation.spots import Hemming, Strip, spot_aside


def test_a_robot_that_is_pressed_against_another_steps_aside_only_where_it_may_drive():
    """With a heading that may be 0.05 rad off, a step along the tangent has no room."""
    for angle in np.linspace(0, 2 * np.pi, 200):
        other = cmath.rect(0.75, angle)
        lane = Strip([other, other + cmath.rect(0.9, angle + 3.75)], 0.85)
        hemming = Hemming(None, 0.0, solid=[(other, 0.75)])
        spot = spot_aside(0j, [lane], hemming, cmath.rect(0.95, angle + 0.18), 0j, 2.3)
        zone = Zone(0j, cmath.phase(spot), 0.05, 0.02)
        assert spot and room_for(zone, 0.35, 0.05, [Obstacle(Zone(other), 0.35, 0.05)]) == 0.02

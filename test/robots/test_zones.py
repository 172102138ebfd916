"""The room for a stopping zone, against distances to sampled points."""

import numpy as np

from distopt_ros.robots.driving.stopping import Obstacle, Zone, room_for

RADIUS, MARGIN = 0.15, 0.05
CLEARANCE = 2 * RADIUS + MARGIN


def points(zone, length):
    angles = zone.course + np.linspace(-zone.spread, zone.spread, 15)
    return zone.apex + np.outer(np.linspace(0, length, 30), np.exp(1j * angles)).ravel()


def test_a_robot_that_another_zone_has_swept_over_does_not_escape_through_that_body():
    random, escapes = np.random.default_rng(0), 0
    for _ in range(3000):
        theirs = Zone(0j, 0.0, random.uniform(0.05, 0.8), random.uniform(0.1, 1))
        here = random.uniform(0.3, 0.9) * np.exp(1j * random.uniform(-1, 1))
        mine = Zone(here, random.uniform(-np.pi, np.pi), random.uniform(0.05, 0.3), 0.6)
        room = room_for(mine, RADIUS, MARGIN, [Obstacle(theirs, RADIUS, MARGIN)])
        assert np.abs(points(mine, room)).min() >= min(CLEARANCE, abs(here)) - 1e-9
        escapes += room > 0.1 and np.abs(points(theirs, theirs.length) - here).min() < CLEARANCE
    assert escapes > 500

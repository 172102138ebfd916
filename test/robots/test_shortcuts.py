"""What a pilot leaves out to save time makes no difference."""

import cmath
import random

import numpy as np

from bases import bases_for
from distopt_ros import load_scenario
from distopt_ros.robots.driving.stopping import Zone
from distopt_ros.robots.geometry import Pose
from distopt_ros.robots.locating.peers import Peers
from distopt_ros.robots.locating.report import Report
from distopt_ros.robots.navigation.spots import Strip
from robot_trials import START, TICK, Trial
from support import robots


def somewhere(draw, reach):
    return cmath.rect(draw.uniform(0, reach), draw.uniform(0, 7))


def test_every_robot_that_could_be_touched_is_among_the_near_ones():
    draw, left_out = random.Random(0), 0
    for _ in range(100):
        keys = {"max_speed": draw.uniform(0.1, 2), "max_acceleration": draw.uniform(0.1, 3)}
        scenario = robots([[0, 0, 0], [5, 0, 0]], [[-1, 0], [1, 0]], robots=keys)
        peers = Peers(load_scenario(scenario).fleet, 0)
        for stamp in range(200):
            point, speed = somewhere(draw, 6), draw.uniform(0, 1.1 * keys["max_speed"])
            zone = Zone(point, 0.0, 0.1, draw.uniform(0, 1))
            report = Report(Pose(point), zone, draw.uniform(0, 0.1), speed, draw.uniform(0, 0.1))
            report.elsewhere = (somewhere(draw, 6),) if draw.random() < 0.1 else ()
            peers.all[0].take(report, 0.0, stamp, stamp, draw.random())
            now = stamp + 3 * draw.random() ** 3
            others = peers.obstacles(now)
            gap = min(abs(o.zone.apex) - o.zone.length - o.radius - o.margin for o in others)
            assert peers.obstacles(now, 0j, gap + 1e-9)
            left_out += not peers.obstacles(now, 0j, gap - 1)
    assert left_out > 10_000


def test_a_lane_covers_the_points_that_intrude_on_it():
    draw, covered = random.Random(0), 0
    for _ in range(300):
        strip = Strip([somewhere(draw, 2) for _ in range(draw.randint(2, 4))], draw.random())
        points = [somewhere(draw, 3) for _ in range(30)]
        inside = [strip.covers(point) for point in points]
        assert inside == (strip.intrusion(np.array(points)) > 0).tolist()
        covered += sum(inside)
    assert 1000 < covered < 8000


def test_a_parked_robot_heeds_a_new_point_and_a_hold_in_the_very_next_step():
    scenario = robots([[0, 0, 0], [2, 0, 0]], [[-1, 0], [1, 0]])
    for steps in range(8):
        done = Trial(scenario, bases_for(scenario)).run(START + 4 + steps * TICK)
        first, second = done.pilots
        assert first.arrived and first.report.still and second.report.still
        second.hold(done.clock(1), True)
        assert done.run(TICK).pilots[1].report.held
        done.agreed += 1j
        assert not done.run(TICK).pilots[0].arrived

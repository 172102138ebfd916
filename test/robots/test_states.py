"""The states through which a locator and a navigator go, on the test bases."""

from dataclasses import replace
from itertools import groupby
from types import SimpleNamespace

import pytest

from bases import Base
from distopt_ros.fleet.settings import Robot
from distopt_ros.robots.driving.command_log import CommandLog
from distopt_ros.robots.driving.driver import Fix
from distopt_ros.robots.driving.stopping import Obstacle, Zone
from distopt_ros.robots.geometry import ORIGIN, Pose
from distopt_ros.robots.locating.locator import Locator
from distopt_ros.robots.locating.pose_filter import Reading
from distopt_ros.robots.locating.report import Report
from distopt_ros.robots.navigation.formation import Place
from distopt_ros.robots.navigation.navigator import Navigator
from distopt_ros.robots.navigation.steering import View
from robot_trials import START, TICK, Trial
from support import robots


def alone(odometry="auto", **traits):
    scenario = robots([[1, 2, 0]], [[2, 0]], robots={"odometry": odometry})
    return Trial(scenario, [Base([1, 2, 0], **traits)])


def states(done, part, seconds):
    seen = [getattr(done.pilots[0], part).state.name]
    for _ in range(round(seconds / TICK)):
        seen.append(getattr(done.run(TICK).pilots[0], part).state.name)
    return [name for name, _ in groupby(seen)]


def test_a_locator_follows_until_the_start_and_recovers_from_an_outlier():
    done = alone("first", first_reading=(5, 5, 1))
    assert states(done, "locator", START + 1) == ["WAITING", "FOLLOWING", "SURE"]
    done.bases[0].shift(1, 0)
    assert states(done, "locator", 1) == ["SURE", "JUMPED"]
    done.bases[0].shift(-1, 0)
    assert states(done, "locator", 1) == ["JUMPED", "SURE"]


def test_a_guess_stays_a_guess_until_the_robot_is_told():
    done = alone(first_reading=(5, 5, 1))
    assert states(done, "locator", START + 1) == ["WAITING", "GUESSING"]
    done.bases[0].shift(1, 0)
    assert states(done, "locator", 1) == ["GUESSING"]
    done.pilots[0].locator.tell(done.clock(0), Pose.of(done.bases[0].pose))
    assert states(done, "locator", 1) == ["SURE"]


def test_a_navigator_rests_drives_and_parks():
    done = alone()
    assert states(done, "navigator", START + 1) == ["RESTING", "DRIVING"]
    done.pilots[0].hold(done.clock(0), True)
    assert states(done, "navigator", 1) == ["DRIVING", "RESTING"]
    done.pilots[0].hold(done.clock(0), False)
    assert states(done, "navigator", 12) == ["RESTING", "DRIVING", "PARKED"]


@pytest.mark.parametrize(("drive", "state"), [("goal", "SURE"), ("cmd_vel", "DOUBTING")])
def test_only_a_stack_may_have_turned_a_standing_robot_while_its_agent_was_down(drive, state):
    locator = Locator(Robot(drive=drive, odometry="start"), ORIGIN, CommandLog())
    locator.read(0.0, Reading(Pose(1 + 1j, 0.8)), unwatched=True)
    memory = replace(Report.at(Pose(1 + 1j, 0.0)), transform=ORIGIN)
    locator.locate(0.0, memory, same_run=True)
    assert locator.state.name == state


def test_a_robot_that_has_travelled_with_its_place_closes_up_when_that_stops():
    robot = Robot(goal_tolerance=0.03)
    navigator, fix = Navigator(robot, 0, None), Fix(ORIGIN, 0.0, uncertainty=0.02)
    nothing = SimpleNamespace(robots=[], walls=[], tethers=[], is_asked=False)
    navigator.way(View(0.0, fix, Place(0.06 + 0j, drift=0.1 + 0j), nothing))
    assert navigator.state.name == "TRAVELLING"
    way = navigator.way(View(0.1, fix, Place(0.06 + 0j), nothing))
    assert (navigator.state.name, way.distance) == ("DRIVING", pytest.approx(0.06))


@pytest.mark.parametrize(
    ("parked", "others", "claims_at"), [(False, 2, 9.5), (False, 1, 3.5), (True, 3, 3.5)]
)
def test_a_robot_claims_a_lane_later_among_several_that_are_on_their_way(parked, others, claims_at):
    beside = [
        Obstacle(Zone(0.6j * k + 0.6j), 0.15, 0.05, 0j, False, False, False) for k in range(3)
    ]
    beside[0].parked = parked
    around = SimpleNamespace(robots=beside[:others], walls=[], tethers=[], is_asked=False)
    navigator, now = Navigator(Robot(), 0, None), 0.0
    while navigator.lane is None and now < 20:
        navigator.way(View(now, Fix(ORIGIN, now), Place(3 + 0j), around))
        now += 0.1
    assert now == pytest.approx(claims_at, abs=0.3)


@pytest.mark.parametrize(("agreed", "says"), [(1e99 + 0j, True), (complex("nan"), False)])
def test_a_robot_stands_without_a_point_within_reach(agreed, says):
    done = alone()
    done.agreed = agreed
    assert done.run(START + 3).bases[0].pose == done.bases[0].start
    assert ("agreed point is over" in done.pilots[0].reason) == says

"""What a client sends and believes, given statuses in orders that a real network seldom makes."""

import json
import time
from dataclasses import replace

import pytest

from distopt_ros import FleetError, ScenarioError
from distopt_ros.ros.operating import requests
from distopt_ros.ros.operating.requests import Completion, Delivery, FleetHold, Release, Retirement
from distopt_ros.ros.operating.status import RobotStatus, Switches, is_off_duty

ALL = ["a", "b", "c"]
FREE = RobotStatus(
    order=1,
    terms={},
    order_ids=["old"],
    followers=ALL,
    refused=None,
    done=True,
    arrived=True,
    pose_sure=True,
    place=[0, 0],
    distance=0.0,
    hold=False,
    held=False,
    hold_reason="",
    blocked="",
    adjusted="",
    fleet_hold=False,
    switches=Switches(7, 0, 0.0, 0),
    robots=dict.fromkeys(ALL, "free"),
    settled=True,
    members=3,
    fleet=3,
)


def switched(turns, sent=0.0, alone=0, **robots):
    """The fleet is held if the switch was turned by a message with a time."""
    held, word = bool(sent), "held" if sent else "free"
    return replace(
        FREE,
        hold=held,
        fleet_hold=held,
        switches=Switches(7, turns, sent, alone),
        robots=dict.fromkeys(ALL, word) | robots,
    )


class Outbox:
    def __init__(self):
        self.releases, self.orders, self.retirements = [], [], []
        self._topics = {"hold": [], "release": self.releases, "order": self.orders}
        self._topics["retire"] = self.retirements

    def repeat(self, topic, data):
        self._topics[topic].append(data)

    def withdraw(self, topic):
        self._topics[topic].clear()


@pytest.fixture
def line():
    return Outbox()


def lacking(request, **heard):
    request.step(heard)
    return [name for name in ALL if request.lack(name, heard)]


def test_a_hold_is_confirmed_for_others_but_not_by_an_older_one(line):
    hold = FleetHold(line)
    assert lacking(hold, a=switched(1, 100.0)) == ALL
    assert lacking(hold, a=switched(2, time.time(), c="silent")) == ["c"]
    assert lacking(hold, a=switched(2, time.time()), b=switched(0)) == ["b", "c"]


def test_a_release_names_only_the_switch_that_it_began_with(line):
    release = Release(line, [], None)
    assert lacking(release, a=switched(4, 100.0, c="silent"), b=switched(0)) == ALL
    assert lacking(release, a=switched(5, c="silent")) == ["c"]
    assert line.releases == ["fleet [7, 4, 100.0, 0]"]


@pytest.mark.parametrize("names", [[], ["c"]])
@pytest.mark.parametrize(
    "later",
    [
        {"a": switched(5, 101.0)},
        {"b": switched(6, 101.0)},
        {"c": switched(4, 100.0, alone=1)},
    ],
    ids=["before it is taken", "shown by another agent", "of the robot that was away"],
)
def test_a_release_stops_for_a_new_hold(line, names, later):
    release = Release(line, names, None)
    release.step({"a": switched(4, 100.0, c="silent")})
    line.releases.clear()
    with pytest.raises(FleetError, match="a hold has been given meanwhile"):
        release.step({"c": switched(4, 100.0)} | later)
    assert line.releases == []


def test_a_release_stops_for_a_hold_from_before_the_first_status(line):
    release = Release(line, [], None)
    time.sleep(0.01)
    with pytest.raises(FleetError, match="meanwhile"):
        release.step({"a": switched(4, time.time() - 0.005)})


def test_the_last_repeats_of_its_own_hold_stop_no_release(line):
    hold, first, last = FleetHold(line), time.time(), time.time() + 0.001
    time.sleep(0.01)
    hold.end()
    release = Release(line, [], hold)
    release.step({"a": switched(1, first)})
    release.step({"a": switched(2, last)})
    assert lacking(release, a=switched(3)) == []


def delivered(line):
    """An order, and the status of an agent that has just taken it."""
    delivery = Delivery(line, {"goto": [1, 2]})
    assert lacking(delivery, a=FREE, b=FREE) == ALL
    ids = ["old", json.loads(line.orders[0])["id"]]
    return delivery, replace(FREE, order=2, order_ids=ids, done=False, followers=["a", "b"])


def test_an_older_done_is_not_believed(line):
    delivery, taken = delivered(line)
    assert lacking(delivery, a=taken) == ["c"]
    assert line.orders == []
    waiting, done = Completion(line, delivery), replace(taken, done=True)
    assert lacking(waiting, a=taken, b=FREE, c=FREE) == ALL
    assert lacking(waiting, a=done, c=FREE) == ["c"]
    assert lacking(waiting, a=replace(done, followers=ALL), c=taken) == []


@pytest.mark.parametrize(("ids", "order"), [(["new"], 3), ([""], 3), ([], 3), (["same"], 2)])
def test_a_later_order_ends_a_wait_unless_it_changes_nothing(line, ids, order):
    delivery, taken = delivered(line)
    delivery.step({"a": taken})
    heard = {"a": replace(taken, order=order, order_ids=taken.order_ids + ids, done=True)}
    if order == 2:
        assert lacking(Completion(line, delivery), **heard) == ["c"]
    else:
        with pytest.raises(FleetError, match="a newer order has replaced this one"):
            Completion(line, delivery).step(heard)


def test_an_order_is_not_repeated_over_one_that_has_crossed_it(line, monkeypatch):
    delivery, _ = delivered(line)
    heard = {"a": FREE, "b": replace(FREE, order=2, order_ids=["old", "new"])}
    delivery.step(heard)
    assert line.orders == []
    monkeypatch.setattr(requests, "_CROSSING", -1.0)
    with pytest.raises(FleetError, match="replaced"):
        delivery.step(heard)


def test_a_wait_ends_when_new_agents_lack_the_order(line, monkeypatch):
    monkeypatch.setattr(requests, "_FOR_GOOD", -1.0)
    delivery, taken = delivered(line)
    waiting, new = Completion(line, delivery), replace(FREE, order_ids=[])
    waiting.step({"a": taken, "b": taken})
    waiting.step({"a": new, "b": taken})
    waiting.step({})
    with pytest.raises(FleetError, match="the order is lost.*reset"):
        waiting.step({"a": new, "b": new})


def test_the_scenarios_own_first_order_is_no_rival(line):
    delivery = Delivery(line, {"goto": [1, 2]})
    for number in (0, 1):
        delivery.step({"a": replace(FREE, order=number, order_ids=[])})
    assert len(line.orders) == 2


def test_a_wait_ends_when_those_that_are_not_there_cannot_get_there(line, monkeypatch):
    monkeypatch.setattr("distopt_ros.ros.operating.requests._FOR_GOOD", -1.0)
    delivery = Delivery(line, {"goto": [1, 0]})
    delivery.step({"a": FREE})
    there = replace(FREE, order=2, order_ids=["old", json.loads(line.orders[0])["id"]], done=False)
    driving = replace(there, arrived=False, distance=2.0, adjusted="it is moved")
    stuck, waiting = replace(driving, blocked="a wall"), Completion(line, delivery)
    assert lacking(waiting, a=there, b=driving, c=stuck) == ALL
    assert delivery.adjusted == "it is moved"
    with pytest.raises(FleetError, match="cannot be carried out") as error:
        waiting.step({"a": there, "b": there, "c": stuck})
    assert error.value.missing == {"c": "it cannot reach its place: a wall"}


@pytest.mark.parametrize(
    ("a", "b", "own", "expected"),
    [
        ("retired", "retired", None, True),
        ("standby", "standby", None, True),
        ("retired", "retired", replace(FREE, pose_sure=False), True),
        ("retired", "retired", FREE, False),  # it is back, and the others do not know yet
        ("retired", "free", None, False),
        ("standby", "silent", None, False),  # it has run, before a's restart
    ],
)
def test_who_is_off_duty(a, b, own, expected):
    heard = {"a": switched(0, c=a), "b": switched(0, c=b)} | ({"c": own} if own else {})
    assert is_off_duty("c", heard) == expected


def test_a_retirement_listens_for_the_robots_own_agent_first(line, monkeypatch):
    retirement, deaf = Retirement(line, ["c"]), switched(0, c="silent")
    monkeypatch.setattr(requests, "_TO_SPEAK_UP", 1e6)
    retirement.step({"a": deaf})
    with pytest.raises(FleetError, match="c: its agent runs.*stop that agent first"):
        retirement.step({"a": deaf, "c": FREE})
    assert line.retirements == []


def test_a_retirement_needs_the_word_of_each(line, monkeypatch):
    monkeypatch.setattr(requests, "_TO_SPEAK_UP", -1.0)
    with pytest.raises(ScenarioError, match="unknown robot 'd'"):
        Retirement(line, ["c", "d"]).step({"a": FREE})
    retirement, heard = Retirement(line, ["c"]), {"a": switched(0, c="retired"), "b": FREE}
    retirement.step(heard)
    assert line.retirements == ["c"]
    assert retirement.lack("a", heard) == ""
    assert "still hears the agent of c" in retirement.lack("b", heard)


def test_a_wait_ends_when_all_are_there_but_a_place_is_covered(line, monkeypatch):
    monkeypatch.setattr(requests, "_FOR_GOOD", -1.0)
    delivery, taken = delivered(line)
    covered, waiting = replace(taken, blocked="c lies on a place"), Completion(line, delivery)
    assert lacking(waiting, a=covered, b=replace(taken, arrived=False)) == ALL
    with pytest.raises(FleetError, match="a: at its place, but c lies on a place"):
        waiting.step({"a": covered, "b": taken})
